"""Collisions against time, with a line for each method along its dial."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.public.peers.methods import METHODS


class Point(NamedTuple):
    method: str
    dial: float | None
    collisions: int
    extra: tuple[float, float, float]  # % more time than the control, and its interval
    goals_missed: int


def plot(title: str, points: Sequence[Point], png: Path) -> None:
    figure = Figure(figsize=(7.5, 4.2), dpi=100, layout="constrained")
    axes = figure.add_subplot(title=title, xlabel="% more time than direct", ylabel="collisions")
    colours = {
        "direct": "grey",
        **dict(zip(METHODS, ["k", *colormaps["tab10"].colors], strict=False)),
    }
    for method, group in itertools.groupby(points, key=lambda point: point.method):
        extras, collisions = zip(*((p.extra[0], p.collisions) for p in group), strict=True)
        is_peer = not method.startswith(("no ", "true "))
        style = {"color": colours[method], "linewidth": 2.5 if method == "fused" else 1.2}
        axes.plot(extras, collisions, "o-" if is_peer else "s--", label=method, **style)
    axes.set_xscale("symlog", linthresh=10)
    axes.set_yscale("symlog", linthresh=2)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_data_interval()
        ticks = [
            tick for tick in (0, 2, 5, 10, 20, 50, 100, 200, 500) if low - 2 <= tick <= 1.3 * high
        ]
        axis.set_ticks(ticks, labels=map(str, ticks))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(png)
