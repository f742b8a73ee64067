"""The last check on any motion: a reference passes unchanged, or the nearest clear one replaces it.

The shield holds one commanded motion, which continues smoothly from itself, keeps to the limits and
ends at rest. It flies each reference in the mind. If that is not clear, it flies a fan of ways out
too: follow the reference for a moment, and then brake, dash or swerve. None may leave the fence or
touch a solid. Of the rest the cheapest wins, in metres off the reference.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world import dynamics, geometry, shapes
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.dynamics import AT_REST, STEP, Dynamics, FlatState, Vector
from dynplan_ros.world.geometry import DRONE_RADIUS, Room
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.trajectory import Trajectory

STEPS = 26  # for which a reference is followed: as far as a plan looks
AHEAD = STEP * np.arange(STEPS + 1, dtype=float)
TRACKING_ROOM = 0.05  # m from the commanded motion to a wall, a solid or a keep-out
DEVIATIONS = 3.0  # of the error in where that is, on top of it
GRACE = 4  # steps; a way out that begins so late is decided again before it is flown
CATCH_UP = 0.2, 1.07  # share of the way to the reference in a lag, and the most times the limit
URGENT_FOR = 1.0  # s over which a cost fades by e, since a later look can still avoid it
TOUCH = 20.0  # m a step for using up a margin; it grows with the cube, so a graze is cheap
INSIDE = 10.0  # times that again for reaching a body's centre, which shows the way out
NEGLIGIBLE = 0.3  # m in all, for which a reference is left alone
STEPPING_IN = 4.0  # m, for leaving it at once: what can wait is left to the planner
AIRBORNE = 0.1  # m above the ground, under which a drone cannot dash

_advanced, _stopping_speed = inner(dynamics.advanced), inner(dynamics.stopping_speed)
_static_distance, _gap = inner(geometry.static_distance), inner(shapes.gap)


class KeepOuts(NamedTuple):
    """What a drone must keep out of, at the times `AHEAD` of a start."""

    paths: Array  # (n, STEPS + 1, 5): x, y, z, and the cosine and sine of the heading
    outlines: Array  # (n, 5) of their keep-outs
    margins: Array  # (n, STEPS + 1) m beyond those
    weights: Array  # (n,) the chance that a place in the keep-out is really taken


class Bounds(NamedTuple):
    room: Room
    limits: Limits
    spare: float  # m that it must keep from the fence, and beyond its radius from the solids
    margins: Vector  # m more on each axis, for the sensing's error, where it can
    ground: float  # m, the height that a dash keeps above
    motors_off: float | None  # m, the height of that; None unless the drone may touch the ground


class Ruling(NamedTuple):
    motion: Trajectory
    is_clear: bool  # the reference is followed to the end
    steps_in: bool  # it is left before the next look could do otherwise


class _Problem(NamedTuple):
    start: FlatState
    reference: Array  # (STEPS + 1, 4, 3)
    dynamics: Dynamics
    low: Vector  # the commanded motion's own fence
    high: Vector
    solids: Array
    least: float  # m from those
    margins: Vector
    ground: float
    motors_off: float
    bodies: KeepOuts
    near: IntArray  # (STEPS + 1, n + 1): how many bodies are within reach at each step, and which


def _ways_out() -> Array:
    """Rows of: the step at which a way leaves the reference, the step at which it brakes, the share
    of the reference that it keeps between them, and a velocity in shares of the limit.
    """
    ways = [way for way in geometry.DIRECTIONS if not way.all()]
    rows = [(steps, steps, 0, 0, 0, 0) for steps in (STEPS, 16, 8, GRACE, 2, 1, 0)]
    for leaves, (steps, speed) in product((GRACE, 0), ((6, 0.5), (7, 1.0), (16, 1.0))):
        rows += [(leaves, leaves + steps, 0, *speed * way) for way in ways]
    return np.array(rows + [(0, 16, 1, *0.6 * way) for way in ways], dtype=float)


_WAYS = _ways_out()


def check(
    motion: Trajectory, reference: Trajectory, start: float, bounds: Bounds, bodies: KeepOuts
) -> Ruling:
    """What to command after `start`. Until then it is `motion`, as it is if nothing is clear."""
    room = bounds.room
    solids, may_touch = room.solids, bounds.motors_off is not None
    if may_touch:
        solids = solids[solids[:, 2] + solids[:, 5] > bounds.ground + 1e-6]
    # A drone that is too close already may leave or stay, but not come closer.
    coming = motion.positions[min(int(motion.times.searchsorted(start)), len(motion.times) - 1) :]
    low = np.minimum(room.low + bounds.spare, coming.min(axis=0))
    low[2] = -math.inf if may_touch else low[2]
    high = np.maximum(room.high - bounds.spare, coming.max(axis=0))
    problem = _Problem(
        tuple(motion.at(start)[:3].ravel().tolist()),
        reference.sample(start + AHEAD),
        bounds.limits.dynamics,
        tuple(low.tolist()),
        tuple(high.tolist()),
        solids,
        DRONE_RADIUS + bounds.spare,
        bounds.margins,
        bounds.ground,
        -math.inf if bounds.motors_off is None else bounds.motors_off,
        bodies,
        np.zeros((STEPS + 1, len(bodies.weights) + 1), dtype=np.int64),
    )
    way, rows = _choose(problem, np.ascontiguousarray(coming), _WAYS)
    if way < 0:
        return Ruling(motion, is_clear=False, steps_in=True)
    ahead = Trajectory(start + STEP * np.arange(len(rows), dtype=float), rows[:, :3], rows[:, 3:6])
    return Ruling(motion.spliced(ahead, start - 1.0), way == 0, _WAYS[way, 0] < GRACE)


@compiled
def _choose(whole: _Problem, coming: Array, ways: Array) -> tuple[int, Array]:
    """The cheapest way and its rows, up to rest. It is -1 if none keeps clear of the solids."""
    problem, (speed, acceleration, _, lag, _) = _within_reach(whole, coming), whole.dynamics
    length = STEPS + GRACE + int((2 * speed / acceleration + 20 * lag) / STEP)
    followed, rows, kept = np.zeros((length, 9)), np.zeros((length, 9)), np.zeros((length, 9))
    least, count = _roll_out(problem, ways[0], math.inf, followed, followed, True)
    best, kept[:] = 0 if least < math.inf else -1, followed
    for i in range(1, len(ways) if least > NEGLIGIBLE else 0):
        extra = STEPPING_IN if ways[i, 0] < GRACE else NEGLIGIBLE
        cost, steps = _roll_out(problem, ways[i], least - extra, followed, rows, False)
        if cost < math.inf:
            best, least, count, kept, rows = i, cost + extra, steps, rows, kept
    kept[count - 1, 3:] = 0.0
    return best, kept[:count]


@compiled
def _within_reach(p: _Problem, coming: Array) -> _Problem:
    """Without the solids and the bodies that no way can meet."""
    (x, y, z), (speed, acceleration) = p.start[:3], p.dynamics[:2]
    stride, bodies = CATCH_UP[1] * speed * STEP, p.bodies
    reach = stride * (STEPS + GRACE) + speed**2 / acceleration + max(p.margins) + p.least
    is_near = np.zeros(len(p.solids), dtype=np.bool_)
    for i in range(len(p.solids)):
        is_near[i] = _static_distance(x, y, z, p.solids[i : i + 1]) < reach
    solids, least = p.solids[is_near], p.least
    for point in coming:
        least = min(least, _static_distance(point[0], point[1], max(point[2], p.ground), solids))
    for step in range(STEPS + 1):
        for i in range(len(bodies.weights)):
            at, before = bodies.paths[i, step], bodies.paths[i, max(step - 1, 0)]
            gap = _gap(x - at[0], y - at[1], z - at[2], at[3], at[4], bodies.outlines[i])
            moved = abs(at[0] - before[0]) + abs(at[1] - before[1]) + abs(at[2] - before[2])
            if gap < (stride * step if step < STEPS else reach) + moved + bodies.margins[i, step]:
                p.near[step, 0] += 1
                p.near[step, p.near[step, 0]] = i
    return _Problem(p[0], p[1], p[2], p[3], p[4], solids, least, p[7], p[8], p[9], p[10], p[11])


@inner
def _roll_out(
    p: _Problem, way: Array, bound: float, followed: Array, rows: Array, whole: bool
) -> tuple[float, int]:
    """Fill `rows`. Returns the cost, which is infinite if over `bound`, and the rows up to rest."""
    state, cost, count, is_down = p.start, 0.0, 2, False
    for i in range(9):
        rows[0, i] = state[i]
    for step in range(1, len(rows)):
        before, state = state, _advanced(state, _wanted(p, way, step - 1, state), p.dynamics)
        for i in range(9):
            rows[step, i] = state[i]
        motion = state[3] ** 2 + state[4] ** 2 + state[5] ** 2
        motion += STEP**2 * (state[6] ** 2 + state[7] ** 2 + state[8] ** 2)
        if motion > AT_REST**2:
            count = min(step + 2, len(rows))
        elif step > STEPS:
            break
        is_down = is_down or state[2] < p.motors_off
        here = min(step, STEPS)
        danger = _walls(p, before, state) + (0.0 if is_down else _bodies(p, here, before, state))
        off = (state[0] - followed[here, 0]) ** 2 + (state[1] - followed[here, 1]) ** 2
        off = math.sqrt(off + (state[2] - followed[here, 2]) ** 2) * (step <= STEPS)
        cost += (danger + off) * math.exp(-here * STEP / URGENT_FOR)
        if cost >= bound and not whole:
            return math.inf, count
    return cost, count


@inner
def _wanted(p: _Problem, way: Array, step: int, state: FlatState) -> Vector:
    """The velocity to steer for. A plan that keeps to the planner's law comes through unchanged."""
    follows, dashes = step < way[0], way[0] <= step < way[1]
    share = 1.0 if follows else way[2] * dashes
    due, then = p.reference[min(step, STEPS), 0], p.reference[min(step + 1, STEPS)]
    behind = math.sqrt(
        (due[0] - state[0]) ** 2 + (due[1] - state[1]) ** 2 + (due[2] - state[2]) ** 2
    )
    speed, acceleration, _, lag, _ = p.dynamics
    gain = min(CATCH_UP[0] / lag, math.sqrt(acceleration / (2 * behind + 1e-9))) * follows
    lead = 2.5 * lag - STEP

    def on(axis: int) -> float:
        wanted = share * (then[1, axis] + lead * then[2, axis]) + gain * (due[axis] - state[axis])
        low, high = p.low[axis], p.high[axis]
        if dashes:
            wanted += speed * way[3 + axis] * (axis == 2 or state[2] > p.ground + AIRBORNE)
            low = max(low, p.ground + 2 * AIRBORNE) if axis == 2 else low
            margin = min(p.margins[axis], (high - low) / 2)
            low, high = low + margin, high - margin
        wanted = min(wanted, _stopping_speed(high - 0.01 - state[axis], p.dynamics))
        return max(wanted, -_stopping_speed(state[axis] - low - 0.01, p.dynamics))

    x, y, z = on(0), on(1), on(2)
    scale = min(1.0, CATCH_UP[1] * speed / (math.sqrt(x * x + y * y + z * z) + 1e-9))
    return x * scale, y * scale, z * scale


