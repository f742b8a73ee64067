"""From a forecast to k(t), the risk of using an edge at a time (sections 3.3 and 3.4.3)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.vectors import dot
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array


class Prediction(NamedTuple):
    """What n obstacles will do in the steps after their last observation."""

    paths: Array  # (n, steps + 1, 3), from where each was observed
    grids: Array  # (n, steps, nx, ny, nz) probabilities around that point; empty for regression
    cell: float  # the side of a cell
    reach: Array  # (n, 2), how near counts as cutting an edge: horizontally and vertically

    @staticmethod
    def of(forecast: Forecast, axes: int, cell: float, reach: Array) -> Prediction:
        count, leads, modes = forecast.weights.shape
        side = 2 * (leads - 1)
        grids = np.empty((count, leads - 1, 0, 0, 0))
        if modes > 1:
            shape = (side, side, side if axes == 3 else 1)
            grids = np.ascontiguousarray(forecast.weights[:, 1:]).reshape(count, leads - 1, *shape)
        return Prediction(forecast.best, grids, cell, reach)

    def select(self, bodies: slice) -> Prediction:
        return Prediction(self.paths[bodies], self.grids[bodies], self.cell, self.reach[bodies])


@compiled
def edge_risk(prediction: Prediction, a: Array, b: Array, enter: float, leave: float) -> float:
    """The risk of the edge from a to b, for an agent that is on it between two times."""
    if enter >= prediction.grids.shape[1]:
        return 0.0
    if prediction.grids.size:
        return window_average(occupied_levels(prediction, a, b), enter, leave)
    return window_maximum(cut_levels(prediction, a, b), enter, leave)


@compiled
def cut_levels(prediction: Prediction, a: Array, b: Array) -> Array:
    """For each step, 1 if any predicted path cuts the edge."""
    paths, reach = prediction.paths, prediction.reach
    levels = np.zeros(paths.shape[1] - 1)
    for body in range(len(paths)):
        squash = reach[body, 0] / reach[body, 1]
        for step in range(len(levels)):
            if (
                segment_gap(a, b, paths[body, step], paths[body, step + 1], squash)
                <= reach[body, 0]
            ):
                levels[step] = 1.0
    return levels


@compiled
def occupied_levels(prediction: Prediction, a: Array, b: Array) -> Array:
    """For each step, the sum of the edge's cells (equation 1), over all bodies (equation 2)."""
    grids, cell = prediction.grids, prediction.cell
    clear = np.ones(grids.shape[1])
    summed, start, run, spare = np.empty(len(clear)), np.empty(3), np.empty(3), np.empty(3)
    first, end = np.empty(3, dtype=np.int64), np.empty(3, dtype=np.int64)
    for body in range(len(grids)):
        for axis in range(3):  # in cells, from the grid's low corner
            cells = grids.shape[2 + axis]
            start[axis] = (a[axis] - prediction.paths[body, 0, axis]) / cell + cells / 2
            run[axis] = (b[axis] - a[axis]) / cell
            spare[axis] = prediction.reach[body, axis // 2] / cell
            first[axis] = int(max(start[axis] + min(run[axis], 0.0) - spare[axis], 0.0))
            highest = start[axis] + max(run[axis], 0.0) + spare[axis]
            end[axis] = math.floor(min(highest + 1, cells))
        summed[:] = 0.0
        for i in range(first[0], end[0]):
            for j in range(first[1], end[1]):
                for k in range(first[2], end[2]):
                    if _passes_through(start, run, spare, (i, j, k)):
                        for step in range(len(clear)):
                            summed[step] += grids[body, step, i, j, k]
        for step in range(len(clear)):
            clear[step] *= max(1 - summed[step], 0.0)
    return 1 - clear


@compiled
def window_maximum(levels: Array, enter: float, leave: float) -> float:
    """`levels[i]` holds from time i to i + 1."""
    highest = 0.0
    for step in range(int(enter), min(math.ceil(leave), len(levels))):
        highest = max(highest, levels[step])
    return highest


@compiled
def window_average(levels: Array, enter: float, leave: float) -> float:
    """Each level weighted by its share of the window."""
    total = 0.0
    for step in range(int(enter), min(math.ceil(leave), len(levels))):
        total += levels[step] * (min(leave, step + 1) - max(enter, step))
    return total / max(leave - enter, 1e-12)


@compiled
def segment_gap(a: Array, b: Array, c: Array, d: Array, squash: float) -> float:
    """The least distance between the segments ab and cd, with heights scaled by `squash`."""
    u = (b[0] - a[0], b[1] - a[1], squash * (b[2] - a[2]))
    v = (d[0] - c[0], d[1] - c[1], squash * (d[2] - c[2]))
    w = (a[0] - c[0], a[1] - c[1], squash * (a[2] - c[2]))
    uu, vv, uv, uw, vw = dot(u, u) + 1e-18, dot(v, v) + 1e-18, dot(u, v), dot(u, w), dot(v, w)
    # The nearest points of the two lines, then of each segment to the other's point in turn.
    s = min(max((uv * vw - vv * uw) / max(uu * vv - uv * uv, 1e-24), 0.0), 1.0)
    t = min(max((uv * s + vw) / vv, 0.0), 1.0)
    s = min(max((uv * t - uw) / uu, 0.0), 1.0)
    gap = (w[0] + s * u[0] - t * v[0], w[1] + s * u[1] - t * v[1], w[2] + s * u[2] - t * v[2])
    return math.sqrt(dot(gap, gap))


@compiled
def _passes_through(start: Array, run: Array, spare: Array, cell: tuple[int, int, int]) -> bool:
    """Whether a segment meets a unit cell that is grown by `spare` on each side."""
    enter, leave = 0.0, 1.0
    for axis in range(3):
        slope = run[axis] if abs(run[axis]) > 1e-12 else 1e-12
        near = (cell[axis] - spare[axis] - start[axis]) / slope
        far = (cell[axis] + 1 + spare[axis] - start[axis]) / slope
        enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
    return enter <= leave
