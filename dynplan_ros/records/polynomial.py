"""Crazyswarm's trajectories."""

import numpy as np

from dynplan_ros.world.scenario import MotionFile
from dynplan_ros.world.tracks import Track


def read_polynomial(motion: MotionFile) -> Track:
    pieces = np.loadtxt(motion.file, delimiter=",", skiprows=1, usecols=range(25), ndmin=2)
    ends = np.cumsum(pieces[:, 0])
    times = np.linspace(0, ends[-1], int(ends[-1] * 50) + 2)
    piece = ends[:-1].searchsorted(times, side="right")
    powers = (times - (ends - pieces[:, 0])[piece])[:, None] ** np.arange(8)
    positions = np.einsum("nak,nk->na", pieces[piece, 1:].reshape(-1, 3, 8), powers)
    return Track(times, positions + motion.offset)
