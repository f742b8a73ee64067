"""Weigh the LSTM against two simple forecasts, by each body's own record.

While carrying straight on, or standing still, has done clearly better for a body, that guess takes
over its best guess and joins its mixture. So no motion, however strange, stays badly forecast.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.forecast.ledger import Pending, Tally, rows_in
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.compiled import compiled

CHECK_AFTER = 1.5  # s from a forecast to its check against what happened
MEMORY = 10.0  # s in which a record fades by 1/e
SPAN = 2  # steps over which the constant velocity is taken
SLACK = 0.04  # m that is added to both errors, so that small ones decide nothing
WORSE, MUCH_WORSE = 1.2, 1.8  # ratios of the errors, between which the simple guess takes over
MOST_WEIGHT = 0.8  # of the mixture; the LSTM's other futures stay in it
LEAST_SPREAD = 0.05  # m of standard deviation for each second of lead

# The columns of a record: three fading means of the error, and how full their memory is.
_LSTM, _STRAIGHT, _STILL, _FILLED = range(4)


class _Claim(NamedTuple):
    names: tuple[str, ...]
    stamps: Array  # -inf for a body that was too new to have a velocity
    lasts: float  # s of the record that its check stands for
    origins: Array
    velocities: Array  # (n, 2, 3): the mean ones of the LSTM and of carrying straight on


class Fallback:
    def __init__(self, step: float) -> None:
        self._step, self._last = step, math.inf
        self._pending: Pending[_Claim] = Pending(CHECK_AFTER)
        self._records = Tally(4)

    def __call__(self, now: float, windows: Windows, forecast: Forecast) -> Forecast:
        records, here = self._records.of(windows), windows.positions[:, -1].copy()
        for past in self._pending.due(now):
            rows = rows_in(windows.names, past.names)
            _judge(records, rows, here, windows.stamps, *past[1:])
        straight = (here - windows.positions[:, -1 - SPAN]) / (SPAN * self._step)
        learned = (forecast.best_at(CHECK_AFTER) - here) / CHECK_AFTER
        lasts, self._last = min(max(now - self._last, 0.0), CHECK_AFTER), now
        velocities = np.stack([learned, straight], axis=1)
        stamps = np.where(windows.seen[:, :-SPAN].any(axis=1), windows.stamps, -np.inf)
        self._pending.add(now, _Claim(windows.names, stamps, lasts, here, velocities))

        shares, errors, is_straight = _verdicts(records)
        mixture = forecast.weights, forecast.means, forecast.sigmas, forecast.best
        simple = here, straight * is_straight[:, None], errors
        weights, means, sigmas, best = _blended(forecast.leads, *mixture, shares, *simple)
        return replace(forecast, weights=weights, means=means, sigmas=sigmas, best=best)


@compiled
def _judge(
    records: Array,
    rows: IntArray,
    positions: Array,
    stamps: Array,
    claimed_at: Array,
    lasts: float,
    origins: Array,
    velocities: Array,
) -> None:
    for i, row in enumerate(rows):
        lead = stamps[row] - claimed_at[i] if row >= 0 else 0.0
        if abs(lead - CHECK_AFTER) > CHECK_AFTER / 3:  # it has gone, or was not seen just now
            continue
        records[row, _FILLED] += (1 - records[row, _FILLED]) * lasts / MEMORY
        for guess in (_LSTM, _STRAIGHT, _STILL):
            squared = 0.0
            for axis in range(3):
                moved = 0.0 if guess == _STILL else lead * velocities[i, guess, axis]
                squared += (origins[i, axis] + moved - positions[row, axis]) ** 2
            records[row, guess] += (math.sqrt(squared) - records[row, guess]) * lasts / MEMORY


@compiled
def _verdicts(records: Array) -> tuple[Array, Array, BoolArray]:
    """The better simple guess's share, its mean error, and whether it is the straight one."""
    simple = np.minimum(records[:, _STRAIGHT], records[:, _STILL])
    ratios = (records[:, _LSTM] + SLACK) / (simple + SLACK)
    shares = np.minimum(np.maximum((ratios - WORSE) / (MUCH_WORSE - WORSE), 0.0), 1.0)
    return shares, simple / (records[:, _FILLED] + 1e-9), records[:, _STRAIGHT] <= simple


@compiled
def _blended(
    leads: Array,
    weights: Array,
    means: Array,
    sigmas: Array,
    best: Array,
    shares: Array,
    origins: Array,
    velocities: Array,
    errors: Array,
) -> tuple[Array, Array, Array, Array]:
    """The mixture with one more mode, for the simple guess."""
    count, _, modes = weights.shape
    size, best = (count, len(leads), modes + 1), best.copy()
    new_weights, new_means, new_sigmas = np.empty(size), np.empty((*size, 3)), np.empty((*size, 2))
    for body in range(count):
        weight, spread = MOST_WEIGHT * shares[body], LEAST_SPREAD + errors[body] / CHECK_AFTER
        for i, lead in enumerate(leads):
            for k in range(modes):
                new_weights[body, i, k] = (1 - weight) * weights[body, i, k]
                for axis in range(3):
                    new_means[body, i, k, axis] = means[body, i, k, axis]
                for axis in range(2):
                    new_sigmas[body, i, k, axis] = sigmas[body, i, k, axis]
            new_weights[body, i, modes] = weight
            for axis in range(3):
                guess = origins[body, axis] + lead * velocities[body, axis]
                new_means[body, i, modes, axis] = guess
                best[body, i, axis] += shares[body] * (guess - best[body, i, axis])
            for axis in range(2):
                new_sigmas[body, i, modes, axis] = sigmas[body, 0, 0, axis] + spread * lead
    return new_weights, new_means, new_sigmas, best