@inner
def _walls(p: _Problem, before: FlatState, state: FlatState) -> float:
    """The cost of one step near the fence and the solids; infinite if it comes too near."""
    used = 0.0  # the largest share of a margin
    for axis in range(3):
        spare = min(state[axis] - p.low[axis], p.high[axis] - state[axis])
        if spare < -1e-6:
            return math.inf
        margin = min(p.margins[axis], (p.high[axis] - p.low[axis]) / 2)
        used = max(used, (margin - spare) / (margin + 1e-3))
    dx, dy, dz = state[0] - before[0], state[1] - before[1], state[2] - before[2]
    level = min(p.margins[0], p.margins[1])
    length, back = math.sqrt(dx * dx + dy * dy + dz * dz), 0.0
    while len(p.solids) and back <= length:  # a quick drone must not step through a curtain
        share = back / (length + 1e-9)
        z = max(state[2] - share * dz, p.ground)
        spare = (
            _static_distance(state[0] - share * dx, state[1] - share * dy, z, p.solids) - p.least
        )
        if spare < -1e-6:
            return math.inf
        used = max(used, (level - spare) / (level + 1e-3))
        back += max(spare, DRONE_RADIUS)
    return TOUCH * used**3


@inner
def _bodies(p: _Problem, step: int, before: FlatState, state: FlatState) -> float:
    """The cost of one step. Each body counts where it passes closest, so none slips between two."""
    paths, outlines, margins, weights = p.bodies
    cost, z, last_z = 0.0, max(state[2], p.ground), max(before[2], p.ground)
    for slot in range(1, p.near[step, 0] + 1):
        i = p.near[step, slot]
        at, last, outline = paths[i, step], paths[i, step - 1], outlines[i]
        dx, dy, dz = state[0] - at[0], state[1] - at[1], z - at[2]
        mx, my, mz = dx - before[0] + last[0], dy - before[1] + last[1], dz - last_z + last[2]
        squash = (outline[0] / outline[1]) ** 2
        back = dx * mx + dy * my + squash * dz * mz
        back = min(max(back / (mx * mx + my * my + squash * mz * mz + 1e-12), 0.0), 1.0)
        gap = _gap(dx - back * mx, dy - back * my, dz - back * mz, at[3], at[4], outline)
        if gap < margins[i, step]:
            used = min(1 - gap / margins[i, step], 1.0)
            cost += TOUCH * weights[i] * (used**3 + INSIDE * max(-gap, 0.0) / outline[0])
    return cost
