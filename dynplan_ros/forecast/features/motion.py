"""A body's own past, in intervals that grow with their age."""

import math

import numpy as np

from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, BoolArray, Floats

# The steps at which the intervals begin and end. The oldest tell where the body keeps to.
AGES = np.array([128, 96, 72, 56, 40, 32, 26, 20, 16, 14, 12, 10, 8, 7, 6, 5, 4, 3, 2, 1, 0])
PER_INTERVAL = 11
STEPS = 5  # of the LSTM, which reads four intervals at a time: that is four times as quick
PER_STEP = PER_INTERVAL * (len(AGES) - 1) // STEPS
VELOCITY_SPANS = (1, 3, 7)  # steps over which the base velocities are averaged
BASES = len(VELOCITY_SPANS) + 1  # the last is the change of velocity in the last three steps
STRIDE = 5  # steps over which the velocity that the other features use is averaged
LARGEST_SPEED = 12.0  # m/s on each axis; a jump in a track must not throw the forecast far
FEATURES = 9


@compiled
def describe(
    positions: Array, seen: BoolArray, step: float, frames: Array
) -> tuple[Floats, Array, Array, Array, Array]:
    """Intervals, base velocities and features; then in the world's frame, velocity and extent."""
    count, last = len(positions), positions.shape[1] - 1
    intervals = np.zeros((count, len(AGES) - 1, PER_INTERVAL), dtype=np.float32)
    bases, features = np.zeros((count, BASES, 3)), np.zeros((count, FEATURES))
    velocities, extents = np.zeros((count, 3)), np.empty((count, 2, 3))
    past = np.empty((last + 1, 3))  # by age, from the last position
    for body in range(count):
        known = last - int(seen[body].argmax())  # the age of the first sighting
        for axis in range(3):
            extents[body, 0, axis] = extents[body, 1, axis] = positions[body, last, axis]
        for age in range(known + 1):
            x, y, z = offset_in(frames, body, positions[body], last - age, last)
            past[age, 0], past[age, 1], past[age, 2] = x, y, z
            for axis in range(3):
                extents[body, 0, axis] = min(
                    extents[body, 0, axis], positions[body, -1 - age, axis]
                )
                extents[body, 1, axis] = max(
                    extents[body, 1, axis], positions[body, -1 - age, axis]
                )
        _fill_intervals(intervals[body], past, seen[body], known, step)
        _fill_haunt(features[body], past, known)
        for axis in range(3):
            for base, span in enumerate(VELOCITY_SPANS):
                bases[body, base, axis] = _velocity(past, axis, min(span, known), 0, step)
            if known >= 6:
                before = _velocity(past, axis, 6, 3, step)
                bases[body, -1, axis] = _velocity(past, axis, 3, 0, step) - before
            stride = min(STRIDE, known)
            velocities[body, axis] = _velocity(positions[body, ::-1], axis, stride, 0, step)
    return intervals, bases, features, velocities, extents


@compiled
def turned(frames: Array, body: int, x: float, y: float) -> tuple[float, float]:
    """A level vector, in a body's heading frame."""
    return (
        x * frames[body, 0, 0] + y * frames[body, 1, 0],
        x * frames[body, 0, 1] + y * frames[body, 1, 1],
    )


@compiled
def offset_in(
    frames: Array, body: int, points: Array, row: int, origin: int
) -> tuple[float, float, float]:
    """One row of `points` less another, in a body's heading frame."""
    x, y = turned(
        frames, body, points[row, 0] - points[origin, 0], points[row, 1] - points[origin, 1]
    )
    return x, y, points[row, 2] - points[origin, 2]


@compiled
def squashed(value: float) -> float:
    """Nearly the value while it is small, and twice its root when it is large."""
    return math.copysign(2 * (math.sqrt(1 + min(abs(value), 30.0)) - 1), value)


@compiled
def _velocity(past: Array, axis: int, older: int, newer: int, step: float) -> float:
    speed = (past[newer, axis] - past[older, axis]) / (step * max(older - newer, 1))
    return float(min(max(speed, -LARGEST_SPEED), LARGEST_SPEED))


@compiled
def _fill_intervals(
    intervals: Floats, past: Array, seen: BoolArray, known: int, step: float
) -> None:
    """Velocity, its change, position, roughness and whether it was seen; zero before it came."""
    before = -1  # the age at which the interval before began
    for i in range(len(intervals)):
        older, newer = min(AGES[i], known), AGES[i + 1]
        if older <= newer:
            continue
        roughness = 0.0
        for axis in range(3):
            velocity = _velocity(past, axis, older, newer, step)
            change = velocity - _velocity(past, axis, before, older, step) if before >= 0 else 0.0
            roughness += abs(change)
            intervals[i, axis] = squashed(velocity)
            intervals[i, 3 + axis] = squashed(10 * change) / 2  # tells noise from a slight curve
            intervals[i, 6 + axis] = squashed(past[older, axis] / (10 * step)) / 2
        intervals[i, 9] = math.log(3e-3 + roughness) / 2 + 1
        intervals[i, 10] = 1.0 if seen[-1 - older] else 0.4
        before = older


@compiled
def _fill_haunt(features: Array, past: Array, known: int) -> None:
    """The mean and the spread of where it has been, and for how long it has been watched."""
    count, shared = known + 1, 0.0
    for axis in range(3):
        total = squares = 0.0
        for age in range(count):
            total, squares = total + past[age, axis], squares + past[age, axis] ** 2
        features[axis] = total / count
        features[3 + axis] = math.sqrt(max(squares / count - (total / count) ** 2, 0.0))
    for age in range(count):
        shared += (past[age, 0] - features[0]) * (past[age, 1] - features[1]) / count
    features[6] = shared / (features[3] * features[4] + 0.01)
    features[7] = math.log(1e-3 + min(features[5], 10.0)) / 3 + 1  # tells a flier from a walker
    features[8] = math.log(count) / 2 - 1
    for i in range(6):
        features[i] = squashed(features[i])
