"""The one measure of danger: the probability that the drone is inside a body's keep-out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.gaussian import ball_mass, box_mass
from dynplan_ros.planning.risk_model import RiskModel
from dynplan_ros.planning.vectors import along, dot, minus, norm, row, scaled
from dynplan_ros.planning.weights import Weights
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import HEADING, TURN, coasted
from dynplan_ros.world.dynamics import Vector
from dynplan_ros.world.periods import STALE_AFTER

MEAN_CHORD = 4 / 3  # radii that a straight path through a ball runs inside it
DEPTH = 0.02  # more risk at a keep-out's centre than at its edge: it shows a cornered drone the way
FARTHEST = 4.5  # standard deviations outside a keep-out, beyond which there is no mass to speak of
SHARPEST = 1e-4  # m of standard deviation, since no variance may be zero
FLATTEST = 1e-4  # the squash of a keep-out that has no top

# The columns of a Gaussian, which is one mode of one body in the step that ends at one slice. The
# first three are its mean half way through the step. `_SQUASH` scales heights so that the keep-out
# is a ball, and the variances are in units of that ball's radius.
_SQUASH, _REACH, _MOVE_X, _MOVE_Y, _MOVE_Z, _PER_RADIUS = range(3, 9)
_LEVEL_VARIANCE, _TALL_VARIANCE, _WEIGHT, _RISK_WEIGHT = range(9, 13)
# A box is such a ball round a core, with these half sizes in the same units, and this heading.
_HALF_X, _HALF_Y, _HALF_Z, _COS, _SIN, _OUTERMOST, _SWEEP, _COLUMNS = range(13, 21)

_coasted = inner(coasted)


class RiskField(NamedTuple):
    """The forecasts that matter to one drone, in slices of time from now."""

    steps: IntArray  # (slices,) at which each ends
    times: Array  # the same in seconds
    gaussians: Array  # (slices, most, _COLUMNS)
    counts: IntArray  # (slices,) of those at the front of each slice, which add to the risk
    faint: IntArray  # (slices,) where those at the back begin, which only add to the probability
    error_per_speed: float  # m of standard deviation for each m/s that the drone flies

    @property
    def has_tops(self) -> bool:
        """Whether height matters: some body within reach can be passed above or below."""
        return _has_tops(self)


class _Mixtures(NamedTuple):
    """A forecast as the kernel takes it, with a row for each body."""

    ages: Array
    leads: Array
    weights: Array
    means: Array
    sigmas: Array
    outlines: Array
    boxes: Array
    spans: Array


def risk_field(
    forecasts: Sequence[Forecast], now: float, position: Array, model: RiskModel
) -> RiskField:
    """Slice the forecasts, and drop what a drone at `position` cannot reach in time."""
    steps, modes = model.slices, sum(f.weights.shape[0] * f.weights.shape[2] for f in forecasts)
    gaussians, counts = np.empty((len(steps), modes, _COLUMNS)), np.zeros_like(steps)
    times = steps.astype(float) * model.dynamics.step
    field = RiskField(steps, times, gaussians, counts, counts + modes, model.error_per_speed)
    drone = tuple(position.tolist()), model.dynamics.speed, model.errors, model.reaction
    for f in forecasts:
        outlines = model.outlines(f)
        parts = (now - f.stamps, f.leads, f.weights, f.means, f.sigmas, outlines, f.boxes)
        columns = (*parts, model.spans(outlines))
        bodies = _Mixtures(*(np.ascontiguousarray(column, dtype=float) for column in columns))
        _add(field, bodies, *drone, model.weights, model.negligible)
    return field


@inner
def risk_of_move(field: RiskField, step: int, start: Vector, end: Vector) -> float:
    """The discounted collisions to expect on a straight move through one slice.

    Each body counts where it passes closest, so that a fast one cannot slip between two slices.
    """
    gaussians, move = field.gaussians, minus(end, start)
    middle, lasts = along(start, move, 0.5), field.times[step] - field.times[step - 1]
    scatter = (field.error_per_speed / lasts) ** 2 * dot(move, move)
    risk = 0.0
    for i in range(field.counts[step]):
        apart = _squashed(minus(middle, _mean(gaussians, step, i)), gaussians[step, i, _SQUASH])
        if dot(apart, apart) > (gaussians[step, i, _REACH] + gaussians[step, i, _SWEEP]) ** 2:
            continue
        closing = _squashed(minus(move, _move(gaussians, step, i)), gaussians[step, i, _SQUASH])
        when = min(max(-dot(apart, closing) / (dot(closing, closing) + 1e-12), -0.5), 0.5)
        nearest = along(apart, closing, when)
        if dot(nearest, nearest) > gaussians[step, i, _REACH] ** 2:
            continue
        depth = max(1 - dot(nearest, nearest) / gaussians[step, i, _OUTERMOST] ** 2, 0.0)
        mass = _mass(gaussians, step, i, nearest, scatter) * (1 + DEPTH * depth)
        risk += gaussians[step, i, _RISK_WEIGHT] * mass
    return risk


@compiled
def probabilities(field: RiskField, times: Array, positions: Array, velocities: Array) -> Array:
    """The probability at each waypoint, so many seconds from now; 0 beyond the last slice."""
    gaussians, result, step = field.gaussians, np.zeros(len(times)), 0
    for point in range(len(times)):
        time = max(times[point], 0.0)
        if time > field.times[-1] + 1e-6:
            break
        while field.times[step] < time - 1e-6:
            step += 1
        late = 0.5 - (field.times[step] - time) / (field.times[step] - field.times[step - 1])
        scatter, total = (field.error_per_speed * norm(row(velocities, point))) ** 2, 0.0
        for i in range(gaussians.shape[1]):
            if field.counts[step] <= i < field.faint[step]:
                continue
            mean = along(_mean(gaussians, step, i), _move(gaussians, step, i), late)
            apart = _squashed(minus(row(positions, point), mean), gaussians[step, i, _SQUASH])
            widest = max(gaussians[step, i, _LEVEL_VARIANCE], gaussians[step, i, _TALL_VARIANCE])
            gap = (norm(apart) - gaussians[step, i, _OUTERMOST]) * gaussians[step, i, _PER_RADIUS]
            if gap < FARTHEST * math.sqrt(widest + scatter * gaussians[step, i, _PER_RADIUS] ** 2):
                total += gaussians[step, i, _WEIGHT] * _mass(gaussians, step, i, apart, scatter)
        result[point] = min(total, 1.0)
    return result


@inner
def _add(
    field: RiskField,
    bodies: _Mixtures,
    position: Vector,
    speed: float,
    errors: tuple[float, float],
    reaction: float,
    tuned: Weights,
    negligible: float,
) -> None:
    gaussians, counts, times = field.gaussians, field.counts, field.times
    ages, leads, weights, means, sigmas, outlines, boxes, spans = bodies
    scatter = (field.error_per_speed * speed) ** 2
    for body in range(len(ages)):
        radius = outlines[body, 0]
        squash = max(radius / outlines[body, 1], FLATTEST)
        core = outlines[body, 2], outlines[body, 3], squash * outlines[body, 4]
        outermost = radius + norm(core)
        late_by = reaction + min(max(ages[body], 0.0), STALE_AFTER)
        sideways = late_by + spans[body, 0] / speed
        over = min(late_by + spans[body, 1] / speed, tuned.no_top * sideways)
        likeliest = means[body, :, weights[body, 1].argmax()]
        pace = norm(_squashed(minus(row(likeliest, 1), row(likeliest, 0)), squash)) / leads[1]
        traps = tuned.lasting * sideways * over * max(pace / speed, 1.0) ** tuned.outrun
        i, before, was_late = 0, 0, 0.0
        for step in range(len(times)):
            lead = min(max(ages[body] + times[step], 0.0), leads[-1])
            while leads[i + 1] < lead:
                i += 1
            late = (lead - leads[i]) / (leads[i + 1] - leads[i])
            before, was_late = (before, was_late) if step else (i, late)
            lasts = times[step] - times[max(step - 1, 0)]
            # With a step at the horizon, it would pay to wait for ever.
            discount = traps * (1 - times[step] / times[-1])
            discount += _unavoidable(times[step], sideways, over, tuned)
            for k in range(weights.shape[2]):
                mean = _between(means[body, :, k], i, late)
                move = minus(mean, _between(means[body, :, k], before, was_late))
                weight = _blend(weights[body, i, k], weights[body, i + 1, k], late)
                level = _blend(sigmas[body, i, k, 0], sigmas[body, i + 1, k, 0], late)
                tall = _blend(sigmas[body, i, k, 1], sigmas[body, i + 1, k, 1], late)
                level = level**2 + errors[0] ** 2 + SHARPEST**2
                tall = (tall**2 + errors[1] ** 2 + SHARPEST**2) * squash**2

                deviation = math.sqrt(max(level, tall) + scatter)
                closing = math.sqrt((speed * lasts) ** 2 + dot(move, move))
                sweep = closing / math.sqrt(2)  # half of both moves
                middle = along(mean, move, -0.5)
                gap = norm(_squashed(minus(middle, position), squash)) - speed * times[step]
                gap -= outermost + sweep
                if not gap < FARTHEST * deviation:
                    continue

                # One encounter lasts for several slices, and each takes its share of it.
                share = closing / (closing + MEAN_CHORD * (radius + core[1]))
                risk_weight = weight * share * discount
                peak = risk_weight * min(outermost**2 / (2 * level), 1.0)  # no less than the truth
                tail = deviation * math.sqrt(2 * math.log(max(peak / negligible, 1.0)))
                if peak > negligible and gap < tail:
                    n = counts[step]
                    counts[step] += 1
                else:
                    field.faint[step] -= 1
                    n = field.faint[step]
                gaussian = gaussians[step, n]
                gaussian[0], gaussian[1], gaussian[2] = middle
                gaussian[_MOVE_X], gaussian[_MOVE_Y], gaussian[_MOVE_Z] = move
                gaussian[_SQUASH], gaussian[_PER_RADIUS] = squash, 1 / radius
                gaussian[_REACH], gaussian[_SWEEP] = outermost + tail, sweep
                gaussian[_LEVEL_VARIANCE] = level / radius**2
                gaussian[_TALL_VARIANCE] = tall / radius**2
                gaussian[_WEIGHT], gaussian[_RISK_WEIGHT] = weight, risk_weight
                gaussian[_OUTERMOST] = outermost
                gaussian[_HALF_X], gaussian[_HALF_Y], gaussian[_HALF_Z] = scaled(core, 1 / radius)
                if core[0]:
                    turn = boxes[body, TURN] * _coasted(ages[body] + times[step])
                    heading = boxes[body, HEADING] + turn
                    gaussian[_COS], gaussian[_SIN] = math.cos(heading), math.sin(heading)
            before, was_late = i, late


@inner
def _unavoidable(ahead: float, sideways: float, over: float, tuned: Weights) -> float:
    """The risk that a collision counts as, so many seconds ahead: both ways must then be closed."""
    odds_sideways = (ahead / (tuned.fade * sideways)) ** tuned.steepness
    odds_over = (ahead / (tuned.fade * over)) ** tuned.steepness
    return float(tuned.imminent / ((1 + odds_sideways) * (1 + odds_over)))


@inner
def _between(points: Array, i: int, share: float) -> Vector:
    return along(row(points, i), minus(row(points, i + 1), row(points, i)), share)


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
    for step in range(len(field.steps)):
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
