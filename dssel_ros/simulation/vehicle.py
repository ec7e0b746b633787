"""The part of a simulated robot that outlasts its software."""

from dataclasses import dataclass, field

from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.events import Planned
from dssel_ros.protocol.progress import SavedState
from dssel_ros.simulation.kinematics import KinematicRobot
from dssel_ros.simulation.payload import SimulatedPayload


@dataclass
class Vehicle:
    """One robot's body, sensors, disk and battery."""

    body: KinematicRobot
    sensors: list[Placement] = field(default_factory=list)
    state_file: SavedState = SavedState()
    stopped_at: float = 0.0  # when its software last ran
    first_plan: Planned | None = None
    collected: int = 0  # so many of its first sensors were picked up for a new mission
    lost: list[Placement] = field(default_factory=list)  # those of the others that have died
    disk_is_full: bool = False
    takes_mask: bool = True  # or else its stack knows the map alone
    charge: float = 1.0
    payload: SimulatedPayload | None = None
    waited: float = 0.0  # seconds that it has stood or stepped aside for teammates

    @property
    def uncollected(self) -> list[Placement]:
        return self.sensors[self.collected :]
