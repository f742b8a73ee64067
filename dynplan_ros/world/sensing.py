"""What each positioning system gets wrong: the simulator adds it, the planner allows for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from dynplan_ros.world.following import TrackingError

SensingName = Literal["exact", "mocap", "lighthouse", "loco"]
_CLOSE = TrackingError(0.012, 0.02)


@dataclass(frozen=True)
class Sensing:
    delay: float = 0.0  # s from a measurement to its arrival on the ground
    noise: float = 0.0  # m, standard deviation of white noise on each axis
    drift: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m, standard deviation of the slow error
    drift_time: tuple[float, float, float] = (1.0, 1.0, 1.0)  # s for its correlation to reach 1/e
    bias: float = 0.0  # m of lasting error, which the room's bodies share; it is not simulated
    bandwidth: float = 3.3  # rad/s of the drone's filter on it; fitted to flights on mocap
    tracking: TrackingError = _CLOSE  # expected, until a flight has shown it

    @property
    def error(self) -> float:
        """Standard deviation of one body's position error on its worst axis, in metres."""
        return math.hypot(self.noise, max(self.drift))

    @property
    def margin(self) -> float:
        """Metres that a drone's centre keeps from walls and solids: body, tracking and error."""
        return 0.15 + 2.5 * self.error

    @property
    def full_margin(self) -> float:
        """The margin with the bias, which is kept wherever the room allows."""
        return self.margin + self.bias


# Loco is measured against OptiTrack, in flights recorded at the University of Klagenfurt
# (DanielBugelnig/cf_positioning_systems), and Lighthouse against Qualisys, in Bitcraze's flights
# (bitcraze/positioning_dataset). The delays are guesses.
SENSING: dict[SensingName, Sensing] = {
    "exact": Sensing(),
    "mocap": Sensing(delay=0.03, noise=0.002),
    "lighthouse": Sensing(
        delay=0.03,
        drift=(0.017, 0.017, 0.017),
        drift_time=(1.5, 1.5, 1.5),
        tracking=TrackingError(0.02, 0.025),
    ),
    "loco": Sensing(
        delay=0.1,
        drift=(0.073, 0.101, 0.089),
        drift_time=(0.67, 0.89, 0.98),
        bias=0.16,
        bandwidth=1.4,  # that of the firmware's filter on eight TDoA anchors
        tracking=TrackingError(0.06, 0.04),
    ),
}


def least_exact(names: Iterable[SensingName]) -> SensingName:
    return max(names, key=lambda name: SENSING[name].full_margin)
