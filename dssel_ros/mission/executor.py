"""Takes down a robot's circumstances, and carries out what `decide` makes of them."""

import math
from collections.abc import Callable, Hashable

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.battery import Battery
from dssel_ros.mission.decision import (
    CANCELED,
    DISABLED,
    Activity,
    Circumstances,
    Driver,
    Duty,
    Errand,
    Hindrance,
    Plan,
    Work,
    decide,
)
from dssel_ros.mission.dispatch import Dispatcher, Purpose
from dssel_ros.mission.docking import Docking
from dssel_ros.mission.homing import Homing, reason_to_return
from dssel_ros.mission.inherited_goal import InheritedGoal
from dssel_ros.mission.motion import Stopwatch
from dssel_ros.mission.navigation import (
    Arrived,
    Call,
    Dropped,
    GaveUp,
    Instruction,
    Send,
    Stack,
    StopDocking,
    StopInherited,
)
from dssel_ros.mission.payload import AT_THE_SITE, Payload
from dssel_ros.mission.service import Service
from dssel_ros.mission.setbacks import Setbacks
from dssel_ros.mission.traffic.blind_stretch import BlindStretch
from dssel_ros.mission.traffic.right_of_way import RightOfWay, Way
from dssel_ros.mission.visits import Visits
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.records import Cause, Docked

TROUBLE_TIMEOUT = 120.0
_ORDER_WARNINGS = {Order.CANCELED: CANCELED.why, Order.DISABLED: DISABLED.why}


