"""The candidates that robots have made known, and who can take each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dssel_ros.algorithm.refine.reports import Report
from dssel_ros.algorithm.rules import Rules
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement, SitePose

Peers = tuple[str, ...]  # robots with the same candidates, so that each can take another's sites


@dataclass(frozen=True, eq=False)
class Pool:
    """The numbered sites that robots have made known, and who can take each.

    Every member holds the same, as it follows from the reports alone.
    """

    peers: Mapping[str, Peers]  # of each robot, itself included
    sites: tuple[Placement, ...] = ()
    numbers: Mapping[SitePose, int] = field(default_factory=dict)
    known: Mapping[Peers, frozenset[int]] = field(default_factory=dict)

    @classmethod
    def of_team(cls, digests: Mapping[str, int]) -> "Pool":
        alike: dict[int, list[str]] = {}
        for robot, digest in digests.items():
            alike.setdefault(digest, []).append(robot)
        peers = {robot: tuple(alike[digest]) for robot, digest in digests.items()}
        return cls(peers, known=dict.fromkeys(peers.values(), frozenset()))

    def site(self, number: int, report: Report) -> Placement:
        """The one that this report, not yet in the pool, means."""
        if number >= len(self.sites) + len(report.sites):
            raise PeerError("a report names a site that nobody has described")
        return self.sites[number] if number < len(self.sites) else report.sites[number - len(self)]

    def __len__(self) -> int:
        return len(self.sites)

    def can_take(self, robot: str, site: Placement) -> bool:
        return self.numbers.get(site.site_pose) in self.known[self.peers[robot]]

    def by_peers(self, rules: Rules) -> dict[Peers, list[Placement]]:
        """What each group can take, with the sensor of its first robot."""
        return {
            peers: [rules.taken_by(peers[0], self.sites[number]) for number in sorted(known)]
            for peers, known in self.known.items()
        }

    def extended(self, reports: Sequence[Report]) -> "Pool":
        sites, numbers, known = list(self.sites), dict(self.numbers), dict(self.known)
        for peers, report in zip(self.peers.values(), reports, strict=True):
            told = [*report.sites, *(self.site(number, report) for number in report.substitutes)]
            for site in told:
                if site.site_pose not in numbers:
                    numbers[site.site_pose] = len(sites)
                    sites.append(site)
            known[peers] = known[peers].union(numbers[site.site_pose] for site in told)
        return Pool(self.peers, tuple(sites), numbers, known)


class ReportDraft:
    """A report in the making, which numbers its sites and notes those that the pool lacks."""

    def __init__(self, pool: Pool, robot: str, own: Mapping[SitePose, Placement]) -> None:
        self._pool, self._robot, self._own = pool, robot, own
        self._described: dict[Placement, int] = {}
        self._substitutes: set[int] = set()

    def number(self, site: Placement) -> int:
        """`site` is in the pool, or is one of this robot's candidates."""
        pool, own = self._pool, self._own.get(site.site_pose)
        number = pool.numbers.get(site.site_pose)
        if number is None:
            assert own is not None
            return self._described.setdefault(own, len(pool) + len(self._described))
        if own is not None and not pool.can_take(self._robot, site):
            self._substitutes.add(number)
        return number

    def report(self) -> Report:
        return Report(tuple(self._described), tuple(sorted(self._substitutes)))
