"""A user's forecaster, kept from harming the flight: when it fails, the drone holds."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.forecast import Forecast, Forecaster, Windows
from dynplan_ros.plugins.registry import FORECASTERS, is_built_in
from dynplan_ros.plugins.sandbox import PluginError, Sandbox, number, numbers
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import LSTM
from dynplan_ros.world.shapes import Shape

NARROWEST = 1e-4  # m; a spread of 0 means "certain", and is widened to this
STAMPS_WITHIN = 1.0  # s of the measurements; any other stamp is on another clock


def forecaster_named(name: str, patience: float = math.inf) -> Forecaster | None:
    """None for the LSTM, which its user makes from weights."""
    if name == LSTM:
        return None
    make = FORECASTERS.load(name)
    return make() if is_built_in(make) else CheckedForecaster(make, name, patience)


def checked(forecaster: Forecaster) -> Forecaster:
    if is_built_in(forecaster):
        return forecaster
    return CheckedForecaster(lambda: forecaster, type(forecaster).__name__)


class CheckedForecaster:
    """In place of a forecast that fails it gives constant velocity, with the `fault` set."""

    def __init__(
        self, make: Callable[[], Forecaster], name: str, patience: float = math.inf
    ) -> None:
        self._sandbox = Sandbox(f"forecaster {name}", patience)
        self._forecaster = self._sandbox.start(lambda: self._adopt(make()))

    def forecast(self, windows: Windows) -> Forecast:
        copy = deepcopy(windows)  # it may change its input
        try:
            return self._sandbox.call(
                lambda: checked_forecast(self._forecaster.forecast(copy), windows)
            )
        except PluginError as error:
            recent = windows.positions[:, [max(self.length - 2, 0), -1]]
            stand_in = ConstantVelocity(self.step).forecast(replace(windows, positions=recent))
            return replace(stand_in, fault=f"{self._sandbox.name} {error}")

    def _adopt(self, forecaster: Forecaster) -> Forecaster:
        if not callable(getattr(forecaster, "forecast", None)):
            raise PluginError("lacks the method `forecast(windows)`")
        self.step = number(getattr(forecaster, "step", None), "step", 0.001, 60.0)
        length = number(getattr(forecaster, "length", None), "length", 1, 10_000)
        if not length.is_integer():
            raise PluginError(f"has a `length` of {length:g}, where a whole number is needed")
        self.length = int(length)
        self._sandbox.read_time_limit(forecaster)
        return forecaster


def checked_forecast(forecast: object, windows: Windows) -> Forecast:
    if not isinstance(forecast, Forecast):
        raise PluginError(f"returned a {type(forecast).__name__} in place of a Forecast")
    names = _checked_names(forecast, windows)
    leads = numbers(forecast.leads, "leads", ("leads",))
    if len(leads) < 2 or leads[0] != 0 or (np.diff(leads) < 1e-6).any():
        raise PluginError("returned leads that are not two or more times, increasing from 0")
    size = len(names), len(leads)
    weights = numbers(forecast.weights, "weights", (*size, "k"))
    if (weights < 0).any() or (np.abs(weights.sum(axis=2) - 1) > 0.01).any():
        raise PluginError("returned weights that are negative, or do not sum to 1 over the modes")
    sigmas = numbers(forecast.sigmas, "sigmas", (*weights.shape, 2))
    if (sigmas < 0).any():
        raise PluginError("returned sigmas that are negative")
    shapes = numbers(forecast.shapes, "shapes", size[:1])
    if not np.isin(shapes, list(Shape)).all():
        raise PluginError("returned shapes that are not values of Shape")
    return replace(
        forecast,
        names=names,
        stamps=_checked_stamps(forecast, windows),
        shapes=shapes.astype(np.int64),
        leads=leads,
        weights=weights,
        means=numbers(forecast.means, "means", (*weights.shape, 3)),
        sigmas=sigmas.clip(min=NARROWEST),
        best=numbers(forecast.best, "best guesses", (*size, 3)),
        radii=numbers(forecast.radii, "radii", size[:1]),
    )


def _checked_names(forecast: Forecast, windows: Windows) -> tuple[str, ...]:
    """They may come in any order, but the planner would not see a body that is left out."""
    names = tuple(forecast.names)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise PluginError("returned names that are not distinct strings")
    if missing := set(windows.names).difference(names):
        raise PluginError(f"returned no forecast for the body '{min(missing)}'")
    return tuple(map(str, names))


def _checked_stamps(forecast: Forecast, windows: Windows) -> Array:
    stamps = numbers(forecast.stamps, "stamps", (len(forecast.names),), largest=math.inf)
    if windows.names and (
        stamps.min() < windows.stamps.min() - STAMPS_WITHIN
        or stamps.max() > windows.stamps.max() + STAMPS_WITHIN
    ):
        raise PluginError("returned stamps that are not those of its windows")
    return stamps
