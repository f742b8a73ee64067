"""Collisions avoided against detour, beside the paper's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from benchmarks.papers.hahn.paper import TABLES
from benchmarks.papers.hahn.world import METHODS, SCENARIOS
from benchmarks.papers.terms import Row

COLOURS = {"pcmp-regression": "#e69f00", "pcmp-classification": "#0072b2"}


def draw(path: Path, rows: Sequence[Row]) -> None:
    """A panel for each scenario, with a point and its 95% interval for each r."""
    scenarios = list(dict.fromkeys(row["scenario"] for row in rows))
    figure = Figure(figsize=(1.5 + 3 * len(scenarios), 3.4), layout="constrained")
    (panels,) = figure.subplots(1, len(scenarios), sharex=True, sharey=True, squeeze=False)
    for axes, scenario in zip(panels, scenarios, strict=True):
        _draw_panel(axes, scenario, [row for row in rows if row["scenario"] == scenario])
    panels[0].set_ylabel("Collisions avoided, %")
    panels[0].legend(loc="lower right", fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _draw_panel(axes: Axes, scenario: str, rows: Sequence[Row]) -> None:
    for method, colour in COLOURS.items():
        if ours := [row for row in rows if row["method"] == method]:
            detours, avoided, intervals = (
                np.array([row[key] for row in ours])
                for key in ("detour_pct", "avoided_pct", "avoided_interval")
            )
            axes.plot(detours, avoided, "o-", color=colour, markersize=4, label=METHODS[method])
            axes.vlines(detours, *intervals.T, color=colour, linewidth=0.8)
        avoided, detours = np.transpose(list(TABLES[scenario][method].values()))
        axes.plot(detours, avoided, "x:", color=colour, label=f"{METHODS[method]}, paper")
    nodes, obstacles = SCENARIOS[scenario]
    axes.set(xscale="log", ylim=(0, 100), xlabel="Detour, %")
    axes.set_title(f"({scenario}) {nodes} nodes, {obstacles} obstacles")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid(alpha=0.3)
