"""The settings that decide whom a process can hear, as ROS reads them from the environment."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from dssel_ros.protocol.wire.codec import Text

# A simulation sets this, so that `team_domain` and `--domain` cannot let it off its machine.
CONFINED = "DSSEL_CONFINED"
_RANGE, _LOCALHOST_ONLY = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_SERVERS = "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE"
_PROFILES = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI"
_BY_RCLPY = {"3": "humble", "7": "jazzy", "9": "kilted", "10": "lyrical"}


class Network(NamedTuple):
    """How one DDS participant finds others. Each setting is `NAME=value`, or empty if unset."""

    domain: int
    limit: Text = ""  # which keeps it from finding other machines by itself
    server: Text = ""
    peers: Text = ""
    profile: Text = ""
    is_secured: bool = False

    @classmethod
    def of(cls, environment: Mapping[str, str], domain: int) -> "Network":
        def setting(*names: str) -> str:
            return next((f"{n}={environment[n]}" for n in names if environment.get(n)), "")

        return cls(
            domain,
            limit=setting(*_limits(environment)),
            server=setting(*_SERVERS),
            peers=setting("ROS_STATIC_PEERS"),
            profile=setting(*_PROFILES),
            is_secured=environment.get("ROS_SECURITY_ENABLE") == "true",
        )

    @property
    def stays_on_its_machine(self) -> bool:
        return bool(self.limit) and not (self.server or self.peers)

    def __str__(self) -> str:
        parts = [f"domain {self.domain}", self.limit or ("" if self.server else "over the subnet")]
        parts += [self.server, self.peers, self.profile, "SROS 2" if self.is_secured else ""]
        return ", ".join(filter(None, parts))


def over_the_subnet(environment: Mapping[str, str]) -> dict[str, str | None]:
    """The changes that let a participant find the whole subnet. None removes a variable.

    Static peers stay, since a radio that drops multicast needs them.
    """
    if environment.get(CONFINED):
        return {}
    # Fast DDS remembers a server whose variable is merely removed.
    no_server = dict.fromkeys(filter(environment.get, _SERVERS), "")
    return {**dict.fromkeys(_limits(environment)), **no_server}


def change_environment(changes: Mapping[str, str | None]) -> None:
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def advice_on_silence(network: Network) -> str:
    """The likeliest cause of hearing no robot with these settings."""
    advice = "give --domain with the robots' team_domain, or else with their ROS_DOMAIN_ID"
    if network.stays_on_its_machine:
        advice = f"unset {network.limit.partition('=')[0]} to look beyond this machine, or {advice}"
    elif network.server:
        advice = f"check that this server runs and that the robots use it, or {advice}"
    return f"{advice}; dssel doctor says more"


def distribution(environment: Mapping[str, str]) -> str:
    """The wheels do not name theirs, but their rclpy's version does."""
    from importlib.metadata import PackageNotFoundError, version  # which is slow to import

    try:
        by_version = _BY_RCLPY.get(version("rclpy").partition(".")[0])
    except PackageNotFoundError:
        by_version = None
    return environment.get("ROS_DISTRO") or by_version or "an unknown ROS"


def _limits(environment: Mapping[str, str]) -> list[str]:
    narrow = {_LOCALHOST_ONLY: ("1",), _RANGE: ("LOCALHOST", "OFF")}
    return [name for name, values in narrow.items() if environment.get(name) in values]
