"""The agents in one process, over a perfect network on which no time passes."""

from dssel_ros.errors import PlanningError
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.events import Failed, Status
from dssel_ros.runners.rounds import OnRound, RoundCollector
from dssel_ros.scenario.model import Scenario


def run_in_memory(scenario: Scenario, on_round: OnRound | None = None) -> dict[str, Status]:
    """Every robot's final status. `on_round` is called once all robots have ended a round."""
    # A fixed boot number keeps the byte count the same from run to run.
    agents = {name: Agent(scenario.brief(name), 0.0, boot=2**31) for name in scenario.robots}
    collector = None if on_round is None else RoundCollector(scenario, agents, on_round)
    busy = True
    while busy:
        sent = [(agent, agent.step(0.0)) for agent in agents.values()]
        busy = any(messages for _, messages in sent)
        for agent, messages in sent:
            for event in agent.events():
                if isinstance(event, Failed):
                    raise PlanningError(
                        f"{agent.link.config.robot}: {event.reason}"
                    ) from event.error
            for data in messages:
                for name in agent.neighbors:
                    agents[name].receive(data, 0.0)
        if collector is not None:
            collector.report()
    statuses = {name: agent.status() for name, agent in agents.items()}
    for name, status in statuses.items():
        if status.phase != "final" or status.rejected:
            raise PlanningError(f"{name} stalled while {status.phase}, in round {status.round}")
    return statuses
