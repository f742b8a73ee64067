"""Figures over seeds, each with its 95% interval."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

Interval = tuple[float, float, float]  # a figure, and the two ends; NaN where there is no telling


def mean_interval(values: Sequence[float]) -> Interval:
    """The mean, by Student's t."""
    if len(values) < 2:
        return float(values[0]) if len(values) else math.nan, math.nan, math.nan
    mean = float(np.mean(values))
    half = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))
    return mean, mean - half, mean + half


def count_interval(count: float) -> Interval:
    """A Poisson count, with its exact interval."""
    low = stats.chi2.ppf(0.025, 2 * count) / 2 if count else 0.0
    return count, float(low), float(stats.chi2.ppf(0.975, 2 * count + 2) / 2)


def rate_interval(counts: Sequence[int]) -> Interval:
    """The mean count. If counts vary more than Poisson's do, the interval is wider by as much."""
    spread = dispersion(counts)
    _, low, high = count_interval(sum(counts) / spread)
    return float(np.mean(counts)), low * spread / len(counts), high * spread / len(counts)


def dispersion(counts: Sequence[int]) -> float:
    """Their variance over their mean, which is 1 for Poisson's, and is never taken for less."""
    mean = float(np.mean(counts))
    return max(float(np.var(counts, ddof=1)) / mean, 1.0) if mean and len(counts) > 1 else 1.0


def with_interval(figures: Interval, digits: int = 1) -> str:
    value, low, high = (f"{figure:.{digits}f}" for figure in figures)
    return value if math.isnan(figures[1]) else f"{value} ({low} to {high})"
