import json
import os
import shutil
import stat

import numpy as np
import pytest

from dssel_ros import Agent, ScenarioError, build_scenario, load_scenario, load_task
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.mission.state_file import QUICK_RESTART, StateFile, load_state
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.facts.records import Stop
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.simulation.network import Network
from test.cases import ROOT, names, on_a_line

SCENARIO = build_scenario(**on_a_line([3, 2, 1], [2, 1]))
BRIEF = SCENARIO.brief("r0")
OTHER_MAP = ROOT / "test/inputs/state_other_map"
BUILDING = read_map(ROOT / "config/building_map.yaml", [])


def attached(path, config=BRIEF, grid=None):
    agent, state = Agent(config, 0), StateFile(path)
    state.attach(agent, grid)
    return agent, state


def placed(saved, robot="r0"):
    return next(record.placed for record in saved.entries.records if record.name == robot)


def summary(saved):
    return saved.entries.commands.missions, len(placed(saved)), len(saved.entries.releases)


def saved_in_mid_mission(path):
    network = Network(SCENARIO).start_all()
    network.robots["r0"].agent.new_mission()
    assert network.settle()
    for robot in network.robots.values():
        robot.agent.place(robot.agent.pending[0])
    network.robots["r1"].agent.planning.withdraw("its battery is flat")
    network.robots["r0"].agent.release("r1")
    network.robots["r0"].agent.hold()
    network.run(5)
    StateFile(path).save(network.robots["r0"].agent)
    return network.robots["r0"].agent.saved_state()


def test_all_that_a_robot_knows_is_stored(tmp_path):
    saved = saved_in_mid_mission(tmp_path / "state.json")
    assert summary(saved) == (1, 1, 1)
    assert load_state(tmp_path / "state.json", BRIEF, None) == saved


def test_version_1_is_carried_over(tmp_path):
    scenario = load_scenario(ROOT / "test/stored/v1/scenario.yaml")
    path = tmp_path / "state.json"
    path.write_bytes((ROOT / "test/stored/v1/state.json").read_bytes())
    first, _ = attached(path, scenario.brief("robot1"))
    second, _ = attached(path, scenario.brief("robot1"))
    assert json.loads(path.read_text())["version"] == 6
    assert first.progress.placed == second.progress.placed == scenario.candidates["robot1"][:1]


def test_version_2_opens():
    """Never edit test/stored/v2: it stands for what users have saved."""
    saved = load_state(ROOT / "test/stored/v2/state.json", BRIEF, None)
    assert summary(saved) == (1, 1, 1)
    assert sorted(len(r.placed + r.pending) for r in saved.entries.records) == [1, 2]


def test_version_2_is_carried_over_with_its_mission_and_its_release(tmp_path):
    path = tmp_path / "state.json"
    path.write_bytes((ROOT / "test/stored/v2/state.json").read_bytes())
    old = load_state(path, BRIEF, None)
    attached(path)
    new = load_state(path, BRIEF, None)
    assert json.loads(path.read_text())["version"] == 6
    assert (summary(new), placed(new)) == ((1, 1, 1), placed(old))
    assert new.entries.releases == old.entries.releases


def test_version_3_opens():
    """Never edit test/stored/v3 either."""
    saved = load_state(ROOT / "test/stored/v3/state.json", BRIEF, None)
    assert summary(saved) == (1, 1, 1)
    assert saved.entries.commands.in_force.kind.word == "hold"


def test_version_3_keeps_the_sites_that_a_robot_took_from_an_absent_one():
    scenario = build_scenario(**on_a_line([9, 8, 7, 6, 1, 1], [2, 2], "complete"))
    saved = load_state(ROOT / "test/stored/v3/absent_teammate.json", scenario.brief("r0"), None)
    network = Network(scenario, startup_timeout=5)
    network.start("r0", saved)
    network.run(30)
    assert names(network.robots["r0"].agent.pending) == ["p0", "p1"]


def test_version_4_opens():
    """Nor test/stored/v4."""
    saved = load_state(ROOT / "test/stored/v4/state.json", BRIEF, None)
    ledger = Ledger.of([saved.entries], None)
    assert summary(saved) == (1, 1, 1) and not saved.is_approved
    assert (ledger.sensors("r1"), ledger.failed["r1"].cause.words) == (
        (),
        "released by an operator",
    )
    assert ledger.records["r0"].stop.dropping and ledger.records["r0"].home == (0, 1, 0)


def test_version_5_opens():
    """Nor test/stored/v5."""
    saved = load_state(ROOT / "test/stored/v5/state.json", BRIEF, None)
    assert summary(saved) == (1, 1, 1)
    assert [record.name for record in saved.entries.records if record.is_recalled] == ["r0"]


