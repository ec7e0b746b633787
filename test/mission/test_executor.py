"""An agent and its dispatcher together: what the team's events may, and may not, set moving."""

import pytest

from dssel_ros import Failed, build_scenario
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import Outcome, Send, Stack
from dssel_ros.simulation.network import Network
from test.cases import names, on_a_line


class Rig:
    """The robot with the best site has an executor; its teammates stand still."""

    def __init__(self, robots):
        self.network = Network(build_scenario(**on_a_line([9, 8, 7], [1] * robots))).start_all()
        assert self.network.settle()
        agents = {name: robot.agent for name, robot in self.network.robots.items()}
        self.name = next(name for name in agents if names(agents[name].pending) == ["p0"])
        self.agent = agents.pop(self.name)
        self.others = list(agents.values())
        self.dispatcher = Dispatcher()
        self.dispatcher.set_pose(Pose(0, 9, 0), 0)
        self.executor = Executor(self.dispatcher, keep_placed=True)
        self.executor.take(self.agent, self.network.plan(self.name))
        self.network.on_event = lambda name, e: (
            name == self.name and self.executor.take(self.agent, e)
        )

    def run(self, seconds, *answers):
        """Returns the goals sent, each of which got these answers."""
        sent = []
        for _ in range(seconds * 2):
            self.network.run(0.5)
            for command in self.executor.tick(self.agent, self.network.now, Stack.ANSWERING):
                if isinstance(command, Send):
                    sent.append(command)
                    for outcome, code in answers:
                        self.dispatcher.report(command.goal, outcome, self.network.now, code)
        return sent


ACCEPT, CANCEL, LOST = (Outcome.ACCEPTED, 0), (Outcome.CANCELED, 0), (Outcome.ABORTED, 102)


def test_after_a_cancel_a_teammates_timeout_moves_nothing_but_a_replan_does():
    rig = Rig(3)
    assert len(rig.run(5, ACCEPT, CANCEL)) == 1
    rig.network.crash(rig.others[0].link.config.robot)
    assert rig.run(60, ACCEPT) == [] and rig.network.plan(rig.name).number == 2
    assert rig.executor.state(rig.agent) == "paused"
    rig.others[1].replan()
    assert len(rig.run(5, ACCEPT)) == 1


def test_a_replan_that_may_be_older_than_the_cancel_moves_nothing():
    rig = Rig(2)
    rig.network.in_range = lambda a, b: False
    (goal,) = rig.run(20, ACCEPT)
    rig.others[0].replan()
    rig.dispatcher.report(goal.goal, Outcome.CANCELED, rig.network.now)
    rig.network.in_range = lambda a, b: True
    assert rig.run(30, ACCEPT) == [] and rig.agent.link.replans == 1
    rig.executor.resume()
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
    assert rig.run(30, ACCEPT) == [] and rig.executor.state(rig.agent) == "paused"
    rig.agent.replan()
    assert len(rig.run(5, ACCEPT)) == 1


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
        for command in rig.executor.tick(rig.agent, rig.network.now, Stack.ANSWERING):
            if isinstance(command, Send):
                rig.dispatcher.report(command.goal, Outcome.ABORTED, rig.network.now, 208)
        states.add(rig.executor.state(rig.agent))
        assert rig.network.now < 60
    assert "done" not in states
