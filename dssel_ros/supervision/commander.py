"""Gives one command to a running team, and finds out which robots have acknowledged it."""

import math
from dataclasses import dataclass

from dssel_ros.errors import PlanningError, ScenarioError, suggestion
from dssel_ros.protocol.facts.commands import (
    ONE_ROBOT_KINDS,
    REREADING_KINDS,
    Command,
    CommandId,
    Kind,
)
from dssel_ros.protocol.wire.calls import ANY_ROBOT, Call, Ruling, Verdict
from dssel_ros.protocol.wire.envelope import as_reason
from dssel_ros.supervision.foreknowledge import Foreknowledge
from dssel_ros.supervision.watcher import OPERATOR, Peer, Watcher

_CALL_AGAIN, _LONGEST_PAUSE = 0.1, 1.0
_HOLD_ALL = 0.2  # seconds after which a hold that some robot lacks is called to all
_SPREAD = 1.5  # a robot that lacks the command this long after another's verdict is called itself


@dataclass(frozen=True)
class Receipt:
    """What has become of a command. It is true if the whole team has acknowledged and obeys it."""

    command: str
    acknowledged: tuple[str, ...]
    missing: tuple[str, ...]
    problems: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.problems


class Commander:
    """Calls one robot of each part that is in the operator's reach, since links spread the rest."""

    def __init__(
        self, watcher: Watcher, kind: Kind, target: str = "", task: int = 0, time: int = 0
    ) -> None:
        """`target` is a robot, or a lost sensor's site. The rest is a retask's."""
        self._watcher, self._kind, self._target = watcher, kind, target
        self._call = Call(OPERATOR, watcher.new_ticket(), 0, kind, task=task, time=time % 2**32)
        self._hold_all = Call(
            OPERATOR, watcher.new_ticket(), ANY_ROBOT, kind, target=watcher.prefix
        )
        self._listeners = 0
        self._first_listener_at = math.inf
        self._known = Foreknowledge(watcher)
        self._given: set[CommandId] = set()
        self.acknowledged: set[str] = set()
        self.called: dict[int, Peer] = {}  # by boot
        self._verdicts: dict[int, Verdict] = {}  # likewise, once they are final
        self._last_call = self._call.ticket  # later queries have higher tickets
        self.has_called_all = False
        self._repeat_at = self._next_robot_at = self._news_at = -math.inf

    @property
    def awaited(self) -> set[str]:
        """A robot that is released may well be dead."""
        if self._kind in ONE_ROBOT_KINDS.values():
            return {self._target}
        return self._watcher.team.keys() - ({self._target} if self._kind is Kind.RELEASE else set())

    @property
    def rival(self) -> Command | None:
        """A command that has crossed or followed this one, and is in force in its place."""
        log = self._watcher.ledger.commands
        if not (self.called or self._given):
            return None
        if self._kind is Kind.RETASK:
            is_other = log.retask and log.retask.task != self._call.task
            return log.retask if is_other and any(map(log.has_seen, self._given)) else None
        in_force = log.governing(self._kind, self._target)
        if not in_force or in_force.kind is self._kind or self._known.includes(in_force):
            return None
        # A less safe one may have crossed ours, and will yield to it.
        has_followed = self._given and all(map(log.has_seen, self._given))
        is_safer = in_force in log.safer_than(self._kind, self._target)
        return in_force if is_safer or has_followed else None

    @property
    def is_done(self) -> bool:
        """Whether all have acknowledged, and no robot is likely still to be found."""
        watcher, acknowledged = self._watcher, self.acknowledged
        if self.rival:
            return True
        if not self._have_all_acknowledged or self._uninformed() or self._may_act_late():
            return False
        # No teammate lists a removed robot, which may still run, or may be switched off.
        ledger = watcher.ledger
        lacks_removed = bool(ledger.commands.retask and ledger.records.keys() - acknowledged)
        return watcher.hears_team and watcher.has_searched(expects_more=lacks_removed)

    def step(self) -> list[Call]:
        """Raises ScenarioError for a bad name or several teams, and PlanningError for a refusal."""
        watcher, now = self._watcher, self._watcher.now
        self._refuse_a_doubtful_team()
        self._known.review()
        self._take_verdicts(now)
        self._note_acknowledgements()
        if self.rival:
            return []
        if watcher.listeners > self._listeners:
            self._first_listener_at = min(self._first_listener_at, now)
            self._call_afresh(max(now, self._first_listener_at + _HOLD_ALL))
        self._listeners = watcher.listeners
        if now >= self._next_robot_at and self._may_call():
            uncalled = (peer for peer in self._uninformed() if peer.answer.boot not in self.called)
            # A command about one robot acts soonest on that robot.
            if peer := min(uncalled, key=lambda p: (p.name != self._target, p.name), default=None):
                self._begin_call(peer, now)
        if now < self._repeat_at:
            return []
        # The pauses grow, since on a slow radio each repeat lengthens the verdict's queue.
        pause = max(_CALL_AGAIN, watcher.round_trip, (now - self._news_at) / 2)
        self._repeat_at = now + min(pause, _LONGEST_PAUSE)
        unruled = (peer for boot, peer in self.called.items() if boot not in self._verdicts)
        calls = [self._call_to(peer) for peer in unruled if watcher.is_live(peer)]
        # A robot may hear us for seconds before its first answer gets out, or be in another part.
        is_overdue = now >= self._first_listener_at + _HOLD_ALL and not self._have_all_acknowledged
        if self._kind is Kind.HOLD and is_overdue:
            calls, self.has_called_all = [*calls, self._hold_all], True
        if calls:
            self._last_call = watcher.new_ticket()
        return calls

    def receipt(self) -> Receipt:
        watcher, word = self._watcher, _word_of(self._kind)
        missing, problems = sorted(self.awaited - self.acknowledged), []
        if rival := self.rival:
            given = f"a {_word_of(rival.kind)} given on {rival.robot}"
            problems.append(f"{word}: {given} is in force; to overrule it, give the command again")
        elif not watcher.hears_team:
            takers = [verdict.sender for verdict in self._verdicts.values() if verdict.command]
            taken = f"it was given on {', '.join(sorted(takers))}; " if takers else ""
            problems.append(f"{word}: {taken}{why_no_team(watcher)}.")
        elif missing or not self._given:
            fate = "It reaches them when links allow"
            if {name for name, p in watcher.robots.items() if watcher.is_live(p)} >= {*missing}:
                fate = "They are heard, but have not yet stored and obeyed it"
            if not self._given:
                fate = "No robot is known to have taken it"
            problems.append(f"{word}: not acknowledged by {', '.join(missing) or 'any'}. {fate}.")
            conditions = {name: report.condition for name, report in watcher.reports.items()}
            problems += [
                f"{name}: {'; '.join(conditions[name].warnings)}"
                for name in missing
                if name in conditions and conditions[name].warnings
            ]
        if self._kind is Kind.RETASK:
            answers = {name: self.answer_of(name) for name in sorted(self.acknowledged)}
            problems += [f"{name} {why}" for name, why in answers.items() if why]
        return Receipt(word, tuple(sorted(self.acknowledged)), tuple(missing), tuple(problems))

    def answer_of(self, robot: str) -> str:
        """Why a robot that has acknowledged a retask is not on its task; empty if it is."""
        record = self._watcher.ledger.records.get(robot)
        if record is None or record.task == self._call.task:
            return ""
        return f"has not adopted it: {record.task_trouble or 'another task is in force'}"

    @property
    def _have_all_acknowledged(self) -> bool:
        return bool(self.acknowledged) and self.acknowledged >= self.awaited

    @property
    def _spread(self) -> float:
        """A hold must not wait for a slow radio. Any other command should not be given twice."""
        return _SPREAD + (0 if self._kind is Kind.HOLD else 2 * self._watcher.round_trip)

    def _refuse_a_doubtful_team(self) -> None:
        """Two teams with the same names look like twins. To hold both does no harm."""
        twins = [] if self._kind is Kind.HOLD or self.called else self._watcher.twins()
        if doubt := self._watcher.several_teams() or next(iter(twins), ""):
            called = ", ".join(peer.name for peer in self.called.values())
            called = "every robot in reach" if self.has_called_all else called
            raise ScenarioError(doubt + (f"; {called} has been called" if called else ""))

    def _call_afresh(self, at: float) -> None:
        self._repeat_at = self._news_at = at

    def _may_call(self) -> bool:
        """A hold must not wait. Any other command must not go to a team that is not meant."""
        return self._kind is Kind.HOLD or bool(self.called) or self._watcher.has_found_team()

    def _uninformed(self) -> list[Peer]:
        """The robots in reach that are not known to have the command."""
        watcher = self._watcher
        return [
            peer
            for peer in watcher.peers.values()
            if watcher.is_live(peer) and peer.answer.takes_calls
            if peer.answer.boot not in self._verdicts
            if not (self._kind is Kind.RELEASE and peer.name == self._target and self.awaited)
            if not (peer.report and any(map(peer.report.entries.commands.has_seen, self._given)))
        ]

    def _may_act_late(self) -> bool:
        """Whether a spare call may yet give the command again, and so undo the operator's next.

        Our packets keep their order, so a robot's answer to a later query rules that out.
        Silence does not.
        """
        if len(self.called) == 1 and not self.has_called_all:
            return False
        live = list(filter(self._watcher.is_live, self._watcher.peers.values()))
        return not live or any(peer.reported_for < self._last_call for peer in live)

    def _begin_call(self, peer: Peer, now: float) -> None:
        if not self.called:
            self._call = self._call._replace(target=as_reason(self._checked_target()))
            self._known.close()
        self.called[peer.answer.boot] = peer
        self._next_robot_at = now + self._spread
        self._call_afresh(now)

    def _call_to(self, peer: Peer) -> Call:
        overrules = self._known.safer_than(self._kind, self._target, peer)
        return self._call._replace(boot=peer.answer.boot, overrules=overrules)

    def _checked_target(self) -> str:
        """The whole team's records tell more than those of the robot that is called."""
        ledger = self._watcher.ledger
        if self._kind is Kind.LOST:
            robot, sensor = ledger.find_sensor(self._target)
            return f"{robot}/{sensor.site.name}"
        known = sorted({*ledger.records, *self._watcher.team})
        is_about_robot = self._kind in (Kind.RELEASE, *ONE_ROBOT_KINDS.values())
        if is_about_robot and self._target not in known:
            hint = suggestion(self._target, known) or f"; it has {', '.join(known[:10])}"
            raise ScenarioError(f"the team has no robot named {self._target!r}{hint}")
        return self._target

    def _take_verdicts(self, now: float) -> None:
        verdicts = self._watcher.verdicts
        for verdict in [
            v for v in verdicts if v.ticket in (self._call.ticket, self._hold_all.ticket)
        ]:
            verdicts.remove(verdict)
            is_idle = verdict.ticket == self._hold_all.ticket and verdict.command is None
            if verdict.boot in self._verdicts or is_idle:
                continue
            self._next_robot_at = now + self._spread
            if verdict.ruling is not Ruling.PENDING:
                self._verdicts[verdict.boot] = verdict
            if verdict.command is not None:
                self._given.add(verdict.command)
            # A robot in another part may not know of a sensor, but a bad file or task is final.
            is_last_chance = not (self._given or self._uninformed())
            if verdict.ruling is Ruling.REFUSED and (
                self._kind in REREADING_KINDS or is_last_chance
            ):
                raise PlanningError(f"{verdict.sender} refuses: {verdict.refusal}")

    def _note_acknowledgements(self) -> None:
        """A robot in reach must say so itself, so that its state is from after the command."""
        watcher = self._watcher
        if not self._given:
            return
        # Our call to all and that by name can each give a hold on one robot. The later replaces.
        if self._kind is Kind.HOLD:
            ours = dict(self._given)
            holds = (hold.id for hold in watcher.ledger.commands.of_kind(Kind.HOLD))
            self._given.update((origin, n) for origin, n in holds if n > ours.get(origin, math.inf))
        live = {name: p.report for name, p in watcher.robots.items() if watcher.is_live(p)}
        for name, record in watcher.ledger.records.items():
            if name not in live and not self._given.isdisjoint(record.heard):
                self.acknowledged.add(name)
        for name, report in live.items():
            assert report is not None
            log, records = report.entries.commands, report.entries.records
            heard = next((record.heard for record in records if record.name == name), ())
            # A command that has done its work, or that a later one has replaced, is not listed.
            is_over = any(map(log.has_seen, self._given)) and self._given.isdisjoint(
                command.id for command in log.live
            )
            if is_over or not self._given.isdisjoint(heard):
                self.acknowledged.add(name)


def _word_of(kind: Kind) -> str:
    """As an operator gives it, who holds and resumes one robot as they do the team."""
    return next((twin for twin, own in ONE_ROBOT_KINDS.items() if own is kind), kind).word


def why_no_team(watcher: Watcher) -> str:
    """For a watcher that hears robots, none of which can speak for the team."""
    removed = sorted(name for name, r in watcher.reports.items() if r.briefing.is_left_out)
    if removed:
        return f"the team was not heard, only {', '.join(removed)}, which a task has removed"
    names = ", ".join(sorted({peer.name for peer in watcher.peers.values()}))
    return f"{names} answered, but no report of a scenario has come; see dssel doctor"
