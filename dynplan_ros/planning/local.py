"""The local layer: of many short manoeuvres before the route, fly the cheapest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynplan_ros.planning.risk import SLICES, RiskField
from dynplan_ros.planning.rollout import Flight, guide_along, roll_out, steer
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import Space, fence_distance, static_distance
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.compiled import compiled
from dynplan_ros.world.geometry import DRONE_RADIUS

HYSTERESIS = 0.03  # s that the last choice is favoured by, so that equal options do not alternate
NOT_WORTH_A_LOOK = 0.05  # s; a route whose risk costs less than this is flown as it is
REFINEMENTS = (0.3, 0.15)  # shares of the speed limit by which the best manoeuvre is nudged
MOST_BRAKING_STEPS = 25

NO_MANOEUVRE = np.zeros(4)


def _fan() -> Array:
    """Manoeuvres at unit speed, with x along the route: dense ahead, and sparse behind."""
    rings = [(25, 8), (55, 8), (90, 8), (135, 6), (180, 1)]  # degrees off the route, and how many
    directions = np.array(
        [
            [math.cos(off), math.sin(off) * math.cos(around), math.sin(off) * math.sin(around)]
            for degrees, count in rings
            for off in [math.radians(degrees)]
            for around in np.linspace(0, 2 * np.pi, count, endpoint=False)
        ]
    )
    velocities = np.vstack([directions, np.outer([0.6, 0.3, 0.0], [1, 0, 0])])
    return np.array([[*velocity, held] for held in (0.4, 0.9, 1.6) for velocity in velocities])


_FAN = _fan()
_SLOWING = np.array([[share, 0, 0, held] for held in (0.3, 1.0, 2.6) for share in (0.5, 0.0)])


@dataclass(frozen=True)
class Choice:
    route: Route
    manoeuvre: Array  # a velocity, and the seconds for which it is held
    states: Array  # (n, 3, 3): position, velocity and acceleration, a STEP apart and ending at rest


def choose(
    routes: Sequence[Route], previous: Array, flight: Flight, space: Space, field: RiskField
) -> Choice:
    """With r = 0 the drone keeps to the last route, and only slows to stay within the margin."""
    dodging = flight.risk_weight > 0
    best, least = (routes[0], NO_MANOEUVRE, np.empty(0)), math.inf
    for i, route in enumerate(routes if dodging else routes[-1:]):
        points, times = (np.ascontiguousarray(a, dtype=float) for a in (route.points, route.times))
        guide = guide_along(points, times, flight)
        # The alternatives are ways round in themselves, so only the first gets the whole fan.
        fan = _FAN if dodging and i == 0 else _SLOWING
        bound = least - route.toll
        manoeuvre, cost = _best_manoeuvre(fan, previous, guide, flight, space, field, bound)
        if i == 0 or cost + route.toll < least:
            best, least = (route, manoeuvre, guide), cost + route.toll
    route, manoeuvre, guide = best
    return Choice(route, manoeuvre, _to_rest(manoeuvre, guide, flight, space, field))


@compiled
def _best_manoeuvre(
    fan: Array,
    previous: Array,
    guide: Array,
    flight: Flight,
    space: Space,
    field: RiskField,
    bound: float,
) -> tuple[Array, float]:
    states, best, trial = np.empty((SLICES, 3, 3)), np.zeros(4), np.zeros(4)
    least = roll_out(states, best, guide, flight, space, field, np.inf)
    riskless = Flight(flight.state, flight.speed, flight.acceleration, 0.0, 0.0)
    wide_open = Space(space.low, space.high, space.solids[:0], space.margin)
    if least - roll_out(states, best, guide, riskless, wide_open, field, np.inf) < NOT_WORTH_A_LOOK:
        return best, least
    if previous[3] > 0:
        cost = roll_out(states, previous, guide, flight, space, field, least) - HYSTERESIS
        if cost < least:
            best, least = previous.copy(), cost

    x, y, z = guide[1, 0] - guide[0, 0], guide[1, 1] - guide[0, 1], guide[1, 2] - guide[0, 2]
    yaw, pitch = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    for i in range(len(fan)):
        level = fan[i, 0] * math.cos(pitch) - fan[i, 2] * math.sin(pitch)
        trial[0] = flight.speed * (level * math.cos(yaw) - fan[i, 1] * math.sin(yaw))
        trial[1] = flight.speed * (level * math.sin(yaw) + fan[i, 1] * math.cos(yaw))
        trial[2] = flight.speed * (fan[i, 0] * math.sin(pitch) + fan[i, 2] * math.cos(pitch))
        trial[3] = fan[i, 3]
        cost = roll_out(states, trial, guide, flight, space, field, min(least, bound))
        if cost < least:
            best, least = trial.copy(), cost

    if flight.risk_weight > 0 and best[3] > 0:
        for size in REFINEMENTS:
            for nudge in range(8):
                trial = best.copy()
                unit = flight.speed if nudge < 6 else 1.0  # three velocities, then the seconds
                trial[nudge // 2] += (size if nudge % 2 else -size) * unit
                cost = roll_out(states, trial, guide, flight, space, field, least)
                if cost < least:
                    best, least = trial, cost
    return best, least


@compiled
def _to_rest(
    manoeuvre: Array, guide: Array, flight: Flight, space: Space, field: RiskField
) -> Array:
    """The rollout, up to the last step from which the drone can brake and touch nothing."""
    states = np.empty((SLICES + MOST_BRAKING_STEPS, 3, 3))
    roll_out(states, manoeuvre, guide, flight, space, field, np.inf)
    least = min(DRONE_RADIUS + 0.005, _clearance(states, 0, space) - 0.005)
    clear = 0
    while clear < SLICES - 1 and _clearance(states, clear + 1, space) >= least:
        clear += 1
    for start in range(clear, -1, -1):
        end, touches = start, False
        while end == start or (end < len(states) - 1 and _is_moving(states, end)):
            steer(states, end, 0.0, 0.0, 0.0, flight.acceleration)
            end += 1
            touches |= _clearance(states, end, space) < least
        if not touches:
            break
    for axis in range(3):
        states[end, 1, axis] = 0.0
    return states[: end + 1]


@compiled
def _is_moving(states: Array, step: int) -> bool:
    return bool(abs(states[step, 1, 0]) + abs(states[step, 1, 1]) + abs(states[step, 1, 2]) > 0.003)


@compiled
def _clearance(states: Array, step: int, space: Space) -> float:
    """From solids; the fence counts as a solid that begins a drone's radius outside it."""
    x, y, z = states[step, 0, 0], states[step, 0, 1], states[step, 0, 2]
    return min(
        static_distance(x, y, z, space.solids),
        fence_distance(x, y, z, space.low, space.high) + DRONE_RADIUS,
    )
