"""The live forecast: keep each body's history, forecast it, and correct it by its record."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dynplan_ros.forecast.calibration import Calibration
from dynplan_ros.forecast.checked_forecaster import checked, forecaster_named
from dynplan_ros.forecast.forecast import Forecast, Forecaster, Windows
from dynplan_ros.forecast.history import History
from dynplan_ros.forecast.lstm import SITED, Lstm
from dynplan_ros.forecast.place import Place
from dynplan_ros.forecast.weights_file import load_lstm
from dynplan_ros.tracking.picture import LOST_AFTER, Picture
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.bodies import Traits, default_radii
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import NOBODY, Snapshot

REHEARSAL = 2.0  # s, which is long enough for every check to come due


class Predictor:
    """Forecasts every body that it has lately been shown."""

    def __init__(
        self, forecaster: Forecaster | Path | None = None, scenario: Scenario | None = None
    ) -> None:
        """From a forecaster, or a file of LSTM weights. By default it is the scenario's.

        With a `scenario` the LSTM sees the room, and the flow in its saved `rates`.
        """
        if forecaster is None and scenario:
            forecaster = forecaster_named(scenario.forecaster) or scenario.model
        self._sited: Lstm | None = None  # the forecaster, if it can use the place
        if forecaster is None or isinstance(forecaster, Path):
            forecaster = lstm = load_lstm(forecaster)
            self._sited = lstm if lstm.design is SITED else None
        self._forecaster = checked(forecaster)
        self._room = scenario.room if scenario else None
        self.use_flow(Traffic.load(scenario.rates).flow if scenario and scenario.rates else None)
        self._rehearse()

    def use_flow(self, flow: Flow | None) -> None:
        self._place = Place.of(self._room, flow)

    def update(self, now: float, bodies: Snapshot) -> Forecast:
        """Take in the latest measurements, and forecast every body seen lately."""
        self._history.add(bodies)
        windows = self._history.windows(now)
        if self._sited:
            forecast = self._sited.forecast(windows, self._place)
            return _with_the_lost(now, self._calibration(now, windows, forecast), bodies)
        forecast = self._calibration(now, windows, self._forecaster.forecast(windows))
        forecast = replace(forecast, **_sizes(forecast, windows))
        return _with_the_lost(now, forecast, bodies) if isinstance(bodies, Picture) else forecast

    def _forget(self) -> None:
        self._history = History(self._forecaster.step, self._forecaster.length)
        self._calibration = Calibration(may_narrow=bool(self._sited))

    def _rehearse(self) -> None:
        """Pay for compiling, lazy imports and first calls now, and not in flight."""
        self._forget()
        for now in (0.0, REHEARSAL):
            one = np.zeros(1, dtype=NOBODY.shapes.dtype)
            self.update(now, Snapshot(("",), np.array([now]), np.zeros((1, 3)), one))
        self._forget()


def _with_the_lost(now: float, forecast: Forecast, bodies: Snapshot) -> Forecast:
    """A lost body is wherever the tracker says that it may be. Without one, its rule is used."""
    if isinstance(bodies, Picture):
        lost = bodies.select(bodies.is_lost) if bodies.is_lost.any() else None
    elif (is_lost := now - forecast.stamps > 2 * LOST_AFTER).any():
        first = Snapshot(forecast.names, forecast.stamps, forecast.best[:, 0], forecast.shapes)
        velocities = forecast.best_at(1.0) - forecast.best_at(0.0)
        columns = {"velocities": velocities, "unseen": now - forecast.stamps, **forecast.traits()}
        lost = Picture.from_snapshot(first, **columns).select(is_lost)
    else:
        lost = None
    if not lost or forecast.fault:
        return forecast
    rows, modes = [forecast.names.index(name) for name in lost.names], forecast.weights.shape[2]
    paths, spreads = lost.whereabouts(now, forecast.leads)
    ways = (np.arange(modes) == 1).astype(int)  # the second mode, where there is one, walks on
    theirs = {
        "stamps": now,
        "weights": 1 / modes,
        "means": paths[:, :, ways],
        "sigmas": spreads[:, :, ways, None],
        "best": paths[:, :, 0],
        "boxes": lost.as_expected().boxes,
    }
    changed: dict[str, Any] = {name: np.array(getattr(forecast, name)) for name in theirs}
    for name, values in theirs.items():
        changed[name][rows] = values
    return replace(forecast, **changed)


def _sizes(forecast: Forecast, windows: Windows) -> Traits:
    """The tracked ones. A forecaster may enlarge a body, but it can never shrink one."""
    if forecast.names == windows.names and forecast.radii.tobytes() == windows.radii.tobytes():
        return {"boxes": windows.boxes}
    radii, defaults = forecast.radii.copy(), default_radii(forecast.shapes)
    boxes, tracked = np.zeros_like(forecast.boxes), {n: row for row, n in enumerate(windows.names)}
    for row, name in enumerate(forecast.names):
        if name in tracked:
            body, boxes[row] = windows.body(tracked[name]), windows.boxes[tracked[name]]
            is_left_out = forecast.shapes[row] == body.shape and radii[row] == defaults[row]
            radii[row] = body.radius if is_left_out else max(body.radius, radii[row])
    return {"radii": radii, "boxes": boxes}
