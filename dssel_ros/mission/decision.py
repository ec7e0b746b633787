"""What a robot does now, and why. The rules, in their order of precedence:

1. A drop that has begun is finished, and a robot stays at a site until it is told to move on.
2. A robot with nowhere to go rests. It makes room for teammates unless it has a reason to stay put.
3. An operator's order to stand, and then anything that hinders the robot, stop it.
4. It starts no leg without a final plan, nor while somebody else drives it.
5. It undocks before it drives, and docks once it is home. Only an order to stand interrupts either.
6. It goes where it should, as far as its teammates, the zones and the sensors on the floor let it.

A recall is an operator's own wish to have the robot back, so only a drop, a hold and a lost pose
delay it. Teammates keep clear of a robot by its pose, so it drives nowhere without one.
"""

from enum import Enum, auto
from typing import NamedTuple

from dssel_ros.mission.traffic.right_of_way import Way
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.intent import Stance


class Duty(Enum):
    """What the robot does for the team."""

    PLANS = auto()
    RELAYS = auto()  # it has given up its sites
    LEAVES = auto()


class Plan(Enum):
    """How far the robot can trust its sites."""

    CATCHING_UP = auto()  # it has yet to hear what its neighbours know
    IN_PROGRESS = auto()
    FINAL = auto()


class Visit(Enum):
    """What keeps the robot at a site that it has reached."""

    NONE = auto()
    DROPPING = auto()
    IN_DOUBT = auto()  # the payload was called, and has not answered in time
    AWAITS_OPERATOR = auto()


class Work(Enum):
    """What is left of the robot's own mission."""

    SITES = auto()
    RETRY = auto()  # it will try sites again that it has struck off
    NONE = auto()


class Hindrance(Enum):
    """Why the robot must not go to a site. Each value is the reason."""

    POSE = "its pose has stopped coming"
    UNSAVED = "it cannot write its state file"
    REFUSAL = "a teammate's scenario differs"
    BATTERY = "its battery may be low"


class Driver(Enum):
    """What the navigation stack is doing."""

    ABSENT = auto()
    OPERATOR = auto()  # it has somebody else's goal, or has just had one
    IDLE = auto()
    ASKED = auto()  # a leg has begun, but the stack has not taken its goal
    DRIVING = auto()


class Dock(Enum):
    """How the robot stands to its dock. Without a service for that, it is always off it."""

    OFF = auto()
    ON = auto()  # or it may be
    DUE = auto()  # it is home, and has yet to dock
    LEAVING = auto()  # a call is out
    ENTERING = auto()


class Circumstances(NamedTuple):
    """All that the decision rests on. There are few enough of them to try every one in a test."""

    order: Order
    duty: Duty
    plan: Plan
    visit: Visit
    work: Work
    keeps_place: bool  # where it rests: it is the sensor, or only a relay
    is_due_home: bool  # it has a reason to return, and is not back yet
    hindrance: Hindrance | None
    driver: Driver
    way: Way
    dock: Dock = Dock.OFF


class Errand(Enum):
    """What the robot's wheels and payload are to do."""

    STAND = auto()
    DROP = auto()
    MAKE_ROOM = auto()  # stand, unless a teammate needs it to step aside
    SITES = auto()
    HOME = auto()
    UNDOCK = auto()
    DOCK = auto()


class Activity(NamedTuple):
    """What the robot does now. Its goal, its stance, its status and its log all follow from it."""

    word: str  # for the status key `dispatch`
    why: str
    errand: Errand = Errand.STAND
    stance: Stance | None = Stance.PARKED  # None if the right of way steers it
    may_set_off: bool = False  # on a new leg, if it has one; so it may also ask for other sites
    hindrance: Hindrance | None = None  # that keeps it from its goal, or from calling its payload


CANCELED = Activity("paused", "a goal was cancelled, so the robot stands; call dssel/resume")
DISABLED = Activity(
    "held", "this robot alone is held; dssel/enable or `dssel resume ROBOT` frees it"
)
_ORDERED_TO_STAND = {
    Order.DISABLED: DISABLED,
    Order.HOLD: Activity("held", "an operator holds the team"),
    Order.UNAPPROVED: Activity("ready", "nobody has approved the plan; call dssel/resume"),
    Order.CANCELED: CANCELED,
}
_GIVING_WAY = {
    Way.YIELDS: ("yielding", "it gives way to a teammate"),
    Way.BLOCKED: ("blocked", "something is in its way"),
}
_UNDOCKING = Activity("undocking", "it leaves its dock", Errand.UNDOCK, Stance.BUSY)
_DOCKING = Activity("docking", "it enters its dock", Errand.DOCK)
_PLANNING = "the team is planning"


