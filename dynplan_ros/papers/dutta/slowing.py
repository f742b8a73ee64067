"""Algorithm 2 of Dutta et al.: slow down on the edges where a collision is likely."""

import numpy as np

from dynplan_ros.papers.dutta.on_route import THRESHOLD, FixedRoute, Way
from dynplan_ros.planning.policy import Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.traffic.legs import LegRates, rates_along
from dynplan_ros.world.arrays import Array

SLOWEST = 0.3  # share of the speed limit


def edge_speeds(rates: LegRates, speed: float) -> Array:
    """The speed at which each edge is flown.

    The paper lowers it until the chance of an arrival (equation 10) is under the threshold. That
    chance only grows with the time on the edge, so its loop always ends at the floor.
    """
    in_space = 1 - np.exp(-rates.per_metre * rates.lengths)
    in_time = 1 - np.exp(-rates.per_edge * rates.lengths / speed)
    return np.where((in_space >= THRESHOLD) & (in_time >= THRESHOLD), SLOWEST * speed, speed)


class PoissonSlow(FixedRoute):
    def timed(self, way: Way, situation: Situation) -> Route:
        traffic, speed = situation.traffic, situation.speed
        rates = rates_along(way.leg, traffic.legs) if traffic and way.leg is not None else None
        if not rates or (speeds := edge_speeds(rates, speed)[way.edges]).min() == speed:
            return Route.at_full_speed(way.points)
        lengths = np.linalg.norm(np.diff(way.points, axis=0), axis=1)
        return Route(way.points, np.append(0.0, (lengths / speeds).cumsum()))
