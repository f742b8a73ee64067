"""How far a place is hemmed in by bodies that cannot be passed above or below.

One person can be stepped round, so the risk field discounts a danger that is seconds away. That
fails where people close in from several sides, which has to be seen early and kept out of.
"""

import math

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.risk_model import RiskModel, spans
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.compiled import inner
from dynplan_ros.world.dynamics import Vector

INTERVAL = 0.5  # s between the moments at which crowding is judged
MOMENTS = 11
RANGE = 6.0  # keep-out radii, beyond which a body is in nobody's way
WALKING = 0.3  # m/s; a slower body counts for less, since one that stands closes no gap
LOOSE = 0.5  # bodies' worth of crowding that is free
CROWDING_RISK = 0.002  # for each second at a crowding of 1; it grows with the square

# A neighbour has, after its x and y: its keep-out's radius, its range, and how much it counts.
_RADIUS, _RANGE, _WEIGHT = 2, 3, 4


def neighbours(forecast: Forecast, now: float, model: RiskModel) -> Array:
    """(MOMENTS, n, 5), of the bodies that have no way over or under them."""
    radii, heights = spans(model.outlines(forecast)).T
    tall = heights > model.headroom
    result = np.empty((MOMENTS, np.count_nonzero(tall), 5))
    if result.size:
        variances = (forecast.weights[tall] * forecast.sigmas[tall, ..., 0] ** 2).sum(axis=2)
        parts = (now - forecast.stamps[tall], forecast.leads, forecast.best[tall], variances)
        ages, leads, paths, variances = (np.ascontiguousarray(part, dtype=float) for part in parts)
        _fill(result, ages, leads, paths, variances, radii[tall])
        speeds = np.hypot(*(result[2, :, :2] - result[0, :, :2]).T) / (2 * INTERVAL)
        result[..., _WEIGHT] *= np.minimum(speeds / WALKING, 1.0)
    return result


@inner
def crowding(neighbours: Array, moment: int, point: Vector) -> float:
    """The bodies that are near, less those that one flight away from them all would escape."""
    near = x = y = 0.0
    for i in range(neighbours.shape[1]):
        dx, dy = neighbours[moment, i, 0] - point[0], neighbours[moment, i, 1] - point[1]
        nearness = 1 - (dx * dx + dy * dy) / neighbours[moment, i, _RANGE] ** 2
        if nearness > 0:
            weight = neighbours[moment, i, _WEIGHT] * nearness**2
            pull = weight / math.sqrt(dx * dx + dy * dy + (neighbours[moment, i, _RADIUS] / 2) ** 2)
            near, x, y = near + weight, x + pull * dx, y + pull * dy
    return max(near - math.sqrt(x * x + y * y) - LOOSE, 0.0)


@inner
def _fill(
    neighbours: Array, ages: Array, leads: Array, paths: Array, variances: Array, radii: Array
) -> None:
    """A body goes straight on beyond its last lead. An uncertain one counts thinly, and widely."""
    for body in range(len(ages)):
        i = 0
        for moment in range(len(neighbours)):
            lead = max(ages[body] + moment * INTERVAL, 0.0)
            while i < len(leads) - 2 and leads[i + 1] < lead:
                i += 1
            late = (lead - leads[i]) / (leads[i + 1] - leads[i])
            for axis in range(2):
                early = paths[body, i, axis]
                neighbours[moment, body, axis] = early + late * (paths[body, i + 1, axis] - early)
            variance = variances[body, i] + late * (variances[body, i + 1] - variances[body, i])
            certain = (RANGE * radii[body]) ** 2
            blurred = certain + 8 * max(variance, 0.0)  # the kernel's variance is range² / 8
            neighbours[moment, body, _RADIUS] = radii[body]
            neighbours[moment, body, _RANGE] = math.sqrt(blurred)
            neighbours[moment, body, _WEIGHT] = certain / blurred