def test_version_6_opens():
    """Nor test/stored/v6."""
    saved = load_state(ROOT / "test/stored/v6/state.json", BRIEF, None)
    own = next(record for record in saved.entries.records if record.name == "r0")
    assert summary(saved) == (1, 1, 1) and own.docked.name == "NO"
    assert own.sensors[0].position == (own.placed[0].x + 0.25, 0)
    assert [c.target for c in saved.entries.commands.live if c.kind.word == "disable"] == ["r0"]


def test_a_stored_task_and_stored_priorities_open(tmp_path):
    """Nor test/stored/task1. Its scenario must still count as unedited."""
    shutil.copytree(ROOT / "test/stored/task1", tmp_path, dirs_exist_ok=True)
    agent, _ = attached(tmp_path / "state.json", load_scenario(tmp_path / "own.yaml").brief("r0"))
    agent.step(0)
    assert agent.status().task and not agent.status().task_trouble
    config = agent.link.config.with_priorities(agent.link.shared.priorities)
    assert config.objective.field.weights.tolist() == [2, 30]


def test_the_folder_is_synced_after_the_file(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append(stat.S_ISDIR(os.fstat(fd).st_mode)))
    attached(tmp_path / "state.json")
    assert synced == [False, True]


def test_state_survives_a_write_that_fails(tmp_path, monkeypatch):
    path = tmp_path / "state.json"
    agent, state = attached(path)
    agent.place(BRIEF.sites[0])
    state.save(agent)

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    agent.place(BRIEF.sites[1])
    with pytest.raises(OSError, match="No space.*state.json"):
        state.save(agent)
    assert placed(load_state(path, BRIEF, None)) == BRIEF.sites[:1]
    assert list(tmp_path.iterdir()) == [path]
    monkeypatch.undo()
    state.save(agent)
    assert placed(load_state(path, BRIEF, None)) == BRIEF.sites[:2]


def test_an_unwritable_path_is_reported_at_once():
    with pytest.raises(ScenarioError, match="/proc/state.json: cannot write"):
        attached(ROOT / "/proc/state.json")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"robot": "r0"', '"robot": "r1"', "its robot is 'r1'"),
        ('{"version": 6, "robot"', '"version": 6, "robot"', "Extra data"),
        ('"version": 6, "robot"', '"version": 7, "robot"', "its version is 7"),
        ('"kind": "release"', '"kind": "dance"', "kind: it is not one of"),
        ('"home": null', '"home": [1]', "records: home: malformed"),
        ('["p0", 0, 0', '["p0", 0, NaN', "not a finite number"),
        ('"sensors"', '"s"', "'sensors' is missing"),
        ('"missions": 1', '"missions": -1', "missions: number -1 is outside"),
        ('"fault"', '"boss"', "cause: it is not one of"),
        ('"range": 1', '"range": 0', "range: 0 is outside"),
    ],
)
def test_a_damaged_state_file_is_an_error(tmp_path, old, new, cause):
    path = tmp_path / "state.json"
    saved_in_mid_mission(path)
    path.write_text(damaged := path.read_text().replace(old, new))
    with pytest.raises(ScenarioError, match=f"state.json.*{cause}"):
        attached(path)
    assert path.read_text() == damaged


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"kind": "release"', '"kind": "dance"', "kind: it is not one of"),
        ('"home": null', '"home": [1]', "home: malformed"),
        ('"y": 0.0', '"y": NaN', "not a finite number"),
        ('"placed"', '"p"', "'placed' is missing"),
        ('"missions": 1', '"missions": -1', "missions: number -1 is outside"),
        ('"fault"', '"boss"', "cause: it is not one of"),
        ('"range": 1.0', '"range": 0', "range: 0 is outside"),
        ('"version": 3', '"version": 3, "task": true', "not iterable"),
    ],
)
def test_a_damaged_file_of_an_older_version_is_an_error_too(write, old, new, cause):
    path = write((ROOT / "test/stored/v3/state.json").read_text().replace(old, new), "state.json")
    with pytest.raises(ScenarioError, match=f"state.json.*{cause}"):
        attached(path)


@pytest.mark.parametrize(
    ("seconds", "is_rebooted", "command"),
    [(5, False, "go"), (QUICK_RESTART + 1, False, "hold"), (5, True, "hold"), (-9, False, "hold")],
)
def test_an_approval_outlives_only_a_quick_restart(tmp_path, seconds, is_rebooted, command):
    def started():
        agent, state = Agent(BRIEF, 0, autostart=False), StateFile(tmp_path / "state.json")
        state.attach(agent, None)
        return agent, state

    agent, state = started()
    agent.resume()
    state.save(agent)
    content = json.loads(state.path.read_text())
    content["approved_at"]["time"] -= seconds
    content["approved_at"]["computer_boot"] += "x" * is_rebooted
    state.path.write_text(json.dumps(content))
    os.utime(state.path, (content["approved_at"]["time"],) * 2)
    assert [started()[0].command for _restart in range(2)] == [command] * 2


