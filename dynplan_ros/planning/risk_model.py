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
SPARE = 0.02  # m beyond each keep-out
IMMINENT = 5.0  # units of risk in a collision that no later plan can avoid
FADE = 0.65  # times the time to get clear one way, at which that way is as likely open as closed
POWER = 2.5  # how steeply it opens after that
NEGLIGIBLE = 0.003  # s of cost, for one Gaussian in one slice
LEAST_RISK = (
    30.0  # the r by which that is judged for a bolder drone, whose plan still tells its risk
)


@dataclass(frozen=True)
class RiskModel:
    """What one drone allows for, beyond the forecast."""

    distance: float  # m to keep from each body's surface
    biases: Mapping[str, float]  # m more, for bodies that another system tracks
    errors: tuple[float, float]  # m, level and in height: a body's, with the drone's about its plan
    error_per_speed: float  # m for each m/s that the drone flies; the two add in quadrature
    speed: float  # m/s, the limit
    reaction: float  # s that a dodge loses to sensing and to gathering speed
    headroom: float  # m of height that the drone may use
    negligible: float  # a Gaussian is ignored wherever it adds less risk than this
    foresight: float = 1.0  # the share of its usual look ahead that the drone keeps
    flies_over: bool = True  # a range sensor would take a body under it for the floor

    @staticmethod
    def of(
        scenario: Scenario, speed: float, risk: float, tracking: TrackingError, foresight: float
    ) -> "RiskModel":
        sensor = scenario.sensor
        return RiskModel(
            distance=scenario.collision_distance + SPARE,
            biases=dict.fromkeys(scenario.foreign_bodies, sensor.bias),
            errors=(
                math.hypot(sensor.error, max(sensor.error, tracking.at_rest)),
                math.hypot(sensor.height_error, max(sensor.height_error, tracking.at_rest)),
            ),
            error_per_speed=tracking.per_speed,
            speed=speed,
            reaction=sensor.delay + speed / (2 * scenario.limits.acceleration),
            headroom=scenario.arena.max[2] - scenario.arena.min[2] - 2 * float(sensor.margins[2]),
            negligible=NEGLIGIBLE / max(risk, LEAST_RISK),
            foresight=foresight,
            flies_over=not scenario.range_sensor,
        )

    def outlines(self, forecast: Forecast) -> Array:
        outlines = forecast.outlines(self.distance)
        if not self.flies_over:
            outlines[:, 1] = np.inf
        if self.biases:
            names = (n if n in self.biases else n.partition("/")[0] for n in forecast.names)
            outlines[:, :2] += np.array([self.biases.get(name, 0.0) for name in names])[:, None]
        return outlines

    def discounts(self, keep_outs: Array) -> Array:
        """(n, SLICES): the risk that a collision in each slice counts as.

        A later plan can still avoid it, sideways or in height, and it happens only if both ways are
        closed. A person has no top, so danger from one counts from much further off.
        """
        to_get_clear = self.reaction + keep_outs / self.speed
        to_get_clear[keep_outs[:, 1] > self.headroom, 1] = np.inf
        ahead = (STEP * np.arange(SLICES) / (FADE * self.foresight)) ** POWER
        odds_of_a_way_out = (to_get_clear**-POWER)[..., None] * ahead
        return np.asarray(
            IMMINENT / ((1 + odds_of_a_way_out[:, 0]) * (1 + odds_of_a_way_out[:, 1]))
        )


def spans(outlines: Array) -> Array:
    """(n, 2) m from the centre of a keep-out to its side, on average, and to its top."""
    return np.asarray(outlines[:, :2] + outlines[:, 2:] @ [[0.5, 0], [0.5, 0], [0, 1]])
