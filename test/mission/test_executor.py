"""An agent and its dispatcher together: what the team's events may, and may not, set moving."""

import pytest

from dssel_ros import Failed, build_scenario
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import Arrived, Call, Cancel, Outcome, Send, Stack, StopInherited
from dssel_ros.mission.payload import Payload
from dssel_ros.mission.service import Service
from dssel_ros.simulation.network import Network
from test.cases import names, on_a_line

START = Pose(0, 9, 0)


class Rig:
    """The robot with the best site has an executor; its teammates stand still."""

    def __init__(self, robots, budget=1, pose=START, stack=Stack.ANSWERING, **options):
        scenario = build_scenario(**on_a_line([9, 8, 7], [budget] * robots))
        self.network = Network(scenario).start_all()
        assert self.network.settle()
        agents = {name: robot.agent for name, robot in self.network.robots.items()}
        self.name = next(name for name in agents if "p0" in names(agents[name].pending))
        self.agent = agents.pop(self.name)
        self.others = list(agents.values())
        self.dispatcher = Dispatcher()
        if pose is not None:
            self.dispatcher.set_pose(pose, 0)
        self.executor = Executor(self.agent, self.dispatcher, **options)
        self.instructions, self.stack = [], stack

    def run(self, seconds, *answers):
        """Returns the goals sent, each of which got these answers."""
        sent = []
        for _ in range(int(seconds * 2)):
            self.network.run(0.5)
            for command in self.executor.tick(self.network.now, self.stack):
                self.instructions.append(command)
                if isinstance(command, Cancel):
                    self.dispatcher.report(command.goal, Outcome.CANCELED, self.network.now)
                if isinstance(command, Send):
                    sent.append(command)
                    for outcome, code in answers:
                        self.dispatcher.report(command.goal, outcome, self.network.now, code)
            self.network.pump(self.name)
        return sent

    def move_to(self, x, y):
        self.dispatcher.set_pose(Pose(x, y, 0), self.network.now)

    @property
    def placed(self):
        return names(self.agent.progress.placed)


SUCCEED = Outcome.SUCCEEDED, 0
ACCEPT, CANCEL, LOST = (Outcome.ACCEPTED, 0), (Outcome.CANCELED, 0), (Outcome.ABORTED, 102)


def test_after_a_cancel_a_teammates_timeout_moves_nothing_but_a_replan_does():
    rig = Rig(3)
    assert len(rig.run(5, ACCEPT, CANCEL)) == 1
    rig.network.crash(rig.others[0].link.config.robot)
    assert rig.run(60, ACCEPT) == [] and rig.network.plan(rig.name).number == 2
    assert rig.executor.activity.word == "paused"
    rig.others[1].replan()
    assert len(rig.run(5, ACCEPT)) == 1


def test_a_replan_that_may_be_older_than_the_cancel_moves_nothing():
    rig = Rig(2)
    rig.network.in_range = lambda a, b: False
    (goal,) = rig.run(20, ACCEPT)
    rig.others[0].replan()
    rig.dispatcher.report(goal.goal, Outcome.CANCELED, rig.network.now)
    rig.network.in_range = lambda a, b: True
    assert rig.run(30, ACCEPT) == [] and rig.agent.link.job.replans == 1
    rig.agent.resume()
    assert len(rig.run(5, ACCEPT)) == 1


@pytest.mark.parametrize("robots", [1, 2])
def test_lasting_trouble_hands_the_sites_to_the_team_if_there_is_one(robots):
    rig = Rig(robots)
    assert len(rig.run(115, ACCEPT, LOST)) < 15 and names(rig.agent.pending) == ["p0"]
    rig.run(15, ACCEPT, LOST)
    failures = [e for e in rig.network.robots[rig.name].events if isinstance(e, Failed)]
    if robots == 1:
        assert not failures and rig.run(30, ACCEPT, LOST)
        return
    assert "not localised" in failures[0].reason and names(rig.others[0].pending) == ["p0"]
    assert rig.run(30, ACCEPT) == [] and rig.executor.activity.word == "paused"
    rig.agent.replan()
    assert len(rig.run(5, ACCEPT)) == 1


