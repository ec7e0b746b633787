"""The one rule that keeps a simulation on this machine, lest its goals reach a real robot."""

import os
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from dssel_ros.errors import PlanningError
from dssel_ros.files import shipped
from dssel_ros.supervision.network import CONFINED, change_environment

_KILTED_RCLPY = 9
_FAST_DDS = "rmw_fastrtps_cpp"
# Those that obey ROS's discovery range. rmw_zenoh ignores it, and goes wherever its router does.
_CONFINABLE = (_FAST_DDS, "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
# Each can name another host, and is obeyed whatever the discovery range.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
)
# Keys are signed for the robots' own domain, and their policy has no place for simulated robots.
_SECURITY = ("ROS_SECURITY_ENABLE", "ROS_SECURITY_STRATEGY", "ROS_SECURITY_ENCLAVE_OVERRIDE")
# By default Cyclone has room for nine processes on Humble, and for 32 later.
_CYCLONE = (
    "<CycloneDDS><Domain><Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>119</MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>"
)


def confinement(environment: Mapping[str, str]) -> dict[str, str | None]:
    """The changes to make to the environment. None removes a variable."""
    # Humble reads only the first of the two ranges, and later releases warn about it.
    humble = environment.get("ROS_DISTRO") == "humble"
    profile = str(shipped("fastdds_local.xml"))
    return {
        **dict.fromkeys((*_WAYS_OUT, *_SECURITY)),
        CONFINED: "1",
        "GZ_IP": "127.0.0.1",  # Gazebo has a transport of its own
        "ROS_LOCALHOST_ONLY": "1" if humble else None,
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "RMW_IMPLEMENTATION": _middleware(environment),
        "CYCLONEDDS_URI": _CYCLONE,
        "FASTRTPS_DEFAULT_PROFILES_FILE": None if _has_fast_dds_3() else profile,
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
        "SKIP_DEFAULT_XML_FILE": "1",  # which is read from the working folder
    }


def confine_to_this_machine(domain: int) -> None:
    """For this process and its children."""
    change_environment({**confinement(os.environ), "ROS_DOMAIN_ID": str(domain)})


def _has_fast_dds_3() -> bool:
    """It came with Kilted, and warns about the older name of its variable."""
    try:
        return int(version("rclpy").partition(".")[0]) >= _KILTED_RCLPY
    except PackageNotFoundError:
        return False


def _middleware(environment: Mapping[str, str]) -> str:
    chosen = environment.get("RMW_IMPLEMENTATION", "")
    if chosen in _CONFINABLE:
        return chosen
    installed = {
        entry.name
        for prefix in filter(None, environment.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        for entry in Path(prefix).glob("share/ament_index/resource_index/rmw_typesupport/*")
    }
    # The wheels have no index, and only Fast DDS.
    if usable := [name for name in _CONFINABLE if name in (installed or {_FAST_DDS})]:
        return usable[0]
    raise PlanningError(
        f"cannot keep {', '.join(sorted(installed))} on this machine, so a simulated goal could "
        f"reach a real robot; install {_FAST_DDS} or rmw_cyclonedds_cpp"
    )
