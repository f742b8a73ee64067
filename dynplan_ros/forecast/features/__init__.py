"""What the LSTM is told of each body: its motion, its kind, walls, neighbours and the flow.

Every vector is in the body's heading frame, and every number is of the order of one.
"""

import numpy as np

from dynplan_ros.forecast.features import flow, motion, neighbours, walls
from dynplan_ros.forecast.features.motion import AGES, PER_STEP, STEPS
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.place import Place
from dynplan_ros.world.arrays import Array, Floats
from dynplan_ros.world.shapes import Shape

__all__ = ["AGES", "BASES", "CONTEXT", "PER_STEP", "describe"]

TOGETHER = 0.5  # s between two bodies' latest measurements, for them to be of one moment
BASES = motion.BASES + 1  # the last is the change of velocity that is usual here
_SHAPES = (Shape.SPHERE, Shape.DRONE, Shape.PERSON)  # that the network knows; a box is its ball
_KINDS = len(_SHAPES) + 1
CONTEXT = _KINDS + motion.FEATURES + walls.FEATURES + neighbours.FEATURES + flow.FEATURES


def describe(
    windows: Windows, step: float, frames: Array, place: Place
) -> tuple[Floats, Floats, Floats]:
    """The LSTM's sequence, the base velocities and the context."""
    count, shapes = len(windows.names), np.asarray(windows.shapes, dtype=np.int64)
    positions, seen = np.ascontiguousarray(windows.positions, float), np.array(windows.seen, bool)
    stamps, here = np.asarray(windows.stamps, dtype=float), positions[:, -1].copy()
    order = stamps.argsort()
    moments = np.flatnonzero(
        np.diff(np.concatenate([[-np.inf], stamps[order], [np.inf]])) > TOGETHER
    )

    sequence, bases, own, velocities, extents = motion.describe(positions, seen, step, frames)
    near_walls = walls.describe(here, velocities, extents, shapes, frames, order, moments, place)
    near_others = neighbours.describe(
        here, velocities, stamps, windows.radii, frames, order, moments
    )
    usual, change = flow.describe(here, velocities, frames, place)
    kinds = np.where(shapes == Shape.BOX, Shape.SPHERE, shapes)[:, None] == _SHAPES
    parts = [
        kinds,
        2 * np.minimum(windows.radii, 1.0)[:, None],
        own,
        near_walls,
        near_others,
        usual,
    ]
    return (
        sequence.reshape(count, STEPS, PER_STEP),
        np.concatenate([bases, change], axis=1, dtype=np.float32),
        np.concatenate(parts, axis=1, dtype=np.float32),
    )
