"""Small missions, and ways to look into them."""

import math

from dssel_ros import build_scenario, load_scenario
from dssel_ros.geometry.pose import Pose
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from test.cases import ROOT, names

# Site i lies 40 m from the base, in its own direction, and covers one source of this weight.
WEIGHTS = [9, 8, 7, 6, 5, 4]

HEAD_ON, IN_THE_WAY = ROOT / "test/inputs/head_on", ROOT / "test/inputs/teammate_in_the_way"


def star(
    budgets=(1, 1, 1), own=None, last_name=None, without=None, apart=0.1, each=None, **sections
):
    turns = [math.tau * i / len(WEIGHTS) for i in range(len(WEIGHTS))]
    points = [(round(40 * math.cos(turn), 3), round(40 * math.sin(turn), 3)) for turn in turns]
    robots = {
        f"r{i}": {"budget": b, "start": [0, i * apart], "speed": 1, **(each or {})}
        for i, b in enumerate(budgets)
    }
    for name, sites in (own or {}).items():
        robots[name]["sites"] = sites
    robots.pop(without, None)
    if last_name is not None:
        robots[last_name] = robots.popitem()[1]
    return build_scenario(
        objective={
            "type": "coverage",
            "range": 1,
            "sources": [[*point, weight] for point, weight in zip(points, WEIGHTS, strict=True)],
        },
        sites=[{"name": f"p{i}", "x": x, "y": y} for i, (x, y) in enumerate(points)],
        robots=robots,
        algorithm={"rounds": 5},
        **sections,
    )


def running(seconds, scenario=None, radio=math.inf, **options):
    simulation = MissionSimulation(
        scenario or star(), 0, Conditions(loss=0.1), radio, **options
    ).start_all()
    simulation.run(seconds)
    return simulation


def holder(simulation, site):
    return next(
        name for name in simulation.network.robots if site in names(simulation.agent(name).pending)
    )


def others(simulation, name):
    return [other for other in simulation.vehicles if other != name]


def events(simulation, name, kind):
    return [event for event in simulation.network.robots[name].events if isinstance(event, kind)]


def placed(delivery):
    return sorted(site.name for robot in delivery.robots.values() for site in robot.placed)


def isolate(simulation, name):
    for other in others(simulation, name):
        simulation.network.cut(name, other)


def started(scenario, radio=math.inf, **options):
    scenario = load_scenario(scenario) if not hasattr(scenario, "brief") else scenario
    return MissionSimulation(scenario, 0, Conditions(loss=0.1), radio, **options).start_all()


def on_own_sites(starts_and_sites, floor=None):
    """Each robot has a sensor for each of its sites, which are named after it."""
    robots = {
        name: {
            "budget": len(sites),
            "start": start,
            "sites": [{"name": f"{name}{i}", "x": x, "y": y} for i, (x, y) in enumerate(sites)]
            or [start],
        }
        for name, (start, *sites) in starts_and_sites.items()
    }
    sources = [site for _, *sites in starts_and_sites.values() for site in sites]
    return build_scenario(
        objective={"type": "coverage", "range": 0.1, "sources": sources},
        robots=robots,
        topology="auto",
        algorithm={"rounds": 2},
        **({"map": str(floor)} if floor else {}),
    )


def run_until(simulation, condition):
    while not condition():
        simulation.run(0.25)
        assert simulation.network.now < 600


def delivers_untouched(simulation):
    delivery = simulation.finish(1500)
    return (delivery.ended, delivery.delivered, delivery.contacts) == (True, delivery.planned, 0)


def on_points(sources, robots, **more):
    objective = {"type": "coverage", "range": 0.1, "sources": sources}
    return build_scenario(objective=objective, robots=robots, **more)


def carry(simulation, name, x, y):
    simulation.vehicles[name].body.pose = Pose(x, y, 0)
    simulation.tell_pose(name)
