"""Collisions avoided against detour, beside the paper's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from benchmarks.pcmp.paper import TABLES

COLOURS = {"pcmp-regression": "#e69f00", "pcmp-classification": "#0072b2", "fused": "#009e73"}


def draw(path: Path, scenario: str, rows: Sequence[Mapping[str, Any]]) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for method, colour in COLOURS.items():
        if ours := [row for row in rows if row["method"] == method]:
            detours, avoided, intervals = (
                np.array([row[key] for row in ours])
                for key in ("detour_pct", "avoided_pct", "avoided_interval")
            )
            axes.plot(detours, avoided, "o-", color=colour, markersize=4, label=method)
            axes.vlines(detours, *intervals.T, color=colour, linewidth=0.8)
        if paper := TABLES[scenario].get(method):
            avoided, detours = np.transpose(list(paper.values()))
            axes.plot(detours, avoided, "x:", color=colour, label=f"{method}, the paper's")
    axes.set(xscale="log", ylim=(0, 100), xlabel="Detour, %", ylabel="Collisions avoided, %")
    axes.set_title(f"Scenario ({scenario}): a point for each r, with its 95% interval")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
