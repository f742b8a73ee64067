"""Stochastic gradient descent on all the weights at once, over all the tuning worlds together.

The loss of a world is the log of its time, plus a price on its near misses as a share of the
control's collisions. Each round regresses the mean loss on random changes of the weights' logs.
"""

import sys
from collections.abc import Sequence

import numpy as np

from benchmarks.tuning.tapes import Flown
from benchmarks.tuning.trials import Trial, flown
from dynplan_ros.planning.weights import Weights

PRICE = 4.0  # so 1% of the control's collisions is worth 4% of the time
SPREADS = Weights(*[0.6] * len(Weights._fields))._replace(
    fade=0.15, steepness=0.2, no_top=0.25, leaving=0.3, blur=0.3
)
LEARNING_RATE = 12.0  # spreads, for a gradient of one loss a spread
WORST = 4.0  # near misses that one flight counts for: one trap is not to decide a round


def fitted(weights: Weights, worlds: Sequence[str], rounds: int, pairs: int) -> Weights:
    rng, spreads = np.random.default_rng(0), np.array(SPREADS)
    controls = flown([Trial(world, seed, None) for seed in range(20) for world in worlds])
    collisions = Flown(*controls.T).collisions.reshape(20, -1).mean(axis=0)
    for number in range(rounds):
        changes = rng.choice([-1.0, 1.0], (pairs, len(weights)))
        trials = [
            Trial(
                world,
                number * pairs + pair,
                Weights(*(weights * np.exp(sign * change * spreads)).tolist()),
            )
            for pair, change in enumerate(changes)
            for sign in (1, -1)
            for world in worlds
        ]
        seconds, metres, _, near_misses, _ = flown(trials).T.reshape(-1, pairs, 2, len(worlds))
        losses = np.log(seconds / np.maximum(metres, seconds / 10))
        losses = (losses + PRICE * np.minimum(near_misses, WORST) / collisions).mean(axis=2)
        gradient = np.linalg.lstsq(changes, (losses[:, 0] - losses[:, 1]) / 2)[0]
        step = (LEARNING_RATE * gradient).clip(-1, 1) * spreads
        weights = Weights(*(float(f"{each:.3g}") for each in weights * np.exp(-step)))
        print(f"loss {losses.mean():.3f}, and then {weights}", file=sys.stderr, flush=True)
    return weights
