"""A plan, and a change to one."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from dssel_ros.geometry.placement import Placement

# The members' choices, robot by robot. One with a travel limit has its sites in a drivable order.
Plan = tuple[Placement, ...]


def as_plan(sites: Iterable[Placement]) -> Plan:
    """Each robot's sites keep their order."""
    return tuple(sorted(sites, key=attrgetter("robot")))


def sites_of(robot: str, plan: Iterable[Placement]) -> Plan:
    return tuple([site for site in plan if site.robot == robot])


def without(site: Placement, plan: Iterable[Placement]) -> Plan:
    return tuple([other for other in plan if other != site])


class Move(NamedTuple):
    """A change to a plan. `gain` is an estimate, which only decides the order of offers."""

    gain: float
    remove: tuple[Placement, ...]
    add: tuple[Placement, ...]

    @classmethod
    def between(cls, old: Iterable[Placement], new: Iterable[Placement], gain: float) -> "Move":
        before, after = dict.fromkeys(old), dict.fromkeys(new)
        remove = tuple([site for site in before if site not in after])
        return cls(gain, remove, tuple([site for site in after if site not in before]))

    def kept(self, plan: Plan) -> Plan:
        leaving = set(self.remove)
        return tuple([site for site in plan if site not in leaving])

    def made_on(self, plan: Plan) -> Plan:
        return as_plan((*self.kept(plan), *self.add))
