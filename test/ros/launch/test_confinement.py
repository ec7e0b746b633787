import pytest

from dssel_ros import PlanningError
from dssel_ros.ros.launch.confinement import confinement


def with_installed(tmp_path, *names):
    index = tmp_path / "share/ament_index/resource_index/rmw_typesupport"
    index.mkdir(parents=True)
    for name in names:
        (index / name).touch()
    return {"AMENT_PREFIX_PATH": str(tmp_path), "RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}


@pytest.mark.parametrize("distro", ["humble", "jazzy", "kilted", "lyrical"])
def test_no_setting_that_names_another_host_survives(distro):
    names = ["ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "CYCLONEDDS_URI"]
    names += ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"]
    before = {"ROS_DISTRO": distro, **dict.fromkeys(names, "elsewhere")}
    after = before | confinement(before)
    assert (
        "elsewhere" not in after.values() and after["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    )
    assert after["ROS_LOCALHOST_ONLY"] == ("1" if distro == "humble" else None)
    assert "<MaxAutoParticipantIndex>119<" in after["CYCLONEDDS_URI"]


@pytest.mark.parametrize("dds", ["rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"])
def test_zenoh_gives_way_to_a_dds(tmp_path, dds):
    assert confinement(with_installed(tmp_path, "rmw_zenoh_cpp", dds))["RMW_IMPLEMENTATION"] == dds
    assert confinement({"RMW_IMPLEMENTATION": dds})["RMW_IMPLEMENTATION"] == dds


def test_with_zenoh_alone_nothing_starts(tmp_path):
    with pytest.raises(PlanningError, match="cannot keep rmw_zenoh_cpp on this machine"):
        confinement(with_installed(tmp_path, "rmw_zenoh_cpp"))
