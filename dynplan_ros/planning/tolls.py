"""The lasting cost of places: busy traffic, and bodies that stand still. All in seconds."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.space import Space, between, distance, is_clear, is_free
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.compiled import compiled

PARKED_TOLL = 20.0  # s for each second inside a parked body's keep-out: worth trying another door
SAMPLE_EVERY = 0.2  # m


class Tolls(NamedTuple):
    """Seconds that are charged for each second spent at a place."""

    low: Array
    cell: Array  # (3,) m
    traffic: Array  # (nx, ny, nz)
    parked: Array  # (n, 5): x, y, z, and the keep-out's horizontal and vertical radii


NO_TOLLS = Tolls(np.zeros(3), np.ones(3), np.zeros((1, 1, 1)), np.empty((0, 5)))


@compiled
def leg_cost(tolls: Tolls, a: Array, b: Array) -> float:
    """A leg's length, stretched by its tolls; divide by the speed for seconds."""
    length = distance(a, b)
    samples = int(length / SAMPLE_EVERY) + 1
    total = 0.0
    for sample in range(samples):
        x, y, z = between(a, b, (sample + 0.5) / samples)
        total += _toll(tolls, x, y, z)
    return length * (1 + total / samples)


@compiled
def leg_costs(tolls: Tolls, points: Array, sources: IntArray, targets: IntArray) -> Array:
    costs = np.empty(len(sources))
    for i in range(len(sources)):
        costs[i] = leg_cost(tolls, points[sources[i]], points[targets[i]])
    return costs


@compiled
def waiting_costs(tolls: Tolls, points: Array) -> Array:
    """For each second at each point."""
    costs = np.empty(len(points))
    for i in range(len(points)):
        costs[i] = 1 + _toll(tolls, points[i, 0], points[i, 1], points[i, 2])
    return costs


@compiled
def toll_of(tolls: Tolls, points: Array) -> float:
    """Metres that the tolls add to a path."""
    total = 0.0
    for i in range(len(points) - 1):
        total += leg_cost(tolls, points[i], points[i + 1]) - distance(points[i], points[i + 1])
    return total


@compiled
def pull_taut(space: Space, tolls: Tolls, points: Array) -> Array:
    """Take the lattice's zigzag out of a path, wherever that is free and no dearer."""
    spent = np.zeros(len(points))
    for i in range(1, len(points)):
        spent[i] = spent[i - 1] + leg_cost(tolls, points[i - 1], points[i])
    taut, count, i = points.copy(), 1, 0
    while i < len(points) - 1:
        j = len(points) - 1
        while j > i + 1 and not (
            is_free(space, points[i], points[j])
            and leg_cost(tolls, points[i], points[j]) <= spent[j] - spent[i] + 1e-9
        ):
            j -= 1
        for axis in range(3):
            taut[count, axis] = points[j, axis]
        count, i = count + 1, j

    moved = np.empty(3)
    for share in (0.5, 0.5, 0.25, 0.25, 0.12, 0.06):
        for i in range(1, count - 1):
            before, after = taut[i - 1], taut[i + 1]
            into, out_of = distance(before, taut[i]), distance(taut[i], after)
            ahead = into / (into + out_of + 1e-9)
            for axis in range(3):
                chord = before[axis] + ahead * (after[axis] - before[axis])
                moved[axis] = taut[i, axis] + share * (chord - taut[i, axis])
            saved = leg_cost(tolls, before, taut[i]) + leg_cost(tolls, taut[i], after)
            saved -= leg_cost(tolls, before, moved) + leg_cost(tolls, moved, after)
            if (
                saved > 0
                and is_clear(space, moved)
                and is_free(space, before, moved)
                and is_free(space, moved, after)
            ):
                for axis in range(3):
                    taut[i, axis] = moved[axis]
    return taut[:count]


@compiled
def _toll(tolls: Tolls, x: float, y: float, z: float) -> float:
    nx, ny, nz = tolls.traffic.shape
    toll = tolls.traffic[
        min(max(math.floor((x - tolls.low[0]) / tolls.cell[0]), 0), nx - 1),
        min(max(math.floor((y - tolls.low[1]) / tolls.cell[1]), 0), ny - 1),
        min(max(math.floor((z - tolls.low[2]) / tolls.cell[2]), 0), nz - 1),
    ]
    parked = tolls.parked
    for i in range(len(parked)):
        across = ((x - parked[i, 0]) ** 2 + (y - parked[i, 1]) ** 2) / parked[i, 3] ** 2
        if across + ((z - parked[i, 2]) / parked[i, 4]) ** 2 < 1:
            toll += PARKED_TOLL
    return float(toll)
