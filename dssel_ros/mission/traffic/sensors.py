"""The sensors on the floor, as bodies that the robot passes as it does a parked teammate."""

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.drop_poses import UNDER_THE_CENTRE
from dssel_ros.geometry.route import Route
from dssel_ros.mission.traffic.closures import Closures
from dssel_ros.mission.traffic.fixed import Fixed
from dssel_ros.mission.traffic.margins import ROOMY
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.sensors_on_floor import MISS, landing_sensors, sensors_on_floor

_AHEAD = 6.0  # metres of the route


class Sensors:
    """Of what may be thousands, the few that matter to the robot where it is now."""

    def __init__(self, link: Link) -> None:
        self.positions: dict[str, Point] = {}
        self.closures = Closures(link.config, ())
        self._link = link
        self._read_at: tuple[object, int] = None, 0
        self._noticed: set[str] = set()
        self._beneath: set[str] = set()
        self._landing: set[str] = set()  # and so they may lie anywhere near their sites

    @property
    def bodies(self) -> list[Intent]:
        radius = self._link.config.workspace.sensor_radius or 0.0
        names = sorted(self._noticed.intersection(self.positions) - self._beneath)
        radii = {name: radius + (MISS if name in self._landing else 0.0) for name in names}
        return [Intent(Fixed(n), self.positions[n], radii[n], 0.0, Stance.PARKED) for n in names]

    @property
    def is_one_landing(self) -> bool:
        """Whether one nearby takes more room now than it will once it is down."""
        return not self._landing.isdisjoint(self._noticed)

    def read_ledger(self) -> None:
        config, ledger = self._link.config, self._link.ledger
        if (config, ledger.digest) == self._read_at:
            return
        before, self.positions = self.positions, dict(sensors_on_floor(config, ledger))
        self._landing = {*landing_sensors(config, ledger)}
        if self.positions != before or config is not self._read_at[0]:
            self.closures = Closures(config, tuple(self.positions.values()))
        self._read_at = config, ledger.digest

    def look(self, me: Intent) -> bool:
        """Takes in those beside the robot and its route. Returns whether any is new."""
        if not self.positions:
            return False
        names, points = np.array(list(self.positions)), np.array(list(self.positions.values()))
        contact = me.radius + (self._link.config.workspace.sensor_radius or 0.0)
        apart = np.linalg.norm(points - me.position, axis=1)
        self._beneath &= {*names[apart < 2 * UNDER_THE_CENTRE]}
        self._beneath |= {*names[apart < UNDER_THE_CENTRE]}
        is_near = apart < contact + 2 * ROOMY
        if me.corners:
            ahead = Route(me.route.beyond(me.progress)).until(_AHEAD)
            is_near |= ahead.project(points)[0] < contact + ROOMY
        # A robot that forgot why it had turned away from a passage would turn back to it.
        reach = _AHEAD + contact + 2 * ROOMY
        narrowing = {disc.centre for disc in self.closures.discs}
        may_stay = (apart < reach) | [place in narrowing for place in self.positions.values()]
        before = self._noticed
        self._noticed = {*names[is_near].tolist()} | (before & {*names[may_stay].tolist()})
        return not self._noticed <= before
