"""What a body is, apart from where it is: one of them as a record, or many as columns.

A box's radius is that of the ball round it, so code that knows no boxes errs on the safe side.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.shapes import Shape, gap

TRAITS = ("shapes", "radii", "boxes")  # the columns that are passed on together
HEADING, TURN = 3, 4  # in rad and rad/s: the columns of `boxes` after length, width and height
COASTS_FOR = 1.5  # s, the time constant with which a turn, or an unseen body, is expected to stop
LARGEST_RADIUS = 10.0  # m, that a scenario may give; more is a mistake of units
FASTEST = 10.0  # m/s; anything faster is a glitch in a track
BY_SHAPE: Any = None  # for `radii` and `boxes`: each body has the defaults of its shape

Traits = dict[str, Any]  # columns by their names, to be passed on as keywords
_DEFAULT_RADII = np.array([shape.default_radius for shape in Shape])


class Body(NamedTuple):
    shape: Shape
    radius: float  # m, from the tracked point to the surface
    size: tuple[float, ...] = (0.0, 0.0, 0.0)  # m, of a box about that point

    @staticmethod
    def of(shape: int, radius: float | None = None, size: Sequence[float] | None = None) -> Body:
        """By default it has the radius of its shape. What is no body raises a ValueError."""
        shape, (length, width, height) = Shape(shape), map(float, size or (0, 0, 0))
        radius = shape.default_radius if radius is None else float(radius)
        if not _are_sizes([radius, length, width, height]):
            raise ValueError(f"a radius of {radius} m, or a size of {size}")
        sides = length, width, height
        return Body(shape, max(radius, math.hypot(*sides) / 2), sides)

    def keep_out(self, collision_distance: float) -> tuple[float, float]:
        return self.shape.keep_out(collision_distance, self.radius)


class Bodies:
    """The base of the dataclasses that have a row for each body."""

    names: tuple[str, ...]
    shapes: IntArray
    radii: Array
    boxes: Array

    def __post_init__(self) -> None:
        count, radii, boxes = len(self.shapes), self.radii, self.boxes
        radii = default_radii(self.shapes) if radii is BY_SHAPE else np.asarray(radii, dtype=float)
        # A size of NaN would fail every comparison, and so hide its body.
        if radii.shape != (count,) or not _are_sizes(radii.tolist()):
            raise InputError(f"radii: {radii} must be one for each body, of 0 m or more")
        boxes = np.zeros((count, 5)) if boxes is BY_SHAPE else np.asarray(boxes, dtype=float)
        if boxes.shape != (count, 5) or (np.count_nonzero(boxes) and not are_boxes(boxes)):
            raise InputError("boxes: give each body three sides, a heading and a rate of turn")
        vars(self).update(radii=np.maximum(radii, _half_diagonals(boxes)), boxes=boxes)

    def body(self, row: int) -> Body:
        return Body.of(self.shapes[row], self.radii[row], self.boxes[row, :3].tolist())

    def traits(self, rows: IntArray | BoolArray | slice = slice(None)) -> Traits:
        return {trait: getattr(self, trait)[rows] for trait in TRAITS}

    def keep_outs(self, collision_distance: float) -> Array:
        """(n, 2) m: each body's horizontal and vertical `keep_out`. A person's has no top."""
        of_points = _keep_outs_of_points(collision_distance)
        return of_points.take(np.asarray(self.shapes, np.int64), axis=0) + self.radii[:, None]

    def outlines(self, collision_distance: float) -> Array:
        """(n, 5): the same as `gap` takes them, with each box in place of the ball round it."""
        rims = self.keep_outs(collision_distance) - _half_diagonals(self.boxes)[:, None]
        return np.concatenate([rims, self.boxes[:, :3] / 2], axis=1)

    def headings(self, later: Array) -> Array:
        """(n, k) rad that are expected, so many seconds (n, k) after the measurement."""
        return np.asarray(self.boxes[:, HEADING, None] + self.boxes[:, TURN, None] * coasted(later))

    def surface_distances(self, offsets: Array) -> Array:
        """From a point at each offset (n, 3) from its body. A person counts at every height."""
        (x, y, z), heading = offsets.T, self.boxes[:, HEADING]
        ball = 1.0 + self.radii - _half_diagonals(self.boxes)  # any radius but 0 will do
        outline = ball, ball, *self.boxes[:, :3].T / 2
        z = z * (self.shapes != Shape.PERSON.value)
        return np.asarray(1.0 + gap(x, y, z, np.cos(heading), np.sin(heading), outline))


def coasted(later: Any) -> Any:
    """The seconds' worth of its last velocity or rate of turn that a body has gone on for."""
    return -COASTS_FOR * np.expm1(-later / COASTS_FOR)


def traits_of(bodies: Iterable[Body]) -> Traits:
    table = np.array([(b.shape, b.radius, *b.size, 0.0, 0.0) for b in bodies]).reshape(-1, 7)
    return {"shapes": table[:, 0].astype(np.int64), "radii": table[:, 1], "boxes": table[:, 2:]}


def are_boxes(boxes: Array) -> bool:
    return bool(boxes.shape[1] == 5 and np.isfinite(boxes).all() and (boxes[:, :3] >= 0).all())


def _half_diagonals(boxes: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", boxes[:, :3], boxes[:, :3])) / 2)


def default_radii(shapes: IntArray) -> Array:
    return _DEFAULT_RADII.take(np.asarray(shapes, np.int64))


def _are_sizes(radii: list[float]) -> bool:
    return not radii or (math.isfinite(sum(radii)) and min(radii) >= 0)


@lru_cache(maxsize=16)
def _keep_outs_of_points(collision_distance: float) -> Array:
    return np.array([shape.keep_out(collision_distance, 0.0) for shape in Shape])
