"""The default policy: the forecast prices the next seconds, and the Poisson rates the rest."""

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.planning.costmap import FREE, path_toll
from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.policy import Policy, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import is_free
from dynplan_ros.planning.weights import DEFAULT_RISK
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import HEADING

REPRICE_EVERY = 2.0  # s
PARKED_WITHIN = 0.15  # m that a body is forecast to move in two seconds, for it to count as parked
PARKED_SPARE = 0.1  # m that the route keeps beyond a parked body's keep-out
WORTH_A_DETOUR = 0.04  # share of its time that the straight way must be charged


class Fused(Policy):
    default_risk = DEFAULT_RISK
    wants_local_layer = True

    _priced_at, _goal, _costmap = -math.inf, np.full(3, np.nan), FREE
    _navigation: NavigationFunction | None = None  # the roadmap is priced only once it is needed

    def routes(self, situation: Situation) -> Sequence[Route]:
        space, here, goal = self.setting.space, situation.position, situation.goal
        if not (
            0 <= situation.now - self._priced_at < REPRICE_EVERY and (goal == self._goal).all()
        ):
            self._priced_at, self._goal, self._navigation = situation.now, goal, None
            self._costmap = situation.costmap._replace(parked=self._parked(situation))
        straight = np.array([here, goal])
        toll = path_toll(self._costmap, straight)
        is_cheap = toll <= WORTH_A_DETOUR * math.dist(here, goal) / situation.speed
        if is_cheap and is_free(space, here, goal):
            return [Route.at_full_speed(straight)]
        if not self._navigation:
            self._navigation = NavigationFunction(space, self.setting.roadmap, goal, self._costmap)
        path = self._navigation.path_from(here, is_flying=True)
        return [] if path is None else [Route.at_full_speed(path)]

    def _parked(self, situation: Situation) -> Array:
        collision_distance = self.setting.scenario.collision_distance
        parked = [FREE.parked]
        for forecast in situation.forecasts if situation.risk else ():
            here = forecast.best_at(0.0)
            still = np.linalg.norm(forecast.best_at(2.0) - here, axis=1) < PARKED_WITHIN
            outlines, headings = forecast.outlines(collision_distance), forecast.boxes[:, HEADING]
            parked += map(_beads, here[still], outlines[still], headings[still])
        return np.vstack(parked)


def _beads(centre: Array, outline: Array, heading: float) -> Array:
    """A keep-out as the costmap takes it: one ellipsoid, or a row of them along a box."""
    across, up, length, width, height = outline
    heading += math.pi / 2 * (width > length)
    across, end = across + min(length, width) + PARKED_SPARE, abs(length - width)
    places = np.linspace(-end, end, 1 + math.ceil(2 * end / across))[:, None]
    centres = centre + places * [math.cos(heading), math.sin(heading), 0]
    return np.hstack([centres, 0 * places + [across, up + height + PARKED_SPARE]])
