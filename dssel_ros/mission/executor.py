"""Carries one robot's plan out, as far as the operator's commands allow.

The nodes and the simulator share it. It has no I/O of its own: the caller obeys its instructions.
All that must outlive a restart is in the agent's record and command log, and not here.
"""

import math
from collections.abc import Callable, Hashable

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.battery import Battery
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.homing import Homing
from dssel_ros.mission.navigation import (
    Arrived,
    Drop,
    GaveUp,
    Instruction,
    Send,
    Stack,
    StopInherited,
)
from dssel_ros.mission.payload import AT_THE_SITE, Payload
from dssel_ros.mission.setbacks import Setbacks
from dssel_ros.mission.traffic.right_of_way import RightOfWay
from dssel_ros.mission.visits import Visits
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.intent import Stance
from dssel_ros.protocol.records import Cause

TROUBLE_TIMEOUT = 120.0
_STANDING = {Order.HOLD: "held", Order.UNAPPROVED: "ready", Order.CANCELED: "paused"}


class Executor:
    def __init__(
        self,
        agent: Agent,
        dispatcher: Dispatcher,
        *,
        keep_placed: bool = True,
        wait_at_sites: bool = False,
        trouble_timeout: float = TROUBLE_TIMEOUT,
        payload: Payload | None = None,
        save: Callable[[], None] | None = None,
        right_of_way: bool = True,
        battery: Battery | None = None,
    ) -> None:
        """`save` stores the agent's state, or raises OSError."""
        self.agent, self.dispatcher, self.payload = agent, dispatcher, payload
        self._visits = Visits(agent, dispatcher.motion, payload, keep_placed, wait_at_sites)
        self._trouble_timeout, self._save = trouble_timeout, save
        self._has_right_of_way = right_of_way
        self.traffic = RightOfWay(agent.link, dispatcher.motion)
        self.setbacks = Setbacks(agent, self.traffic, trouble_timeout)
        self._homing, self.battery = Homing(), battery
        self._route: list[Placement] = []  # where it should go, teammates aside
        self._now = -math.inf
        self._unsaved = ""  # why the state cannot be stored
        self._may_have_inherited_goal = True
        agent.control.acknowledges_at_once = False
        dispatcher.is_teammates_fault = self.traffic.explains_failure

    @property
    def state(self) -> str:
        """The word for the status key `dispatch`."""
        planning, order, stop = self.agent.planning, self.agent.control.order, self._visits.stop
        state = self.dispatcher.state
        if self._visits.is_dropping(self._now) or (
            stop and stop.dropping and order is not Order.RECALL
        ):
            return "dropping"
        if stop is not None and order is not Order.RECALL:
            return "waiting"
        if not self._homing.is_over(self._reason_to_return):
            if order in _STANDING:
                return _STANDING[order]
            is_paused = state == "paused" or not self._may_return
            return "paused" if is_paused else self._traffic_state or "returning"
        if order is Order.RECALL:
            return "recalled"
        if planning.only_relays:
            return "paused"
        if not self._unvisited:
            is_done = planning.settled and not self.setbacks.awaits_retry
            return self._traffic_state or ("done" if is_done else "starting")
        if order is not Order.GO:
            return _STANDING[order]
        if self._must_stand:
            return "paused"
        return self._traffic_state or ("starting" if state == "done" else state)

    @property
    def goal(self) -> Placement | None:
        """Where it is bound, even while it waits for a teammate or drives round one."""
        site = self.traffic.site or self.dispatcher.site
        return site if site in self._route else None

    @property
    def at_site(self) -> Placement | None:
        """The site at which the robot stands for its payload."""
        if self._visits.stop is not None and self.agent.control.order is not Order.RECALL:
            return self._visits.stop.site
        return self.payload.site if self.payload else None

    @property
    def delivered(self) -> tuple[Placement, ...]:
        """Its sensors in place; or, if it is the sensor, the sites of its plan that it reached."""
        return *self.agent.progress.placed, *self.agent.progress.reached

    def warnings(self) -> list[str]:
        """Why the robot stands, or may not get on."""
        order = self.agent.control.order
        found = [self._unsaved, self.dispatcher.trouble, self.dispatcher.site_trouble]
        found += self.setbacks.warnings()
        if order is Order.CANCELED:
            found.append("a goal was cancelled, so the robot stands; call dssel/resume")
        found += [self._homing.trouble, self._visits.trouble(self._now)]
        if self.battery is not None:
            found.append(self.battery.warning(self._now))
        return [text for text in found if text]

    def tick(self, now: float, stack: Stack) -> list[Instruction]:
        agent, dispatcher, self._now = self.agent, self.dispatcher, now
        self._take_cancel()
        self._hand_over_if_stuck(now)
        self._hand_over_if_battery_is_low(now)
        self._store()  # a command is stored before it moves the robot
        may_call = agent.planning.settled and not (self._unsaved or dispatcher.is_yielding)
        instructions = self._visits.run_payload(now, may_call)
        for instruction in instructions:
            if isinstance(instruction, GaveUp):
                self.setbacks.strike_off(instruction.site, instruction.why)
        instructions += self._drive(stack, now)
        self.setbacks.tick(now, self._may_go and agent.planning.settled, bool(self._unvisited))
        instructions += self._stop_inherited_goal(stack)
        if not self._unsaved:
            agent.control.acknowledge()
        self._store()  # before an arrival is announced, or the payload is called
        others: list[Instruction] = [i for i in instructions if not isinstance(i, Drop)]
        if self._unsaved and self.payload and others != instructions:
            self.payload.call_not_made(agent)
            return others
        return instructions

    def next_goal(self) -> tuple[bool, str]:
        """The call `dssel/next_goal`. Returns whether it did anything, and what."""
        self._take_cancel()
        control, stop = self.agent.control, self._visits.stop
        was_canceled = control.order is Order.CANCELED
        if stop is not None:
            self._visits.leave(stop)
            control.lift_cancel()
            return True, f"done with {stop.site.name}"
        site = self._site_to_vouch_for()
        distance = site and self.dispatcher.motion.distance_to(site)
        is_far = distance is not None and distance > AT_THE_SITE
        if was_canceled:
            control.lift_cancel()
        if site is not None and not is_far:
            self._visits.vouched_for = site
            self.dispatcher.count_as_reached(site)
            return True, f"{site.name} counts as reached"
        if was_canceled:
            return True, "going on after the cancel; nothing was recorded"
        if site is not None:
            return False, f"the robot is {distance:.1f} m from {site.name}, so nothing was recorded"
        return False, "there is no site to move on from"

    @property
    def _unvisited(self) -> list[Placement]:
        reached = self.agent.progress.reached
        return [site for site in self.agent.pending if site.located and site not in reached]

    @property
    def _must_stand(self) -> bool:
        """Whatever the operator's order, short of a recall."""
        doubts_battery = self.battery is not None and self.battery.is_in_doubt(self._now)
        is_refused = self.agent.monitor.stands_for_refusal
        return bool(self._visits.stop or self._unsaved or is_refused or doubts_battery)

    @property
    def _may_go(self) -> bool:
        agent = self.agent
        return agent.control.order is Order.GO and not (
            self._must_stand or agent.planning.only_relays
        )

    @property
    def _may_return(self) -> bool:
        order = self.agent.control.order
        return order is Order.RECALL or (order is Order.GO and not self._must_stand)

    @property
    def _reason_to_return(self) -> Hashable:
        """A recall, a low battery or the end of its route; or None."""
        agent, link = self.agent, self.agent.link
        if agent.control.order is Order.RECALL:
            return link.ledger.commands.in_force
        if not link.config.returns:
            return None
        if agent.planning.only_relays:
            release = link.ledger.release_of(link.config.robot)
            return release if release and release.cause is Cause.BATTERY else None
        has_been_out = agent.progress.record.set_off and agent.planning.plan is not None
        return (
            "done" if has_been_out and not (self._unvisited or self.setbacks.awaits_retry) else None
        )

    @property
    def _traffic_state(self) -> str:
        itinerary = self.traffic.itinerary
        if not self.traffic.waits_for:
            return ""
        is_blocked = itinerary.blocked and not (self.traffic.site or itinerary.lets_pass)
        return "blocked" if is_blocked and self.dispatcher.site is None else "yielding"

    def _drive(self, stack: Stack, now: float) -> list[Instruction]:
        agent, dispatcher = self.agent, self.dispatcher
        self._route, dispatcher.travel = self._places_to_go(), agent.link.config.travel
        is_homing = self._reason_to_return is not None
        if dispatcher.state == "driving" and not is_homing:
            self._visits.note_driving()
        needs_no_plan = agent.control.order is Order.RECALL or (
            is_homing and agent.planning.only_relays
        )
        may_set_off = agent.link.is_caught_up and (needs_no_plan or agent.planning.settled)
        dispatcher.follow(self._with_right_of_way(may_set_off, stack, now))
        dispatcher.needs_certain_pose = not is_homing and dispatcher.site in self._route
        instructions = [i for i in dispatcher.tick(now, may_set_off, stack) if self._act_on(i, now)]
        if instructions:
            self._route = self._places_to_go()
        # One that waits for a teammate will drive as soon as it may, so it too has set off.
        is_moving = dispatcher.state == "driving" or bool(self.traffic.waits_for)
        agent.set_en_route(None if is_homing else self.goal, moving=is_moving)
        return instructions

    def _places_to_go(self) -> list[Placement]:
        agent, reason = self.agent, self._reason_to_return
        self._homing.update(reason, agent, self.dispatcher, self.traffic)
        if agent.control.is_leaving or self._visits.is_dropping(self._now):
            return []
        if reason is not None:
            return [home] if (home := self._homing.goal) and self._may_return else []
        return self._unvisited if self._may_go else []

    def _with_right_of_way(self, may_set_off: bool, stack: Stack, now: float) -> list[Placement]:
        traffic, dispatcher, progress = self.traffic, self.dispatcher, self.agent.progress
        if not self._has_right_of_way or traffic.me is None:
            return self._route
        # One that has left its sensors is free to make room. Any other stays where it was put.
        is_free = self._may_go and bool(progress.record.placed)
        is_free &= not self.agent.link.config.is_left_out
        is_busy = self._visits.is_dropping(self._now) or (
            not may_set_off and dispatcher.site is None
        )
        has_driver = stack is not Stack.ABSENT and not dispatcher.is_yielding
        if not (has_driver and (self._route or is_free or is_busy)):
            traffic.stand(Stance.PARKED, now)
            return self._route
        if is_busy:
            traffic.stand(Stance.BUSY, now)
            return []
        goal = traffic.steer(self._route, now)
        return [] if goal is None else [goal]

    def _site_to_vouch_for(self) -> Placement | None:
        """The site that the robot is bound for, or would be if an operator had not stopped it."""
        order = self.agent.control.order
        if order is Order.GO:
            return self.goal if self._reason_to_return is None else None
        # A robot that was told to stand has not driven there, so only a pose can show it there.
        has_pose = self.dispatcher.motion.pose is not None
        if order is Order.CANCELED or (order is not Order.RECALL and has_pose):
            return next(iter(self._unvisited), None)
        return None

    def _act_on(self, instruction: Instruction, now: float) -> bool:
        """Returns whether the caller needs to know of it."""
        if isinstance(instruction, Send):
            self._may_have_inherited_goal = False
            self._visits.note_departure(self.agent.control.order is Order.RECALL)
        if not isinstance(instruction, Arrived | GaveUp):
            return True
        if instruction.site not in (*self._route, self._visits.vouched_for):
            self.traffic.goal_has_ended(instruction.site)  # it only got the robot past a teammate
            return False
        if self._homing.ends_with(instruction):
            return False
        if isinstance(instruction, GaveUp):
            self.setbacks.strike_off(instruction.site, instruction.why)
        else:
            self._visits.arrive(instruction.site, now)
        return True

    def _take_cancel(self) -> None:
        if self.dispatcher.canceled:
            self.dispatcher.canceled = False
            self.agent.control.note_cancel()

    def _stop_inherited_goal(self, stack: Stack) -> list[Instruction]:
        """A killed process leaves its goal running, which no hold would otherwise reach."""
        agent = self.agent
        must_stand = agent.control.order is not Order.GO and agent.progress.record.set_off
        if not (self._may_have_inherited_goal and must_stand and stack is not Stack.ABSENT):
            return []
        self._may_have_inherited_goal = False
        return [StopInherited()]

    def _store(self) -> None:
        try:
            if self._save is not None:
                self._save()
        except OSError as error:
            self._unsaved = (
                f"{error.filename}: cannot write the state file: {error.strerror}; the robot "
                "stands, since a restart would forget what it does now"
            )
        else:
            self._unsaved = ""

    def _hand_over_if_stuck(self, now: float) -> None:
        since, planning = self.dispatcher.trouble_since, self.agent.planning
        if since is None or now - since < self._trouble_timeout:
            return
        # With nobody to hand the sites to, trying on is all that is left.
        if (
            self.agent.control.order is Order.GO
            and planning.has_partners
            and not planning.only_relays
        ):
            planning.withdraw(f"{self.dispatcher.trouble} (for {now - since:.0f} s)")

    def _hand_over_if_battery_is_low(self, now: float) -> None:
        battery, planning = self.battery, self.agent.planning
        if (
            battery
            and battery.is_low
            and not (planning.only_relays or self._visits.is_dropping(now))
        ):
            planning.withdraw(f"{battery.level}, so its sites go to the team", cause=Cause.BATTERY)
