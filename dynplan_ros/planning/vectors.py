"""Points as tuples, which compiled code keeps in registers where an array would be allocated."""

import math

from dynplan_ros.support.compiled import inner
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import Vector

ZERO = (0.0, 0.0, 0.0)


@inner
def row(table: Array, i: int) -> Vector:
    """Its first three columns."""
    return table[i, 0], table[i, 1], table[i, 2]


@inner
def set_row(table: Array, i: int, a: Vector) -> None:
    table[i, 0], table[i, 1], table[i, 2] = a


@inner
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scaled(a: Vector, factor: float) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inner
def along(a: Vector, direction: Vector, amount: float) -> Vector:
    """a + amount × direction."""
    return a[0] + amount * direction[0], a[1] + amount * direction[1], a[2] + amount * direction[2]


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inner
def distance(a: Vector, b: Vector) -> float:
    return norm(minus(a, b))


@inner
def direction(a: Vector, b: Vector) -> Vector:
    """The unit vector from a to b, or zero if they coincide."""
    return scaled(minus(b, a), 1 / max(distance(a, b), 1e-9))
