"""All that has been learned of a room's traffic, and its file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.legs import LegRates
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import Room

FORMAT_VERSION = 2  # version 1 had neither arrivals nor a flow


@dataclass(frozen=True)
class Traffic:
    """Legs and cycles are learned only for a policy whose `Survey` asks for them."""

    grid: RateGrid
    legs: tuple[LegRates, ...] = ()
    cycles: Mapping[str, Cycle] = field(default_factory=dict)  # by the body's name
    extent: Array | None = None  # (2, 3), the recordings' bounds, if the grid is for no arena
    arrivals: RateGrid | None = None  # the encounters with bodies that have only just appeared
    flow: Flow | None = None

    def save(self, path: Path) -> None:
        arrays = {"low": self.grid.low, "high": self.grid.high, "rates": self.grid.rates}
        arrays |= {f"lap_{i}": cycle.points for i, cycle in enumerate(self.cycles.values())}
        for i, leg in enumerate(self.legs):
            arrays |= {f"corners_{i}": leg.corners, f"per_edge_{i}": leg.per_edge}
        if self.extent is not None:
            arrays["extent"] = self.extent
        if self.arrivals:
            arrays["arrivals"] = self.arrivals.rates
        if self.flow:
            arrays["flow"] = self.flow.table()
        legs = [{"per_metre": leg.per_metre, "snapshots": leg.snapshots} for leg in self.legs]
        cycles = [
            {"name": name, **cycle.body._asdict(), "period": cycle.period, "spread": cycle.spread}
            for name, cycle in self.cycles.items()
        ]
        settings = {"watched": self.grid.watched, "legs": legs, "cycles": cycles}
        save_model(path, "rates", FORMAT_VERSION, settings, arrays)

    @staticmethod
    def load(path: Path) -> Traffic:
        """A file keeps no phases, since they mean nothing on another run's clock."""
        settings, arrays = load_model(path, "rates", FORMAT_VERSION)
        try:
            low, high = (arrays[key].astype(float).reshape(3) for key in ("low", "high"))
            watched = _within(settings["watched"], 0, 1e12)
            grid = RateGrid(low, high, arrays["rates"].astype(float), watched)
            legs = tuple(
                LegRates(
                    _points(arrays[f"corners_{i}"]),
                    _within(leg["per_metre"], 0, 1e6),
                    arrays[f"per_edge_{i}"].astype(float).reshape(len(arrays[f"corners_{i}"]) - 1),
                    int(_within(leg["snapshots"], 0, 1e9)),
                )
                for i, leg in enumerate(settings.get("legs", ()))
            )
            cycles = {
                str(cycle["name"]): Cycle(
                    Body.of(cycle["shape"], cycle.get("radius")),
                    _within(cycle["period"], 0.01, 1e4),
                    0.0,
                    _points(arrays[f"lap_{i}"]),
                    _within(cycle["spread"], 0, 10),
                )
                for i, cycle in enumerate(settings.get("cycles", ()))
            }
            lowest = min(
                rates.min(initial=0) for rates in (grid.rates, *(e.per_edge for e in legs))
            )
            if lowest < 0 or grid.rates.ndim != 3 or not grid.rates.size or (low >= high).any():
                raise ValueError
            extent = _points(arrays["extent"]).reshape(2, 3) if "extent" in arrays else None
            arrivals = flow = None
            if "arrivals" in arrays:
                rates = arrays["arrivals"].astype(float).reshape(grid.rates.shape)
                _within(rates.min(), 0, 1e6)
                arrivals = replace(grid, rates=rates)
            if "flow" in arrays:
                flow = Flow.from_table(arrays["flow"], Room(grid.low, grid.high))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}: its rates are damaged; train them again") from None
        return Traffic(grid, legs, cycles, extent, arrivals, flow)


def _points(stored: np.ndarray) -> Array:
    return stored.astype(float).reshape(max(len(stored), 1), 3)


def _within(stored: float, least: float, most: float) -> float:
    if not least <= stored <= most:
        raise ValueError
    return float(stored)