class Executor:
    """One robot's mission, tick by tick. The caller obeys the instructions that it returns."""

    def __init__(
        self,
        agent: Agent,
        dispatcher: Dispatcher,
        *,
        keep_placed: bool = True,
        wait_at_sites: bool = False,
        trouble_timeout: float = TROUBLE_TIMEOUT,
        payload: Payload | None = None,
        save: Callable[[], None] = lambda: None,
        right_of_way: bool = True,
        battery: Battery | None = None,
        docking: Docking | None = None,
    ) -> None:
        """`save` stores the agent's state, or raises OSError."""
        self.agent, self.dispatcher, self.payload = agent, dispatcher, payload
        self.battery, self._docking = battery, docking or Docking()
        self.stack_tells_paths = True  # the caller keeps this up to date
        self.lost_pose = ""  # a warning, while poses that should keep coming do not
        self._visits = Visits(agent, dispatcher.motion, payload, keep_placed, wait_at_sites)
        self._trouble_timeout, self._save = trouble_timeout, save
        self._has_right_of_way, self._keep_placed = right_of_way, keep_placed
        self._now, self._stack = -math.inf, Stack.ABSENT
        self._unsaved = ""  # why the state cannot be stored
        self._blind_stretch = BlindStretch(dispatcher.motion)
        self._inherited_goal = InheritedGoal(agent)
        agent.control.acknowledges_at_once = False
        self._begin_job()
        self._homing = Homing(None, agent, dispatcher, self.traffic)
        self.activity = self._decide()

    @property
    def goal(self) -> Placement | None:
        """Where it is bound, even while it waits for a teammate or drives round one."""
        goal = self.dispatcher.site
        site = self.traffic.site or (goal and self.traffic.drops.site_of(goal))
        return site if site in self._places(self.activity) else None

    @property
    def is_busy(self) -> bool:
        """Whether it drives, drops, or is about to, and so needs its ticks in quick succession."""
        word, is_steered = self.activity.word, self.activity.stance is None
        is_under_way = is_steered and word in ("driving", "returning", "yielding")
        is_calling = word in ("dropping", "undocking", "docking")
        slot = self.dispatcher.slot
        is_about_to = self.traffic.way is Way.ANNOUNCED or slot.is_canceling or bool(slot.goal)
        return is_under_way or is_calling or is_about_to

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

    @property
    def is_letting_go(self) -> bool:
        """Whether it awaits the end of something that can move the robot or its payload."""
        is_calling = any(service.is_working(self._now) for service in self._awaited)
        return is_calling or self.dispatcher.slot.is_canceling

    @property
    def why_not_let_go(self) -> str:
        """Why a robot that is held may not be safe for another program to take."""
        unanswered = [f"{service.name} has not answered" for service in self._awaited]
        return next(filter(None, [self._ignored_cancel, *unanswered, self._unsaved]), "")

    @property
    def _awaited(self) -> list[Service]:
        services = self.payload and self.payload.service, self._docking.awaited
        return [service for service in services if service and service.is_awaited]

    @property
    def _ignored_cancel(self) -> str:
        text = "navigation has not confirmed a cancel, so the robot may still be driving"
        return text if self.dispatcher.slot.ignores_cancel else ""

    def warnings(self) -> list[str]:
        """Why the robot stands, or may not get on."""
        next_stop = course.goal if (course := self.traffic.itinerary.course) else self.goal
        found = [self.lost_pose, self._unsaved, self.dispatcher.trouble]
        found += [self.dispatcher.site_trouble(next_stop), *self.setbacks.warnings()]
        found.append(_ORDER_WARNINGS.get(self.agent.control.order, ""))
        found += [self._homing.trouble, self._visits.trouble(self._now)]
        found += [self._docking.trouble(self._now), self._trespass(), self._ignored_cancel]
        if self.battery is not None:
            found.append(self.battery.warning(self._now))
        return [text for text in found if text]

    def tick(self, now: float, stack: Stack) -> list[Instruction]:
        agent, self._now, self._stack = self.agent, now, stack
        self._blind_stretch.note(self.traffic.declared)
        if self._job != (agent.link.job.replans, agent.progress.missions_begun):
            self._begin_job()
            # A robot that is back, or that somebody has since put elsewhere, has no cause to move.
            if self._homing.goal is not None or self._homing.trouble:
                self._homing = Homing(None, agent, self.dispatcher, self.traffic)
        self.traffic.keep_out.sees_paths = self.stack_tells_paths
        self.traffic.look()
        self._take_cancel()
        self.dispatcher.others.invite(agent.control.order is Order.DISABLED)
        self._docking.look(agent, self.dispatcher)
        self._hand_over_if_due(now)
        self._store()  # a command is stored before it moves the robot
        self.activity = self._decide()
        site = self.payload and self.payload.site
        may_land = not (site and self.traffic.drops.at(site).objection)
        instructions = self._visits.run_payload(now, self.activity.errand is Errand.DROP, may_land)
        for instruction in instructions:
            if isinstance(instruction, GaveUp):
                self.setbacks.strike_off(instruction.site, instruction.why)
            elif isinstance(instruction, Dropped):
                self.traffic.look()  # the next goal must lead round that sensor
        instructions += self._drive(self._decide() if instructions else self.activity)
        was_docking = self._docking.docked(agent) is Docked.PERHAPS and not self._docking.awaited
        if self._inherited_goal.must_be_stopped(stack, self.traffic.me is not None):
            instructions += [StopInherited(), StopDocking()] if was_docking else [StopInherited()]
        instructions += self._docking.tick(agent, self.activity, self._homing, self.dispatcher, now)
        if not self._unsaved:
            agent.control.acknowledge(is_recalled=self.activity.word == "recalled")
        self._store()  # before an arrival is announced, or the payload is called
        if self._unsaved and self.payload and self.activity.errand is Errand.DROP:
            if any(isinstance(instruction, Call) for instruction in instructions):
                self.payload.call_not_made(agent)
            instructions = [i for i in instructions if not isinstance(i, Call)]
        self.activity = self._decide()
        # One that waits for a teammate will drive as soon as it may, so it too has set off.
        is_moving = self.dispatcher.is_driving(stack) or self.traffic.way is not Way.CLEAR
        is_homing = self.activity.errand is Errand.HOME
        agent.set_en_route(None if is_homing else self.goal, moving=is_moving)
        return instructions

    def next_goal(self) -> tuple[bool, str]:
        """The call `dssel/next_goal`. Returns whether it did anything, and what."""
        self._take_cancel()
        control, stop = self.agent.control, self._visits.stop
        was_canceled, site = control.order is Order.CANCELED, self._site_to_vouch_for()
        if stop is not None or was_canceled:
            control.lift_cancel()
        if stop is not None:
            self._visits.leave(stop)
            return True, f"done with {stop.site.name}"
        distance = self._visits.distance_to(site) if site else 0.0
        if site is not None and distance <= AT_THE_SITE:
            self._visits.vouched_for = site
            self.dispatcher.count_as_reached(site)
            return True, f"{site.name} counts as reached"
        if was_canceled:
            return True, "going on after the cancel; nothing was recorded"
        if site is not None:
            where = (
                f"{'was last seen' if self.lost_pose else 'is'} {distance:.1f} m from {site.name}"
            )
            return False, f"the robot {where}, so nothing was recorded"
        return False, "there is no site to move on from"

    def _begin_job(self) -> None:
        """After a replan or a new mission, nothing that the robot has tried counts any more."""
        agent, dispatcher = self.agent, self.dispatcher
        self._job: Hashable = agent.link.job.replans, agent.progress.missions_begun
        self.traffic = RightOfWay(
            agent.link, dispatcher.motion, self._has_right_of_way, self._keep_placed
        )
        self.setbacks = Setbacks(agent, self.traffic, self._trouble_timeout)
        self._without_pose = Stopwatch()  # for how long a lost pose has kept it from its goal
        dispatcher.is_teammates_fault = self.traffic.explains_failure
        dispatcher.is_at_a_zone = self.traffic.is_at_a_zone

    def _decide(self) -> Activity:
        agent, planning = self.agent, self.agent.planning
        reason = reason_to_return(agent, self.setbacks.awaits_retry)
        if reason != self._homing.reason:
            self.traffic.making_room.try_afresh()
            self.traffic.itinerary.try_afresh()
        if reason != self._homing.reason or self.traffic.making_room.has_stepped_aside:
            self._homing = Homing(reason, agent, self.dispatcher, self.traffic)
        self._homing.heed_dock(self._docking.docked(agent))
        duty = Duty.RELAYS if planning.only_relays else Duty.PLANS
        plan = Plan.FINAL if planning.settled else Plan.IN_PROGRESS
        work = Work.RETRY if self.setbacks.awaits_retry else Work.NONE
        circumstances = Circumstances(
            order=agent.control.order,
            duty=Duty.LEAVES if agent.control.is_leaving else duty,
            plan=plan if agent.link.is_caught_up else Plan.CATCHING_UP,
            visit=self._visits.visit(self._now),
            work=Work.SITES if agent.progress.unvisited else work,
            keeps_place=self._keeps_place(),
            is_due_home=self._homing.goal is not None,
            hindrance=self._hindrance(),
            driver=self._driver(),
            way=self.traffic.way,
            dock=self._docking.state(agent, self._homing),
        )
        return decide(circumstances)

    def _keeps_place(self) -> bool:
        progress, config = self.agent.progress, self.agent.link.config
        # A robot with no budget stands where somebody has put it, perhaps to pass messages on.
        is_relay = not (config.budget or progress.record.sensors)
        is_bound_home = config.returns or self.agent.control.order is Order.RECALL
        is_the_sensor = bool(progress.reached) and not is_bound_home
        return is_the_sensor or is_relay or config.is_left_out

    def _hindrance(self) -> Hindrance | None:
        if self.lost_pose:
            return Hindrance.POSE
        if self._unsaved:
            return Hindrance.UNSAVED
        if self.agent.monitor.stands_for_refusal:
            return Hindrance.REFUSAL
        return Hindrance.BATTERY if self.battery and self.battery.is_in_doubt(self._now) else None

    def _driver(self) -> Driver:
        if self.dispatcher.others.is_driving(self._now):
            return Driver.OPERATOR
        if self._stack is Stack.ABSENT:
            return Driver.ABSENT
        if self.dispatcher.site is None:
            return Driver.IDLE
        return Driver.DRIVING if self.dispatcher.is_driving(self._stack) else Driver.ASKED

    def _places(self, activity: Activity) -> list[Placement]:
        """Where the robot should go, teammates aside."""
        if activity.errand is Errand.HOME and self._homing.goal is not None:
            return [self._homing.goal]
        return self.agent.progress.unvisited if activity.errand is Errand.SITES else []

    def _drive(self, activity: Activity) -> list[Instruction]:
        dispatcher, now = self.dispatcher, self._now
        self._homing.review(self.traffic)
        self.traffic.dock = self._homing.dock
        places, is_homing = self._places(activity), activity.errand is Errand.HOME
        if dispatcher.is_driving(self._stack) and not is_homing:
            self._visits.note_driving()
        # A pose that comes and goes must not hide that the robot gets nowhere.
        if (
            not places
            and self.traffic.way is Way.CLEAR
            and not self._is_kept_by_lost_pose(activity)
        ):
            dispatcher.troubles.end_stall()
        config = self.agent.link.config
        dispatcher.travel, dispatcher.drop_offset = config.travel, config.drop_offset
        if dispatcher.navigators_path is not None:
            self.traffic.take_navigators_route(dispatcher.navigators_path, dispatcher.site)
        body = self._blind_stretch.body(self.traffic.teammates.linked) if self.lost_pose else None
        goals = self.traffic.steer(places, activity.stance, now, body)
        dispatcher.follow(goals, self.traffic.passed_goal)
        drops = self.traffic.drops
        if dispatcher.site and drops.site_of(dispatcher.site) in places and not is_homing:
            dispatcher.purpose = Purpose.SITE
        else:
            dispatcher.purpose = Purpose.REFUGE if self.traffic.making_room.aside else Purpose.OTHER
        instructions = []
        for instruction in dispatcher.tick(now, activity.may_set_off, self._stack):
            if isinstance(instruction, GaveUp):  # if that was a point on a detour, so goes its site
                instruction = GaveUp(self.traffic.site_behind(instruction.site), instruction.why)
            elif isinstance(instruction, Arrived):
                instruction = Arrived(drops.site_of(instruction.site))
            if self._act_on(instruction, places):
                instructions.append(instruction)
        may_try = activity.may_set_off and not is_homing and self.agent.control.order is Order.GO
        self.setbacks.tick(now, may_try and self.agent.planning.settled)
        return instructions

    def _act_on(self, instruction: Instruction, places: list[Placement]) -> bool:
        """Returns whether the caller needs to know of it."""
        if isinstance(instruction, Send):
            self._inherited_goal.may_run = False
            self._visits.note_departure(self.agent.control.order is Order.RECALL)
        if not isinstance(instruction, Arrived | GaveUp):
            return True
        if instruction.site not in (*places, self._visits.vouched_for):
            # That goal only got the robot round something, or out of a teammate's way.
            self.traffic.goal_has_ended(instruction.site, isinstance(instruction, Arrived))
            return False
        if self._homing.ends_with(instruction, self.traffic):
            return False
        if isinstance(instruction, GaveUp):
            self.setbacks.strike_off(instruction.site, instruction.why)
            return True
        # A robot that is found on a site undocks first, or it would go on as if it were docked.
        is_off_dock = self._docking.docked(self.agent) is Docked.NO
        if has_arrived := is_off_dock or instruction.site == self._visits.vouched_for:
            self._visits.arrive(instruction.site, self._now)
        return has_arrived

    def _site_to_vouch_for(self) -> Placement | None:
        """The site that the robot is bound for, or would be if nothing had stopped it."""
        order = self.agent.control.order
        if order is Order.GO and (
            self._visits.is_dropping(self._now) or not self.activity.hindrance
        ):
            return self.goal if self.activity.errand is Errand.SITES else None
        # A robot that was told to stand has not driven there, so only a pose can show it there.
        has_pose = self.dispatcher.motion.pose is not None
        if order is Order.CANCELED or (order is not Order.RECALL and has_pose):
            return next(iter(self.agent.progress.unvisited), None)
        return None

    def _take_cancel(self) -> None:
        if self.dispatcher.others.have_canceled:
            self.dispatcher.others.have_canceled = False
            self.agent.control.note_cancel()

    def _trespass(self) -> str:
        pose, has_set_off = self.dispatcher.motion.pose, self.agent.progress.record.set_off
        is_inside = pose and has_set_off and self.traffic.keep_out.contains(pose[:2])
        return "the robot is in a keep-out zone" if is_inside else ""

    def _store(self) -> None:
        try:
            self._save()
        except OSError as error:
            self._unsaved = (
                f"{error.filename}: cannot write the state file: {error.strerror}; the robot "
                "stands, since a restart would forget what it does now"
            )
        else:
            self._unsaved = ""

    def _is_kept_by_lost_pose(self, activity: Activity) -> bool:
        """From its own work. Time under an operator's order or goal is not held against it."""
        is_free = self.agent.control.order is Order.GO and self._driver() is not Driver.OPERATOR
        return is_free and activity.hindrance is Hindrance.POSE

    def _hand_over_if_due(self, now: float) -> None:
        battery, planning = self.battery, self.agent.planning
        self._without_pose.run(now, self._is_kept_by_lost_pose(self.activity))
        if not self.lost_pose:
            self._without_pose.reset()
        # The site of a call that is out may have its sensor at any moment.
        if planning.only_relays or (self.payload and self.payload.service.is_working(now)):
            return
        lasted = max(self.dispatcher.troubles.seconds(now), self._without_pose.seconds)
        has_lasted = lasted > 0 and lasted >= self._trouble_timeout
        # With nobody to hand the sites to, trying on is all that is left.
        if has_lasted and self.agent.control.order is Order.GO and planning.has_partners:
            planning.withdraw(f"{self.lost_pose or self.dispatcher.trouble} (for {lasted:.0f} s)")
        elif battery and battery.is_low and not self._visits.is_dropping(now):
            planning.withdraw(f"{battery.level}, so its sites go to the team", cause=Cause.BATTERY)
