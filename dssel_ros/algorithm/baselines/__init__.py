"""The methods that plans are compared with.

Each runs in one process and is given every robot's candidates. `runners/solve.py` offers them as
methods of `solve`:

    sequential   greedy.py    the robots choose in turn, each knowing the choices before its own
    greedy       greedy.py    each step takes the best site of any robot
    optimal      optimal.py   an integer program where one applies, and otherwise enumeration

They take the same `Rules` as the team does. The greedy methods keep to every constraint. The
optimum keeps to no limit, so `solve` refuses it for such a scenario. If its time runs out,
it returns the best plan found, and says that this is not proven.
"""
