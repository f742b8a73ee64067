"""The checks that trust neither the planner nor the estimator."""

import math
from enum import Enum

import numpy as np

from dynplan_ros.flight.events import Cause
from dynplan_ros.tracking.picture import JUMP
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import Vector
from dynplan_ros.world.geometry import DRONE_RADIUS, Room
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

LIMIT_TOLERANCE = 1.15  # a plan may ask for this multiple of the limits
FARTHEST_START = 0.75  # m from the drone to where a plan wants it now
LONGEST_PLAN = 2000  # waypoints; checking more would delay the setpoints
FARTHEST_AHEAD = 3600.0  # s to the end of a plan
STANDSTILL = 0.05  # m/s

ASTRAY = 0.9  # m between the estimate and the reference, beyond two of the sensing's deviations
BEYOND_FENCE = 0.4  # m of the estimate outside the arena, likewise


class Objection(str, Enum):
    """Why a plan is refused. The words complete "refused a plan that ..."."""

    EMPTY = "is empty"
    TOO_LONG = "is too long"
    NOT_FINITE = "is not finite"
    PAST = "is stamped in the past"
    FUTURE = "is stamped in the future"
    OUT_OF_ORDER = "has waypoints out of order"
    OUTSIDE_FENCE = "is outside the fence"
    TOO_FAST = "is too fast"
    TOO_HARD = "accelerates too hard"
    RESTLESS = "does not end at rest"
    TOO_FAR = "starts too far from the drone"
    INTO_SOLID = "runs into a static obstacle"


def malformation(plan: Trajectory, now: float) -> Objection | None:
    """What is wrong with a plan wherever the drone is."""
    times = plan.times
    if not 0 < len(times) <= LONGEST_PLAN:
        return Objection.TOO_LONG if len(times) else Objection.EMPTY
    if not all(np.isfinite(part).all() for part in (times, plan.positions, plan.velocities)):
        return Objection.NOT_FINITE
    if abs(now - times[0]) > STALE_AFTER:
        return Objection.PAST if times[0] < now else Objection.FUTURE
    if (times[1:] < times[:-1] + 1e-4).any():
        return Objection.OUT_OF_ORDER
    return Objection.TOO_LONG if times[-1] > now + FARTHEST_AHEAD else None


def objection_to(
    plan: Trajectory, now: float, drone: Array, room: Room, limits: Limits
) -> Objection | None:
    """Why a well-formed plan is not worth following. The shield bounds whatever passes."""
    if (plan.positions < room.low).any() or (plan.positions > room.high).any():
        return Objection.OUTSIDE_FENCE
    if _longest(plan.velocities) > LIMIT_TOLERANCE * limits.speed:
        return Objection.TOO_FAST
    # The acceleration peaks at the waypoints, on either side. The rest may peak between them.
    times, start = plan.times, plan.at(now)[0]
    looks = min(int((times[-1] - times[0]) * limits.speed / DRONE_RADIUS), LONGEST_PLAN)
    times = np.concatenate([times, times[1:] - 1e-6, np.linspace(times[0], times[-1], looks)])
    points, velocities, accelerations = plan.sample(times).swapaxes(0, 1)[:3]
    if _longest(velocities) > LIMIT_TOLERANCE * limits.speed:
        return Objection.TOO_FAST
    if _longest(accelerations) > LIMIT_TOLERANCE * limits.acceleration:
        return Objection.TOO_HARD
    if _longest(plan.velocities[-1:]) > STANDSTILL:
        return Objection.RESTLESS
    if math.dist(start, drone) > FARTHEST_START:
        return Objection.TOO_FAR
    if (points < room.low - 1e-3).any() or (points > room.high + 1e-3).any():
        return Objection.OUTSIDE_FENCE
    # A drone that is too close already may leave, and its estimate may lie a little inside.
    room = room.near(start, _longest(points - start) + FARTHEST_START + 2 * DRONE_RADIUS)
    clearances = room.static_distances(points)
    is_clear = clearances.min() >= min(DRONE_RADIUS, clearances[0] - 0.01)
    is_in_sight = room.is_clear(drone, start, min(0.02, room.static_distance(drone) - 0.1))
    return None if is_clear and is_in_sight else Objection.INTO_SOLID


def discontinuity(last: Estimate | None, new: Estimate, top_speed: float) -> Cause | None:
    """Why an estimate cannot follow from the one before it."""
    if not is_finite(new):
        return Cause.ESTIMATE_NOT_FINITE
    if not last:
        return None
    dt = new.stamp - last.stamp
    moved = (new.position - last.position).tolist()
    expected = ((last.velocity + new.velocity) * (dt / 2)).tolist()
    # Over a gap in the telemetry, the drone may have turned unseen.
    if math.dist(moved, expected) > JUMP + top_speed * max(dt - 0.2, 0.0):
        return Cause.ESTIMATE_JUMPED
    return None


def divergence(
    estimate: Estimate, commanded: Trajectory, room: Room, errors: Vector = (0, 0, 0)
) -> Cause | None:
    """The floor is no fence here: a landing aims below it, and a biased estimate rests below it."""
    (x, y, z), low, high = estimate.position.tolist(), room.low.tolist(), room.high.tolist()
    spare = 2 * max(errors)
    if max(low[0] - x, low[1] - y, x - high[0], y - high[1], z - high[2]) > BEYOND_FENCE + spare:
        return Cause.ESTIMATE_BEYOND_FENCE
    time = max(estimate.stamp, commanded.times[0])
    x, y, z = commanded.at(time)[0].tolist()
    here = estimate.position if time == estimate.stamp else estimate.position_at(time)
    if math.dist(here.tolist(), (x, y, max(z, low[2]))) > ASTRAY + spare:
        return Cause.ESTIMATE_ASTRAY
    return None


def is_finite(estimate: Estimate) -> bool:
    """Numbers too large to square count as infinite."""
    size = math.hypot(*estimate.position.tolist(), *estimate.velocity.tolist())
    return math.isfinite(estimate.stamp) and size < 1e9


def _longest(vectors: Array) -> float:
    return math.sqrt(np.einsum("...i,...i", vectors, vectors).max(initial=0.0))
