"""Fly one candidate in the mind: a manoeuvre, then the route, within the drone's limits."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.risk import SLICES, STEP, RiskField, risk_at
from dynplan_ros.planning.space import Space, distance, static_distance
from dynplan_ros.world import dynamics
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.compiled import compiled
from dynplan_ros.world.geometry import APPROACH_SLOPE
from dynplan_ros.world.scenario import GOAL_TOLERANCE

TURN_AHEAD = 0.3  # s before a corner that the drone starts for the next one
CORNER_CUT = 0.05  # m that a turn may stray from the route
ARRIVED = GOAL_TOLERANCE - 0.02  # m; the drone trails its reference a little
AFTER_ARRIVAL = 0.12  # weight of risk at the goal, once the drone could have left it
GOAL_CLEARANCE = 0.8  # share of a goal's own distance from solids that its approach keeps
NEAREST_DODGE = 0.28  # m from the fence: a cornered drone gives up part of a wide margin
BY_THE_FENCE = 1.0  # s a step for each metre of it
TRESPASS = 30.0  # s a step for each metre inside the margin, and as much again for each 100 of r

# The columns of a guide, after x, y and z.
_DUE, _CORNER_SPEED, _LEFT = 3, 4, 5


class Flight(NamedTuple):
    """What all the candidates of one replan share."""

    state: Array  # (3, 3): position, velocity and acceleration now
    speed: float  # m/s, the limit
    acceleration: float  # m/s², the limit
    risk_weight: float  # r: seconds that one collision is worth
    leaving: float = 0.0  # s that the goal's risk counts in full after the arrival


@compiled
def guide_along(points: Array, times: Array, flight: Flight) -> Array:
    """Each point with its time, the speed that its corner allows, and the seconds left after it."""
    guide = np.zeros((len(points), 6))
    for i in range(len(points)):
        guide[i, 0], guide[i, 1], guide[i, 2] = points[i, 0], points[i, 1], points[i, 2]
        guide[i, _DUE] = times[i]
    for i in range(len(points) - 2, 0, -1):
        before, after = distance(points[i - 1], points[i]), distance(points[i], points[i + 1])
        guide[i, _LEFT] = guide[i + 1, _LEFT] + after / flight.speed
        bend = 0.0  # the change of direction, as a difference of unit vectors
        for axis in range(3):
            into = (points[i, axis] - points[i - 1, axis]) / max(before, 1e-9)
            bend += ((points[i + 1, axis] - points[i, axis]) / max(after, 1e-9) - into) ** 2
        turning = math.sqrt(8 * flight.acceleration * CORNER_CUT / max(bend, 1e-9))
        braking = math.sqrt(guide[i + 1, _CORNER_SPEED] ** 2 + flight.acceleration * after)
        guide[i, _CORNER_SPEED] = min(turning, braking, flight.speed) if after > 1e-6 else 0.0
    return guide


stopping_speed = compiled(dynamics.stopping_speed)
_acceleration_change = compiled(dynamics.acceleration_change)


@compiled
def steer(states: Array, step: int, x: float, y: float, z: float, acceleration: float) -> None:
    """Fill in the next state: head for the velocity (x, y, z), within acceleration and jerk."""
    lacking = x - states[step, 1, 0], y - states[step, 1, 1], z - states[step, 1, 2]
    present = states[step, 2, 0], states[step, 2, 1], states[step, 2, 2]
    for axis, change in enumerate(_acceleration_change(lacking, present, acceleration)):
        p, v, a = states[step, 0, axis], states[step, 1, axis], states[step, 2, axis]
        states[step + 1, 0, axis] = p + STEP * (v + STEP * (a / 2 + change / 6))
        states[step + 1, 1, axis] = v + STEP * (a + change / 2)
        states[step + 1, 2, axis] = a + change


@compiled
def roll_out(
    states: Array,
    manoeuvre: Array,
    guide: Array,
    flight: Flight,
    space: Space,
    field: RiskField,
    bound: float,
) -> float:
    """Fill `states` and return the cost: time to the goal + r × risk + trespass.

    A manoeuvre is a velocity and the seconds for which it is held. The rollout is dropped, with an
    infinite cost, as soon as it cannot beat `bound`.
    """
    last = len(guide) - 1
    goal_clearance = static_distance(guide[last, 0], guide[last, 1], guide[last, 2], space.solids)
    goal_inset = np.inf
    for axis in range(3):
        goal_inset = min(
            goal_inset, guide[last, axis] - space.low[axis], space.high[axis] - guide[last, axis]
        )
        for row in range(3):
            states[0, row, axis] = flight.state[row, axis]
    hovering = last == 1 and _range(states, 0, guide, last) < ARRIVED
    target, arrived, duration, penalty = 1, False, 0.0, 0.0
    wanted = np.empty(3)
    for step in range(SLICES - 1):
        now = step * STEP
        x, y, z = states[step, 1, 0], states[step, 1, 1], states[step, 1, 2]
        speed = math.sqrt(x * x + y * y + z * z)
        while (
            target < last
            and now + TURN_AHEAD >= guide[target, _DUE]
            and _has_reached(states, step, guide, target, speed)
        ):
            target += 1

        away = _range(states, step, guide, target)
        if target == last:
            pace = stopping_speed(away, flight.acceleration)
        else:
            braking = max(away - TURN_AHEAD * speed, 0.0)
            corner = guide[target, _CORNER_SPEED]
            pace = math.sqrt(corner**2 + flight.acceleration * braking + 0.01)
        on_time = away / max(guide[target, _DUE] - now, 1e-9)
        pace = min(pace, flight.speed, on_time) / max(away, 1e-9)
        held = min(max((manoeuvre[3] - now) / STEP, 0.0), 1.0)
        allowance = APPROACH_SLOPE * _range(states, step, guide, last)
        inset = min(space.margin, max(goal_inset, 0.08) + allowance)
        dodging_inset = min(inset, NEAREST_DODGE) if held > 0 else inset
        for axis in range(3):
            here = states[step, 0, axis]
            free = held * manoeuvre[axis] + (1 - held) * pace * (guide[target, axis] - here)
            low, high = space.low[axis], space.high[axis]
            wanted[axis] = _fenced(free, here, low, high, dodging_inset, flight.acceleration)
            penalty += BY_THE_FENCE * max(inset - min(here - low, high - here), 0.0) * held
        x, y, z = wanted[0], wanted[1], wanted[2]
        scale = min(1.0, flight.speed / math.sqrt(x * x + y * y + z * z + 1e-18))
        steer(states, step, x * scale, y * scale, z * scale, flight.acceleration)

        x, y, z = states[step + 1, 0, 0], states[step + 1, 0, 1], states[step + 1, 0, 2]
        needed = min(space.margin, GOAL_CLEARANCE * goal_clearance + allowance)
        trespass = max(needed - static_distance(x, y, z, space.solids), 0.0)
        penalty += TRESPASS * (1 + flight.risk_weight / 100) * trespass * (1 + 20 * trespass)
        if flight.risk_weight > 0:
            has_left = arrived and not hovering and now > duration + flight.leaving
            weight = AFTER_ARRIVAL if has_left else 1.0
            penalty += flight.risk_weight * weight * risk_at(field, step + 1, x, y, z)
        if not arrived:
            away = _range(states, step + 1, guide, target)
            duration = (
                max(now + STEP + (away - ARRIVED) / flight.speed, guide[target, _DUE] - TURN_AHEAD)
                + guide[target, _LEFT]
            )
            arrived = target == last and away < ARRIVED and not (hovering and held > 0)
        if duration + penalty >= bound + 0.05:  # cutting a corner can win back a little time
            return np.inf
    return duration + penalty


@compiled
def _range(states: Array, step: int, guide: Array, target: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (guide[target, axis] - states[step, 0, axis]) ** 2
    return math.sqrt(total)


@compiled
def _has_reached(states: Array, step: int, guide: Array, target: int, speed: float) -> bool:
    """Near enough to a corner to turn, or past it along both of its legs."""
    if _range(states, step, guide, target) < TURN_AHEAD * speed + 0.04:
        return True
    past_the_end = into_the_next = 0.0
    for axis in range(3):
        beyond = states[step, 0, axis] - guide[target, axis]
        past_the_end += beyond * (guide[target, axis] - guide[target - 1, axis])
        into_the_next += beyond * (guide[target + 1, axis] - guide[target, axis])
    return past_the_end > 0 and into_the_next > 0


@compiled
def _fenced(
    wanted: float, position: float, low: float, high: float, inset: float, acceleration: float
) -> float:
    """The wanted velocity on one axis, cut so that the drone slides along the fence."""
    inset = min(inset, (high - low) / 2)
    if wanted > 0:
        return min(wanted, stopping_speed(high - inset - position, acceleration))
    return max(wanted, -stopping_speed(position - low - inset, acceleration))
