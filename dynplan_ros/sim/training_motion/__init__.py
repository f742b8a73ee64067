"""The simulated scenes that the shipped forecaster learns from. No recording is among them."""

import numpy as np
from tqdm import tqdm

from dynplan_ros.forecast.lstm import Lstm
from dynplan_ros.forecast.moments import Cut, Scene, thinned
from dynplan_ros.forecast.training.descent import Examples, examples_of
from dynplan_ros.sim.training_motion import crowds, loners
from dynplan_ros.sim.training_motion.motion import STEP, between
from dynplan_ros.sim.training_motion.observation import observed

# Each kind of motion, with its share of the scenes.
KINDS = {
    loners.darting: 0.19,
    loners.drones: 0.21,
    loners.on_the_floor: 0.11,
    loners.circling: 0.03,
    loners.thrown: 0.03,
    crowds.passers_by: 0.28,
    crowds.crossers: 0.15,
}
SECONDS = 50  # of each scene that are learned from
UNWATCHED = 0.45  # share of the scenes that have no flow; the others were watched before
WINDOWS = 600  # of each scene, at most, so that no crowd outweighs the other scenes


def simulated_examples(lstm: Lstm, bodies: int, rng: np.random.Generator) -> Examples:
    """From as many scenes as it takes to have this many bodies."""
    parts: list[Examples] = []
    cut = Cut(lstm.step, lstm.length, lstm.leads, every=3, airborne=-np.inf)
    with tqdm(total=bodies, desc="simulating", unit="body", mininterval=1) as progress:
        while progress.n < bodies or not parts:
            scene = simulated_scene(rng)
            parts += examples_of(lstm, scene, thinned(cut, [scene], WINDOWS), rng)
            progress.update(len(scene.tracks))
    return Examples.join(parts)


def simulated_scene(rng: np.random.Generator) -> Scene:
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    watched = 0 if rng.random() < UNWATCHED else round(between(rng, 10, 300) / STEP)
    return observed(kind(rng, watched + round(SECONDS / STEP)), watched, rng)
