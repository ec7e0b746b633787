"""Keeps track of how the teammates stand: silent, out of range, failed or on other terms."""

from collections.abc import Callable

from dssel_ros.protocol.events import Status
from dssel_ros.protocol.facts.records import Cause, Release
from dssel_ros.protocol.link.link import Link


class TeamMonitor:
    """Records the releases that silence calls for, and says when a refusal holds the plan back."""

    def __init__(self, link: Link, warn: Callable[[str], None], drive_alone: bool) -> None:
        self._link, self._ledger, self._detector = link, link.ledger, link.detector
        self._warn, self._drive_alone = warn, drive_alone
        self.holds_back = False  # no plan may be made, since a teammate could pick the same sites
        self.stands_for_refusal = False  # the same, once that teammate is known to be refused
        self.planned_for = -1  # the count of replans at the last plan
        self._silent: tuple[str, ...] = ()
        self._announced: dict[str, Cause] = {}

    @property
    def needs_operator(self) -> bool:
        """Whether its plan is held back by something that may never pass by itself."""
        link = self._link
        is_apart = self.holds_back or (link.plan_owed and bool(link.view.awaited))
        return self.stands_for_refusal or (is_apart and link.shared.is_task_overdue)

    def review(self, now: float) -> None:
        part = self._link.view.links
        self._detector.listen_only_to(self._link.membership.neighbors)
        for name in list(self._detector.failed(now, part)):
            self._release_for_silence(name)
        self._release_the_absent()
        self._review_refusals(now)
        self._announce()

    def awaited(self) -> tuple[str, ...]:
        """Who holds up the plan."""
        link = self._link
        if link.barrier is None:
            return link.view.awaited
        return tuple(
            {**link.filter.suspects, **link.filter.refused}
            if self.holds_back
            else link.barrier.missing()
        )

    def teammates(self, undecided: bool) -> Status:
        """The part of the status that is about others. Nobody is dropped while `undecided`."""
        link, ledger = self._link, self._ledger
        absent = sorted(link.config.team - link.view.planners.keys() - {link.config.robot})
        kept = [name for name in absent if ledger.keeps_sites(name)]
        unheard = [name for name in kept if name not in link.filter.refused]
        in_reach = self._detector.silent_in_reach(link.view.links)
        return Status(
            phase="",
            silent=link.membership.silent,
            dead_links=tuple(
                name for name in link.membership.silent if not ledger.may_be_far_away(name)
            ),
            dropped=() if undecided else tuple(name for name in absent if name not in kept),
            failed={n: ledger.failed[n].cause.words for n in absent if n in ledger.failed},
            out_of_range=tuple(name for name in unheard if name not in in_reach),
            silent_in_reach={name: in_reach[name] for name in unheard if name in in_reach},
            outsiders=tuple(link.filter.outsiders),
            refused=dict(link.filter.refused),
            mission=ledger.commands.missions,
        )

    def _release_for_silence(self, name: str) -> None:
        ledger = self._ledger
        if not (ledger.under_way and ledger.keeps_sites(name)):
            return
        record, me = ledger.records[name], self._link.config.robot
        # Any part may judge a robot that never set off, so the one that it named must take over.
        successors = () if record.set_off else self._detector.successors_of(name)
        self._detector.forget(name)
        earlier = ledger.release_table.facts.get((name, Cause.SILENCE))
        # A robot that was wrongly given up once is not given up again, or its sites could change
        # hands without end.
        is_again = earlier and earlier.stamp.boot == record.stamp.boot
        if not (earlier and is_again and not ledger.commands.has_ended(earlier.mission)):
            ledger.merge(releases=[Release.of(record, Cause.SILENCE, (*successors, me))])

    def _release_the_absent(self) -> None:
        """Until somebody sets off, each part plans for itself."""
        ledger, view = self._ledger, self._link.view
        if not (ledger.under_way or view.awaited or view.links.keys() >= ledger.records.keys()):
            absent = filter(ledger.keeps_sites, ledger.records.keys() - view.links.keys())
            ledger.merge(releases=[Release.of(ledger.records[n], Cause.ABSENCE) for n in absent])

    def _review_refusals(self, now: float) -> None:
        link, known = self._link, self._link.filter
        known.expire(now)
        if not (known.refused or known.suspects):
            self.stands_for_refusal = self.holds_back = False
            return
        # A robot that shares our view through others has our terms now, even if we cannot hear it.
        for name in known.refused.keys() & link.view.links.keys():
            if name in link.membership.silent or name not in link.membership.neighbors:
                known.forget(name)
        # A majority may plan, since the robots that it refuses are then a minority, and stand.
        # Robots that do not listen to us will not stand for our sake, however few they are.
        outnumbered = 2 * len(link.view.cards) <= len(link.config.team) or known.is_unheard
        is_current = self.planned_for != link.job.replans or now < known.refused_at + link.timeout
        wants_plan = link.barrier is not None and not self._drive_alone
        stands = wants_plan and bool(known.refused) and outnumbered and is_current
        if stands and not self.stands_for_refusal:
            self._warn(
                f"standing still, lest {', '.join(known.refused)} go to the same sites: make the "
                "scenarios equal and replan, or set drive_alone"
            )
        self.stands_for_refusal = stands
        self.holds_back = stands or (
            wants_plan and bool(known.suspects.keys() - known.refused.keys())
        )

    def _announce(self) -> None:
        ledger, membership = self._ledger, self._link.membership
        if membership.silent != self._silent:
            for name in membership.silent:
                explained = ledger.may_be_far_away(name) or name in self._link.filter.refused
                if name not in self._silent and not explained:
                    why = "went silent" if name in membership.cards.facts else "was never heard"
                    self._warn(f"neighbour {name} {why}; going on without that link")
            self._silent = membership.silent
        for name, release in ledger.failed.items():
            if release.cause is not self._announced.get(name) and name != self._link.config.robot:
                self._warn(f"{name}: {release.cause.words}; its unvisited sites are free")
        self._announced = {name: release.cause for name, release in ledger.failed.items()}
