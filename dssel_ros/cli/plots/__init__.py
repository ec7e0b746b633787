"""Pictures of plans and of simulated missions.

Start at `picture.py`. A `Picture` draws a scenario's background once, and has a method for each
thing that can go on it. The other modules say what to draw:

    plan.py          one method's plan or several, as a still or a GIF of the rounds and the drive
    mission.py       the tracks that robots drove, or a GIF of the mission
    sizes.py         utility against the number of sensors, on a chart of its own
    convergence.py   utility and bound against the round, likewise

The file's suffix chooses the format. Figures are drawn without pyplot, so they need no display.
Matplotlib is slow to import, so import these modules only once a picture is asked for.
"""
