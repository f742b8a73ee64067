"""A comparison's results, as a table, a CSV and a plot."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynplan_ros.report.scenery import COLOURS, DRONE_COLOURS
from dynplan_ros.sim.comparison import MethodResult
from dynplan_ros.sim.intervals import Interval, with_interval

COUNTS = ("flights", "done", "collisions")
INTERVALS = ("collisions_per_flight", "flight_s", "extra_s")


def table(results: Mapping[str, MethodResult]) -> str:
    """The first method is the reference."""
    reference = next(iter(results))
    titles = "policy", "forecaster", "done", "collisions a flight", "flight time, s"
    rows = [[*titles, f"beyond {reference}, s"]]
    for label, result in results.items():
        extra = "-" if label == reference else _shown(result.extra_s, 1)
        figures = _shown(result.collisions_per_flight, 2), _shown(result.flight_s, 1)
        rows.append(
            [label, result.forecaster, f"{result.done} of {result.flights}", *figures, extra]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _shown(figures: Interval, digits: int) -> str:
    return "-" if math.isnan(figures[0]) else with_interval(figures, digits)


def write_csv(results: Mapping[str, MethodResult], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        ends = [f"{name}{end}" for name in INTERVALS for end in ("", "_low", "_high")]
        writer.writerow(["policy", *COUNTS, *ends, "forecaster"])
        for label, result in results.items():
            figures = [figure for name in INTERVALS for figure in getattr(result, name)]
            cells = ["" if math.isnan(figure) else round(figure, 4) for figure in figures]
            counts = (getattr(result, name) for name in COUNTS)
            writer.writerow([label, *counts, *cells, result.forecaster])


def draw(results: Mapping[str, MethodResult], png: Path) -> None:
    figure = Figure(figsize=(9, 1.5 + 0.55 * len(results)), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    _draw_intervals(left, [result.collisions_per_flight for result in results.values()], 2)
    _draw_intervals(right, [result.flight_s for result in results.values()], 1)
    labels = [
        f"{label.partition(' with ')[0]} with {each.forecaster}\n{each.done} of {each.flights} done"
        for label, each in results.items()
    ]
    left.set_yticks(range(len(results)), labels)
    left.set_ylim(len(results) - 0.5, -0.7)
    left.set_xlim(left=-0.04 * left.get_xlim()[1])
    left.set_xlabel("Collisions a flight")
    right.set_xlabel("Time of the flights that were done, s")
    figure.suptitle("Means over the same seeds, with 95% intervals", color=COLOURS["ink"])
    figure.savefig(png)


def _draw_intervals(axes: Axes, intervals: list[Interval], digits: int) -> None:
    for row, (value, low, high) in enumerate(intervals):
        axes.plot([low, high], [row, row], color=DRONE_COLOURS[0], linewidth=2)
        axes.plot(value, row, "o", color=DRONE_COLOURS[0])
        if not math.isnan(value):
            axes.text(value, row - 0.16, f"{value:.{digits}f}", ha="center", color=COLOURS["ink"])
    axes.grid(axis="x", color=COLOURS["fence"], linewidth=0.5)
    axes.tick_params(axis="y", length=0)
    for side in ("top", "right", "left"):
        axes.spines[side].set_visible(False)
