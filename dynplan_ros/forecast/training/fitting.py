"""Fit a forecaster to a lab's own recordings."""

from collections.abc import Sequence

import numpy as np
import torch

from dynplan_ros.forecast.lstm import STEP, Lstm
from dynplan_ros.forecast.moments import Cut, Scene, thinned
from dynplan_ros.forecast.training.descent import BATCH, Examples, Recipe, examples_of, train
from dynplan_ros.forecast.training.network import Network
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

SLOWEST_KNOWN = 0.3  # s between measurements, up to which the shipped weights are the start
SLOW_LENGTH, SLOW_LEADS = 8, 12  # steps seen and forecast in slow recordings, as for people
HELD_OUT_BLOCKS = 80  # the examples are cut into this many runs, and every eighth is held out
FEWEST_EXAMPLES = 80
# A lab's recordings are short enough to be learned by heart. Their held-out stretches also resemble
# the rest more than another day's flights will, so the regions are given a little to spare.
RECIPE = Recipe(learning_rate=1e-3, guess_weight=20.0, dropout=0.15, coverage=0.92)
RATE_FROM_SCRATCH = 1.5e-2
ENOUGH_EXAMPLES, MOST_COPIES = 60_000, 6  # fewer are made up with varied copies of the recordings
STRETCH = 0.12  # standard deviation of the log of a copy's scale
JITTER = 0.2  # of a body's usual step, so that a worse tracker's noise is not taken for motion
PASSES = 10  # over the examples, unless that is too few or too many batches
FEWEST_STEPS, MOST_STEPS = 200, 2000


def fit(
    scenes: Sequence[Scene], start: Lstm | None, *, steps: int | None = None, seed: int = 0
) -> Lstm:
    """Train a copy of `start` further, or a new network at the recordings' own pace."""
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the network is too small to gain from more
    network = Network.copy_of(start) if start else _untrained(sample_interval(scenes))
    lstm = network.forecaster
    cut = thinned(Cut(lstm.step, lstm.length, lstm.leads), scenes)
    plain = [part for scene in scenes for part in examples_of(lstm, scene, cut, rng)]
    if (count := sum(len(part.futures) for part in plain)) < FEWEST_EXAMPLES:
        raise InputError(
            f"only {count} stretches of {lstm.leads[-1]:g} s to learn from; record for longer"
        )
    # Neighbouring windows overlap, so whole runs of them are held out, not single ones.
    is_held_out = torch.arange(count) * HELD_OUT_BLOCKS // count % 8 == 4
    copies = [Examples.join(plain)]
    for _ in range(min(ENOUGH_EXAMPLES // count, MOST_COPIES)):
        scale, roughness = rng.lognormal(0.0, STRETCH), max(rng.uniform(-JITTER, JITTER), 0.0)
        parts = (examples_of(lstm, s, cut, rng, scale, roughness) for s in scenes)
        copies.append(Examples.join(part for scene in parts for part in scene))
    examples = Examples.join(copy.select(torch.where(~is_held_out)[0]) for copy in copies)
    held_out = copies[0].select(torch.where(is_held_out)[0])
    steps = steps or int(np.clip(PASSES * count / BATCH, FEWEST_STEPS, MOST_STEPS))
    recipe = RECIPE if start else RECIPE._replace(learning_rate=RATE_FROM_SCRATCH)
    train(network, examples, held_out, steps, recipe)
    return lstm


def sample_interval(scenes: Sequence[Scene]) -> float:
    """The usual time between a body's measurements, in seconds."""
    tracks: list[Track] = [track for scene in scenes for track in scene.tracks]
    intervals = np.concatenate([np.diff(track.times) for track in tracks])
    return round(float(np.median(intervals)), 3) if len(intervals) else STEP


def _untrained(interval: float) -> Network:
    if interval > SLOWEST_KNOWN:
        leads = [round(interval * ahead, 3) for ahead in range(1, SLOW_LEADS + 1)]
        return Network(interval, SLOW_LENGTH, leads)
    return Network()
