"""The right of way, rule by rule. Whole missions are in test/simulation."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from dssel_ros import Placement, build_scenario
from dssel_ros.geometry.paths.roadmap import Roadmap
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.mission.motion import Motion
from dssel_ros.mission.traffic import crossings, legs, refuges, reservations
from dssel_ros.mission.traffic.course import Course
from dssel_ros.mission.traffic.fixed import Fixed
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.right_of_way import LEASE, RightOfWay, Way
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance, corners_of
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.team.membership import View
from test.cases import drawn_map, on_a_line

OPEN, SITE = StraightLines(), Placement("r0", "site", 10.0, 0.0)


def robot(name, at, to=None, ticket=1, stance=None):
    corners = corners_of(Route(np.array([at, to], dtype=float))) if to else ()
    stance = stance if stance is not None else Stance.DRIVING if to else Stance.PARKED
    return Intent(name, at, 0.2, 0.5, stance, claim=Claim(ticket, name), corners=corners)


def lane():
    return Roadmap(drawn_map(["#" * 60, *["#" + "." * 58 + "#"] * 7, "#" * 60], 0.1), 0.2)


ME = robot("me", (0, 0), (20, 0), ticket=5)


@pytest.mark.parametrize(
    ("other", "waits", "is_head_on"),
    [
        (robot("crosses at the same time", (8, -8), (8, 8)), True, False),
        (robot("crosses with less right", (8, -8), (8, 8), ticket=9), False, False),
        (robot("crosses much later", (8, -40), (8, 8)), False, False),
        (robot("faces us", (9, 0), (-9, 0)), True, True),
        (robot("faces us with less right", (9, 0), (-9, 0), ticket=9), False, False),
        (robot("drives ahead", (9, 0), (30, 0)), False, False),
        (robot("drives ahead with less right", (9, 0), (30, 0), ticket=9), False, False),
        (robot("follows", (-3, 0), (30, 0)), False, False),
        (robot("is leaving our route", (9, 0), (9, 9)), True, False),
        (robot("is leaving it with less right", (9, 0), (9, 9), ticket=9), True, False),
        (robot("waits on it", (9, 0), (9, 9), 9, Stance.WAITING), False, False),
        (robot("stands near", (2, 0)), True, False),
        (robot("stands far off", (15, 0)), False, False),
        (robot("stands beside", (3, 1)), False, False),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_who_waits(other, waits, is_head_on):
    verdict = crossings.judge(ME, [other])
    assert (verdict.waits_for == other, verdict.is_head_on) == (waits, is_head_on)


def test_a_robot_stops_for_the_nearest_crossing_and_never_on_a_better_route():
    near, far = robot("near", (4, -4), (4, 4)), robot("far", (8, -8), (8, 8))
    assert crossings.judge(ME, [near, far]).waits_for == near
    later, body = robot("later", (1.5, -40), (1.5, 9)), robot("body", (2.3, 0))
    assert crossings.judge(ME, [body]).room > 1.5 > 1 > crossings.judge(ME, [body, later]).room


def test_a_course_takes_navigations_own_route_if_that_leads_to_its_goal():
    course, me = Course(SITE, Claim()), robot("me", (0, 0))
    bent, elsewhere = (Route(np.array([[0, 0], [5, 3], end])) for end in ([10, 0], [10, 5]))
    course.take_navigators_route(bent)
    course.update(OPEN, me, [])
    for route, length in ((elsewhere, 10), (bent, bent.length)):
        course.take_navigators_route(route)
        course.has_stopped()
        course.update(OPEN, me, [])
        assert course.declared(me).route.length == pytest.approx(length, abs=0.05)


def test_a_course_is_planned_again_off_its_route_and_once_an_obstacle_has_gone():
    course, body = Course(SITE, Claim()), robot("body", (5, 0))
    course.update(OPEN, robot("me", (0, 0)), [body])
    assert course.goal != SITE
    course.update(OPEN, robot("me", (0, 0)), [])
    assert course.goal == SITE
    course.update(OPEN, me := robot("me", (1, 2)), [])
    assert course.declared(me).corners[:2] == (100, 200)


def test_in_a_full_lane_there_is_no_free_place_no_refuge_and_no_way_past():
    bodies = [robot(f"b{i}", (0.35 + 0.45 * i, 0.45)) for i in range(13)]
    me, passer = bodies.pop(5), robot("passer", (0.35, 0.45), (5.7, 0.45), ticket=0)
    assert refuges.free_place_near(lane(), me, (0.8, 0.45), bodies) == (0.8, 0.45)
    assert refuges.find_refuge(lane(), me, [passer], [passer], []) is None
    assert legs.detour(lane(), me, (5.7, 0.45), bodies) is None


points = st.tuples(*[st.integers(-20, 20).map(lambda n: n / 10)] * 2)


@settings(max_examples=300)
@given(st.lists(st.tuples(points, points, st.integers(1, 3)), min_size=2, max_size=4))
def test_no_cycle_of_waits_can_form(legs):
    """Of robots that all stand, one waits for a worse rank only if that one must make room."""
    team = [robot(f"r{i}", *leg, Stance.WAITING) for i, leg in enumerate(legs)]
    assume(all(math.dist(a.position, b.position) > 0.42 for a, b in combinations(team, 2)))
    verdicts = {me: crossings.judge(me, [o for o in team if o != me]) for me in team}
    for me, verdict in verdicts.items():
        awaited = verdict.waits_for
        if awaited is not None and awaited.rank > me.rank:
            assert crossings.must_ask(me, awaited)
            if (theirs := verdicts[awaited]).waits_for is not None:
                others = [o._replace(needs=(awaited.name,)) if o == me else o for o in team]
                others.remove(awaited)
                assert crossings.passer(awaited, theirs, others).rank < awaited.rank


def reserving(intent, metres=1.5, **fields):
    return intent._replace(reserved=metres, **fields)


def test_a_robot_keeps_clear_of_a_reservation_but_may_drive_away_from_one():
    across = reserving(robot("other", (1.5, -1.5), (1.5, 9)))
    assert reservations.room_before(ME, across, with_reservation=False) == math.inf
    assert 0.7 < reservations.room_before(ME, across, with_reservation=True) < 1
    behind = reserving(robot("other", (-2, 0), (9, 0)))
    assert reservations.room_before(ME, behind, with_reservation=True) == math.inf


@pytest.mark.parametrize(("at", "age", "must"), [(3, 0, True), (9, 0, False), (9, 12, True)])
def test_whoever_may_have_come_near_since_it_was_heard_must_see_a_reservation(at, age, must):
    other = robot("other", (at, 1))._replace(age=age)
    assert reservations.must_see(reserving(ME), [other]) == [other] * must


def test_an_answer_holds_for_the_stretch_that_was_seen_and_for_no_other():
    me, near = reserving(ME), reserving(robot("other", (1, 1), (1, 9)))
    turned = reserving(robot("me", (0, 0), (0, -9)))
    further = reserving(ME, position=(1.2, 0), progress=1.2)
    for asking, seen, is_answered in [
        (me, None, 0),
        (me, me, 1),
        (turned, me, 0),
        (further, me, 0),
    ]:
        assert reservations.is_answered(asking, [near], lambda _, s=seen: s) == is_answered


@pytest.mark.parametrize(("age", "is_answered"), [(0.5, True), (2, False)])
def test_a_teammate_that_has_just_answered_and_stands_need_not_see_a_new_route(age, is_answered):
    turned, near = reserving(robot("me", (0, 0), (0, -9))), robot("other", (1, 1))._replace(age=age)
    assert reservations.is_answered(turned, [near], lambda _: reserving(ME)) == is_answered
    assert not reservations.is_answered(turned, [near], lambda _: None)


class Rig:
    """One robot at the origin, and a teammate that says whatever the test likes."""

    def __init__(self, is_linked=False):
        self.link = Link(build_scenario(**on_a_line([1], [1, 1])).brief("r0"), 1, 0, 60, 10)
        self.link.review(0)
        if is_linked:
            card = self.link.membership.card
            self.link.view = View((card._replace(hears=("r1",)), card._replace(name="r1")))
        self.now, motion = 0, Motion()
        motion.update(Pose(0, 0, 0), 0)
        self.traffic = RightOfWay(self.link, motion)

    def run(self, seconds, other, sites=(SITE,), stance=None):
        for _ in range(seconds):
            self.now = self.link.intents.now = self.now + 1
            if other is not None:
                self.link.intents.take([other._replace(stamp=Stamp(0, self.now))], {})
            self.traffic.look()
            goals = self.traffic.steer(sites, stance, self.now)
        return next(iter(goals), None)

    @property
    def declared(self):
        return self.link.intents.outgoing(with_heartbeat=True)[-1]


def test_a_teammate_that_waits_in_the_way_is_asked_to_make_room_if_it_ranks_worse():
    rig, waiter = Rig(is_linked=True), robot("r1", (0.9, 0), (0.9, 9), 9, Stance.WAITING)
    rig.run(1, None)
    assert rig.run(5, waiter) is None and rig.traffic.waits_for == rig.declared.needs == ("r1",)
    assert rig.run(5, waiter._replace(stance=Stance.PARKED)) not in (None, SITE)


@pytest.mark.parametrize(("boot", "asked"), [(0, ("r1",)), (5, ())])
def test_a_teammate_is_asked_by_its_intent_alone_unless_it_has_restarted_since(boot, asked):
    rig = Rig(is_linked=True)
    own, theirs = rig.link.view.cards
    rig.link.view = View((own, theirs._replace(stamp=Stamp(boot=boot))))
    rig.run(1, robot("r1", (1, 1)))
    assert rig.declared.asks == asked


def test_a_robot_steps_aside_until_it_is_there_or_the_passer_has_stopped():
    passer = robot("r1", (4, 0), (-9, 0), ticket=0)
    rig = Rig()
    refuge = rig.run(3, passer)
    assert refuge.name == "aside for r1" and abs(refuge.y) > 0.5
    assert rig.run(2, robot("r1", (4, 3))) == SITE
    assert rig.run(3, passer).name == "aside for r1"
    rig.traffic.goal_has_ended(rig.run(1, passer), is_reached=True)
    assert rig.run(1, robot("r1", (4, 3), (4, 9))) == SITE


def test_a_robot_makes_room_for_one_that_it_overlaps_if_that_one_asks():
    passer = robot("r1", (0.1, 0), (-9, 0), ticket=0, stance=Stance.WAITING)
    rig = Rig(is_linked=True)
    assert rig.run(3, passer) is None and rig.declared.claim.robot == "r0"
    rig.run(3, passer._replace(needs=("r0",)))
    assert passer.has_lent_to(rig.declared)


def test_a_robot_with_no_site_makes_room_only_when_it_is_needed():
    passer = robot("r1", (4, 0), (-9, 0))
    assert Rig().run(3, passer, ()) is None
    assert Rig().run(3, passer._replace(needs=("r0",)), ()).name == "aside for r1"


@pytest.mark.parametrize(("at", "explains"), [((5, 0.9), True), ((5, 4), False)])
def test_a_teammate_beside_the_route_explains_a_failure_and_blocks_the_site(at, explains):
    rig = Rig()
    assert rig.run(3, robot("r1", at)) == SITE
    assert rig.traffic.explains_failure() == explains
    assert rig.traffic.itinerary.blocked == ({SITE: ("r1",)} if explains else {})


def test_one_that_could_move_is_asked_to_and_blocks_nothing():
    rig, idle = Rig(is_linked=True), robot("r1", (5, 0.9), stance=Stance.FREE)
    assert rig.run(3, idle) == SITE and rig.traffic.explains_failure()
    assert rig.run(1, idle) == SITE and rig.declared.needs == ("r1",)


def test_one_that_cannot_hear_is_not_asked_but_driven_round():
    rig = Rig()
    assert rig.run(3, robot("r1", (5, 0), stance=Stance.FREE)) not in (None, SITE)
    assert rig.declared.needs == ()


def test_one_that_navigation_would_pass_too_closely_is_asked_to_move():
    rig, idle = Rig(is_linked=True), robot("r1", (5, 0.9), stance=Stance.FREE)
    rig.run(3, idle)
    rig.traffic.take_navigators_route(Route(np.array([[0, 0], [5, 0.6], [10, 0]])), SITE)
    assert rig.run(3, idle) == SITE and rig.declared.needs == ("r1",)
    assert rig.traffic.way is Way.CLEAR


def test_a_robot_that_cannot_get_to_its_refuge_declares_itself_parked():
    rig, passer = Rig(), robot("r1", (4, 0), (-9, 0))._replace(needs=("r0",))
    rig.traffic.goal_has_ended(rig.run(3, passer, ()), is_reached=False)
    assert rig.run(3, passer, ()) is None and rig.declared.stance is Stance.PARKED
    assert rig.traffic.making_room.has_stepped_aside  # so that it goes back to its dock


def test_a_robot_leaves_its_dock_only_twice_for_one_teammates_way_home():
    rig, passer = Rig(), robot("r1", (4, 0), (-9, 0))._replace(needs=("r0",), dock=(-9, 0))
    rig.traffic.dock = 0, 0
    for _ in range(2):
        rig.traffic.goal_has_ended(rig.run(3, passer, ()), is_reached=True)
    assert rig.run(3, passer, ()) is None and rig.declared.stance is Stance.PARKED


@given(
    st.floats(0.5, 1),
    st.sampled_from([0.25, 0.5]),
    st.floats(-3, 3),
    st.floats(-3, 3),
    st.sampled_from([0.5, 1.0]),
)
@example(out=0.6, ahead=0.5, x=-2, y=0.5, longest=1.0)
@settings(max_examples=25)
def test_a_hop_never_ends_so_near_that_the_stack_takes_it_as_reached(out, ahead, x, y, longest):
    assume(math.hypot(x, y) > 0.5)
    route, me = Route(np.array([(0, 0), (out, 0), (x, y)])), robot("me", (out - ahead, 0))
    site = SITE._replace(x=x, y=y)
    goal = legs.next_hop(OPEN, me, legs.Leg(site, route, site, detour=route), longest).goal
    assert goal == site or math.dist(me.position, (goal.x, goal.y)) > 0.4


def test_a_silent_teammate_excuses_one_failure_and_blocks_nothing():
    rig = Rig()
    rig.run(3, robot("r1", (5, 0.9)))
    rig.run(15, None)
    assert rig.traffic.explains_failure() and not rig.traffic.itinerary.blocked
    rig.run(1, None)
    assert not rig.traffic.explains_failure()


def test_navigations_route_is_declared():
    rig = Rig()
    rig.run(3, robot("r1", (5, -4)))
    rig.traffic.take_navigators_route(Route(np.array([[0, 0], [5, 5], [10, 0]])), SITE)
    rig.run(1, robot("r1", (5, -4)))
    assert rig.declared.route.length > 14


def test_a_robot_whose_stack_gets_nowhere_tells_teammates_not_to_wait():
    rig, stances = Rig(), []
    for seconds in (10, 30):
        assert rig.run(seconds, robot("r1", (5, 9))) == SITE
        stances.append(rig.declared.stance)
    assert stances == [Stance.DRIVING, Stance.PARKED]


def test_a_robot_that_waits_says_so():
    rig = Rig()
    assert rig.run(5, robot("r1", (0.9, -2), (0.9, 9), ticket=0)) is None
    assert rig.declared.stance is Stance.WAITING


def test_a_busy_robot_counts_as_parked_after_a_while():
    rig, stances = Rig(), []
    for seconds in (1, int(LEASE) - 2, 4):
        rig.run(seconds, None, (), Stance.BUSY)
        stances.append(rig.declared.stance)
    assert stances == [Stance.BUSY, Stance.BUSY, Stance.PARKED]


def test_a_free_place_is_taken_as_it_is():
    me, body = robot("me", (9, 0)), robot("body", (0.0, 0.0))
    (rig := Rig()).run(1, body)
    assert rig.traffic.free_place_near((1, 0)) == (1, 0)
    assert math.hypot(*refuges.free_place_near(OPEN, me, (0.1, 0), [body])) >= 0.8


def test_a_detour_keeps_a_roomy_distance_where_that_is_cheap():
    route = legs.detour(OPEN, robot("me", (0, 0)), (10, 0), [robot("body", (5, 0))])
    assert route.nearest((5, 0))[0] > 0.9


def test_a_goal_on_the_way_round_a_zone_stays_when_the_stack_bends_its_path_there():
    zone = [[4, -9], [6, -9], [6, 2], [4, 2]]
    config = build_scenario(**on_a_line([1], [1]), keep_out=zone).brief("r0")
    keep_out = KeepOut(Link(config, 1, 0, 60, 10))
    course = Course(SITE, Claim(), keep_out)
    course.update(config.travel, robot("me", (0, 0)), [])
    assert course.goal == SITE
    course.take_navigators_route(Route(np.array([[0, 0], [10, 0]])))
    course.update(config.travel, robot("me", (0, 0)), [])
    goal = course.goal
    course.take_navigators_route(Route(np.array([[0, 0], [1, 1.5], [goal.x, goal.y]])))
    assert course.update(config.travel, robot("me", (0.2, 0.3)), []) is None
    assert course.goal == goal != SITE


def test_a_body_beyond_the_end_of_a_step_does_not_bar_that_way_out():
    angles = np.linspace(0, math.tau, 36, endpoint=False)
    ring = [robot(Fixed(str(a)), (3 * math.cos(a), 3 * math.sin(a))) for a in angles]
    route = legs.detour(
        OPEN, robot("me", (0, 0)), (1.5, 0), [robot(Fixed("near"), (0.45, 0)), *ring]
    )
    assert route.corners[1][0] <= 0 and math.dist(route.corners[1], (0.45, 0)) >= 0.7
