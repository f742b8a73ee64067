"""The live forecast: keep each body's history, forecast it, and own up to recent misses."""

import statistics
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np

from dynplan_ros.forecast.checked_forecaster import checked, forecaster_named
from dynplan_ros.forecast.forecast import Forecast, Forecaster, Windows
from dynplan_ros.forecast.history import History
from dynplan_ros.forecast.walkers import WithWalkers
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import default_radii
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import NOBODY, Snapshot

CHECK_AFTER = 0.5  # s from a forecast to its check against what happened
WIDEN_RATE = 0.05  # in log width, for each check
TOLERANCE = 0.25  # log width that is forgiven: one sudden turn is five misses, and no news
WIDEST = 3.0  # times the forecaster's own spread


class Predictor:
    """Widens a body's forecast while its 90% regions miss more than one time in ten."""

    def __init__(
        self, forecaster: Forecaster | Path | None = None, scenario: Scenario | None = None
    ) -> None:
        """From a forecaster, or a file of LSTM weights. By default it uses the shipped ones.

        With a `scenario` it may use the room.
        """
        if forecaster is None and scenario:
            forecaster = forecaster_named(scenario.forecaster)
        if forecaster is None or isinstance(forecaster, Path):
            from dynplan_ros.forecast.lstm import LstmForecaster  # torch takes seconds to load

            lstm = LstmForecaster.load(forecaster)
            forecaster = lstm if forecaster else WithWalkers(lstm, scenario)
        self._forecaster = forecaster = checked(forecaster)
        self._history = History(forecaster.step, forecaster.length)
        self._unchecked: deque[tuple[float, Forecast]] = deque()
        self._log_widths: dict[str, float] = {}
        self._warm_up()

    def update(self, now: float, bodies: Snapshot) -> Forecast:
        """Take in the latest measurements, and forecast every body seen lately."""
        self._history.add(bodies)
        windows = self._history.windows(now)
        log_widths = np.array([self._log_widths.get(name, 0.0) for name in windows.names])
        while self._unchecked and now - self._unchecked[0][0] >= CHECK_AFTER - 1e-6:
            log_widths += WIDEN_RATE * _excess_misses(self._unchecked.popleft()[1], windows)
        log_widths = log_widths.clip(0.0, TOLERANCE + np.log(WIDEST))
        self._log_widths = dict(zip(windows.names, log_widths.tolist(), strict=True))

        forecast = self._forecaster.forecast(windows)
        widths = np.exp(np.maximum(log_widths - TOLERANCE, 0.0))
        sigmas = forecast.sigmas * widths[:, None, None, None]
        forecast = replace(forecast, sigmas=sigmas, radii=_radii(forecast, windows))
        self._unchecked.append((now, forecast))
        return forecast

    def _warm_up(self) -> None:
        """Pay for lazy imports and first calls now, and not in flight."""
        history = History(self._forecaster.step, self._forecaster.length)
        one = np.zeros(1, dtype=NOBODY.shapes.dtype)
        history.add(Snapshot(("",), np.zeros(1), np.zeros((1, 3)), one))
        windows = history.windows(0.0)
        self._forecaster.forecast(windows).tail_probability(CHECK_AFTER, np.zeros((1, 3)))


def _radii(forecast: Forecast, windows: Windows) -> Array:
    """The tracked radii. A forecaster may enlarge a body, but it can never shrink one."""
    if forecast.names == windows.names and forecast.radii.tobytes() == windows.radii.tobytes():
        return forecast.radii
    radii, defaults = forecast.radii.copy(), default_radii(forecast.shapes)
    tracked = {name: windows.body(row) for row, name in enumerate(windows.names)}
    for row, name in enumerate(forecast.names):
        if body := tracked.get(name):
            is_left_out = forecast.shapes[row] == body.shape and radii[row] == defaults[row]
            radii[row] = body.radius if is_left_out else max(body.radius, radii[row])
    return radii


def _excess_misses(past: Forecast, present: Windows) -> Array:
    """For each present body: 0.9 for a miss, -0.1 for a hit, 0 if there is no telling."""
    excess = np.zeros(len(present.names))
    if not present.names or not past.names:
        return excess
    row_of = {name: row for row, name in enumerate(present.names)}
    rows = np.array([row_of.get(name, -1) for name in past.names])
    leads = present.stamps[rows] - past.stamps
    lead = statistics.median(leads.tolist())
    comparable = (rows >= 0) & (np.abs(leads - lead) < 0.05) & (lead > 0)
    missed = past.tail_probability(lead, present.positions[rows, -1]) < 0.1
    excess[rows[comparable]] = missed[comparable] - 0.1
    return excess
