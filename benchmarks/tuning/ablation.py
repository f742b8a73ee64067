"""Each part of the planner left out, on the worlds where it should matter."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.stats import bootstrap

from benchmarks.tuning.tapes import Flown
from benchmarks.tuning.trials import Trial, flown
from dynplan_ros.planning import local
from dynplan_ros.planning.weights import Weights
from dynplan_ros.sim.intervals import with_interval

NEVER = 1e3
UNCALIBRATED = " uncalibrated"  # after a world's name


class Part(NamedTuple):
    title: str
    worlds: str
    weights: dict[str, float] = {}  # noqa: RUF012
    patched: Any = nullcontext()
    suffix: str = ""


PARTS = (
    Part("The calibration", "real crowd", suffix=UNCALIBRATED),
    Part("`fade`: a later plan can still dodge", "random50 students", {"fade": 1.5}),
    Part("`no_top`", "students", {"no_top": NEVER}),
    Part("`lasting`", "crowd", {"lasting": 0.0}),
    Part("`outrun`", "fast", {"outrun": 0.0}),
    Part("`patience`", "students", {"patience": NEVER}),
    Part("`leaving`", "random50 real", {"leaving": 0.0}),
    Part("`blur`", "random50", {"blur": 0.0}),
    Part("`by_the_fence`", "pacing", {"by_the_fence": 0.0}),
    Part("`encounter`", "doors real", {"encounter": 0.0}),
    Part("`arrival`", "doors", {"arrival": 0.0}),
    Part("`parked`", "walls", {"parked": 0.0}),
    Part("The nudges", "random50 real fast", patched=patch.object(local, "NUDGES", ())),
)


def rows(seeds: range) -> Iterator[dict[str, object]]:
    whole = {}
    for part in PARTS:
        worlds = part.worlds.split()
        for world in set(worlds) - set(whole):
            whole[world] = flown([Trial(world, seed, Weights()) for seed in seeds])
        weights = Weights()._replace(**part.weights)
        with part.patched:
            without = flown([Trial(w + part.suffix, s, weights) for w in worlds for s in seeds])
        before, after = Flown(*np.vstack([whole[world] for world in worlds]).T), Flown(*without.T)
        yield {
            "Left out": part.title,
            "Worlds": ", ".join(worlds),
            "Progress, %": _change(before.metres, after.metres, before.seconds, after.seconds),
            "Effort, %": _change(before.effort, after.effort, before.seconds, after.seconds),
            "Near misses, %": _change(before.near_misses, after.near_misses),
            "Collisions: with, without": ", ".join(
                f"{sum(f.collisions):.0f}" for f in (before, after)
            ),
        }


def _change(*columns: np.ndarray) -> str:
    """From the first column to the second, over paired flights. Two more are their durations."""

    def percent(*columns: np.ndarray, axis: int = -1) -> Any:
        before, after, *seconds = (column.sum(axis=axis) for column in columns)
        return 100 * (after / before * (seconds[0] / seconds[1] if seconds else 1) - 1)

    found = bootstrap(columns, percent, paired=True, method="percentile", rng=0)
    return with_interval((percent(*columns), *found.confidence_interval), digits=0)
