"""OMPL's RRT*, planning again whenever the bodies block its route."""

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.papers.dutta.ompl_route import CHECK_EVERY, ompl_route
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import Space
from dynplan_ros.planning.vectors import along, distance, minus, row
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array

ITERATIONS = 500


def rrt_star(space: Space, start: Array, goal: Array, centres: Array, radii: Array) -> Array | None:
    """Round these spheres. The validity check is compiled, to be fair to its speed."""
    spheres = np.column_stack([centres, radii**2])
    low, high = space.inner_bounds()
    return ompl_route(
        start,
        goal,
        (low, high + 1e-3),  # OMPL needs some height, even on a plane
        lambda x, y, z: _is_outside(spheres, x, y, z),
        planner="RRTstar",
        seed=1,
        iterations=ITERATIONS,
    )


def spheres_around(centres: Array, radius: float | Array, ends: Sequence[Array]) -> Array:
    """Their radii. One that holds the start or the goal shrinks, or there would be no route."""
    room = np.min([np.linalg.norm(centres - end, axis=1) for end in ends], axis=0)
    return np.clip(room - 0.01, 0.0, radius)


@compiled
def _is_outside(spheres: Array, x: float, y: float, z: float) -> bool:
    for i in range(len(spheres)):
        squared = (x - spheres[i, 0]) ** 2 + (y - spheres[i, 1]) ** 2 + (z - spheres[i, 2]) ** 2
        if squared < spheres[i, 3]:
            return False
    return True


class RrtReplanning(Policy):
    """`margin` in metres is its dial. Bodies count where they are, and `lead` seconds on."""

    def __init__(self, setting: PlanningContext, margin: float, lead: float) -> None:
        super().__init__(setting)
        self._radius = setting.scenario.collision_distance + margin
        self._lead = lead
        self._corners = np.empty((0, 3))  # those still ahead

    def routes(self, situation: Situation) -> Sequence[Route]:
        here, goal, forecast = situation.position, situation.goal, situation.forecasts[0]
        age = situation.now - forecast.stamps.max(initial=-math.inf)
        centres = np.vstack([forecast.best_at(age), forecast.best_at(age + self._lead)])
        radii = spheres_around(centres, self._radius + np.tile(forecast.radii, 2), (here, goal))
        spheres = np.column_stack([centres, radii**2])
        ahead = self._corners if np.array_equal(self._corners[-1:], [goal]) else goal[None]
        for first in reversed(range(len(ahead))):  # keep the route, less any corner that it can cut
            corners = np.vstack([here, ahead[first:]])
            if _is_open(spheres, corners):
                break
        else:
            corners = rrt_star(self.setting.space, here, goal, centres, radii)
            if corners is None:
                return []
            corners[-1] = goal
        self._corners = corners[1:]
        return [Route.at_full_speed(corners)]


@compiled
def _is_open(spheres: Array, corners: Array) -> bool:
    for i in range(len(corners) - 1):
        a, b = row(corners, i), row(corners, i + 1)
        samples = int(distance(a, b) / CHECK_EVERY) + 1
        for sample in range(samples):
            x, y, z = along(a, minus(b, a), sample / samples)
            if not _is_outside(spheres, x, y, z):
                return False
    return True
