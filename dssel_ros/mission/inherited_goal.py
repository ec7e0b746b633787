"""A killed process leaves its goal running, which heeds no hold, no teammate and no zone."""

from dssel_ros.mission.navigation import Stack
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.commands import Kind


class InheritedGoal:
    """Decides once whether a goal from before this process must be stopped."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.may_run = True
        self._may_have_been_out = True

    def must_be_stopped(self, stack: Stack, is_steered: bool) -> bool:
        """`is_steered` says that the robot's goals must heed teammates, zones or sensors."""
        agent, record = self._agent, self._agent.progress.record
        self._may_have_been_out &= record.set_off or not agent.link.is_caught_up
        # A silent stack does not show since when a goal has run, so it may be an operator's.
        can_tell = stack is Stack.ANSWERING or (stack is Stack.SILENT and self._may_have_been_out)
        must_stop = agent.control.order is not Order.GO or is_steered
        if not (self.may_run and record.set_off and can_tell and must_stop):
            return False
        self.may_run = False
        # The earlier process ended its goal when it obeyed this, so the goal is the owner's.
        disablings = agent.link.ledger.commands.about(record.name, Kind.DISABLE)
        return agent.control.obeyed_earlier.isdisjoint(given.id for given in disablings)
