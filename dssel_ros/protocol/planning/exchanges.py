"""The rounds of one plan: each turns what the algorithm has to say into a frame, and back."""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from dssel_ros.algorithm.continuous_greedy import ContinuousGreedy, InformationSet
from dssel_ros.algorithm.improvement import Improvement, TeamPlan
from dssel_ros.algorithm.refine.reports import Report
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.team.membership import View
from dssel_ros.protocol.wire import frames, report_frames

_T = TypeVar("_T")


class Step(NamedTuple):
    """The frame for the next exchange."""

    frame: bytes
    phase: str
    alphas: Mapping[Placement, float]  # this robot's own
    relaying: bool = False  # the step after this exchange only passes reports on


class Knowledge(NamedTuple):
    """What one robot knows at the end of a round."""

    phase: str
    information: Mapping[Placement, float]  # its information set, as probabilities
    team: TeamPlan | None  # once refinement has a plan; a robot that only relays knows none


# Yields each step, and is sent what the neighbours' frames of the same exchange hold.
Steps = Generator[Step, Sequence[Any], _T]
Watch = Callable[[Knowledge], None]


class Exchanges:
    """One robot's side of a plan's rounds. It calls `watch` at the end of each."""

    def __init__(self, config: RobotConfig, view: View, watch: Watch | None) -> None:
        self.settings = config.settings.for_plan(view.has_priorities)
        self._view, self._watch = view, watch
        self._roster = frames.roster_of(view.cards)
        self._author = self._roster.index[config.robot]
        self._hops = self.settings.hops(view.diameter)
        self._information: InformationSet = {}
        self.alphas: Mapping[Placement, float] = {}  # this robot's own
        self._improvement: Improvement | None = None

    def ascend(self, greedy: ContinuousGreedy) -> Steps[list[Placement]]:
        """Runs Algorithm 1, with each of its broadcasts as a frame."""
        self._information = greedy.information
        writer = frames.EntryWriter(self._roster)
        rounds = greedy.run(self._hops, merged=lambda: self._end_round("ascending"))
        news = next(rounds)
        while True:
            self.alphas = greedy.own_alphas()
            heard = yield Step(writer.write(news), "ascending", self.alphas)
            try:
                news = rounds.send(heard)
            except StopIteration as done:
                chosen: list[Placement] = done.value
                return chosen

    def improve(self, improvement: Improvement) -> Steps[None]:
        """Runs its sweeps, with everybody's reports flooded in each."""
        authors = [self._roster.index[name] for name in self._view.planners]
        self._improvement, sweeps = improvement, improvement.run()
        report: Report | None = next(sweeps)
        while report is not None:
            own = {self._author: (report_frames.write_report(report), report)}
            reports = yield from self._flood(own)
            if reports.keys() != set(authors):
                raise PeerError("a report was not passed on")
            try:
                report = sweeps.send([reports[author] for author in authors])
            except StopIteration:
                report = None
            if self._view.diameter:
                self._end_round("refining")

    def relay(self) -> Steps[None]:
        """The part of a robot that takes no sites. It never calls the objective."""
        writer, known = frames.EntryWriter(self._roster), self._information
        news = InformationSet()
        for _ in range(self.settings.rounds * self._hops):
            heard = yield Step(writer.write(news), "ascending", {}, relaying=True)
            news = {}
            for entries in heard:
                for site, count in entries.items():
                    if count > known.get(site, 0):
                        known[site] = news[site] = count
            self._end_round("ascending")
        # Only the planners can tell which sweep is the last; their records will say so.
        while self.settings.refine:
            yield from self._flood({})
            self._end_round("refining")

    def _flood(self, own: Mapping[int, tuple[bytes, Report]]) -> Steps[dict[int, Report]]:
        """One sweep's reports by author. After as many hops as the diameter, all have them."""
        unsent = {author: data for author, (data, _) in own.items()}
        reports = {author: report for author, (_, report) in own.items()}
        for hops_left in reversed(range(self._view.diameter)):
            frame = report_frames.write_relay(unsent)
            heard = yield Step(frame, "refining", self.alphas, relaying=hops_left > 0)
            unsent = {}
            for relayed in heard:
                for author, (data, report) in relayed.items():
                    if author not in reports:
                        unsent[author], reports[author] = data, report
            if hops_left:
                self._end_round("refining")
        return reports

    def _end_round(self, phase: str) -> None:
        if self._watch is not None:
            rounds = self.settings.rounds
            information = {site: count / rounds for site, count in self._information.items()}
            team = self._improvement.outcome if self._improvement else None
            self._watch(Knowledge(phase, information, team))
