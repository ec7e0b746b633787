"""Carries one robot's plan out: sites to the dispatcher, and what happens back to the agent."""

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Arrived, GaveUp, Instruction, Stack
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.events import Event, Failed, Planned

TROUBLE_TIMEOUT = 120.0


class Executor:
    """The nodes and the simulator share it. It has no I/O: the caller obeys its commands."""

    def __init__(
        self, dispatcher: Dispatcher, keep_placed: bool, trouble_timeout: float = TROUBLE_TIMEOUT
    ) -> None:
        self.dispatcher = dispatcher
        self._keep_placed, self._trouble_timeout = keep_placed, trouble_timeout
        self._reached: list[Placement] = []
        self._replans = 0
        self._in_touch = True  # with the whole team, when the robot was last free to move

    def state(self, agent: Agent) -> str:
        if agent.planning.only_relays:
            return "paused"
        # Giving up the last site calls for a plan, which the dispatcher learns only a tick later.
        state = self.dispatcher.state
        return "starting" if state == "done" and not agent.planning.settled else state

    def take(self, agent: Agent, event: Event) -> None:
        if isinstance(event, Planned | Failed):
            self.dispatcher.follow([site for site in agent.pending if site.located])

    def resume(self) -> None:
        """An operator has asked this very robot to replan."""
        self.dispatcher.canceled = False

    def tick(self, agent: Agent, now: float, stack: Stack) -> list[Instruction]:
        dispatcher = self.dispatcher
        self._follow_replans(agent)
        self._hand_over_if_stuck(agent, now)
        dispatcher.keep_only(agent.pending)
        commands = dispatcher.tick(now, agent.planning.settled, stack)
        for command in commands:
            if isinstance(command, GaveUp):
                agent.strike_off(command.site)
            elif isinstance(command, Arrived) and self._keep_placed:
                agent.place(command.site)
            elif isinstance(command, Arrived):
                self._reached.append(command.site)
                agent.set_en_route(command.site)  # it has set off, even if it stood there already
        self._reached = [site for site in dict.fromkeys(self._reached) if site in agent.pending]
        agent.set_en_route(dispatcher.site, moving=dispatcher.state == "driving")
        return commands

    def delivered(self, agent: Agent) -> tuple[Placement, ...]:
        """Its sensors in place; or, if it is the sensor, the sites of its plan that it reached."""
        return *agent.progress.placed, *self._reached

    def _follow_replans(self, agent: Agent) -> None:
        """A replan lifts a cancel, unless it may be an older call that was slow to get here."""
        if not self.dispatcher.canceled:
            self._in_touch = len(agent.link.view.links) == len(agent.link.config.team)
        elif agent.link.replans > self._replans and self._in_touch:
            self.resume()
        self._replans = agent.link.replans

    def _hand_over_if_stuck(self, agent: Agent, now: float) -> None:
        since = self.dispatcher.trouble_since
        # With nobody to hand the sites to, trying on is all that is left.
        if (
            since is not None
            and now - since >= self._trouble_timeout
            and agent.planning.has_partners
        ):
            agent.planning.withdraw(f"{self.dispatcher.trouble} (for {now - since:.0f} s)")
