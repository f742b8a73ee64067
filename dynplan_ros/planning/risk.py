"""The one measure of danger: the probability that a body is inside its keep-out around the drone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chndtr

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.shapes import Shape

STEP = 0.1  # s between the slices of a risk field
SLICES = 26

# A ball of radius ρ, whose surface is g from the mean of a unit Gaussian, holds a mass that is the
# noncentral chi-squared distribution function. The kernels read it from a table over ρ and g.
_SMALLEST, _LARGEST, _ROWS = 0.02, 16.0, 256
_NEAREST, _FARTHEST, _GAP_STEP = -4.0, 5.5, 0.1
_ROW_SCALE = (_ROWS - 1) / math.log(_LARGEST / _SMALLEST)

# The columns of a blob: one mode of one body in one slice. Heights are squashed to make the keep-out
# a ball.
_X, _Y, _Z, _REACH_SQUARED, _SQUASH, _RADIUS, _ACROSS, _UP, _WEIGHT, _ROW = range(10)


def _ball_masses() -> Array:
    radii = np.geomspace(_SMALLEST, _LARGEST, _ROWS)[:, None]
    gaps = np.arange(_NEAREST, _FARTHEST + 1.5 * _GAP_STEP, _GAP_STEP)
    return np.asarray(chndtr(radii**2, 3, np.maximum(radii + gaps, 0.0) ** 2))


_BALL_MASSES = _ball_masses()


class RiskField(NamedTuple):
    """The forecasts that matter to one drone, in slices of time from now."""

    spans: IntArray  # (SLICES, 2), where each slice begins and ends among the blobs
    blobs: Array  # (n, 10)
    masses: Array
    urgency: Array  # (SLICES,) the share of each slice's probability that counts as risk


class Caution(NamedTuple):
    """What is allowed for beyond the forecast."""

    collision_distance: float  # m
    error: float  # m, standard deviation of the two bodies' position errors together
    urgency: Array  # (SLICES,)
    negligible: float  # a blob is ignored wherever it adds less risk than this


def risk_field(
    forecasts: Sequence[Forecast], now: float, position: Array, speed: float, caution: Caution
) -> RiskField:
    """Slice the forecasts, and drop what a drone at `position` cannot reach in time."""
    keep_outs = np.array([shape.keep_out(caution.collision_distance) for shape in Shape])
    blobs = np.empty((SLICES, sum(f.weights.shape[0] * f.weights.shape[2] for f in forecasts), 10))
    counts = np.zeros(SLICES, dtype=np.int64)
    for f in forecasts:
        _add_blobs(
            blobs,
            counts,
            now - f.stamps,
            keep_outs[f.shapes],
            f.leads,
            *(np.ascontiguousarray(part, dtype=float) for part in (f.weights, f.means, f.sigmas)),
            position,
            speed,
            caution,
        )
    first = np.arange(SLICES) * blobs.shape[1]
    return RiskField(
        np.column_stack([first, first + counts]),
        blobs.reshape(-1, 10),
        _BALL_MASSES,
        caution.urgency,
    )


@compiled
def _add_blobs(
    blobs: Array,
    counts: IntArray,
    ages: Array,
    keep_outs: Array,
    leads: Array,
    weights: Array,
    means: Array,
    sigmas: Array,
    position: Array,
    speed: float,
    caution: Caution,
) -> None:
    for body in range(len(ages)):
        radius = keep_outs[body, 0]
        squash = max(radius / keep_outs[body, 1], 1e-6)
        i = 0
        for step in range(SLICES):
            lead = min(max(ages[body] + step * STEP, 0.0), leads[-1])
            while leads[i + 1] < lead:
                i += 1
            late = (lead - leads[i]) / (leads[i + 1] - leads[i])
            early = 1 - late
            for k in range(weights.shape[2]):
                weight = early * weights[body, i, k] + late * weights[body, i + 1, k]
                across = (early * sigmas[body, i, k, 0] + late * sigmas[body, i + 1, k, 0]) ** 2
                up = (early * sigmas[body, i, k, 1] + late * sigmas[body, i + 1, k, 1]) ** 2
                across, up = across + caution.error**2, (up + caution.error**2) * squash**2
                # The ball with the keep-out's volume, in standard deviations. Height that reaches
                # far past the Gaussian holds no more mass, so it is cut off.
                wide = radius / math.sqrt(across)
                volume = wide * wide * min(radius / math.sqrt(up), wide + 1.5)
                peak = weight * caution.urgency[step] * min(0.266 * volume, 1.0)
                if not peak > caution.negligible:
                    continue
                x = early * means[body, i, k, 0] + late * means[body, i + 1, k, 0]
                y = early * means[body, i, k, 1] + late * means[body, i + 1, k, 1]
                z = early * means[body, i, k, 2] + late * means[body, i + 1, k, 2]
                reach = radius + math.sqrt(
                    2 * math.log(peak / caution.negligible) * max(across, up)
                )
                away = (
                    (x - position[0]) ** 2
                    + (y - position[1]) ** 2
                    + (squash * (z - position[2])) ** 2
                )
                if away > (reach + speed * step * STEP + 0.2) ** 2:
                    continue
                row = _ROW_SCALE * (math.log(volume) / 3 - math.log(_SMALLEST))
                n = counts[step]
                counts[step] += 1
                blobs[step, n, _X], blobs[step, n, _Y], blobs[step, n, _Z] = x, y, z
                blobs[step, n, _REACH_SQUARED], blobs[step, n, _SQUASH] = reach**2, squash
                blobs[step, n, _RADIUS], blobs[step, n, _WEIGHT] = radius, weight
                blobs[step, n, _ACROSS], blobs[step, n, _UP] = across, up
                blobs[step, n, _ROW] = min(max(row + 0.5, 0.0), _ROWS - 1)


@compiled
def probability(field: RiskField, step: int, x: float, y: float, z: float) -> float:
    """The expected number of bodies too close to a point, in one slice.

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
        gap = (
            (apart - blobs[i, _RADIUS])
            * apart
            / math.sqrt(flat * blobs[i, _ACROSS] + tall * blobs[i, _UP])
        )
        place = (min(max(gap, _NEAREST), _FARTHEST) - _NEAREST) / _GAP_STEP
        row, column = int(blobs[i, _ROW]), int(place)
        mass = masses[row, column] + (place - column) * (
            masses[row, column + 1] - masses[row, column]
        )
        # Inside the keep-out the mass is level. A slight peak shows a cornered drone the way out.
        total += blobs[i, _WEIGHT] * mass * (1 + 0.02 * max(1 - apart / blobs[i, _RADIUS], 0.0))
    return total


@compiled
def leg_risk(field: RiskField, a: Array, b: Array, leave: float, arrive: float) -> float:
    """The risk of a straight leg at constant speed, between two times from now."""
    total = 0.0
    for step in range(int(leave / STEP) + 1, min(int(arrive / STEP) + 1, SLICES)):
        share = (step * STEP - leave) / max(arrive - leave, 1e-9)
        x, y, z = (
            a[0] + share * (b[0] - a[0]),
            a[1] + share * (b[1] - a[1]),
            a[2] + share * (b[2] - a[2]),
        )
        total += field.urgency[step] * probability(field, step, x, y, z)
    return total


@compiled
def probabilities(field: RiskField, positions: Array) -> Array:
    """The probability at each point of a path that has one point a slice; 0 beyond the last slice."""
    result = np.zeros(len(positions))
    for step in range(min(len(positions), SLICES)):
        x, y, z = positions[step]
        result[step] = min(probability(field, step, x, y, z), 1.0)
    return result
