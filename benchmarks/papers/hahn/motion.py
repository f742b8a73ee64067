"""The paper's two patterns of motion, on a map from the origin to `size`. A flat map has no z."""

from collections.abc import Sequence

import numpy as np

from dynplan_ros.papers.hahn.observations import Observations
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.tracks import Patrol, Track

Motion = Track | Patrol

ROOM = np.full(3, 5.0)  # m, the cube that the weights for flight are trained in
WINDOWS_A_BODY = 20


def wander(size: Array, speed: float, duration: float, rng: np.random.Generator) -> Track:
    """Straight to one random target after another."""
    targets = rng.uniform(0, size, (2, 3))
    while (track := _at_speed(targets, speed)).times[-1] < duration:
        targets = np.vstack([targets, rng.uniform(0, size, targets.shape)])
    return track


def parabola(size: Array, rng: np.random.Generator) -> Array:
    """Points on a curve between two random points, which bulges by up to half their gap."""
    start, end = rng.uniform(0, size, (2, 3))
    chord = end - start
    sideways = rng.standard_normal(3) * (size > 0)
    sideways -= chord * (sideways @ chord) / (chord @ chord)
    sideways *= rng.uniform(0.2, 1.0) * np.linalg.norm(chord) / np.linalg.norm(sideways)
    control = ((start + end) / 2 + sideways).clip(0, size)  # a Bézier curve stays in its hull
    s = np.linspace(0, 1, 257)[:, None]
    return (1 - s) ** 2 * start + 2 * s * (1 - s) * control + s**2 * end


def swing(size: Array, speed: float, rng: np.random.Generator) -> Patrol:
    """To and fro on a parabola."""
    return Patrol(_at_speed(parabola(size, rng), speed), rng.random())


def obstacle(
    index: int, size: Array, speed: float, duration: float, rng: np.random.Generator
) -> Motion:
    """The two patterns take turns."""
    return swing(size, speed, rng) if index % 2 else wander(size, speed, duration, rng)


def sequences(
    count: int,
    size: Array,
    speeds: tuple[float, float],
    ages: Array,
    leads: Sequence[float],
    rng: np.random.Generator,
) -> Observations:
    """Positions at `ages` before and `leads` after random moments. A quarter begin part way."""
    offsets = np.append(-ages, leads)
    duration = WINDOWS_A_BODY * np.ptp(offsets)
    cuts = []
    for index in range(count // WINDOWS_A_BODY):
        motion = obstacle(index, size, rng.uniform(*speeds), duration, rng)
        cuts.append(
            motion.at(rng.uniform(ages[0], duration - leads[-1], (WINDOWS_A_BODY, 1)) + offsets)
        )
    positions = np.concatenate(cuts)
    first = rng.integers(len(ages), size=len(positions)) * (rng.random(len(positions)) < 0.25)
    steps = np.arange(len(ages))
    past = positions[np.arange(len(positions))[:, None], np.maximum(steps, first[:, None])]
    return Observations(past, steps >= first[:, None], positions[:, len(ages) :])


def _at_speed(points: Array, speed: float) -> Track:
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return Track(np.append(0.0, lengths.cumsum()) / speed, points)
