"""When what a robot learns of its teammates calls for a new plan. A link alone never does."""

from collections import deque

from dssel_ros.protocol.link.link import Link


class ReplanTriggers:
    """Compares whom the last plan left out with whom a plan made now would."""

    def __init__(self, link: Link) -> None:
        self._link, self._membership, self._ledger = link, link.membership, link.ledger
        self._left_out: frozenset[str] = frozenset()  # by the last plan
        self._abandoned: deque[int] = deque(maxlen=16)

    def left_out(self) -> frozenset[str]:
        """The teammates to whom a plan made now would leave no unvisited site."""
        absent = self._link.config.team - self._membership.view.planners.keys()
        return frozenset(name for name in absent if not self._ledger.keeps_sites(name))

    def planned(self) -> None:
        self._left_out = self.left_out()
        self._abandoned.clear()

    def abandoned(self, plan_id: int) -> None:
        self._abandoned.append(plan_id)

    def plan_is_due(self) -> bool:
        records, left_out = self._ledger.records, self.left_out()
        # A teammate that finished a plan which we did not counts on sites that we never took.
        if any(record.plan_id in self._abandoned for record in records.values()):
            return True
        if left_out == self._left_out:
            return False
        if not self._ledger.under_way:
            return True
        back, gone = self._left_out - left_out, left_out - self._left_out
        return any(map(self._counts_again, back)) or any(map(self._inherits_from, gone))

    def _counts_again(self, name: str) -> bool:
        """Whether a robot that the last plan left out, and that has turned up, matters to ours."""
        if name in self._membership.view.planners:
            return True
        records = self._ledger.records
        own, theirs = records[self._membership.card.name], records.get(name)
        return bool(own.pending and theirs and (theirs.sensors or theirs.pending))

    def _inherits_from(self, name: str) -> bool:
        """Of the parts that learn of a failure only one takes over, or all would pick alike."""
        ledger, part = self._ledger, self._membership.view.links
        release, record = ledger.failed.get(name), ledger.records.get(name)
        if release is None or (record is not None and not record.pending):
            return False
        able = [heir for heir in release.successors if heir in part or ledger.keeps_sites(heir)]
        return not able or able[0] in part
