"""What the report and the picture draw alike: colours, and the room as polygons."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room, axes_of, box_solid

# Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart.
DRONE_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9")
COLOURS = {
    "obstacle": "#e69f00",
    "collision": "#d5281b",
    "plan": "#00b8d9",
    "forecast": "#a85a00",
    "shield": "#7b3fbf",
    "solid": "#9aa5b1",
    "fence": "#c3cad2",
    "ink": "#1f2933",
    "faint": "#66727f",
}


def drone_colour(index: int) -> str:
    return DRONE_COLOURS[index % len(DRONE_COLOURS)]


def prisms(room: Room) -> Iterator[Array]:
    """Each solid's bottom and top outline, cut off at the fence."""
    for solid in room.solids:
        outlines = _outlines(solid).swapaxes(0, 1)
        for axis, (side, fence) in product(range(2), ((1, room.low), (-1, room.high))):
            outlines = _cut(outlines, side * (outlines[:, 0, axis] - fence[axis]))
        if len(outlines):
            yield outlines.swapaxes(0, 1).clip(room.low, room.high)


def fence_edges(room: Room) -> Array:
    """Shape (12, 2, 3)."""
    bottom, top = _outlines(box_solid(room.low, room.high))
    pairs = [(bottom, np.roll(bottom, 1, axis=0)), (top, np.roll(top, 1, axis=0)), (bottom, top)]
    return np.concatenate([np.stack(pair, axis=1) for pair in pairs])


def _cut(corners: Array, inside: Array) -> Array:
    """What is left of a polygon, whose corners are so many metres inside a wall."""
    kept = []
    for i in range(len(corners)):
        if inside[i - 1] * inside[i] < 0:
            share = inside[i] / (inside[i] - inside[i - 1])
            kept.append(corners[i] + share * (corners[i - 1] - corners[i]))
        kept += [corners[i]] * bool(inside[i] >= 0)
    return np.reshape(kept, (-1, *corners.shape[1:]))


def _outlines(solid: Array) -> Array:
    """Shape (2, corners, 3), anticlockwise."""
    centre, half, radius = solid[:3], solid[3:6], solid[6]
    angles = np.pi / 4 + np.linspace(0, 2 * np.pi, 32 if radius else 4, endpoint=False)
    around = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    ring = centre + (np.sign(around) * half + radius * around) @ axes_of(solid)
    return np.array([ring + np.array([0, 0, side * half[2]]) for side in (-1, 1)])
