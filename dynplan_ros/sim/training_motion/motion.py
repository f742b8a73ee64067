"""What the kinds of training motion share."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.geometry import NO_SOLIDS, Room, box_solid, cylinder_solid
from dynplan_ros.world.shapes import Shape

STEP = 0.1  # s between samples


class TrueScene(NamedTuple):
    """A scene as it truly was."""

    paths: Array  # (samples, bodies, 3); NaN while a body is absent, and then it is another
    shape: Shape
    radii: Array  # (bodies,)
    room: Room
    trackers: tuple[str, ...]  # the names in `observation.TRACKERS` of those that may see it


def between(rng: np.random.Generator, least: float, most: float) -> float:
    """A number that is even on a logarithmic scale."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def random_room(rng: np.random.Generator, size: Array, solids: int) -> Room:
    footprints = rng.uniform(0.1, 0.9, (solids, 2)) * size[:2]
    rows = [NO_SOLIDS]
    for (x, y), height in zip(footprints, size[2] * rng.uniform(0.3, 2, solids), strict=True):
        half = rng.uniform(0.03, 0.15, 2) * size[:2]
        box = box_solid(
            np.array([x - half[0], y - half[1], 0]), np.array([x + half[0], y + half[1], height])
        )
        rows.append(box if rng.random() < 0.6 else cylinder_solid(x, y, half.min(), 0.0, height))
    return Room(np.zeros(3), size, np.vstack(rows))


def in_sight(room: Room, starts: Array, ends: Array, margin: float) -> BoolArray:
    """Whether each straight way is clear of the solids. The two arrays broadcast."""
    shares = np.linspace(0, 1, 14)[:, None]
    points = starts[..., None, :] + shares * (ends - starts)[..., None, :]
    return np.asarray(room.static_distances(points).min(axis=-1) > margin)


def lagged(signal: Array, seconds: float) -> Array:
    """Through a low-pass filter of the first order, along the first axis."""
    kept = math.exp(-STEP / seconds)
    return np.asarray(lfilter([1 - kept], [1, -kept], signal - signal[0], axis=0) + signal[0])


def swaying(
    rng: np.random.Generator, shape: tuple[int, ...], period: float, damping: float
) -> Array:
    """Noise through a damped oscillator, with a standard deviation of about one."""
    turn = math.tau * STEP / period
    kept = math.exp(-damping * turn)
    angle = turn * math.sqrt(max(1 - damping**2, 0.0))
    noise = lfilter([1], [1, -2 * kept * math.cos(angle), kept**2], rng.normal(size=shape), axis=0)
    return np.asarray(noise / noise.std())
