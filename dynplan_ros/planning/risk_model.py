"""How much room a drone gives each body, and how much a future danger counts now."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import STEP
from dynplan_ros.world.following import TrackingError
from dynplan_ros.world.scenario import Scenario

DEFAULT_RISK = 150.0  # r: the seconds of flight that are paid to be rid of one unit of risk
SLICES = 26  # moments at which the risk is known, a STEP apart from now
NEGLIGIBLE = 0.003  # s of cost, for one Gaussian in one slice
SPARE = 0.01
SCALE, FADE, POWER, FLOOR, LIKELY = 3.3, 0.75, 2.0, 0.001, 0.0


@dataclass(frozen=True)
class RiskModel:
    """What one drone allows for, beyond the forecast."""

    distance: float  # m to keep from each body's surface
    biases: Mapping[str, float]  # m more, for bodies that another system tracks
    error: float  # m, standard deviation of both position errors and of the drone's scatter at rest
    error_per_speed: float  # m for each m/s that the drone flies; the two add in quadrature
    speed: float  # m/s, the limit
    reaction: float  # s that a dodge loses to sensing and to gathering speed
    headroom: float  # m of height that the drone may use
    negligible: float  # a Gaussian is ignored wherever it adds less risk than this

    @staticmethod
    def of(scenario: Scenario, speed: float, risk: float, tracking: TrackingError) -> "RiskModel":
        sensor = scenario.sensor
        return RiskModel(
            scenario.collision_distance + SPARE,
            dict.fromkeys(scenario.foreign_bodies, sensor.bias),
            math.hypot(math.sqrt(2) * sensor.error, tracking.at_rest),
            tracking.per_speed,
            speed,
            sensor.delay + speed / (2 * scenario.limits.acceleration),
            scenario.arena.max[2] - scenario.arena.min[2] - 2 * sensor.margin,
            NEGLIGIBLE / max(risk, 30.0),
        )

    def keep_outs(self, forecast: Forecast) -> Array:
        """(n, 2) m, horizontal and vertical."""
        keep_outs = forecast.keep_outs(self.distance)
        if self.biases:
            names = (n if n in self.biases else n.partition("/")[0] for n in forecast.names)
            keep_outs += np.array([self.biases.get(name, 0.0) for name in names])[:, None]
        return keep_outs

    def discounts(self, keep_outs: Array) -> Array:
        """(n, SLICES): the share of a danger in each slice that later plans could not avoid."""
        to_get_clear = self.reaction + keep_outs / self.speed
        to_get_clear[keep_outs[:, 1] > self.headroom, 1] = np.inf
        closed = 1 / (1 + (STEP * np.arange(SLICES) / (FADE * to_get_clear[..., None])) ** POWER)
        return SCALE * (closed[:, 0] * closed[:, 1] + FLOOR)