def test_a_robot_that_never_moves_warns_within_a_minute_and_then_hands_over():
    rig = Rig(2, stack=Stack.SILENT)
    rig.run(60)
    assert "does not move" in rig.executor.warnings()[0]
    rig.run(55)
    assert names(rig.agent.pending) == ["p0"]
    rig.run(10)
    assert rig.agent.status().phase == "failed" and names(rig.others[0].pending) == ["p0"]
    rig.agent.replan()
    assert rig.run(30) and not rig.executor.warnings()


def test_striking_off_covers_the_surroundings_until_the_next_replan():
    objective = {"type": "facility_location", "sources": [[0, 0]], "cutoff": 20}
    sites = [[x / 2, 0] for x in range(20)]
    scenario = build_scenario(objective=objective, sites=sites, robots={"r0": {"budget": 1}})
    network = Network(scenario).start_all()
    agent, chosen = network.robots["r0"].agent, []
    for _ in range(3):
        assert network.settle()
        chosen.append(agent.pending[0].x)
        agent.strike_off(agent.pending[0])
    agent.replan()
    assert network.settle() and (chosen, agent.pending[0].x) == ([0, 1.5, 4], 0)


def test_a_robot_that_gives_up_its_last_site_is_not_done_while_it_plans_again():
    rig, states = Rig(1), set()
    while rig.network.plan(rig.name).number == 1:
        rig.network.run(0.5)
        for command in rig.executor.tick(rig.network.now, Stack.ANSWERING):
            if isinstance(command, Send):
                rig.dispatcher.report(command.goal, Outcome.ABORTED, rig.network.now, 208)
        states.add(rig.executor.activity.word)
        assert rig.network.now < 60
    assert "done" not in states


def test_each_state_means_what_the_manual_says():
    rig = Rig(1, budget=2, pose=None, wait_at_sites=True)

    def state(outcome=None):
        if outcome is not None:
            goal = [i.goal for i in rig.instructions if isinstance(i, Send)][-1]
            rig.dispatcher.report(goal, outcome, rig.network.now)
        rig.run(1)
        return rig.executor.activity.word

    assert state() == "starting"  # sent, but not yet taken
    assert state(Outcome.ACCEPTED) == "driving"
    assert state(Outcome.SUCCEEDED) == "waiting"
    assert rig.executor.next_goal()[0] and state() == "starting"  # between sites
    rig.agent.hold()
    assert state() == "held"
    rig.agent.resume()
    assert (state(), state(Outcome.CANCELED)) == ("starting", "paused")
    assert rig.executor.next_goal()[0] and state() == "done"


def test_waits_at_a_site_for_the_payload_even_through_a_new_plan():
    rig = Rig(1, budget=2, pose=None, wait_at_sites=True)
    (first,) = rig.run(50, ACCEPT, SUCCEED)
    rig.agent.replan()
    assert rig.run(50) == [] and rig.network.plan(rig.name).number == 2
    assert (rig.executor.activity.word, rig.executor.at_site) == ("waiting", first.site)
    assert rig.executor.next_goal()[0] and len(rig.run(1)) == 1


def test_next_goal_moves_on_without_any_pose():
    rig = Rig(1, budget=2, pose=None)
    a, b = rig.agent.pending
    rig.run(1, ACCEPT)
    assert rig.executor.next_goal()[0] and rig.run(1, ACCEPT)
    assert rig.instructions == [Send(1, a), Cancel(1), Arrived(a), Send(2, b)]
    assert rig.executor.next_goal()[0] and not rig.run(1) and not rig.executor.next_goal()[0]
    assert rig.placed == names([a, b])


def test_a_second_next_goal_records_no_sensor_far_from_the_robot():
    rig = Rig(1, budget=2, wait_at_sites=True)
    first = rig.agent.pending[0]
    rig.move_to(first.x, first.y)
    rig.run(2, ACCEPT, SUCCEED)
    assert rig.executor.next_goal()[0] and rig.run(1, ACCEPT)
    done, why = rig.executor.next_goal()
    assert not done and "3.0 m from" in why
    assert rig.run(5) == [] and rig.placed == [first.name]


@pytest.mark.parametrize(("distance", "placed"), [(8.6, []), (2.1, []), (1.9, ["p0"])])
def test_next_goal_after_a_cancel_records_a_sensor_only_at_the_site(distance, placed):
    rig = Rig(1, pose=Pose(0, distance, 0))
    rig.run(2, ACCEPT, CANCEL)
    assert rig.executor.next_goal()[0]
    assert len(rig.run(2, ACCEPT)) == 1 - len(placed) and rig.placed == placed


