"""The room: its walls, solids and anchors, and its busy places."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
from visualization_msgs.msg import Marker

from dynplan_ros.nodes.drawing.colours import GREY, VIOLET
from dynplan_ros.nodes.drawing.markers import UP, Layers, label, lines, many, solid
from dynplan_ros.traffic.grid import PRIOR_CROSSINGS, RateGrid
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.geometry import Room

FALSE_ALARM = 0.05  # the chance that evenly spread traffic is drawn as busy anywhere
MOST_TILES = 600  # the busiest
TILE_THICKNESS = 0.004  # m


def room_layers(room: Room) -> Layers:
    corners = np.array(list(product(*zip(room.low, room.high, strict=True))))
    edges = np.array([(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1])
    solids = [
        solid(
            Marker.CYLINDER if radius else Marker.CUBE,
            np.array([x, y, z]),
            (2 * (half_x + radius), 2 * (half_y + radius), 2 * half_z),
            (*GREY, 0.4),
            math.atan2(sin, cos),
        )
        for x, y, z, half_x, half_y, half_z, radius, cos, sin in room.solids
    ]
    return {"arena": lines(edges, 0.01, (*GREY, 0.5)), "static obstacles": solids}


def anchor_layer(ids: Sequence[int], positions: Array) -> list[Marker]:
    numbers = [
        label(str(number), position + 0.17 * UP, 0.12, (*GREY, 1))
        for number, position in zip(ids, positions, strict=True)
    ]
    return [*many(Marker.CUBE_LIST, positions, (0.1,) * 3, (*GREY, 1)), *numbers]


def traffic_layer(grid: RateGrid) -> list[Marker]:
    """A tile under each busy column of cells, where it hides nothing. The busier, the brighter."""
    rates = np.where(busy_cells(grid), grid.rates, 0.0).max(axis=2).ravel()
    busiest = rates.argsort()[-MOST_TILES:]
    busiest = busiest[rates[busiest] > 0]
    centres = grid.centres()[:, :, 0].reshape(-1, 3)[busiest]
    centres[:, 2] = grid.low[2]
    width, depth, _ = 0.94 * (grid.high - grid.low) / grid.rates.shape
    colours = np.array([(*VIOLET, 0.05 + 0.3 * rate / rates.max()) for rate in rates[busiest]])
    return many(Marker.CUBE_LIST, centres, (width, depth, TILE_THICKNESS), colours)


def busy_cells(grid: RateGrid) -> BoolArray:
    """Those whose rate is significantly above the room's mean.

    A rate is the mean of a gamma posterior, which gives the chance that the true one is no higher
    than the room's. Every cell is tested, so each gets its share of FALSE_ALARM (Bonferroni).
    """
    from scipy.special import gammainc  # slow to load, and needed only once somebody watches

    mean = max(float(grid.rates.mean()), 1e-12)
    exposure = grid.watched + PRIOR_CROSSINGS / mean  # s
    chance = gammainc(grid.rates * exposure, mean * exposure)
    return np.asarray(chance < FALSE_ALARM / grid.rates.size)
