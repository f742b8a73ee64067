"""Widen a body's forecast while its 90% regions miss more than one time in ten."""

import statistics
from dataclasses import replace

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.forecast.ledger import Pending, Tally, rows_in
from dynplan_ros.forecast.tails import OUTSIDE
from dynplan_ros.world.arrays import Array

CHECK_AFTER = 0.5  # s from a forecast to its check against what happened
WIDEN_RATE = 0.05  # in log width, for each check
TOLERANCE = 0.25  # log width that is forgiven: one sudden turn is five misses, and no news
WIDEST = 3.0  # times the forecaster's own spread


class Widening:
    def __init__(self) -> None:
        self._pending: Pending[Forecast] = Pending(CHECK_AFTER)
        self._log_widths = Tally()

    def __call__(self, now: float, windows: Windows, forecast: Forecast) -> Forecast:
        log_widths = self._log_widths.of(windows)
        for past in self._pending.due(now):
            log_widths += WIDEN_RATE * _excess_misses(past, windows)
        log_widths.clip(0.0, TOLERANCE + np.log(WIDEST), out=log_widths)
        if log_widths.max(initial=0.0) > TOLERANCE:
            widths = np.exp(np.maximum(log_widths - TOLERANCE, 0.0))
            widths = np.append(widths, 1.0)[rows_in(windows.names, forecast.names)]
            forecast = replace(forecast, sigmas=forecast.sigmas * widths[:, None, None, None])
        self._pending.add(now, forecast)
        return forecast


def _excess_misses(past: Forecast, present: Windows) -> Array:
    """For each present body: 0.9 for a miss, -0.1 for a hit, 0 if there is no telling."""
    excess = np.zeros(len(present.names))
    if not present.names or not past.names:
        return excess
    rows = rows_in(present.names, past.names)
    leads = present.stamps[rows] - past.stamps
    lead = statistics.median(leads.tolist())
    comparable = (rows >= 0) & (np.abs(leads - lead) < 0.05) & (lead > 0)
    missed = past.tail_probability(lead, present.positions[rows, -1]) < OUTSIDE
    excess[rows[comparable]] = missed[comparable] - OUTSIDE
    return excess