def test_next_goal_does_not_lift_a_hold():
    rig = Rig(1, pose=None)
    rig.agent.hold()
    assert not rig.executor.next_goal()[0] and rig.run(5) == [] and rig.placed == []


def test_a_hold_cancels_the_goal_before_it_is_acknowledged():
    rig = Rig(2)
    (goal,) = rig.run(3, ACCEPT)
    rig.others[0].hold()
    rig.network.run(2)
    assert rig.agent.command == "hold" and not rig.agent.progress.record.heard
    rig.run(0.5)
    assert Cancel(goal.goal) in rig.instructions and rig.agent.progress.record.heard


def test_a_held_robot_is_not_failed_for_its_earlier_trouble():
    rig = Rig(2)
    rig.run(100, ACCEPT, LOST)
    rig.agent.hold()
    rig.run(200)
    rig.agent.resume()
    assert rig.run(10, ACCEPT, LOST) and names(rig.agent.pending) == ["p0"]


def test_a_restart_under_a_hold_stops_the_goal_that_the_old_process_left():
    rig = Rig(1)
    rig.run(1, ACCEPT)
    rig.agent.hold()
    rig.executor = Executor(rig.agent, Dispatcher())
    assert rig.run(5) == [] and rig.instructions.count(StopInherited()) == 1


def test_a_payload_that_is_not_there_is_waited_for():
    rig = Rig(1, payload=(payload := Payload(Service("drop", 30), 3)))
    payload.service.is_available = False
    rig.move_to(0, 0)
    rig.run(10, SUCCEED)
    assert "there is no service drop" in rig.executor.warnings()[0] and not rig.placed
    assert not any(isinstance(instruction, Call) for instruction in rig.instructions)
    payload.service.is_available = True
    rig.run(2)
    assert sum(isinstance(instruction, Call) for instruction in rig.instructions) == 1


def test_a_recall_ends_a_wait_at_a_site():
    rig = Rig(1, wait_at_sites=True)
    rig.run(2, ACCEPT)
    rig.move_to(0, 0)
    rig.run(5)
    rig.dispatcher.report(1, Outcome.SUCCEEDED, rig.network.now)
    rig.run(1)
    assert rig.executor.at_site.name == "p0"
    rig.agent.recall()
    assert [goal.site.name for goal in rig.run(3, ACCEPT)] == ["home"]
    assert rig.agent.progress.record.stop is None


def test_a_robot_that_never_had_a_pose_says_that_it_cannot_go_back():
    rig = Rig(1, pose=None)
    rig.run(2, ACCEPT)
    rig.agent.recall()
    assert rig.run(3) == [] and "does not know where it set off" in rig.executor.warnings()[0]


def test_a_replan_clears_the_sites_that_were_struck_off():
    rig = Rig(1)
    rig.executor.setbacks.strike_off(rig.agent.pending[0], "a puddle")
    rig.run(2, ACCEPT)
    assert rig.executor.warnings() == ["struck off p0: a puddle"]
    rig.agent.replan()
    rig.run(2, ACCEPT)
    assert rig.executor.warnings() == [] and names(rig.agent.pending) == ["p0"]


def at_site_with_payload():
    """The robot has just arrived, and its payload has not been called yet."""
    rig = Rig(1, budget=2, payload=(payload := Payload(Service("drop", 30), 3)))
    (goal,) = rig.run(1, ACCEPT)
    rig.move_to(goal.site.x, goal.site.y)
    rig.dispatcher.report(goal.goal, Outcome.SUCCEEDED, rig.network.now)
    rig.run(0.5)
    assert payload.site == goal.site and not drops(rig)
    return rig, payload


def drops(rig):
    return [instruction for instruction in rig.instructions if isinstance(instruction, Call)]


@pytest.mark.parametrize("event", ["pushed away", "site given up", "operator's goal"])
def test_the_payload_is_not_called_once_the_robot_may_be_elsewhere(event):
    rig, payload = at_site_with_payload()
    if event == "pushed away":
        rig.move_to(0, 7)
    elif event == "site given up":
        rig.agent.strike_off(payload.site)
    else:
        rig.dispatcher.others.set_running(True, rig.network.now)
        rig.executor.tick(rig.network.now, Stack.ANSWERING)
    rig.run(5)
    assert not drops(rig)


