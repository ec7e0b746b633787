"""What `solve` shows of each round, and how that is gathered from the agents."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from types import MappingProxyType

from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.planning.exchanges import Knowledge
from dssel_ros.runners.expectation import Expectation
from dssel_ros.scenario.model import Scenario

Probabilities = Mapping[Placement, float]


@dataclass(frozen=True)
class Round:
    """The whole team at the end of one round of messages. It never changes, so it may be kept."""

    number: int  # from 1
    phase: str
    information: Mapping[str, Probabilities]  # each robot's information set
    probabilities: Probabilities  # of every robot's own sites, as that robot has them
    bytes: int  # that the team has sent so far
    utility: float | None  # of the team's plan, once it has one
    upper_bound: float | None
    _expect: Callable[[], float] = field(repr=False, compare=False)

    @property
    def expected_utility(self) -> float:
        """The multilinear extension at `probabilities`. It is worked out when it is first read."""
        return self._expect()


OnRound = Callable[[Round], object]


class RoundMaker:
    """Numbers the rounds of one plan, and freezes them."""

    def __init__(self, scenario: Scenario) -> None:
        self._expectation = Expectation(scenario)
        self._last: Round | None = None

    def make(
        self,
        phase: str,
        information: Mapping[str, Probabilities],
        sent: int,
        utility: float | None,
        upper_bound: float | None,
    ) -> Round:
        frozen = {name: MappingProxyType(dict(known)) for name, known in information.items()}
        own: Probabilities = MappingProxyType(
            {s: p for name, known in frozen.items() for s, p in known.items() if s.robot == name}
        )
        last = self._last
        if last is not None and last.probabilities == own:
            # They stay as they are throughout refinement, so one expectation serves.
            own, expect = last.probabilities, last._expect
        else:
            expect = cache(partial(self._expectation.of, own))
        number = 1 if last is None else last.number + 1
        self._last = Round(
            number, phase, MappingProxyType(frozen), own, sent, utility, upper_bound, expect
        )
        return self._last


class RoundCollector:
    """Watches the agents, which end a round at different times, and reports it when all have."""

    def __init__(self, scenario: Scenario, agents: Mapping[str, Agent], on_round: OnRound) -> None:
        self._maker, self._on_round = RoundMaker(scenario), on_round
        self._ended = {name: deque[tuple[Knowledge, int]]() for name in agents}
        for name, agent in agents.items():
            agent.planning.watch = partial(self._note, name, agent)

    def report(self) -> None:
        """Call it between steps. Within one, an agent would take an exception for its own fault."""
        while all(self._ended.values()):
            ended = {name: queue.popleft() for name, queue in self._ended.items()}
            known = [knowledge for knowledge, _ in ended.values()]
            team = next((knowledge.team for knowledge in known if knowledge.team), None)
            self._on_round(
                self._maker.make(
                    known[0].phase,
                    {name: knowledge.information for name, (knowledge, _) in ended.items()},
                    sum(sent for _, sent in ended.values()),
                    team.utility if team else None,
                    team.upper_bound if team else None,
                )
            )

    def _note(self, name: str, agent: Agent, knowledge: Knowledge) -> None:
        self._ended[name].append((knowledge, agent.bytes_sent))
