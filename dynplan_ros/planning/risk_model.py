"""How much room a drone gives each body, and how much a future danger counts now."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.weights import Weights
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.dynamics import Dynamics
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import TrackingError

SPARE = 0.02  # m beyond each keep-out
SIDESTEP = 0.6  # m that take a drone clear of a person
LOOKS_AHEAD = 5.0  # times as long as that takes
FARTHEST_AHEAD = 4.0  # s, the forecast's last lead
FINE_STEPS = 10  # after each so many, a slice is one step longer
NEGLIGIBLE = 0.003  # s of cost, for one Gaussian in one slice
LEAST_RISK = 30.0  # the r by which that is judged for a bolder drone, whose plan tells its risk too


@dataclass(frozen=True)
class RiskModel:
    """What one drone allows for, beyond the forecast."""

    weights: Weights
    dynamics: Dynamics
    distance: float  # m to keep from each body's surface
    biases: Mapping[str, float]  # m more, for bodies that another system tracks
    errors: tuple[float, float]  # m, level and in height: a body's, with the drone's about its plan
    error_per_speed: float  # m for each m/s that the drone flies; the two add in quadrature
    reaction: float  # s that a dodge loses to planning and to gathering speed
    headroom: float  # m of height that the drone may use
    negligible: float  # a Gaussian is ignored wherever it adds less risk than this
    flies_over: bool = True  # a range sensor would take a body under it for the floor

    @staticmethod
    def of(
        scenario: Scenario,
        weights: Weights,
        dynamics: Dynamics,
        risk: float,
        tracking: TrackingError,
        period: float,
    ) -> "RiskModel":
        """`period` is the time between two plans."""
        sensor = scenario.sensor
        level, tall = (
            math.hypot(weights.blur, error, max(error, tracking.at_rest))
            for error in (sensor.error, sensor.height_error)
        )
        return RiskModel(
            weights,
            dynamics,
            distance=scenario.collision_distance + SPARE,
            biases=dict.fromkeys(scenario.foreign_bodies, sensor.bias),
            errors=(level, tall),
            error_per_speed=tracking.per_speed,
            reaction=period / 2 + dynamics.speed / (2 * dynamics.acceleration),
            headroom=scenario.arena.max[2] - scenario.arena.min[2] - 2 * float(sensor.margins[2]),
            negligible=NEGLIGIBLE / max(risk, LEAST_RISK),
            flies_over=not scenario.range_sensor,
        )

    @property
    def slices(self) -> IntArray:
        """The step at which each slice of time ends, from 0 to the horizon."""
        return _slices(self.dynamics)

    def outlines(self, forecast: Forecast) -> Array:
        outlines = forecast.outlines(self.distance)
        if not self.flies_over:
            outlines[:, 1] = np.inf
        if self.biases:
            names = (n if n in self.biases else n.partition("/")[0] for n in forecast.names)
            outlines[:, :2] += np.array([self.biases.get(name, 0.0) for name in names])[:, None]
        return outlines

    def spans(self, outlines: Array) -> Array:
        """(n, 2) m from a body's centre to its side and its top. A room may be too low for that."""
        spans = outlines[:, :2] + outlines[:, 2:] @ _HALF_SPANS
        spans[spans[:, 1] > self.headroom, 1] = np.inf
        return np.asarray(spans)


_HALF_SPANS = np.array([[0.5, 0], [0.5, 0], [0, 1]])  # of a core: its mean side, and its top


@lru_cache(maxsize=8)
def _slices(dynamics: Dynamics) -> IntArray:
    stopping = dynamics.speed / dynamics.acceleration
    horizon = LOOKS_AHEAD * (SIDESTEP / dynamics.speed + stopping / 2)
    steps, ends = round(min(horizon, FARTHEST_AHEAD) / dynamics.step), [0]
    while ends[-1] < steps:
        ends.append(min(ends[-1] + 1 + ends[-1] // FINE_STEPS, steps))
    return np.array(ends)
