"""The one measure of danger: the probability that the drone is inside a body's keep-out."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chndtr

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.space import between
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.compiled import compiled

STEP = 0.1  # s between the slices of a risk field
SLICES = 26
LEAST_URGENCY = 0.002  # so that a certain collision is worth a small detour, however far ahead
# A person cannot be passed above or below, and may outrun the drone. So danger from one counts from
# further off, and less for each slice; or the drone would flee ahead of them into a corner.
COLUMN_FADE, COLUMN_URGENCY = 1.5, 0.8

# A ball of radius ρ, whose surface is g from the mean of a unit Gaussian, holds a mass that is the
# noncentral chi-squared distribution function. The kernels read it from a table over ρ and g.
_SMALLEST, _LARGEST, _ROWS = 0.02, 16.0, 256
_NEAREST, _FARTHEST, _GAP_STEP = -4.0, 5.5, 0.1
_ROW_SCALE = (_ROWS - 1) / math.log(_LARGEST / _SMALLEST)

# The columns of a blob: one mode of one body in one slice. Heights are squashed to make the
# keep-out a ball. `_URGENT_WEIGHT` is the mode's weight times the slice's urgency.
_COLUMNS = 11
_X, _Y, _Z, _REACH_SQUARED, _SQUASH, _RADIUS, _ACROSS, _UP, _ROW = range(9)
_WEIGHT, _URGENT_WEIGHT = 9, 10


def _ball_masses() -> Array:
    radii = np.geomspace(_SMALLEST, _LARGEST, _ROWS)[:, None]
    gaps = np.arange(_NEAREST, _FARTHEST + 1.5 * _GAP_STEP, _GAP_STEP)
    return np.asarray(chndtr(radii**2, 3, np.maximum(radii + gaps, 0.0) ** 2))


_BALL_MASSES = _ball_masses()


class RiskField(NamedTuple):
    """The forecasts that matter to one drone, in slices of time from now."""

    spans: IntArray  # (SLICES, 2), where each slice begins and ends among the blobs
    blobs: Array  # (n, _COLUMNS)
    masses: Array


class Fade(NamedTuple):
    """The time in which urgency, the share of a probability that counts as risk, falls by 1/e."""

    least: float  # s
    per_metre: float  # s more for each metre of a body's keep-out


class Caution(NamedTuple):
    """What is allowed for beyond the forecast."""

    distance: float  # m to keep from each body's surface
    fade: Fade
    error: float  # m, standard deviation of the two bodies' position errors together
    negligible: float  # a blob is ignored wherever it adds less risk than this
    biases: Mapping[str, float] = {}  # m more of keep-out, for bodies that another system tracks


class _Bodies(NamedTuple):
    """A forecast as the kernel takes it, with a row for each body."""

    ages: Array
    keep_outs: Array
    urgencies: Array  # of the first slice
    fade_times: Array
    leads: Array
    weights: Array
    means: Array
    sigmas: Array


def risk_field(
    forecasts: Sequence[Forecast], now: float, position: Array, speed: float, caution: Caution
) -> RiskField:
    """Slice the forecasts, and drop what a drone at `position` cannot reach in time."""
    modes = sum(f.weights.shape[0] * f.weights.shape[2] for f in forecasts)
    blobs, counts = np.empty((SLICES, modes, _COLUMNS)), np.zeros(SLICES, dtype=np.int64)
    for f in forecasts:
        ages, leads, weights, means, sigmas = (
            np.ascontiguousarray(part, dtype=float)
            for part in (now - f.stamps, f.leads, f.weights, f.means, f.sigmas)
        )
        keep_outs = f.keep_outs(caution.distance)
        fade_times = caution.fade.least + caution.fade.per_metre * keep_outs[:, 0]
        is_column = np.isinf(keep_outs[:, 1])
        fade_times *= np.where(is_column, COLUMN_FADE, 1.0)
        urgencies = np.where(is_column, COLUMN_URGENCY, 1.0)
        if caution.biases:
            keys = [name if name in caution.biases else name.partition("/")[0] for name in f.names]
            keep_outs += np.array([caution.biases.get(key, 0.0) for key in keys])[:, None]
        bodies = _Bodies(ages, keep_outs, urgencies, fade_times, leads, weights, means, sigmas)
        _add_blobs(blobs, counts, bodies, position, speed, caution.error, caution.negligible)
    first = np.arange(SLICES) * modes
    spans = np.column_stack([first, first + counts])
    return RiskField(spans, blobs.reshape(-1, _COLUMNS), _BALL_MASSES)


@compiled
def _add_blobs(
    blobs: Array,
    counts: IntArray,
    bodies: _Bodies,
    position: Array,
    speed: float,
    error: float,
    negligible: float,
) -> None:
    ages, keep_outs, urgencies, fade_times, leads, weights, means, sigmas = bodies
    for body in range(len(ages)):
        radius = keep_outs[body, 0]
        squash = max(radius / keep_outs[body, 1], 1e-6)
        i, faded, fading = 0, urgencies[body], math.exp(-STEP / fade_times[body])
        for step in range(SLICES):
            lead = min(max(ages[body] + step * STEP, 0.0), leads[-1])
            while leads[i + 1] < lead:
                i += 1
            late = (lead - leads[i]) / (leads[i + 1] - leads[i])
            early, urgency = 1 - late, max(faded, LEAST_URGENCY)
            faded *= fading
            for k in range(weights.shape[2]):
                weight = early * weights[body, i, k] + late * weights[body, i + 1, k]
                across = (early * sigmas[body, i, k, 0] + late * sigmas[body, i + 1, k, 0]) ** 2
                up = (early * sigmas[body, i, k, 1] + late * sigmas[body, i + 1, k, 1]) ** 2
                across, up = across + error**2, (up + error**2) * squash**2
                # The ball with the keep-out's volume, in standard deviations. Height that reaches
                # far past the Gaussian holds no more mass, so it is cut off.
                wide = radius / math.sqrt(across)
                volume = wide * wide * min(radius / math.sqrt(up), wide + 1.5)
                peak = weight * urgency * min(0.266 * volume, 1.0)
                if not peak > negligible:
                    continue
                x = early * means[body, i, k, 0] + late * means[body, i + 1, k, 0]
                y = early * means[body, i, k, 1] + late * means[body, i + 1, k, 1]
                z = early * means[body, i, k, 2] + late * means[body, i + 1, k, 2]
                deviations_squared = 2 * math.log(peak / negligible)
                reach = radius + math.sqrt(deviations_squared * max(across, up))
                away = (x - position[0]) ** 2 + (y - position[1]) ** 2
                away += (squash * (z - position[2])) ** 2
                if away > (reach + speed * step * STEP + 0.2) ** 2:
                    continue
                row = _ROW_SCALE * (math.log(volume) / 3 - math.log(_SMALLEST))
                n = counts[step]
                counts[step] += 1
                blobs[step, n, _X], blobs[step, n, _Y], blobs[step, n, _Z] = x, y, z
                blobs[step, n, _REACH_SQUARED], blobs[step, n, _SQUASH] = reach**2, squash
                blobs[step, n, _WEIGHT], blobs[step, n, _URGENT_WEIGHT] = weight, weight * urgency
                blobs[step, n, _RADIUS] = radius
                blobs[step, n, _ACROSS], blobs[step, n, _UP] = across, up
                blobs[step, n, _ROW] = min(max(row + 0.5, 0.0), _ROWS - 1)


@compiled
def risk_at(field: RiskField, step: int, x: float, y: float, z: float) -> float:
    """The expected number of bodies too close to a point in one slice, each times its urgency."""
    return _expected(field, _URGENT_WEIGHT, step, x, y, z)


@compiled
def _expected(field: RiskField, weight: int, step: int, x: float, y: float, z: float) -> float:
    """The mass of every blob that is too close to a point, weighted by the column `weight`.

    It is exact for a round Gaussian. Otherwise the gap is measured in the standard deviation along
    the line of sight, which errs towards caution in the tails.
    """
    blobs, masses = field.blobs, field.masses
    total = 0.0
    for i in range(field.spans[step, 0], field.spans[step, 1]):
        flat = (x - blobs[i, _X]) ** 2 + (y - blobs[i, _Y]) ** 2 + 1e-12
        tall = ((z - blobs[i, _Z]) * blobs[i, _SQUASH]) ** 2
        if flat + tall > blobs[i, _REACH_SQUARED]:
            continue
        apart = math.sqrt(flat + tall)
        spread = math.sqrt(flat * blobs[i, _ACROSS] + tall * blobs[i, _UP]) / apart
        gap = (apart - blobs[i, _RADIUS]) / spread
        place = (min(max(gap, _NEAREST), _FARTHEST) - _NEAREST) / _GAP_STEP
        row, column = int(blobs[i, _ROW]), int(place)
        nearer, farther = masses[row, column], masses[row, column + 1]
        mass = nearer + (place - column) * (farther - nearer)
        # Inside the keep-out the mass is level. A slight peak shows a cornered drone the way out.
        total += blobs[i, weight] * mass * (1 + 0.02 * max(1 - apart / blobs[i, _RADIUS], 0.0))
    return total


@compiled
def leg_risk(field: RiskField, a: Array, b: Array, leave: float, arrive: float) -> float:
    """The risk of a straight leg at constant speed, between two times from now."""
    total = 0.0
    for step in range(int(leave / STEP) + 1, min(int(arrive / STEP) + 1, SLICES)):
        share = (step * STEP - leave) / max(arrive - leave, 1e-9)
        x, y, z = between(a, b, share)
        total += risk_at(field, step, x, y, z)
    return total


@compiled
def probabilities(field: RiskField, positions: Array) -> Array:
    """The probability at each point of a path with one point a slice; 0 beyond the last."""
    result = np.zeros(len(positions))
    for step in range(min(len(positions), SLICES)):
        x, y, z = positions[step]
        result[step] = min(_expected(field, _WEIGHT, step, x, y, z), 1.0)
    return result
