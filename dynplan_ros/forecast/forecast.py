"""What a forecaster takes and what it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.bodies import BY_SHAPE, Bodies
from dynplan_ros.world.tracks import Snapshot


@dataclass(frozen=True)
class Windows(Bodies):
    """The recent past of n bodies, in even steps that end at each body's latest measurement."""

    names: tuple[str, ...]
    stamps: Array  # (n,) s, the time of each window's last step
    positions: Array  # (n, length, 3); straight across gaps, and held before the first sighting
    seen: BoolArray  # (n, length), false where a position was filled in
    shapes: IntArray  # (n,) values of Shape
    radii: Array = BY_SHAPE  # (n,) m
    boxes: Array = BY_SHAPE  # as in a Snapshot


@dataclass(frozen=True)
class Forecast(Bodies):
    """For each of n bodies and each lead time, a mixture of k upright Gaussians.

    Between leads the mixture is interpolated mode by mode, so a mode must keep its index.
    """

    names: tuple[str, ...]
    stamps: Array  # (n,) s, the moment of lead 0
    shapes: IntArray  # (n,) values of Shape
    leads: Array  # (leads,) s, increasing from 0
    weights: Array  # (n, leads, k), summing to 1 over k
    means: Array  # (n, leads, k, 3)
    sigmas: Array  # (n, leads, k, 2) m, horizontal and vertical standard deviations
    best: Array  # (n, leads, 3), the one guess with the least expected error
    radii: Array = BY_SHAPE  # (n,) m
    fault: str = ""  # why this only stands in for a forecaster's own; a drone holds meanwhile
    boxes: Array = BY_SHAPE  # as in a Snapshot; they are the tracker's, whatever a forecaster says

    @staticmethod
    def of(
        bodies: Windows | Snapshot,
        leads: Array,
        weights: Array,
        means: Array,
        sigmas: Array,
        best: Array,
    ) -> Forecast:
        """For these bodies, from the moments of their latest measurements."""
        traits = bodies.traits()
        shapes = traits.pop("shapes")  # the one trait that comes before the mixture
        return Forecast(
            bodies.names, bodies.stamps, shapes, leads, weights, means, sigmas, best, **traits
        )

    @staticmethod
    def around(windows: Windows, leads: Array, paths: Array, sigmas: Array) -> Forecast:
        """One round Gaussian about each path (n, leads, 3), with `sigmas` (leads,) in metres."""
        size = (len(paths), len(leads), 1)
        round_sigmas = np.broadcast_to(sigmas[:, None, None], (*size, 2)).copy()
        return Forecast.of(windows, leads, np.ones(size), paths[:, :, None], round_sigmas, paths)

    def select(self, names: Sequence[str]) -> Forecast:
        row_of = {name: row for row, name in enumerate(self.names)}
        rows = np.array([row_of[name] for name in names], dtype=np.int64)
        columns = ("stamps", "weights", "means", "sigmas", "best")
        chosen = {column: getattr(self, column)[rows] for column in columns}
        return replace(self, names=tuple(names), **chosen, **self.traits(rows))

    def best_at(self, lead: float) -> Array:
        return self._at(self.best, lead)

    def best_along(self, leads: Array) -> Array:
        """(n, k, 3): the same at k leads."""
        shares = [np.interp(leads, self.leads, hat) for hat in np.eye(len(self.leads))]
        return np.asarray(np.transpose(shares) @ self.best)

    def tail_probability(self, lead: float, positions: Array, *, planar: bool = False) -> Array:
        """The chance of a less likely outcome than this: under 0.1 outside the 90% region."""
        from dynplan_ros.forecast.tails import tail_probability  # message readers need no numba

        offsets = positions[:, None] - self._at(self.means, lead)
        parts = self._at(self.weights, lead), offsets, self._at(self.sigmas, lead)
        weights, offsets, sigmas = (np.ascontiguousarray(part, dtype=float) for part in parts)
        return tail_probability(weights, offsets, sigmas, planar)

    def _at(self, values: Array, lead: float) -> Array:
        i = int(self.leads[1:-1].searchsorted(lead))
        early, late = self.leads[i : i + 2].tolist()
        share = min(max((lead - early) / (late - early), 0.0), 1.0)
        return values[:, i] + share * (values[:, i + 1] - values[:, i])


class Forecaster(Protocol):
    """Anything that turns windows into a forecast. It is also called with no bodies at all."""

    @property
    def step(self) -> float:
        """Seconds between the steps of the windows that it wants."""

    @property
    def length(self) -> int:
        """Steps in each window."""

    def forecast(self, windows: Windows) -> Forecast: ...