def decide(now: Circumstances) -> Activity:
    is_recalled = now.order is Order.RECALL
    if now.visit is Visit.DROPPING:
        is_safe = now.order is Order.GO and not now.hindrance and now.driver is not Driver.OPERATOR
        may_call = is_safe and now.plan is Plan.FINAL and now.duty is Duty.PLANS
        errand = Errand.DROP if may_call else Errand.STAND
        why = now.hindrance.value if now.hindrance else "its payload is at work"
        return Activity("dropping", why, errand, Stance.BUSY, hindrance=now.hindrance)
    if now.visit is Visit.IN_DOUBT and not is_recalled:
        return Activity("dropping", "its payload has not answered")
    if now.visit is Visit.AWAITS_OPERATOR and not is_recalled:
        return Activity("waiting", "it stays at its site until dssel/next_goal")
    if now.duty is Duty.LEAVES:
        return Activity("paused", "it shuts down")
    if now.dock in (Dock.LEAVING, Dock.ENTERING):
        return _ORDERED_TO_STAND.get(
            now.order, _UNDOCKING if now.dock is Dock.LEAVING else _DOCKING
        )
    has_sites = now.work is Work.SITES and now.duty is Duty.PLANS and not is_recalled
    if not (has_sites or now.is_due_home or now.dock is Dock.DUE):
        return _rest(now)
    if now.order in _ORDERED_TO_STAND:
        return _ORDERED_TO_STAND[now.order]
    if now.hindrance is Hindrance.POSE or (now.hindrance and not is_recalled):
        return Activity("paused", now.hindrance.value, hindrance=now.hindrance)
    return _travel(now, Errand.SITES if has_sites and not now.is_due_home else Errand.HOME)


def _rest(now: Circumstances) -> Activity:
    if now.order is Order.RECALL:
        resting = Activity("recalled", "an operator has recalled the team")
    elif now.duty is Duty.RELAYS:
        resting = Activity("paused", "it has given up its sites")
    elif now.plan is not Plan.FINAL:
        resting = Activity("starting", _PLANNING)
    elif now.work is Work.RETRY:
        resting = Activity("starting", "it will try the sites again that it has struck off")
    else:
        resting = Activity("done", "it has no site left")
    has_driver = now.driver not in (Driver.ABSENT, Driver.OPERATOR)
    is_fit = now.duty is Duty.PLANS and not now.hindrance and now.visit is Visit.NONE
    if not (now.order in (Order.GO, Order.RECALL) and is_fit and has_driver):
        return resting
    if now.keeps_place or now.dock is Dock.ON:
        return resting._replace(may_set_off=now.plan is Plan.FINAL)
    if now.plan is not Plan.FINAL and now.driver is Driver.IDLE:
        return resting._replace(stance=Stance.BUSY)
    word, why = _GIVING_WAY.get(now.way, resting[:2])
    return Activity(word, why, Errand.MAKE_ROOM, None, now.plan is Plan.FINAL)


def _travel(now: Circumstances, errand: Errand) -> Activity:
    needs_plan = now.order is not Order.RECALL and now.duty is Duty.PLANS
    may_set_off = now.plan is Plan.FINAL or (now.plan is Plan.IN_PROGRESS and not needs_plan)
    word = "returning" if errand is Errand.HOME else "starting"
    # Arrivals are still judged in the next two cases, so the errand stays.
    if now.driver is Driver.OPERATOR:
        return Activity("paused", "somebody else drives it", errand, may_set_off=may_set_off)
    if now.driver is Driver.ABSENT:
        return Activity(word, "nothing takes its goals", errand, may_set_off=may_set_off)
    if (now.driver is Driver.IDLE or now.dock is not Dock.OFF) and not may_set_off:
        return Activity(word, _PLANNING, stance=Stance.BUSY)
    if now.dock is Dock.ON:
        return _UNDOCKING
    if now.dock is Dock.DUE and errand is Errand.HOME:
        return _DOCKING
    if now.way in _GIVING_WAY:
        word, why = _GIVING_WAY[now.way]
    elif now.way is Way.ANNOUNCED:
        why = "its teammates have yet to see its route"
    elif errand is Errand.HOME:
        why = "it drives back"
    elif now.driver is Driver.DRIVING:
        word, why = "driving", "it drives to its next site"
    else:
        why = "navigation has yet to take its goal"
    return Activity(word, why, errand, None, may_set_off)
