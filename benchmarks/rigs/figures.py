"""Figures with their 95% intervals, and tables of them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import stats

from dynplan_ros.sim import intervals
from dynplan_ros.sim.intervals import Interval, dispersion, with_interval


def avoided(ours: int | Sequence[int], control: int | Sequence[int]) -> Interval:
    """The net percentage of the control's collisions, with the exact interval of Poisson counts.

    Each side may be a count for each independent flight. If they bunch, they count for less.
    """
    sides = [np.atleast_1d(side).tolist() for side in (ours, control)]
    totals, spreads = list(map(sum, sides)), list(map(dispersion, sides))
    if not totals[1]:
        return math.nan, math.nan, math.nan
    a, b = np.divide(totals, spreads)
    shares = stats.beta.ppf(0.975, a + 1, b), stats.beta.ppf(0.025, a, b + 1) if a else 0.0
    ratios = (share / (1 - share) * spreads[0] / spreads[1] for share in shares)
    return tuple(100 * (1 - ratio) for ratio in (totals[0] / totals[1], *ratios))


def count_interval(count: int) -> str:
    return with_interval(intervals.count_interval(count), digits=0)


def share_interval(count: int, trials: int) -> Interval:
    """A percentage, with its exact interval."""
    share = stats.binomtest(count, trials).proportion_ci()
    return 100 * count / trials, 100 * share.low, 100 * share.high


def table(rows: Iterable[Mapping[str, object]]) -> str:
    """Markdown, with the first row's keys as the header."""
    rows = list(rows)
    cells = [rows[0], *(row.values() for row in rows)]
    header, *lines = ("| " + " | ".join(map(str, line)) + " |" for line in cells)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *lines])
