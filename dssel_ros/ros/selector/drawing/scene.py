"""What a robot's picture shows at one moment, apart from its scenario and its status."""

from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.homing import HOME
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.intent import Intent
from dssel_ros.protocol.link.link import Link


class Scene(NamedTuple):
    """A copy of what is drawn, which stays good once the agent is no longer held."""

    placed: tuple[Placement, ...] = ()
    pending: tuple[Placement, ...] = ()
    stops: tuple[Point, ...] = ()  # where it has yet to go, in order
    home: Pose | None = None  # if it is to return
    declared: Route | None = None  # the way that it has told its teammates of
    teammates: tuple[tuple[str, Point], ...] = ()  # those whose place is known

    @classmethod
    def of(cls, executor: Executor) -> "Scene":
        agent, goal, declared = executor.agent, executor.goal, executor.traffic.declared
        config, record, pending = agent.link.config, agent.progress.record, agent.progress.unvisited
        is_recalled = agent.control.order is Order.RECALL
        start = Pose(*config.start, 0.0) if config.start else None
        home = (config.return_to or record.home or start) if config.returns or is_recalled else None
        # A teammate in the way can put a later site first.
        ahead = [] if is_recalled else sorted(pending, key=lambda site: site != goal)
        stops = [(site.x, site.y) for site in ahead]
        if goal is not None and goal.name == HOME and goal not in pending:
            stops = [(goal.x, goal.y)]
        elif stops and home:
            stops.append(home[:2])
        return cls(
            tuple(site for site in executor.delivered if site.located),
            tuple(pending),
            tuple(stops),
            home,
            declared.route if declared.corners else None,
            tuple(_teammates(agent.link).items()),
        )


def _teammates(link: Link) -> dict[str, Point]:
    """Neighbours give their place in each heartbeat, also with the right of way off."""
    beacons = {name: at for name, at in link.detector.positions.items() if name in link.view.links}
    intents = [intent for intent in link.intents.of_teammates if intent.age < link.timeout]
    return beacons | {intent.name: _reckoned(intent) for intent in intents}


def _reckoned(intent: Intent) -> Point:
    """An intent can be seconds old, and its robot has driven on meanwhile."""
    if not (intent.corners and intent.reserved):
        return intent.position
    driven = min(intent.speed * intent.age, intent.reserved)
    x, y = intent.route.at(intent.progress + driven).tolist()
    return x, y
