"""Carries one robot's plan out: sites to the dispatcher, and what happens back to the agent."""

from dssel_ros.agent.agent import Agent
from dssel_ros.agent.events import Event, Failed, Planned
from dssel_ros.mission.dispatch import Arrived, Command, Dispatcher, GaveUp
from dssel_ros.world.placement import Placement


class Executor:
    """The nodes and the simulator share it. It has no I/O: the caller obeys its commands."""

    def __init__(self, dispatcher: Dispatcher, keep_placed: bool) -> None:
        self.dispatcher = dispatcher
        self._keep_placed = keep_placed
        self._reached: list[Placement] = []

    def take(self, agent: Agent, event: Event) -> None:
        if isinstance(event, Planned | Failed):
            self.dispatcher.follow([site for site in agent.pending if site.located])

    def tick(self, agent: Agent, now: float, listening: bool) -> list[Command]:
        """`listening` says that a navigation stack is there to take a goal."""
        dispatcher = self.dispatcher
        dispatcher.keep_only(agent.pending)
        commands = dispatcher.tick(now, agent.settled, listening)
        for command in commands:
            if isinstance(command, GaveUp):
                agent.strike_off(command.site)
            elif isinstance(command, Arrived) and self._keep_placed:
                agent.place(command.site)
            elif isinstance(command, Arrived):
                self._reached.append(command.site)
        self._reached = [site for site in dict.fromkeys(self._reached) if site in agent.pending]
        agent.set_en_route(dispatcher.site, moving=dispatcher.state == "driving")
        return commands

    def delivered(self, agent: Agent) -> tuple[Placement, ...]:
        """Its sensors in place; or, if it is the sensor, the sites of its plan that it reached."""
        return *agent.placed, *self._reached
