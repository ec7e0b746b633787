"""Whole teams in simulated time, with the real agents and executors.

    network.py      agents that exchange real packets, over links that lose, delay and repeat them
    mission.py      adds an executor and a vehicle to each agent, and runs until all are at rest
    vehicle.py      what is left of a robot when its software dies: body, payload, disk and battery
    navigator.py    takes goals as a navigation stack does, and drives a body of `kinematics.py`
    payload.py      answers the calls to drop a sensor
    contacts.py     notes where bodies touch
    delivery.py     the result of a mission; `snapshot.py` is one moment of it, for pictures
    hot_spot.py     priorities that move

Everything follows from one seed, so a run can be repeated exactly. Only the world is simulated:
all that decides is the code that a robot runs.
"""
