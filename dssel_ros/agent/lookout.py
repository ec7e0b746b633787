"""Keeps track of how the teammates stand: silent, out of range, failed or on other terms."""

from collections.abc import Callable

from dssel_ros.agent.events import Status
from dssel_ros.agent.ledger import Ledger
from dssel_ros.agent.link import Link
from dssel_ros.agent.records import Cause, Release
from dssel_ros.agent.witness import Witness
from dssel_ros.errors import ScenarioError


class Lookout:
    def __init__(
        self,
        link: Link,
        ledger: Ledger,
        witness: Witness,
        warn: Callable[[str], None],
        neighbor_timeout: float,
        drive_alone: bool,
    ) -> None:
        self._link, self._ledger, self._witness, self._warn = link, ledger, witness, warn
        self._timeout, self._drive_alone = neighbor_timeout, drive_alone
        self.holds_back = False  # no plan may be made, since a refused teammate would pick alike
        self._has_planned = False  # since the scenario was last read
        self._silent: tuple[str, ...] = ()
        self._announced: dict[str, Release] = {}

    def planned(self) -> None:
        self._has_planned = True

    def rebriefed(self) -> None:
        self._has_planned = False

    def review(self, now: float) -> None:
        part = self._link.view.links
        self._witness.listen_only_to(self._link.membership.neighbors)
        for name in list(self._witness.failed(now, part)):
            self._release_for_silence(name)
        self._review_refusals(now)
        self._announce()

    def release(self, name: str) -> None:
        """At an operator's word."""
        link = self._link
        if name not in link.brief.team:
            raise ScenarioError(f"release: no robot of the scenario is named {name!r}")
        was_refused = link.gate.refused.pop(name, None) is not None
        known = self._ledger.records.get(name) or link.membership.cards.get(name)
        if known is not None:
            mark = max(link.request, known.request)
            self._ledger.release(name, Cause.OPERATOR, known.boot, mark, [link.brief.robot])
        elif not was_refused:
            raise ScenarioError(f"release: {name} has not been heard of, and holds no site")

    def awaited(self) -> tuple[str, ...]:
        """Who holds up the plan."""
        link = self._link
        if link.barrier is None:
            return link.view.awaited
        return tuple(link.gate.refused if self.holds_back else link.barrier.missing())

    def teammates(self, undecided: bool) -> Status:
        """The part of the status that is about others. Nobody is dropped while `undecided`."""
        link, ledger = self._link, self._ledger
        absent = sorted(link.brief.team - link.view.planners.keys() - {link.brief.robot})
        kept = [name for name in absent if ledger.keeps_sites(name)]
        releases = {name: ledger.release_of(name) for name in absent}
        return Status(
            phase="",
            silent=link.membership.silent,
            dead_links=tuple(name for name in link.membership.silent if not ledger.is_afield(name)),
            dropped=() if undecided else tuple(name for name in absent if name not in kept),
            failed={name: release.cause.words for name, release in releases.items() if release},
            out_of_range=tuple(kept),
            refused=dict(link.gate.refused),
            mission=ledger.mission,
        )

    def _release_for_silence(self, name: str) -> None:
        ledger, heirs = self._ledger, self._witness.heirs_of(name)
        if not ledger.keeps_sites(name):
            return
        self._witness.forget(name)
        record, earlier = ledger.records[name], ledger.releases.get(name)
        # A robot that was wrongly given up once is not given up again, which ends any to and fro.
        if earlier and earlier.cause is Cause.SILENCE and earlier.boot == record.boot:
            return
        heirs = tuple(dict.fromkeys((*heirs, self._link.brief.robot)))
        ledger.release(name, Cause.SILENCE, record.boot, record.version, heirs)

    def _review_refusals(self, now: float) -> None:
        link, gate = self._link, self._link.gate
        if not gate.refused:
            self.holds_back = False
            return
        # One that shares our view through others has come round, though we may not hear it.
        for name in gate.refused.keys() & link.view.links.keys():
            if name in link.membership.silent or name not in link.membership.neighbors:
                del gate.refused[name]
        # A majority may go, since then the rest stand.
        outnumbered = 2 * len(link.view.cards) <= len(link.brief.team)
        current = not self._has_planned or now < gate.refused_at + self._timeout
        wanted = link.barrier is not None and bool(gate.refused) and not self._drive_alone
        holds_back = wanted and outnumbered and current
        if holds_back and not self.holds_back:
            self._warn(
                f"standing still, lest {', '.join(gate.refused)} go to the same sites: make the "
                "scenarios equal and replan, or set drive_alone"
            )
        self.holds_back = holds_back

    def _announce(self) -> None:
        ledger, membership = self._ledger, self._link.membership
        if membership.silent != self._silent:
            for name in membership.silent:
                explained = ledger.is_afield(name) or name in self._link.gate.refused
                if name not in self._silent and not explained:
                    why = "went silent" if name in membership.cards else "was never heard"
                    self._warn(f"neighbour {name} {why}; going on without that link")
            self._silent = membership.silent
        if ledger.releases != self._announced:
            for name, release in ledger.releases.items():
                new = release != self._announced.get(name) and ledger.release_of(name)
                if new and name != self._link.brief.robot:
                    self._warn(f"{name}: {release.cause.words}; its unvisited sites are free")
            self._announced = dict(ledger.releases)
