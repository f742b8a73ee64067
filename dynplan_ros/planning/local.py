"""The local layer: of many short manoeuvres before the route, fly the cheapest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynplan_ros.planning import manoeuvres
from dynplan_ros.planning.manoeuvres import NO_MANOEUVRE
from dynplan_ros.planning.risk_model import SLICES
from dynplan_ros.planning.rollout import LocalProblem, record, roll_out
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import Space, fence_clearance, solid_clearance
from dynplan_ros.planning.steering import State, reference_along, steer
from dynplan_ros.planning.vectors import ZERO, norm, row
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.compiled import compiled, inner
from dynplan_ros.world.dynamics import Vector
from dynplan_ros.world.geometry import DRONE_RADIUS

HYSTERESIS = 0.03  # s that the last choice is favoured by, so that equal options do not alternate
NOT_WORTH_A_LOOK = 0.05  # s; a route whose danger costs less than this is flown as it is
NUDGES = (0.3, 0.15)  # shares of the speed limit, and seconds
MOST_BRAKING_STEPS = 25
AT_REST = 0.002  # m/s
GRAZE = 0.005  # m


@dataclass(frozen=True)
class Choice:
    route: Route
    manoeuvre: Array
    positions: Array  # (n, 3), a STEP apart
    velocities: Array  # the last is zero


class _Search:
    """The cheapest manoeuvre so far before one route."""

    def __init__(self, problem: LocalProblem, route: Route, rival: float) -> None:
        """`rival` is the cost of the best other route."""
        points, times = (np.ascontiguousarray(a, dtype=float) for a in (route.points, route.times))
        self.problem, self.route = problem, route
        self.reference = reference_along(points, times, problem.limits)
        self.manoeuvre, self.cost, self.danger = NO_MANOEUVRE, math.inf, math.inf
        self._rival = math.inf
        self.consider(NO_MANOEUVRE[None])  # in full, since its danger says whether to look on
        self._rival = rival

    def consider(self, candidates: Array, favour: float = 0.0) -> None:
        bound = min(self.cost, self._rival) - self.route.toll + favour
        best, travel, danger = _cheapest(self.problem, self.reference, candidates, bound)
        if best >= 0:
            self.manoeuvre, self.danger = candidates[best], danger
            self.cost = travel + danger + self.route.toll - favour

    def consider_fan(self, fan: Array, *, level: bool) -> None:
        leg = self.reference[1, :3] - self.reference[0, :3]
        self.consider(manoeuvres.turned(fan, leg, self.problem.limits.speed, level=level))

    def consider_again(self, previous: Array) -> None:
        if previous[3] > 0:
            self.consider(previous[None], HYSTERESIS)


def choose(routes: Sequence[Route], previous: Array, problem: LocalProblem) -> Choice:
    """With r = 0 the drone keeps to the last route, and only slows to stay within the margin."""
    dodges = problem.risk_weight > 0
    best = _Search(problem, routes[0 if dodges else -1], math.inf)
    (_dodge if dodges else _slow_down)(best, previous)
    # The other routes are ways round in themselves, so they need no more than a change of pace.
    for route in routes[1:] if dodges else ():
        other = _Search(problem, route, best.cost)
        _slow_down(other, previous)
        best = other if other.cost < best.cost else best
    states = _to_rest(problem, best.reference, best.manoeuvre)
    return Choice(best.route, best.manoeuvre, states[:, :3].copy(), states[:, 3:6].copy())


def _slow_down(search: _Search, previous: Array) -> None:
    if search.danger >= NOT_WORTH_A_LOOK:
        search.consider_again(previous)
        search.consider_fan(manoeuvres.SLOWING, level=False)


def _dodge(search: _Search, previous: Array) -> None:
    """Try a fan of velocities, and nudge the best. Where height gains nothing, all are level."""
    if search.danger < NOT_WORTH_A_LOOK:
        return
    speed, level = search.problem.limits.speed, not search.problem.field.has_tops
    search.consider_again(previous)
    search.consider_fan(manoeuvres.LEVEL if level else manoeuvres.SPATIAL, level=level)
    for size in NUDGES if search.manoeuvre[3] > 0 else ():
        search.consider(manoeuvres.nudged(search.manoeuvre, size, speed, level=level))


@compiled
def _cheapest(
    problem: LocalProblem, reference: Array, candidates: Array, bound: float
) -> tuple[int, float, float]:
    """The index of the best candidate and its `Cost`, or -1 if none is cheaper than `bound`."""
    states, best = np.empty((SLICES, 9)), (-1, np.inf, np.inf)
    for i in range(len(candidates)):
        travel, danger = roll_out(problem, reference, candidates[i], bound, states)
        if travel + danger < bound:
            best, bound = (i, travel, danger), travel + danger
    return best


@compiled
def _to_rest(problem: LocalProblem, reference: Array, manoeuvre: Array) -> Array:
    """The rollout, up to the last step from which the drone can brake and touch nothing."""
    space, states = problem.space, np.empty((SLICES + MOST_BRAKING_STEPS, 9))
    roll_out(problem, reference, manoeuvre, np.inf, states)
    least = min(DRONE_RADIUS + GRAZE, _clearance(space, row(states, 0)) - GRAZE)
    clear = 0
    while clear < SLICES - 1 and _clearance(space, row(states, clear + 1)) >= least:
        clear += 1
    for start in range(clear, -1, -1):
        state = State(row(states, start), row(states[:, 3:], start), row(states[:, 6:], start))
        end, touches = start, False
        while end == start or (end < len(states) - 1 and norm(state.velocity) > AT_REST):
            state, end = steer(state, ZERO, problem.limits), end + 1
            record(states, end, state)
            touches |= _clearance(space, state.position) < least
        if not touches:
            break
    record(states, end, State(state.position, ZERO, ZERO))
    return states[: end + 1]


@inner
def _clearance(space: Space, point: Vector) -> float:
    """From solids; the fence counts as a solid that begins a drone's radius outside it."""
    return min(solid_clearance(space, point), fence_clearance(space, point) + DRONE_RADIUS)
