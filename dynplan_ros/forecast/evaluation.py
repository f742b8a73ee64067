"""Forecast error beside the baselines."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.examples import cut_examples
from dynplan_ros.forecast.forecast import Forecaster
from dynplan_ros.world.tracks import Track

LEADS = (0.5, 1.0, 2.0)  # s


def evaluate(forecaster: Forecaster, tracks: Iterable[Track]) -> dict[str, Any]:
    """Mean distance from the truth at each lead, and how often the 90% region held it."""
    examples = cut_examples(tracks, forecaster.step, forecaster.length, LEADS)
    planar = examples.is_planar
    errors = {name: np.zeros(len(LEADS)) for name in ("lstm", "constant_velocity", "stationary")}
    inside = 0
    for start in range(0, len(examples), 4096):
        batch = examples[start : start + 4096]
        learned = forecaster.forecast(batch.windows())
        straight = ConstantVelocity(forecaster.step).forecast(batch.windows())
        for i, lead in enumerate(LEADS):
            truth = batch.future[:, i]
            guesses = (learned.best_at(lead), straight.best_at(lead), batch.past[:, -1])
            for total, guess in zip(errors.values(), guesses, strict=True):
                total[i] += np.linalg.norm(guess - truth, axis=1).sum()
            inside += int((learned.tail_probability(lead, truth, planar=planar) >= 0.1).sum())
    return {
        "error_m": {
            name: {
                str(lead): round(e / len(examples), 4)
                for lead, e in zip(LEADS, total.tolist(), strict=True)
            }
            for name, total in errors.items()
        },
        "coverage_90": round(inside / (len(examples) * len(LEADS)), 4),
        "windows": len(examples),
    }
