"""The lasting cost of places: busy traffic, bodies that appear, and bodies that stand still."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.vectors import along, distance, dot, minus, row, scaled
from dynplan_ros.planning.weights import Weights
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.dynamics import Vector

SLOWEST_TRAFFIC = 0.3  # m/s; below it a rate says too little of how many bodies there are

# What a cell holds: the seconds that a second costs for a drone at rest, for encounters and for
# arrivals, and then 1 / E|v|² and E[v] / E|v|² of the bodies' level velocities.
_ENCOUNTERS, _ARRIVALS, _PER_SQUARE, _FLOW_X, _FLOW_Y = range(5)


class Costmap(NamedTuple):
    low: Vector
    cells_per_metre: Vector
    cells: Array  # (nx, ny, nz, 5)
    speed: float  # m/s, at which legs are flown
    parked: Array  # (n, 5): x, y, z, and the keep-out's horizontal and vertical radii
    parked_cost: float = 0.0  # s for each second inside one

    @staticmethod
    def of(
        traffic: Traffic | None, weights: Weights, risk_weight: float, speed: float
    ) -> "Costmap":
        """It has no parked bodies: those are each policy's to add."""
        if not traffic:
            return FREE._replace(speed=speed, parked_cost=weights.parked)
        grid = traffic.grid
        cells = np.zeros((*grid.rates.shape, 5))
        cells[..., _ENCOUNTERS] = risk_weight * weights.encounter * grid.rates
        if traffic.arrivals:  # what is the same everywhere gives no reason to go round
            excess = traffic.arrivals.rates - traffic.arrivals.rates.min()
            cells[..., _ARRIVALS] = risk_weight * weights.arrival * excess
        per_metre = grid.rates.shape / (grid.high - grid.low)
        if traffic.flow:
            floor = np.indices(grid.rates.shape[:2]).reshape(2, -1).T
            means, squares = traffic.flow.velocities(grid.low[:2] + (floor + 0.5) / per_metre[:2])
            moments = np.column_stack([np.ones(len(means)), means])
            moments /= squares[:, None] + SLOWEST_TRAFFIC**2
            cells[..., _PER_SQUARE:] = moments.reshape(*grid.rates.shape[:2], 1, 3)
        low, scale = tuple(grid.low.astype(float).tolist()), tuple(per_metre.tolist())
        return Costmap(low, scale, cells, speed, FREE.parked, weights.parked)


FREE = Costmap((0.0, 0.0, 0.0), (1e-3, 1e-3, 1e-3), np.zeros((1, 1, 1, 5)), 1.0, np.empty((0, 5)))


@inner
def traffic_cost(costmap: Costmap, point: Vector, velocity: Vector) -> float:
    """Seconds for each second at this point. Encounters grow with the speed against the flow."""
    cells, inside, scale = costmap.cells, minus(point, costmap.low), costmap.cells_per_metre
    i = min(max(int(inside[0] * scale[0]), 0), cells.shape[0] - 1)
    j = min(max(int(inside[1] * scale[1]), 0), cells.shape[1] - 1)
    k = min(max(int(inside[2] * scale[2]), 0), cells.shape[2] - 1)
    with_the_flow = velocity[0] * cells[i, j, k, _FLOW_X] + velocity[1] * cells[i, j, k, _FLOW_Y]
    relative = 1 + dot(velocity, velocity) * cells[i, j, k, _PER_SQUARE] - 2 * with_the_flow
    encounters = cells[i, j, k, _ENCOUNTERS] * math.sqrt(max(relative, 0.0))
    return float(encounters + cells[i, j, k, _ARRIVALS])


@inner
def leg_cost(costmap: Costmap, a: Vector, b: Vector) -> float:
    """The seconds that a straight leg takes, and all that it is charged."""
    return _leg_cost(costmap, a, b, len(costmap.parked) > 0)


@compiled
def edge_costs(
    costmap: Costmap, nodes: Array, first_edge: IntArray, targets: IntArray, longest: float
) -> Array:
    """`leg_cost` for each edge of a roadmap."""
    costs, parked = np.empty(len(targets)), costmap.parked
    for node in range(len(nodes)):
        a, is_near = row(nodes, node), False
        for i in range(len(parked)):
            level = (a[0] - parked[i, 0]) ** 2 + (a[1] - parked[i, 1]) ** 2
            is_near |= level < (longest + parked[i, 3]) ** 2
        for edge in range(first_edge[node], first_edge[node + 1]):
            costs[edge] = _leg_cost(costmap, a, row(nodes, targets[edge]), is_near)
    return costs


@inner
def path_toll(costmap: Costmap, points: Array) -> float:
    """The seconds that a path is charged, beyond those that it takes."""
    total = 0.0
    for i in range(len(points) - 1):
        a, b = row(points, i), row(points, i + 1)
        total += leg_cost(costmap, a, b) - distance(a, b) / costmap.speed
    return total


@inner
def _leg_cost(costmap: Costmap, a: Vector, b: Vector, may_meet_parked: bool) -> float:
    run, length = minus(b, a), distance(a, b)
    velocity = scaled(run, costmap.speed / max(length, 1e-9))
    samples = int(length * costmap.cells_per_metre[0]) + 1
    total = 0.0
    for sample in range(samples):
        total += traffic_cost(costmap, along(a, run, (sample + 0.5) / samples), velocity)
    parked = _share_inside(costmap.parked, a, run) if may_meet_parked else 0.0
    return length / costmap.speed * (1 + total / samples + costmap.parked_cost * parked)


@inner
def _share_inside(parked: Array, start: Vector, run: Vector) -> float:
    """The share of a leg that lies in each keep-out, summed."""
    total = 0.0
    for i in range(len(parked)):
        level, tall, offset = 1 / parked[i, 3], 1 / parked[i, 4], minus(start, row(parked, i))
        p = level * offset[0], level * offset[1], tall * offset[2]
        d = level * run[0], level * run[1], tall * run[2]
        squared = dot(d, d) + 1e-12
        discriminant = dot(p, d) ** 2 - squared * (dot(p, p) - 1)
        if discriminant > 0:
            middle, half = -dot(p, d) / squared, math.sqrt(discriminant) / squared
            total += max(min(middle + half, 1.0) - max(middle - half, 0.0), 0.0)
    return total
