import os

import pytest

from dssel_ros import ScenarioError, build_scenario
from dssel_ros.mission.state_file import load_placed, save_placed
from test.cases import on_a_line

BRIEF = build_scenario(**on_a_line([1, 1], [2])).brief("r0")


def test_state_survives_a_write_that_fails(tmp_path, monkeypatch):
    path = tmp_path / "state.json"
    assert load_placed(path, BRIEF) == []
    save_placed(path, BRIEF, BRIEF.sites[:1])

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space.*state.json"):
        save_placed(path, BRIEF, BRIEF.sites)
    assert load_placed(path, BRIEF) == [BRIEF.sites[0]] and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"r0"', '"r1"', "its robot is 'r1'"),
        ("{", "", "Extra data"),
        ('"x": 0.0', '"x": NaN', "not finite"),
        ("placed", "p", "'placed' is missing"),
    ],
)
def test_a_damaged_state_file_is_an_error(tmp_path, old, new, cause):
    path = tmp_path / "state.json"
    save_placed(path, BRIEF, BRIEF.sites)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ScenarioError, match=f"state.json.*{cause}"):
        load_placed(path, BRIEF)
