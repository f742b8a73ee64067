"""Fit a forecaster to a lab's own recordings."""

from collections.abc import Sequence

import numpy as np
import torch

from dynplan_ros.forecast.examples import cut_examples
from dynplan_ros.forecast.lstm import DEFAULT_LEADS, DEFAULT_LENGTH, DEFAULT_STEP, LstmForecaster
from dynplan_ros.forecast.training import BATCH, Recipe, train
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

SLOW_LENGTH, SLOW_LEADS = 8, 12  # steps seen and forecast in slow recordings, as for people
HELD_OUT_BLOCKS = 80  # the examples are cut into this many runs, and every eighth is held out
FEWEST_EXAMPLES = 80
# A lab's recordings are short enough to be learned by heart. Their held-out stretches also resemble
# the rest more than another day's flights will, so the regions are given a little to spare.
RECIPE = Recipe(guess_weight=20.0, stretch=0.15, dropout=0.3, coverage=0.935)
JITTER = 0.2  # of a body's usual step, so that a worse tracker's noise is not taken for motion
PASSES = 20  # over the examples, unless that is too few or too many batches
FEWEST_STEPS, MOST_STEPS = 200, 1500


def fit(
    tracks: Sequence[Track],
    start: LstmForecaster | None,
    *,
    steps: int | None = None,
    seed: int = 0,
) -> LstmForecaster:
    """Train `start` further, or a new network at the recordings' own pace."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the network is too small to gain from more
    interval = sample_interval(tracks)
    model = start or _untrained(interval)
    stride = max(interval, model.step / 2)
    examples = cut_examples(tracks, model.step, model.length, model.leads, stride)
    if len(examples) < FEWEST_EXAMPLES:
        raise InputError(f"only {len(examples)} stretches to learn from; record for longer")
    model.height_range.copy_(torch.from_numpy(np.percentile(examples.past[:, -1, 2], [2, 98])))
    # Neighbouring windows overlap, so whole runs of them are held out, not single ones.
    held_out = np.arange(len(examples)) * HELD_OUT_BLOCKS // len(examples) % 8 == 4
    steps = steps or int(np.clip(PASSES * len(examples) / BATCH, FEWEST_STEPS, MOST_STEPS))
    jitter = JITTER * float(np.linalg.norm(np.diff(examples.past[:, -2:], axis=1), axis=2).mean())
    rng, recipe = np.random.default_rng(seed), RECIPE._replace(jitter=jitter)
    train(model, examples[~held_out], examples[held_out], steps=steps, rng=rng, recipe=recipe)
    return model


def sample_interval(tracks: Sequence[Track]) -> float:
    """The usual time between a body's measurements, in seconds."""
    intervals = np.concatenate([np.diff(track.times) for track in tracks])
    return round(float(np.median(intervals)), 3) if len(intervals) else DEFAULT_STEP


def is_slow(interval: float) -> bool:
    """Whether the shipped weights would find most of their steps missing."""
    return interval > 1.5 * DEFAULT_STEP


def _untrained(interval: float) -> LstmForecaster:
    if is_slow(interval):
        leads = [round(interval * ahead, 3) for ahead in range(1, SLOW_LEADS + 1)]
        return LstmForecaster(interval, SLOW_LENGTH, leads)
    return LstmForecaster(DEFAULT_STEP, DEFAULT_LENGTH, DEFAULT_LEADS)
