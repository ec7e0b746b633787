import pytest

from dssel_ros import ScenarioError
from dssel_ros.ros.parameter_audit import audit

KNOWN = ("scenario", "dispatch", "goal_tolerance", "neighbor_timeout")


def audited(write, *sections, node="/fleet/r0/selector_node"):
    content = {key: {"ros__parameters": values} for key, values in sections}
    return audit(["--ros-args", "--params-file", str(write(content, "p.yaml"))], node, KNOWN)


@pytest.mark.parametrize(
    "key",
    ["selector_node", "/selector_node", "/**/selecter_node", "/fleet/r0/selector", "fleet/r0"],
)
def test_a_section_that_misses_the_node(write, key):
    with pytest.raises(ScenarioError, match=r"p.yaml: `dispatch` .* did you mean '/\*\*'"):
        audited(write, (key, {"dispatch": "none"}))


@pytest.mark.parametrize(
    "key",
    ["/**", "/**/selector_node", "/fleet/*/selector_node", "/fleet/r1/selector_node", "/**/amcl"],
)
def test_sections_for_this_node_or_for_others(write, key):
    assert audited(write, (key, {"dispatch": "none", "use_sim_time": True})) == []


def test_a_bare_section_is_harmless_if_repeated_or_if_there_is_no_namespace(write):
    bare = "selector_node", {"dispatch": "none"}
    assert (
        audited(write, bare, ("/**", bare[1])) == audited(write, bare, node="/selector_node") == []
    )


@pytest.mark.parametrize("name", ["dispach", "Dispatch", "neighbour_timeout", "goal-tolerance"])
def test_a_misspelt_name(write, name):
    with pytest.raises(ScenarioError, match=f"p.yaml: unknown parameter '{name}'; did you mean"):
        audited(write, ("/**", {name: 1}))


def test_other_nodes_parameters_in_a_shared_file_only_draw_a_warning(write):
    values = {"xy_goal_tolerance": 1, "FollowPath": {"dispach": 1}, "a.dispach": 1}
    (warning,) = audited(write, ("/**", values))
    assert "'xy_goal_tolerance'; did you mean 'goal_tolerance'" in warning


@pytest.mark.parametrize("setting", ["dispach:=none", "selector_node:dispatch:=none"])
def test_the_command_line(setting):
    with pytest.raises(ScenarioError, match="-p .*did you mean"):
        audit(["--ros-args", "-p", setting], "/r0/selector_node", KNOWN)
