"""The local layer: of many short manoeuvres before the route, fly the cheapest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning import manoeuvres
from dynplan_ros.planning.manoeuvres import NO_MANOEUVRE
from dynplan_ros.planning.rollout import LocalProblem, roll_out
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.steering import reference_along
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array

NOT_WORTH_A_LOOK = 0.05  # s; a route whose danger costs less than this is flown as it is
NUDGES = (0.3, 0.15)  # shares of the speed limit


class Choice(NamedTuple):
    route: Route
    manoeuvre: Array
    states: Array  # (n, 9): position, velocity and acceleration at each step


class _Search:
    """The cheapest manoeuvre so far before one route."""

    def __init__(self, problem: LocalProblem, route: Route, rival: float) -> None:
        """`rival` is the cost of the best other route."""
        points, times = (np.ascontiguousarray(a, dtype=float) for a in (route.points, route.times))
        self._problem, self._reference = problem, reference_along(points, times, problem.dynamics)
        self._scale = problem.dynamics.speed, problem.field.times[-1]
        self._route, self._rival = route, math.inf
        self.cost = math.inf
        self._consider(NO_MANOEUVRE[None])  # in full, since its danger says whether to look on
        self._rival = rival

    def improve(self, previous: Array, *, swerves: bool) -> None:
        """Try the rest of the last manoeuvre and a fan of new ones, and nudge the best."""
        if self._danger < NOT_WORTH_A_LOOK:
            return
        if previous[3] > 0:
            self._consider(previous[None])
        level = swerves and not self._problem.field.has_tops  # height would gain nothing
        fan = manoeuvres.LEVEL if level else manoeuvres.SPATIAL if swerves else manoeuvres.SLOWING
        way = self._reference[1, :3] - self._reference[0, :3]
        self._consider(manoeuvres.turned(fan, way, *self._scale, level=level))
        if swerves and self.choice.manoeuvre[3] > 0:
            for size in NUDGES:
                nudged = manoeuvres.nudged(self.choice.manoeuvre, size, *self._scale, level=level)
                self._consider(nudged)

    def _consider(self, candidates: Array) -> None:
        bound = min(self.cost, self._rival) - self._route.toll
        best, travel, danger, states = _cheapest(self._problem, self._reference, candidates, bound)
        if best >= 0:
            self.choice, self._danger = Choice(self._route, candidates[best], states), danger
            self.cost = travel + danger + self._route.toll


def choose(
    routes: Sequence[Route], previous: Array, problem: LocalProblem, *, swerves: bool
) -> Choice:
    """A drone that may not swerve keeps to the last route, and chooses only its pace."""
    best = _Search(problem, routes[0 if swerves else -1], math.inf)
    best.improve(previous, swerves=swerves)
    # The other routes are ways round in themselves, so they need no more than a change of pace.
    for route in routes[1:] if swerves else ():
        other = _Search(problem, route, best.cost)
        other.improve(previous, swerves=False)
        best = other if other.cost < best.cost else best
    return best.choice


@compiled
def _cheapest(
    problem: LocalProblem, reference: Array, candidates: Array, bound: float
) -> tuple[int, float, float, Array]:
    """The best candidate, its `Cost` and its states. It is -1 if none is cheaper than `bound`."""
    size, best, least = (problem.field.steps[-1] + 1, 9), -1, (np.inf, np.inf)
    states, kept = np.empty(size), np.empty(size)
    for i in range(len(candidates)):
        travel, danger = roll_out(problem, reference, candidates[i], bound, states)
        if travel + danger < bound or (best < 0 and bound == np.inf):
            best, least, bound, states, kept = i, (travel, danger), travel + danger, kept, states
    return best, least[0], least[1], kept