def test_only_the_answer_to_the_last_call_counts_and_no_call_is_doubled():
    rig, payload = at_site_with_payload()
    rig.run(5)
    assert rig.executor.warnings() == []
    payload.service.answer(drops(rig)[0].number + 1, True, "")
    assert rig.run(60) == [] and len(drops(rig)) == 1 and not rig.placed
    assert "the payload has not answered" in rig.executor.warnings()[0]
    assert rig.executor.next_goal()[0] and len(rig.placed) == 1
    payload.service.answer(drops(rig)[0].number, False, "too late")
    assert len(rig.run(5, ACCEPT)) == 1 and len(drops(rig)) == 1


def test_a_recall_leaves_a_drop_in_doubt():
    rig, _ = at_site_with_payload()
    rig.run(60)
    rig.agent.recall()
    assert [goal.site.name for goal in rig.run(3, ACCEPT)] == ["home"]
    assert rig.agent.progress.record.stop.dropping and rig.executor.at_site is None


def test_a_recalled_robot_cannot_vouch_for_a_site_that_it_passes():
    rig = Rig(1)
    rig.run(2, ACCEPT)
    rig.agent.recall()
    rig.move_to(0, 0)
    rig.run(1, ACCEPT)
    assert not rig.executor.next_goal()[0] and not rig.placed


def test_a_robot_that_shuts_down_cancels_its_goal():
    rig = Rig(2)
    (goal,) = rig.run(3, ACCEPT)
    assert not rig.agent.has_left
    rig.agent.leave(rig.network.now)
    assert not rig.agent.has_left and rig.agent.next_job(rig.network.now) is None
    assert rig.run(3) == [] and Cancel(goal.goal) in rig.instructions and rig.agent.has_left


@pytest.mark.parametrize(("has_set_off", "is_held"), [(True, True), (True, False), (False, True)])
def test_an_inherited_goal_is_stopped_only_for_a_robot_that_was_out_and_must_stand(
    has_set_off, is_held
):
    rig = Rig(1)
    if has_set_off:
        rig.agent.set_en_route(rig.agent.pending[0])
    if is_held:
        rig.agent.hold()
    assert StopInherited() not in rig.executor.tick(rig.network.now, Stack.ABSENT)
    rig.run(2)
    assert (StopInherited() in rig.instructions) == (has_set_off and is_held)


@pytest.mark.parametrize("stack", [Stack.ANSWERING, Stack.SILENT])
@pytest.mark.parametrize("right_of_way", [True, False])
def test_an_inherited_goal_is_stopped_among_teammates_since_it_heeds_none(right_of_way, stack):
    rig = Rig(2, stack=stack, right_of_way=right_of_way)
    rig.agent.set_en_route(rig.agent.pending[0])
    rig.dispatcher.others.set_running(True, rig.network.now)
    rig.run(2)
    assert rig.instructions == [StopInherited()] * right_of_way


def test_an_inherited_goal_is_stopped_although_no_state_file_tells_of_it():
    rig = Rig(1)
    rig.dispatcher.others.set_running(True, rig.network.now)
    for x in range(3):
        rig.agent.set_pose((x, 0))
        rig.run(1)
    rig.agent.hold()
    rig.run(1)
    assert rig.instructions == [StopInherited()]


@pytest.mark.parametrize("first_stack", [Stack.SILENT, Stack.ABSENT])
def test_a_silent_stack_that_an_operator_has_driven_is_not_stopped(first_stack):
    rig = Rig(2, stack=first_stack)
    rig.agent.hold()
    for x in range(3):
        rig.agent.set_pose((x, 0))
        rig.run(1)
    rig.stack = Stack.SILENT
    rig.run(1)
    assert rig.agent.progress.record.set_off and rig.instructions == []


def test_home_is_where_the_robot_first_set_off():
    rig = Rig(1, budget=2)
    rig.run(2, ACCEPT)
    rig.move_to(5, 5)
    rig.agent.hold()
    rig.run(1)
    rig.agent.resume()
    rig.run(2, ACCEPT)
    assert rig.agent.progress.record.home == (0, 9, 0)
