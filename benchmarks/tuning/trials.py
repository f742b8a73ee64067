"""Many flights on tapes, beside the control's."""

import os
from collections.abc import Sequence
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from benchmarks.tuning.tapes import Flown, Tape, fly
from dynplan_ros import Planner
from dynplan_ros.planning.weights import Weights

FLIGHT = 50.0  # s
EPISODES = 7  # in place of one flight, where they are short

TAPES: dict[str, list[Tape]] = {}  # by world. They fill gigabytes, which forked workers share.


class Trial(NamedTuple):
    world: str
    seed: int
    weights: Weights | None  # None for the control


def flown(trials: Sequence[Trial]) -> np.ndarray:
    """A row of `Flown` for each."""
    for tape in (tape for tapes in TAPES.values() for tape in tapes):
        assert tape.truth  # worked out before the fork
    with get_context("fork").Pool(int(os.environ.get("JOBS", os.cpu_count() or 1))) as pool:
        return np.array(
            list(tqdm(pool.imap(_fly, trials), total=len(trials), leave=False, disable=None))
        )


def _fly(trial: Trial) -> np.ndarray:
    tapes, total = TAPES[trial.world], np.zeros(len(Flown._fields))
    count = EPISODES if tapes[0].is_an_episode else 1
    for seed in range(count * trial.seed, count * (trial.seed + 1)):
        planner = Planner((tape := tapes[seed % len(tapes)]).scenario)
        planner.weights, planner.risk = (
            trial.weights or Weights(),
            planner.risk * bool(trial.weights),
        )
        total += fly(tape, planner, seed, FLIGHT)
    return total
