"""How the drone follows a route, within its dynamics. Nothing here has a price."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.space import Space
from dynplan_ros.planning.vectors import (
    direction,
    distance,
    dot,
    minus,
    norm,
    row,
    scaled,
    set_row,
)
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import Dynamics, Vector, advanced, stopping_speed

TURN_AHEAD = 3  # steps before a corner that the drone starts for the next one
AT_A_CORNER = 0.04  # m, for a drone at rest
CORNER_CUT = 0.05  # m that a turn may stray from the route
CREEP = 0.1  # m/s, at which even the sharpest corner is taken

# A reference is a route with, after each point's x, y and z: the time before which it is not to be
# reached, the speed that its corner allows, and the seconds of flight that are left after it.
DUE, CORNER_SPEED, LEFT = 3, 4, 5

_advanced, _stopping_speed = inner(advanced), inner(stopping_speed)


class Kinematics(NamedTuple):
    position: Vector
    velocity: Vector
    acceleration: Vector


@inner
def record(states: Array, step: int, state: Kinematics) -> None:
    """A row of `states` is a position, a velocity and an acceleration."""
    for part in range(3):
        for axis in range(3):
            states[step, 3 * part + axis] = state[part][axis]


@compiled
def reference_along(points: Array, times: Array, dynamics: Dynamics) -> Array:
    reference = np.zeros((len(points), 6))
    for i in range(len(points)):
        set_row(reference, i, row(points, i))
        reference[i, DUE] = times[i]
    for i in range(len(points) - 2, 0, -1):
        before, corner, after = row(points, i - 1), row(points, i), row(points, i + 1)
        length = distance(corner, after)
        bend = distance(direction(before, corner), direction(corner, after))
        turning = math.sqrt(8 * dynamics.acceleration * CORNER_CUT) / max(bend, 1e-6)
        braking = math.sqrt(reference[i + 1, CORNER_SPEED] ** 2 + dynamics.acceleration * length)
        reference[i, CORNER_SPEED] = min(turning, braking, dynamics.speed) if length > 1e-6 else 0.0
        reference[i, LEFT] = reference[i + 1, LEFT] + length / dynamics.speed
    return reference


@inner
def next_target(reference: Array, target: int, state: Kinematics, now: float, ahead: float) -> int:
    """The point to head for: the first that the drone has yet to turn at, or to wait for."""
    while target < len(reference) - 1 and now + ahead >= reference[target, DUE]:
        corner = row(reference, target)
        beyond = minus(state.position, corner)
        is_near = norm(beyond) < ahead * norm(state.velocity) + AT_A_CORNER
        is_past = dot(beyond, minus(corner, row(reference, target - 1))) > 0
        is_past = is_past and dot(beyond, minus(row(reference, target + 1), corner)) > 0
        if not (is_near or is_past):
            break
        target += 1
    return target


@inner
def route_velocity(
    reference: Array, target: int, state: Kinematics, now: float, dynamics: Dynamics
) -> Vector:
    """Straight for the target, slow enough to turn or stop there, and not to be early."""
    ahead = minus(row(reference, target), state.position)
    away = norm(ahead)
    if target == len(reference) - 1:
        pace = _stopping_speed(away, dynamics)
    else:
        turning = TURN_AHEAD * dynamics.step * norm(state.velocity)
        braking = dynamics.acceleration * max(away - turning, 0.0)
        pace = math.sqrt(reference[target, CORNER_SPEED] ** 2 + braking + CREEP**2)
    on_time = away / max(reference[target, DUE] - now, 1e-9)
    return scaled(ahead, min(pace, dynamics.speed, on_time) / max(away, 1e-9))


@inner
def allowed(
    wanted: Vector, position: Vector, space: Space, inset: float, dynamics: Dynamics
) -> Vector:
    """The wanted velocity, cut so that the drone slides along the fence and keeps to its speed."""
    low, high = space.low, space.high
    fenced = (
        _fenced(wanted[0], position[0], low[0], high[0], inset, dynamics),
        _fenced(wanted[1], position[1], low[1], high[1], inset, dynamics),
        _fenced(wanted[2], position[2], low[2], high[2], inset, dynamics),
    )
    if dot(fenced, fenced) <= dynamics.speed**2:
        return fenced
    return scaled(fenced, dynamics.speed / norm(fenced))


@inner
def steer(state: Kinematics, wanted: Vector, dynamics: Dynamics) -> Kinematics:
    """One step towards the wanted velocity, within the limits of acceleration and jerk."""
    before = state.position + state.velocity + state.acceleration
    x, y, z, vx, vy, vz, ax, ay, az = _advanced(before, wanted, dynamics)
    return Kinematics((x, y, z), (vx, vy, vz), (ax, ay, az))


@inner
def _fenced(
    wanted: float, position: float, low: float, high: float, inset: float, dynamics: Dynamics
) -> float:
    inset = min(inset, (high - low) / 2)
    if wanted > 0:
        return min(wanted, _stopping_speed(high - inset - position, dynamics))
    return max(wanted, -_stopping_speed(position - low - inset, dynamics))