def test_sensors_off_the_map_are_refused():
    scenario = load_scenario(OTHER_MAP / "s.yaml")
    with pytest.raises(ScenarioError, match=r"other.json: .*another map.*'g7' at \(250, -80\)"):
        load_state(OTHER_MAP / "other.json", scenario.brief("r1"), scenario.map)


def with_cells(cells, shift=0.0):
    x, y = BUILDING.origin
    return OccupancyMap(cells, BUILDING.resolution, (x + shift, y + shift))


def test_a_map_is_known_by_its_walls_but_may_grow_and_be_touched_up(tmp_path):
    config = load_scenario(OTHER_MAP / "s.yaml").brief("r1")
    agent, state = attached(tmp_path / "state.json", config, BUILDING)
    agent.place(site := config.reachable_sites().candidates[0])
    state.save(agent)
    grown = np.pad(BUILDING.cells, 40, constant_values=-1)
    grown[100:130, 100:130] = 100
    same = with_cells(grown, -40 * BUILDING.resolution)
    assert names(placed(load_state(state.path, config, same), "r1")) == [site.name]
    for other in (with_cells(np.zeros_like(grown)), with_cells(BUILDING.cells, 0.7)):
        with pytest.raises(ScenarioError, match="state.json.*another map"):
            load_state(state.path, config, other)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"driven": -1}, "driven: -1 is outside"),
        ({"position": [1e300, 0]}, "position: .* is outside"),
    ],
)
def test_an_impossible_odometer_is_refused(change, cause, tmp_path):
    saved_in_mid_mission(path := tmp_path / "state.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ScenarioError, match=cause):
        load_state(path, BRIEF, None)


@pytest.mark.parametrize("name", [7, "\ud800", "r" * 300])
def test_an_impossible_robot_is_refused(name, tmp_path):
    saved_in_mid_mission(path := tmp_path / "state.json")
    state = json.loads(path.read_text())
    state["ledger"]["records"][0]["name"] = name
    path.write_text(json.dumps(state))
    with pytest.raises(ScenarioError, match="cannot use this state file"):
        load_state(path, BRIEF, None)


def test_a_file_is_written_only_for_news_and_needs_its_folder(tmp_path):
    agent, state = attached(tmp_path / "state.json")
    state.save(agent)
    state.path.unlink()
    state.save(agent)
    assert not state.path.exists()
    with pytest.raises(ScenarioError, match="folder does not exist"):
        load_state(tmp_path / "gone/state.json", BRIEF, None)


def test_a_drop_in_doubt_is_stored(tmp_path):
    agent, state = attached(path := tmp_path / "state.json")
    agent.progress.set_stop(stop := Stop(BRIEF.sites[0], dropping=True))
    state.save(agent)
    assert attached(path)[0].progress.record.stop == stop


def on_task(write, weights):
    network = Network(SCENARIO).start_all()
    network.robots["r1"].agent.retask(load_task(write(on_a_line(weights, [2, 1]))))
    network.robots["r1"].agent.set_priorities([[50]], 1, (0, 0))
    network.run(5)
    return network.robots["r0"].agent


def test_a_task_and_priorities_are_stored_beside_it(write, tmp_path):
    path, agent = tmp_path / "state.json", on_task(write, [1, 2, 30])
    StateFile(path).save(agent)
    assert load_state(path, BRIEF, None) == agent.saved_state()
    restarted, _ = attached(path)
    restarted.step(0)
    assert restarted.link.config.objective.field.weights.tolist() == [1, 2, 30]
    assert restarted.status().priorities == agent.status().priorities != ""


def test_only_what_it_names_is_kept_beside_it(write, tmp_path):
    other = write("", f"other.json.{0:016x}.parcel")
    for weights in ([1, 2, 30], [1, 2, 40]):
        StateFile(tmp_path / "state.json").save(on_task(write, weights))
    assert len(list(tmp_path.glob("state.json.*.parcel"))) == 2 and other.exists()


def test_a_damaged_task_is_an_error(write, tmp_path):
    StateFile(tmp_path / "state.json").save(on_task(write, [1, 2, 30]))
    for path in tmp_path.glob("*.parcel"):
        path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(ScenarioError, match=r"its task, in state.json.\w+.parcel, is missing or"):
        attached(tmp_path / "state.json")
