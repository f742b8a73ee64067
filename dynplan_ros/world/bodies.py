"""What a body is, apart from where it is: one of them as a record, or many as columns.

A new trait is a field of `Body`, a name in `TRAITS`, and a column of each table of `Bodies`. The
code in between passes all traits on together, and names none.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.shapes import Shape

TRAITS = {"shapes": np.int64, "radii": np.float64}  # the column for each field of `Body`, in order
LARGEST_RADIUS = 10.0  # m, that a scenario may give; more is a mistake of units
FASTEST = 10.0  # m/s; anything faster is a glitch in a track
BY_SHAPE: Any = None  # for `radii`: each body has the default radius of its shape

Traits = dict[str, Any]  # columns by their names, to be passed on as keywords
_DEFAULT_RADII = np.array([shape.default_radius for shape in Shape])


class Body(NamedTuple):
    shape: Shape
    radius: float  # m, from the tracked point to the surface

    @staticmethod
    def of(shape: int, radius: float | None = None) -> Body:
        """By default it has the radius of its shape. What is no body raises a ValueError."""
        shape = Shape(shape)
        if radius is not None and not 0 <= radius < math.inf:
            raise ValueError(f"a radius of {radius} m")
        return Body(shape, shape.default_radius if radius is None else float(radius))

    def keep_out(self, collision_distance: float) -> tuple[float, float]:
        return self.shape.keep_out(collision_distance, self.radius)


class Bodies:
    """The base of the dataclasses that have a row for each body."""

    names: tuple[str, ...]
    shapes: IntArray
    radii: Array

    def __post_init__(self) -> None:
        if self.radii is BY_SHAPE:
            radii = default_radii(self.shapes)
        else:
            radii = np.asarray(self.radii, dtype=float)
            # A radius of NaN would fail every comparison, and so hide its body.
            if radii.shape != (len(self.shapes),) or not _are_sizes(radii.tolist()):
                raise InputError(f"radii: {radii} must be one for each body, of 0 m or more")
        object.__setattr__(self, "radii", radii)

    def body(self, row: int) -> Body:
        return Body.of(*(getattr(self, trait)[row] for trait in TRAITS))

    def traits(self, rows: IntArray | BoolArray | slice = slice(None)) -> Traits:
        return {trait: getattr(self, trait)[rows] for trait in TRAITS}

    def keep_outs(self, collision_distance: float) -> Array:
        """(n, 2) m: each body's horizontal and vertical `keep_out`. A person's has no top."""
        of_points = _keep_outs_of_points(collision_distance)
        return of_points.take(np.asarray(self.shapes, np.int64), axis=0) + self.radii[:, None]


def traits_of(bodies: Iterable[Body]) -> Traits:
    table = np.array(list(bodies), dtype=float).reshape(-1, len(TRAITS))
    return {trait: table[:, i].astype(kind) for i, (trait, kind) in enumerate(TRAITS.items())}


def default_radii(shapes: IntArray) -> Array:
    return _DEFAULT_RADII.take(np.asarray(shapes, np.int64))


def _are_sizes(radii: list[float]) -> bool:
    return not radii or (math.isfinite(sum(radii)) and min(radii) >= 0)


@lru_cache(maxsize=16)
def _keep_outs_of_points(collision_distance: float) -> Array:
    return np.array([shape.keep_out(collision_distance, 0.0) for shape in Shape])
