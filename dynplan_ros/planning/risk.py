"""The one measure of danger: the probability that the drone is inside a body's keep-out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.gaussian import ball_mass, box_mass
from dynplan_ros.planning.risk_model import SLICES, RiskModel, spans
from dynplan_ros.planning.vectors import ZERO, along, dot, minus, norm, row, scaled
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.compiled import compiled, inner
from dynplan_ros.world.dynamics import STEP, Vector

MEAN_CHORD = 4 / 3  # radii that a straight path through a ball runs inside it
DEPTH = 0.02  # more risk at a keep-out's centre than at its edge: it shows a cornered drone the way
FARTHEST = 4.5  # standard deviations outside a keep-out, beyond which there is no mass to speak of
SHARPEST = 1e-4  # m of standard deviation, since no variance may be zero
FLATTEST = 1e-4  # the squash of a keep-out that has no top

# The columns of a Gaussian, which is one mode of one body in the step that ends at one slice. The
# first three are its mean half way through the step. `_SQUASH` scales heights so that the keep-out
# is a ball, and the variances are in units of that ball's radius.
_SQUASH, _REACH_SQUARED, _MOVE_X, _MOVE_Y, _MOVE_Z, _PER_RADIUS = range(3, 9)
_LEVEL_VARIANCE, _TALL_VARIANCE, _WEIGHT, _RISK_WEIGHT = range(9, 13)
# A box is such a ball round a core, with these half sizes in the same units, and this heading.
_HALF_X, _HALF_Y, _HALF_Z, _COS, _SIN, _OUTERMOST, _COLUMNS = range(13, 20)


class RiskField(NamedTuple):
    """The forecasts that matter to one drone, in slices of time from now."""

    gaussians: Array  # (SLICES, most, _COLUMNS)
    counts: IntArray  # (SLICES,) of those at the front of each slice, which add to the risk
    faint: IntArray  # (SLICES,) where those at the back begin, which only add to the probability
    error_per_move: float  # m of standard deviation for each metre that the drone flies in a step

    @property
    def has_tops(self) -> bool:
        """Whether height matters: some body within reach can be passed above or below."""
        return _has_tops(self)


class _Bodies(NamedTuple):
    """A forecast as the kernel takes it, with a row for each body."""

    ages: Array
    leads: Array
    weights: Array
    means: Array
    sigmas: Array
    outlines: Array
    headings: Array
    discounts: Array


def risk_field(
    forecasts: Sequence[Forecast], now: float, position: Array, model: RiskModel
) -> RiskField:
    """Slice the forecasts, and drop what a drone at `position` cannot reach in time."""
    modes = sum(f.weights.shape[0] * f.weights.shape[2] for f in forecasts)
    gaussians, counts = np.empty((SLICES, modes, _COLUMNS)), np.zeros(SLICES, dtype=np.int64)
    field = RiskField(gaussians, counts, np.full(SLICES, modes), model.error_per_speed / STEP)
    for f in forecasts:
        ages, outlines = now - f.stamps, model.outlines(f)
        headings = f.headings(ages[:, None] + STEP * np.arange(SLICES))
        parts = (ages, f.leads, f.weights, f.means, f.sigmas)
        columns = (*parts, outlines, headings, model.discounts(spans(outlines)))
        bodies = _Bodies(*(np.ascontiguousarray(column, dtype=float) for column in columns))
        _add(field, bodies, tuple(position.tolist()), model.speed, model.errors, model.negligible)
    return field


@inner
def risk_of_move(field: RiskField, step: int, end: Vector, move: Vector) -> float:
    """The discounted collisions to expect in the step that ends at this slice and this point.

    Each body counts where it passes closest, so that a fast one cannot slip between two slices.
    """
    gaussians, middle = field.gaussians, along(end, move, -0.5)
    scatter = field.error_per_move**2 * dot(move, move)
    risk = 0.0
    for i in range(field.counts[step]):
        apart = _squashed(minus(middle, _mean(gaussians, step, i)), gaussians[step, i, _SQUASH])
        if dot(apart, apart) > gaussians[step, i, _REACH_SQUARED]:
            continue
        closing = _squashed(minus(move, _move(gaussians, step, i)), gaussians[step, i, _SQUASH])
        when = min(max(-dot(apart, closing) / (dot(closing, closing) + 1e-12), -0.5), 0.5)
        nearest = along(apart, closing, when)
        depth = max(1 - dot(nearest, nearest) / gaussians[step, i, _OUTERMOST] ** 2, 0.0)
        mass = _mass(gaussians, step, i, nearest, scatter) * (1 + DEPTH * depth)
        risk += gaussians[step, i, _RISK_WEIGHT] * mass
    return risk


@inner
def leg_risk(field: RiskField, a: Vector, b: Vector, leave: float, arrive: float) -> float:
    """The risk of a straight leg at constant speed, between two times from now."""
    velocity = scaled(minus(b, a), 1 / max(arrive - leave, 1e-9))
    total = 0.0
    for step in range(int(leave / STEP) + 1, min(int(arrive / STEP) + 1, SLICES)):
        end = along(a, velocity, step * STEP - leave)
        total += risk_of_move(field, step, end, scaled(velocity, STEP))
    return total


@compiled
def probabilities(field: RiskField, positions: Array, velocities: Array) -> Array:
    """The probability at each waypoint of a path with one a slice; 0 beyond the last slice."""
    gaussians, result = field.gaussians, np.zeros(len(positions))
    for step in range(min(len(positions), SLICES)):
        move = scaled(row(velocities, step), STEP)
        scatter, total = field.error_per_move**2 * dot(move, move), 0.0
        for i in range(gaussians.shape[1]):
            if field.counts[step] <= i < field.faint[step]:
                continue
            mean = along(_mean(gaussians, step, i), _move(gaussians, step, i), 0.5)
            apart = _squashed(minus(row(positions, step), mean), gaussians[step, i, _SQUASH])
            widest = max(gaussians[step, i, _LEVEL_VARIANCE], gaussians[step, i, _TALL_VARIANCE])
            gap = (norm(apart) - gaussians[step, i, _OUTERMOST]) * gaussians[step, i, _PER_RADIUS]
            if gap < FARTHEST * math.sqrt(widest + scatter * gaussians[step, i, _PER_RADIUS] ** 2):
                total += gaussians[step, i, _WEIGHT] * _mass(gaussians, step, i, apart, scatter)
        result[step] = min(total, 1.0)
    return result


@inner
def _add(
    field: RiskField,
    bodies: _Bodies,
    position: Vector,
    speed: float,
    errors: tuple[float, float],
    negligible: float,
) -> None:
    gaussians, counts, stride = field.gaussians, field.counts, speed * STEP
    ages, leads, weights, means, sigmas, outlines, headings, discounts = bodies
    scatter = (field.error_per_move * stride) ** 2
    for body in range(len(ages)):
        radius = outlines[body, 0]
        squash = max(radius / outlines[body, 1], FLATTEST)
        core = outlines[body, 2], outlines[body, 3], squash * outlines[body, 4]
        outermost = radius + norm(core)
        for k in range(weights.shape[2]):
            i, before = 0, ZERO
            for step in range(SLICES):
                lead = min(max(ages[body] + step * STEP, 0.0), leads[-1])
                while leads[i + 1] < lead:
                    i += 1
                late = (lead - leads[i]) / (leads[i + 1] - leads[i])
                first = means[body, i, k, 0], means[body, i, k, 1], means[body, i, k, 2]
                last = means[body, i + 1, k, 0], means[body, i + 1, k, 1], means[body, i + 1, k, 2]
                mean = along(first, minus(last, first), late)
                move, before = minus(mean, before) if step else ZERO, mean
                weight = _blend(weights[body, i, k], weights[body, i + 1, k], late)
                level = _blend(sigmas[body, i, k, 0], sigmas[body, i + 1, k, 0], late)
                tall = _blend(sigmas[body, i, k, 1], sigmas[body, i + 1, k, 1], late)
                level, tall = (
                    level**2 + errors[0] ** 2 + SHARPEST**2,
                    (tall**2 + errors[1] ** 2 + SHARPEST**2) * squash**2,
                )

                deviation = math.sqrt(max(level, tall) + scatter)
                closing = math.sqrt(stride**2 + dot(move, move))
                touching = outermost + closing / math.sqrt(2)  # with half of both moves
                middle = along(mean, move, -0.5)
                gap = norm(_squashed(minus(middle, position), squash)) - stride * step - touching
                if not gap < FARTHEST * deviation:
                    continue

                # One encounter lasts for several steps, and each takes its share of it.
                share = closing / (closing + MEAN_CHORD * (radius + core[1]))
                risk_weight = weight * share * discounts[body, step]
                peak = risk_weight * min(outermost**2 / (2 * level), 1.0)  # no less than the truth
                tail = deviation * math.sqrt(2 * math.log(max(peak / negligible, 1.0)))
                if peak > negligible and gap < tail:
                    n = counts[step]
                    counts[step] += 1
                else:
                    field.faint[step] -= 1
                    n = field.faint[step]
                gaussians[step, n, 0], gaussians[step, n, 1], gaussians[step, n, 2] = middle
                gaussians[step, n, _MOVE_X], gaussians[step, n, _MOVE_Y] = move[0], move[1]
                gaussians[step, n, _MOVE_Z], gaussians[step, n, _SQUASH] = move[2], squash
                gaussians[step, n, _REACH_SQUARED] = (touching + tail) ** 2
                gaussians[step, n, _PER_RADIUS] = 1 / radius
                gaussians[step, n, _LEVEL_VARIANCE] = level / radius**2
                gaussians[step, n, _TALL_VARIANCE] = tall / radius**2
                gaussians[step, n, _WEIGHT], gaussians[step, n, _RISK_WEIGHT] = weight, risk_weight
                gaussians[step, n, _OUTERMOST] = outermost
                for axis in range(3):
                    gaussians[step, n, _HALF_X + axis] = core[axis] / radius
                if core[0]:
                    gaussians[step, n, _COS] = math.cos(headings[body, step])
                    gaussians[step, n, _SIN] = math.sin(headings[body, step])


@inner
def _mass(gaussians: Array, step: int, i: int, apart: Vector, scatter: float) -> float:
    """`apart` is already squashed. `scatter` is the drone's own variance, in m²."""
    unit = gaussians[step, i, _PER_RADIUS]
    x, y, z = scaled(apart, unit)
    level = gaussians[step, i, _LEVEL_VARIANCE] + scatter * unit**2
    tall = gaussians[step, i, _TALL_VARIANCE] + scatter * (unit * gaussians[step, i, _SQUASH]) ** 2
    if not gaussians[step, i, _HALF_X]:
        return ball_mass(x * x + y * y, z * z, level, tall)
    cos, sin = gaussians[step, i, _COS], gaussians[step, i, _SIN]
    core = gaussians[step, i, _HALF_X], gaussians[step, i, _HALF_Y], gaussians[step, i, _HALF_Z]
    return box_mass((x * cos + y * sin, y * cos - x * sin, z), core, level, tall)


@inner
def _has_tops(field: RiskField) -> bool:
    for step in range(SLICES):
        for i in range(field.counts[step]):
            if field.gaussians[step, i, _SQUASH] > FLATTEST:
                return True
    return False


@inner
def _mean(gaussians: Array, step: int, i: int) -> Vector:
    return gaussians[step, i, 0], gaussians[step, i, 1], gaussians[step, i, 2]


@inner
def _move(gaussians: Array, step: int, i: int) -> Vector:
    return gaussians[step, i, _MOVE_X], gaussians[step, i, _MOVE_Y], gaussians[step, i, _MOVE_Z]


@inner
def _squashed(offset: Vector, squash: float) -> Vector:
    return offset[0], offset[1], squash * offset[2]


@inner
def _blend(early: float, late: float, share: float) -> float:
    return early + share * (late - early)
