"""Caution that fits the place: judge each forecast by what happened, and correct the next ones.

Each mode gets a factor on its width and one on its weight, by a running fit of their likelihood.
Bodies of one shape share them, apart from whether they move. So where sudden turns are rare the
mode for them fades, and where the forecast misses it widens.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.shapes import Shape

CHECK_AFTER = 1.0  # s from a forecast to its check: about the time that a dodge takes
MOVES = 0.15  # m that a body is forecast to go by then, for it to count as moving
PRIOR, MEMORY = 150.0, 2000.0  # checks that the forecaster's own word is worth, and that are kept
MOST_SURPRISE = 6.0  # times the expected variance, for one check
WIDEST = math.log(3.0)
BOLDEST = math.log(0.6), 1.0  # the logs of the least width, and of the most change in a weight

_PERSON = Shape.PERSON.value


class Calibration:
    def __init__(self, *, may_narrow: bool) -> None:
        """A forecaster that is not ours may have reasons for its caution, so it is only widened."""
        self._bounds = BOLDEST if may_narrow else (0.0, 0.0)
        self._pending: deque[tuple[float, Forecast, IntArray]] = deque()
        self._logs = np.zeros((2 * len(Shape), 0, 2))  # pool, mode: of the width and of the weight
        self._checks = np.full(len(self._logs), PRIOR)

    def __call__(self, now: float, windows: Windows, forecast: Forecast) -> Forecast:
        if (modes := forecast.weights.shape[2]) != self._logs.shape[1]:
            self._logs = np.zeros((len(self._logs), modes, 2))
            self._pending.clear()
        while self._pending and now - self._pending[0][0] > CHECK_AFTER - 1e-6:
            self._check(*self._pending.popleft()[1:], windows)
        ways = forecast.best_at(CHECK_AFTER) - forecast.best[:, 0]
        pools = 2 * forecast.shapes.astype(np.int64) + (
            np.einsum("ij,ij->i", ways, ways) > MOVES**2
        )
        self._pending.append((now, forecast, pools))
        factors = np.exp(self._logs)[pools, None]
        weights = forecast.weights * factors[..., 1]
        weights /= weights.sum(axis=2, keepdims=True)
        return replace(forecast, weights=weights, sigmas=forecast.sigmas * factors[..., :1])

    def _check(self, past: Forecast, pools: IntArray, present: Windows) -> None:
        row_of = {name: row for row, name in enumerate(present.names)}
        rows = np.array([row_of.get(name, -1) for name in past.names], dtype=np.int64)
        parts = [past.stamps, past.leads, past.weights, past.means, past.sigmas]
        parts += [present.stamps, present.positions[:, -1]]
        columns = (np.ascontiguousarray(part, dtype=float) for part in parts)
        _fit(self._logs, self._checks, *self._bounds, pools, rows, *columns)


@compiled
def _fit(
    logs: Array,
    checks: Array,
    narrowest: float,
    most_tilt: float,
    pools: IntArray,
    rows: IntArray,
    made_at: Array,
    leads: Array,
    weights: Array,
    means: Array,
    sigmas: Array,
    stamps: Array,
    positions: Array,
) -> None:
    """One step up the gradient for each body that has been seen again in time."""
    priors, posteriors, surprises = np.empty((3, weights.shape[2]))
    for body in range(len(rows)):
        lead, pool = stamps[rows[body]] - made_at[body] if rows[body] >= 0 else 0.0, pools[body]
        if not CHECK_AFTER / 2 < lead <= leads[-1]:
            continue
        i = np.searchsorted(leads, lead) - 1
        late = (lead - leads[i]) / (leads[i + 1] - leads[i])
        axes = 2 if pool // 2 == _PERSON else 3  # a person's height says nothing
        for k in range(len(priors)):
            squares = log_volume = 0.0
            for axis in range(axes):
                mean = means[body, i, k, axis] * (1 - late) + means[body, i + 1, k, axis] * late
                early, last = sigmas[body, i, k, axis // 2], sigmas[body, i + 1, k, axis // 2]
                sigma = (early + late * (last - early)) * math.exp(logs[pool, k, 0]) + 1e-6
                squares += ((positions[rows[body], axis] - mean) / sigma) ** 2
                log_volume += math.log(sigma)
            weight = weights[body, i, k] * (1 - late) + weights[body, i + 1, k] * late
            priors[k] = weight * math.exp(logs[pool, k, 1]) + 1e-30
            posteriors[k] = math.log(priors[k]) - squares / 2 - log_volume
            surprises[k] = min(squares / axes, MOST_SURPRISE) - 1
        likeliest, prior_sum, total = posteriors.max(), priors.sum(), 0.0
        for k in range(len(priors)):
            posteriors[k] = math.exp(posteriors[k] - likeliest)
            total += posteriors[k]
        checks[pool] = min(checks[pool] + 1, MEMORY)
        for k in range(len(priors)):
            width = logs[pool, k, 0] + posteriors[k] / total * surprises[k] / checks[pool]
            tilt = (
                logs[pool, k, 1]
                + 4 * (posteriors[k] / total - priors[k] / prior_sum) / checks[pool]
            )
            logs[pool, k, 0] = min(max(width, narrowest), WIDEST)
            logs[pool, k, 1] = min(max(tilt, -most_tilt), most_tilt)
