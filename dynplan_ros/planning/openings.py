"""The windows, doors and slots of a room: places that are too narrow for a lattice to find."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from dynplan_ros.planning.space import Space, clearances
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room, axes_of, beside, box_solid

PROBE_EVERY = 0.005  # m
LEEWAY = 0.02  # m that an opening needs beyond a route's width, for a probe to be sure to find it
QUICK_PAIRS = 500  # of solids; more may take long enough to show progress
_CORNERS = np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]])


class _Gap(NamedTuple):
    """The rectangle half way between two solids that face each other."""

    centre: Array
    through: Array  # a unit vector, the way that a drone would pass
    sideways: Array  # a unit vector
    depth: float  # m from the centre to the edge, along `through`
    breadth: float  # m, the same along `sideways`


def narrowest_opening(space: Space) -> float:
    """The width and height, in metres, of the smallest opening that a route is sure to use."""
    return 2 * space.route_margin + LEEWAY


def ways_through(space: Space, widest: float, spacing: float) -> Iterator[Array]:
    """For each opening up to so wide, points on a line through its middle and out of both ends."""
    needed, solids = space.route_margin, np.vstack([space.solids, *_walls(space)])
    room = Room(space.low, space.high, solids)
    enclosed = Space.indexed(room, space.margin, needed, needed + PROBE_EVERY)
    pairs = _neighbours(Space.indexed(room, space.margin, needed, widest / 2), len(space.solids))
    found: set[bytes] = set()  # a window is found from its sides, and again from its sill
    title, is_quick = "finding the ways between solids", len(pairs) < QUICK_PAIRS
    for i, j in tqdm(pairs, title, unit="gap", delay=2, mininterval=2, disable=is_quick):
        for gap in _gaps(*_facing(solids[i], solids[j]), 2 * needed, widest):
            reach = gap.depth + needed + PROBE_EVERY
            steps = np.linspace(-reach, reach, 2 * math.ceil(reach / spacing) + 1)
            for middle in _free_middles(enclosed, gap):
                way = middle + steps[:, None] * gap.through
                way = way[clearances(enclosed, way) >= needed]
                if len(way) > 1 and (key := np.rint(way / 0.05).astype(int).tobytes()) not in found:
                    found.add(key)
                    yield way


def _neighbours(space: Space, walls_from: int) -> list[tuple[int, int]]:
    """The pairs of solids that are within reach of one cell, but for those of two walls."""
    lists = (space.near[first:end].tolist() for first, end in space.cells.reshape(-1, 2))
    return sorted({(i, j) for near in lists for i, j in combinations(near, 2) if i < walls_from})


def _walls(space: Space) -> Iterator[Array]:
    """The six sides of the fence, as solids."""
    for axis in range(3):
        for start in (space.low[axis] - 1, space.high[axis]):
            low, high = space.low.copy(), space.high.copy()
            low[axis], high[axis] = start, start + 1
            yield box_solid(low, high)


def _facing(a: Array, b: Array) -> tuple[Array, Array]:
    """The same gap, between solids with like axes. Of a slanted pair, a corner is the nearest."""
    if a[7] == b[7] and a[8] == b[8]:
        return a, b
    is_slanted = np.abs(axes_of(a)[:2, :2] @ b[7:]).min() > 0.005
    if is_slanted and abs(a[2] - b[2]) < a[5] + b[5]:
        corners = [each[:3] + each[3:6] * _CORNERS @ axes_of(each) for each in (a, b)]
        gaps = [beside(corners[0], b[None]) - a[6], beside(corners[1], a[None]) - b[6]]
        owner, corner = divmod(int(np.argmin(gaps)), 4)
        post, other = (a, b)[owner], (b, a)[owner]
        return other, np.array([*corners[owner][corner], 0, 0, *post[5:7], *other[7:]])
    a, b = sorted((a, b), key=lambda solid: (bool(solid[6]), solid[3] * solid[4]))
    return a, np.array([*b[:3], *np.abs(axes_of(a) @ axes_of(b).T) @ b[3:6], b[6], *a[7:]])


def _gaps(a: Array, b: Array, narrowest: float, widest: float) -> Iterator[_Gap]:
    # On each axis, `apart` is the space between the two cores, or less than 0 where they overlap.
    x, y, z = axes = axes_of(a)
    at_a, at_b = axes @ a[:3], axes @ b[:3]
    inner_low = np.maximum(at_a - a[3:6], at_b - b[3:6])
    inner_high = np.minimum(at_a + a[3:6], at_b + b[3:6])
    centre, apart = (inner_low + inner_high) / 2 @ axes, inner_low - inner_high
    across = (np.maximum(apart, 0.0) * np.sign(at_b - at_a))[:2] @ axes[:2]
    length, rounding = math.hypot(*across), a[6] + b[6]
    if apart[2] < 0 and narrowest <= length - rounding <= widest:  # side by side
        across /= length
        centre += across * (a[6] - b[6]) / 2
        along, half = np.array([-across[1], across[0], 0.0]), max(-apart[:2].min(), 0.0) / 2
        yield _Gap(centre, along, z, half, -apart[2] / 2)
        yield _Gap(centre, z, along, -apart[2] / 2, half)  # a hatch
    elif length <= rounding and narrowest <= apart[2] <= widest:  # one above the other
        half_x, half_y = np.maximum(-apart[:2], 0.0) / 2 + rounding
        yield _Gap(centre, x, y, half_x, half_y)
        yield _Gap(centre, y, x, half_y, half_x)


def _free_middles(space: Space, gap: _Gap) -> Array:
    """The middle of each stretch, from side to side of the gap, where a route has room."""
    offsets = np.linspace(-gap.breadth, gap.breadth, math.ceil(2 * gap.breadth / PROBE_EVERY) + 1)
    probes = gap.centre + offsets[:, None] * gap.sideways
    is_free = clearances(space, probes) >= space.route_margin
    firsts, ends = np.flatnonzero(np.diff(is_free, prepend=False, append=False)).reshape(-1, 2).T
    return np.asarray((probes[firsts] + probes[ends - 1]) / 2)
