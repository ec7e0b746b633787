"""Keeps track of how the teammates stand: silent, out of range, failed or on other terms."""

from collections.abc import Callable

from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.events import Status
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.records import Cause, Release


class TeamMonitor:
    def __init__(
        self,
        link: Link,
        warn: Callable[[str], None],
        neighbor_timeout: float,
        drive_alone: bool,
    ) -> None:
        self._link, self._ledger, self._detector = link, link.ledger, link.detector
        self._warn = warn
        self._timeout, self._drive_alone = neighbor_timeout, drive_alone
        self.holds_back = False  # no plan may be made, since a refused teammate would pick alike
        self._has_planned = False  # since the scenario was last read
        self._silent: tuple[str, ...] = ()
        self._announced: dict[str, Release] = {}

    def planned(self) -> None:
        self._has_planned = True

    def reconfigured(self) -> None:
        self._has_planned = False

    def review(self, now: float) -> None:
        part = self._link.view.links
        self._detector.listen_only_to(self._link.membership.neighbors)
        for name in list(self._detector.failed(now, part)):
            self._release_for_silence(name)
        self._review_refusals(now)
        self._announce()

    def release(self, name: str) -> None:
        """Frees a robot's unvisited sites, because an operator says so."""
        link = self._link
        if name not in link.config.team:
            raise ScenarioError(f"release: no robot of the scenario is named {name!r}")
        was_refused = link.filter.refused.pop(name, None) is not None
        known = self._ledger.records.get(name) or link.membership.cards.get(name)
        if known is not None:
            mark = max(link.replans, known.replans)
            self._ledger.release(name, Cause.OPERATOR, known.boot, mark, [link.config.robot])
        elif not was_refused:
            raise ScenarioError(f"release: {name} has not been heard of, and holds no site")

    def awaited(self) -> tuple[str, ...]:
        """Who holds up the plan."""
        link = self._link
        if link.barrier is None:
            return link.view.awaited
        return tuple(link.filter.refused if self.holds_back else link.barrier.missing())

    def teammates(self, undecided: bool) -> Status:
        """The part of the status that is about others. Nobody is dropped while `undecided`."""
        link, ledger = self._link, self._ledger
        absent = sorted(link.config.team - link.view.planners.keys() - {link.config.robot})
        kept = [name for name in absent if ledger.keeps_sites(name)]
        releases = {name: ledger.release_of(name) for name in absent}
        return Status(
            phase="",
            silent=link.membership.silent,
            dead_links=tuple(
                name for name in link.membership.silent if not ledger.is_deployed(name)
            ),
            dropped=() if undecided else tuple(name for name in absent if name not in kept),
            failed={name: release.cause.words for name, release in releases.items() if release},
            out_of_range=tuple(kept),
            refused=dict(link.filter.refused),
            mission=ledger.mission,
        )

    def _release_for_silence(self, name: str) -> None:
        ledger, successors = self._ledger, self._detector.successors_of(name)
        if not ledger.keeps_sites(name):
            return
        self._detector.forget(name)
        record, earlier = ledger.records[name], ledger.releases.get(name)
        # A robot that was wrongly given up once is not given up again, or its sites could change
        # hands without end.
        if earlier and earlier.cause is Cause.SILENCE and earlier.boot == record.boot:
            return
        successors = tuple(dict.fromkeys((*successors, self._link.config.robot)))
        ledger.release(name, Cause.SILENCE, record.boot, record.version, successors)

    def _review_refusals(self, now: float) -> None:
        link, filter = self._link, self._link.filter
        if not filter.refused:
            self.holds_back = False
            return
        # A robot that shares our view through others has our terms now, even if we cannot hear it.
        for name in filter.refused.keys() & link.view.links.keys():
            if name in link.membership.silent or name not in link.membership.neighbors:
                del filter.refused[name]
        # A majority may plan, since the robots that it refuses are then a minority, and stand.
        outnumbered = 2 * len(link.view.cards) <= len(link.config.team)
        current = not self._has_planned or now < filter.refused_at + self._timeout
        wanted = link.barrier is not None and bool(filter.refused) and not self._drive_alone
        holds_back = wanted and outnumbered and current
        if holds_back and not self.holds_back:
            self._warn(
                f"standing still, lest {', '.join(filter.refused)} go to the same sites: make the "
                "scenarios equal and replan, or set drive_alone"
            )
        self.holds_back = holds_back

    def _announce(self) -> None:
        ledger, membership = self._ledger, self._link.membership
        if membership.silent != self._silent:
            for name in membership.silent:
                explained = ledger.is_deployed(name) or name in self._link.filter.refused
                if name not in self._silent and not explained:
                    why = "went silent" if name in membership.cards else "was never heard"
                    self._warn(f"neighbour {name} {why}; going on without that link")
            self._silent = membership.silent
        if ledger.releases != self._announced:
            for name, release in ledger.releases.items():
                new = release != self._announced.get(name) and ledger.release_of(name)
                if new and name != self._link.config.robot:
                    self._warn(f"{name}: {release.cause.words}; its unvisited sites are free")
            self._announced = dict(ledger.releases)
