"""What the ROS graph shows of teammates that are not heard."""

import math
from collections.abc import Collection

from dssel_ros.ros.selector.team_channel import TeamChannel
from dssel_ros.ros.topics import FROM_OPERATORS, INFORMATION_SET, ROBOT_NODE, TO_OPERATORS

# Seconds between two readings of the graph, which are slow in a large team.
_LOOK_AROUND, _MEASURE = 5.0, 2.0
_UNHEARD = (
    "{0} is on the network, but its messages do not get through both ways, so the plan waits; "
    "check the radio and any firewall, or run dssel release {0}"
)
_SLOW = (
    "DDS is still discovering the team, so the plan waits for {0}; a slow radio needs team_domain, "
    "and a domain for each robot"
)


class Discovery:
    """Tells a teammate that DDS is slow to find from one that is absent, or is in another place."""

    def __init__(self, channel: TeamChannel, startup_timeout: float, now: float) -> None:
        self._channel, self._node = channel, channel.link.node
        # On a full radio DDS finds something every few seconds, but may stall on any one robot.
        self._stall = startup_timeout / 2
        self._seen: set[str] = set()  # every sign of the team so far
        self._misplaced: dict[str, str] = {}
        self._outsiders: tuple[str, ...] = ()
        self._looked_at = self._counted_at = self._measured_at = now
        self._grown_at = -math.inf

    def found(self, neighbors: Collection[str], team: Collection[str], now: float) -> list[str]:
        """The neighbours that publish; or all, while DDS keeps finding more of the team."""
        publishing = [name for name in neighbors if self._publishes(name)]
        if len(publishing) < len(neighbors) and now >= self._measured_at + _MEASURE:
            self._measured_at = now
            if new := self._signs_of(team) - self._seen:
                self._seen, self._grown_at = self._seen | new, now
        return list(neighbors) if now < self._grown_at + self._stall else publishing

    def why_awaited(self, name: str) -> str:
        return (_UNHEARD if self._publishes(name) else _SLOW).format(name)

    def misplaced(self, missed: Collection[str], now: float) -> list[str]:
        """Advice on those of these robots that publish, but under a namespace we do not expect."""
        if missed and now >= self._looked_at + _LOOK_AROUND:
            self._looked_at, node = now, self._node
            topics = dict(node.get_topic_names_and_types())
            self._misplaced = {
                name: topic.removesuffix(f"/{INFORMATION_SET}")
                for name in missed
                for topic in topics
                if topic.endswith(f"/{name}/{INFORMATION_SET}") and node.count_publishers(topic)
                if not self._publishes(name)
            }
        return [
            f"a {name} runs in {namespace}; if it is ours, give each robot's `namespace`"
            for name, namespace in self._misplaced.items()
            if name in missed
        ]

    def outsiders(self, team: Collection[str], now: float) -> tuple[str, ...]:
        """Selectors that listen to us, although our scenario does not have them."""
        if now >= self._counted_at + _LOOK_AROUND:
            self._counted_at, ours = now, set(map(self._channel.home_of, team))
            listeners = self._node.get_subscriptions_info_by_topic(self._channel.own_topic)
            homes = {found.node_namespace for found in listeners if found.node_name == ROBOT_NODE}
            names = {home.rpartition("/")[2] for home in homes - ours}
            self._outsiders = tuple(sorted(names - {*team, ""}))
        return self._outsiders

    def _signs_of(self, team: Collection[str]) -> set[str]:
        """All that DDS has found of these robots. Nothing that comes and goes may count twice."""
        node, homes = self._node, [f"{self._channel.home_of(name)}/" for name in team]
        # The middleware's own names include those of services, which a node makes first.
        names = [name for name, _ in node.get_topic_names_and_types(no_demangle=True)]
        names += [f"{home}/{name}" for name, home in node.get_node_names_and_namespaces()]
        # On a team's own domain there is little else to find than the ends of shared topics.
        ends = node.count_publishers(TO_OPERATORS) + node.count_subscribers(FROM_OPERATORS)
        ends += node.count_subscribers(self._channel.own_topic)
        signs = {name for name in names if any(home in name for home in homes)}
        return signs | set(map(str, range(ends)))

    def _publishes(self, name: str) -> bool:
        return bool(self._node.count_publishers(self._channel.topic_of(name)))
