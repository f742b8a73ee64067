"""What the two Poisson policies share: they keep to one route, and choose only their speed."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynplan_ros.papers.corners import is_behind
from dynplan_ros.papers.dutta.route import plan_route
from dynplan_ros.planning.direct import Direct
from dynplan_ros.planning.policy import PlanningContext, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.world.arrays import Array, IntArray

THRESHOLD = 0.2  # the probability of a collision that the paper accepts
REJOIN_AHEAD = 0.7  # m along its edge that a drone aims for, so that it returns to the line
LEGS_AHEAD = 6  # a goal is no place to stop unless the way on from it is clear
ASTRAY = 0.5  # m from its edge, beyond which the way back may be round a static obstacle


@dataclass(frozen=True)
class Way:
    """What is left to fly."""

    points: Array  # (n, 3), from the drone to its goal
    leg: Array | None  # the corners of the route's leg that this is part of, if any
    edges: IntArray  # (n - 1,), the edge of that leg that each stretch belongs to
    onward: Array  # (m, 3), the corners of the next few legs


class FixedRoute(Direct):
    """To a goal that is not the scenario's, the route is the shortest one."""

    def __init__(self, setting: PlanningContext) -> None:
        super().__init__(setting)
        self._legs = plan_route(setting.scenario, setting.drone)
        self._ends = [setting.scenario.nearest_safe(leg[-1]) for leg in self._legs]
        self._leg, self._edge = 0, 0

    @abstractmethod
    def timed(self, way: Way, situation: Situation) -> Route:
        """The way, with a time for each point."""

    def routes(self, situation: Situation) -> Sequence[Route]:
        way = (
            self._along_route(situation)
            if self._is_on_route(situation.goal)
            else self._shortest(situation)
        )
        return [self.timed(way, situation)] if way else []

    def _is_on_route(self, goal: Array) -> bool:
        """Whether this is the present leg's goal or the next one's. It moves on to that leg."""
        for leg in range(self._leg, len(self._legs)):
            end = self._legs[leg][-1]
            if np.array_equal(end, goal) or np.array_equal(self._ends[leg], goal):
                self._leg, self._edge = leg, self._edge if leg == self._leg else 0
                return True
            if math.dist(end, self._legs[self._leg][-1]) > ASTRAY:  # nearer ones pass unseen
                break
        return False

    def _along_route(self, situation: Situation) -> Way | None:
        corners, here = self._legs[self._leg], situation.position
        while self._edge < len(corners) - 2 and is_behind(situation, *corners[self._edge :][:3]):
            self._edge += 1
        start, end = corners[self._edge : self._edge + 2]
        length = math.dist(start, end)
        direction = (end - start) / max(length, 1e-9)
        along = min(max(float((here - start) @ direction), 0.0), length)
        if math.dist(here, start + along * direction) > ASTRAY:
            back = self._shortest(replace(situation, goal=end))
            if not back:
                return None
            approach = list(back.points[:-1])
        elif along + 2 * REJOIN_AHEAD < length:
            approach = [here, start + (along + REJOIN_AHEAD) * direction]
        else:
            approach = [here]
        edges = [self._edge] * len(approach) + list(range(self._edge + 1, len(corners) - 1))
        later = self._legs[self._leg + 1 :][:LEGS_AHEAD]
        onward = np.vstack([corners[:0], *(leg[1:] for leg in later)])
        points = np.vstack([approach, corners[self._edge + 1 : -1], situation.goal])
        return Way(points, corners, np.array(edges), onward)

    def _shortest(self, situation: Situation) -> Way | None:
        for route in super().routes(situation):
            return Way(route.points, None, np.zeros(len(route.points) - 1, int), route.points[:0])
        return None
