"""Which scenario a robot follows: its own file, or a task that is laid over that file."""

from collections.abc import Callable
from typing import NamedTuple

from dssel_ros.errors import reason_of
from dssel_ros.protocol.commands import Command, CommandId
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.wire.parcels import short_name


class Adoption(NamedTuple):
    """The last retask that a robot has carried out."""

    command: CommandId = (0, 0)
    task: int = 0
    fingerprint: str = ""  # of the robot's own file at that time


class Choice(NamedTuple):
    own: RobotConfig  # from the file alone
    config: RobotConfig
    adoption: Adoption
    task: int  # that `config` is on
    trouble: str = ""  # why that is not the task in force


def choose(
    own: RobotConfig,
    earlier: Adoption,
    retask: Command | None,
    body_of: Callable[[int], bytes | None],
) -> Choice:
    """A new task replaces the file's shared part. A later edit of that part replaces the task.

    Raises ScenarioError if the file no longer goes with the task that the robot is on.
    """
    trouble = ""
    if retask and retask.id != earlier.command and (body := body_of(retask.task)) is not None:
        try:
            config = own.own_file.under_task(body) if body else own
            adoption = Adoption(retask.id, retask.task, own.own_file.fingerprint() if body else "")
            return Choice(own, config, adoption, retask.task)
        except Exception as error:  # whatever a task holds, the robot goes on without it
            trouble = f"cannot use task {short_name(retask.task)}: {reason_of(error)}"
    if not (body := body_of(earlier.task)):
        return Choice(own, own, earlier, 0, trouble)
    if own.own_file.fingerprint() == earlier.fingerprint:
        return Choice(own, own.own_file.under_task(body), earlier, earlier.task, trouble)
    edited = f"follows its own file, which was edited after task {short_name(earlier.task)}"
    return Choice(own, own, earlier, 0, trouble or edited)
