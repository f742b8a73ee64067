"""The default policy's forecaster and search, on the paper's map and under its rules.

There a collision is a cut edge and not a near pass, so risk is the forecast's flow across an edge.
"""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.pcmp.world import World
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.lstm import WEIGHTS, LstmForecaster
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.search import EdgeRisks, Prices, Rules, search
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.compiled import compiled

FUSED_WEIGHTS = WEIGHTS / "lstm_pcmp_map.npz"
HORIZON = 6.0  # time units after the observation
INTERVAL = 0.25  # time units in one slice of risk
REACTION = 2.0  # time units in which risk fades by 1/e: later plans can avoid what is further off
TICK = 0.2
BUDGET = 2000


class Futures(NamedTuple):
    """The mixtures of n obstacles, at every multiple of INTERVAL."""

    weights: Array  # (n, slices + 1, modes)
    means: Array  # (n, slices + 1, modes, 3)
    sigmas: Array  # (n, slices + 1, modes)
    speeds: Array  # (n,) the fastest that each has been seen to go


class Fused:
    def __init__(self, world: World) -> None:
        self._world = world
        self._forecaster = LstmForecaster.load(FUSED_WEIGHTS)
        self._times = np.arange(0.0, HORIZON + INTERVAL / 2, INTERVAL)
        self._risks = EdgeRisks(np.zeros((len(world.roadmap.lengths), len(self._times))), INTERVAL)

    def foresee(self, windows: Windows) -> None:
        forecast = self._forecaster.forecast(windows)
        blend = np.array(
            [np.interp(self._times, forecast.leads, row) for row in np.eye(len(forecast.leads))]
        ).T
        count, leads, modes = forecast.weights.shape
        means = blend @ forecast.means.reshape(count, leads, -1)
        self._futures = Futures(
            blend @ forecast.weights,
            means.reshape(count, -1, modes, 3),
            blend @ forecast.sigmas[..., 0],
            np.linalg.norm(np.diff(windows.positions, axis=1), axis=2).max(axis=1),
        )

    def next_node(self, rows: slice, t0: float, node: int, goal: int, risk_weight: float) -> int:
        roadmap, distances = self._world.roadmap, self._world.distances
        to_go = distances[goal]
        way = lazy_search(
            roadmap,
            Prices(roadmap.lengths, to_go, to_go, to_go == 0),
            Rules(np.ones(1), 0.0, HORIZON, TICK, risk_weight, BUDGET),
            node,
            t0 + distances[node],
            Futures(*(part[rows] for part in self._futures)),
            self._risks,
        )
        return int(way[1])


@compiled
def lazy_search(
    roadmap: Roadmap,
    prices: Prices,
    rules: Rules,
    start: int,
    earliest: Array,
    futures: Futures,
    risks: EdgeRisks,
) -> IntArray:
    """Edges count as safe until a best way leaves from their node; then they are priced.

    `earliest` is when each node can first be reached. `risks` are all zero before and after.
    """
    now, first = earliest[start], roadmap.first_edge
    times = INTERVAL * np.arange(risks.accumulated.shape[1])
    urgency = np.exp(-np.maximum(times - now, 0.0) / REACTION)
    priced, settled = np.zeros(len(earliest), dtype=np.bool_), False
    while not settled:
        way, _, _ = search(
            roadmap, prices, rules, np.full(1, start), np.full(1, now), np.zeros(1), None, risks
        )
        settled = True
        for node in way[:-1]:
            if priced[node] or rules.risk_weight == 0:
                continue
            priced[node] = True
            for edge in range(first[node], first[node + 1]):
                a, b = roadmap.nodes[node], roadmap.nodes[roadmap.targets[edge]]
                price_edge(risks.accumulated[edge], a, b, earliest[node], futures, urgency)
                settled &= risks.accumulated[edge, -1] == 0
    for node in np.flatnonzero(priced):
        risks.accumulated[first[node] : first[node + 1]] = 0.0
    return way


@compiled
def price_edge(
    risks: Array, a: Array, b: Array, earliest: float, futures: Futures, urgency: Array
) -> None:
    """Accumulate the risk of the edge from a to b, slice by slice, from `earliest` on."""
    length = math.hypot(b[0] - a[0], b[1] - a[1])
    along_x, along_y = (b[0] - a[0]) / length, (b[1] - a[1]) / length
    for body in range(len(futures.speeds)):
        x, y = futures.means[body, 0, 0, 0] - a[0], futures.means[body, 0, 0, 1] - a[1]
        beyond = max(abs(x * along_x + y * along_y - length / 2) - length / 2, 0.0)
        gap = math.hypot(beyond, y * along_x - x * along_y)
        # A Gaussian's tail outruns the body, which cannot be there before this time.
        soonest = max(gap / max(futures.speeds[body], 1e-3), earliest)
        for i in range(int(soonest / INTERVAL), len(risks) - 1):
            risks[i + 1] += urgency[i] * crossings(futures, body, i, a, along_x, along_y, length)
    for i in range(1, len(risks)):
        risks[i] += risks[i - 1]


@compiled
def crossings(
    futures: Futures, body: int, i: int, a: Array, along_x: float, along_y: float, length: float
) -> float:
    """The chance that a body cuts an edge in slice i, if it keeps its place within its mode.

    That is the mass that changes sides of the edge's line, times the share between its ends.
    """
    means, sigmas, total = futures.means, futures.sigmas, 0.0
    for mode in range(sigmas.shape[2]):
        x0, y0 = means[body, i, mode, 0] - a[0], means[body, i, mode, 1] - a[1]
        x1, y1 = means[body, i + 1, mode, 0] - a[0], means[body, i + 1, mode, 1] - a[1]
        side0, side1 = y0 * along_x - x0 * along_y, y1 * along_x - x1 * along_y
        sigma0, sigma1 = sigmas[body, i, mode], sigmas[body, i + 1, mode]
        changed = abs(_normal_below(side1 / sigma1) - _normal_below(side0 / sigma0))
        if changed == 0:
            continue
        late = abs(side0) / (abs(side0) + abs(side1) + 1e-12)  # when the mean is nearest the line
        along = (x0 + late * (x1 - x0)) * along_x + (y0 + late * (y1 - y0)) * along_y
        sigma = sigma0 + late * (sigma1 - sigma0)
        between = _normal_below(along / sigma) - _normal_below((along - length) / sigma)
        total += futures.weights[body, i + 1, mode] * changed * between
    return total


@compiled
def _normal_below(z: float) -> float:
    if abs(z) > 4.5:
        return 1.0 if z > 0 else 0.0
    return 0.5 + 0.5 * math.erf(z / math.sqrt(2))
