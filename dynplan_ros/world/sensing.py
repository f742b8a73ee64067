"""What each positioning system gets wrong: the simulator adds it, the planner allows for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import Vector

SensingName = Literal["exact", "mocap", "lighthouse", "loco"]
BARE_MARGIN = 0.15  # m from a wall to the centre of a drone that knows where it is
DEVIATIONS = 2.5  # of the positioning's error, on top of that
# Standard deviations in m, of the firmware's filter on 39 real flights (utiasDSL's UTIL dataset).
TDOA_ERROR = (0.11, 0.11, 0.21)
RANGE_SENSOR_ERROR = 0.035
_QUICK = 3.3  # rad/s, fitted to flights on motion capture


class TrackingError(NamedTuple):
    """A drone's scatter about its plan, as its own estimate shows it."""

    at_rest: float  # m, standard deviation on each axis
    per_speed: float  # m for each m/s; the two add in quadrature

    def at(self, speed: float) -> float:
        """The standard deviation on each axis, in metres, at so many m/s."""
        return math.hypot(self.at_rest, self.per_speed * speed)


_CLOSE = TrackingError(0.012, 0.02)


@dataclass(frozen=True)
class Sensing:
    delay: float = 0.0  # s from a measurement to its arrival on the ground
    noise: float = 0.0  # m, standard deviation of white noise on each axis
    drift: Vector = (0.0, 0.0, 0.0)  # m, standard deviation of the slow error
    drift_time: Vector = (1.0, 1.0, 1.0)  # s for its correlation to reach 1/e
    errors: Vector = (0.0, 0.0, 0.0)  # m, the standard deviations that are allowed for
    bias: float = 0.0  # m of lasting error, which the room's bodies share; it is not simulated
    bandwidth: float = _QUICK  # rad/s of the drone's filter on it
    height_bandwidth: float = _QUICK
    tracking: TrackingError = _CLOSE  # expected, until a flight has shown it
    binding_error: float = math.inf  # m; more than this is allowed for only where there is room

    @property
    def error(self) -> float:
        """Standard deviation of one body's position on its worse level axis, in metres."""
        return max(self.errors[:2])

    @property
    def height_error(self) -> float:
        return self.errors[2]

    @property
    def binding_errors(self) -> Array:
        return np.minimum(self.errors, self.binding_error)

    @property
    def margins(self) -> Array:
        """Metres on each axis that a drone's centre must keep from walls and solids."""
        return BARE_MARGIN + DEVIATIONS * self.binding_errors

    @property
    def full_margins(self) -> Array:
        """With the bias: those that are kept wherever the room allows."""
        return BARE_MARGIN + DEVIATIONS * np.array(self.errors) + self.bias

    @property
    def margin(self) -> float:
        """The wider of the level `margins`."""
        return float(self.margins[:2].max())

    @property
    def full_margin(self) -> float:
        return float(self.full_margins[:2].max())

    def erring_by(self, errors: Vector) -> "Sensing":
        return replace(self, noise=0.0, drift=errors, errors=errors)

    def with_range_sensor(self) -> "Sensing":
        drift, errors = (
            (x, y, min(z, RANGE_SENSOR_ERROR)) for x, y, z in (self.drift, self.errors)
        )
        return replace(self, drift=drift, errors=errors, height_bandwidth=_QUICK)


# Loco is measured against OptiTrack, in two-way ranging at the University of Klagenfurt
# (DanielBugelnig/cf_positioning_systems), and Lighthouse against Qualisys, in Bitcraze's flights
# (bitcraze/positioning_dataset). Another room's axes differ, so each is allowed the worst one's
# error. The delays are guesses.
SENSING: dict[SensingName, Sensing] = {
    "exact": Sensing(),
    "mocap": Sensing(delay=0.03, noise=0.002, errors=(0.002, 0.002, 0.002)),
    "lighthouse": Sensing(
        delay=0.03,
        drift=(0.017, 0.017, 0.017),
        drift_time=(1.5, 1.5, 1.5),
        errors=(0.017, 0.017, 0.017),
        tracking=TrackingError(0.02, 0.025),
    ),
    "loco": Sensing(
        delay=0.1,
        drift=(0.073, 0.101, 0.089),
        drift_time=(0.67, 0.89, 0.98),
        errors=(0.101, 0.101, 0.101),
        bias=0.16,
        bandwidth=1.4,  # that of the firmware's filter on eight TDoA anchors
        height_bandwidth=1.4,
        tracking=TrackingError(0.11, 0.04),
    ),
}


def least_exact(names: Iterable[SensingName]) -> SensingName:
    return max(names, key=lambda name: SENSING[name].full_margin)
