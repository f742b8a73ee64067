"""The paper's time-dependent A* (section 3.4.1), and its way out of traps (section 4.4)."""

import heapq
import math

import numpy as np

from dynplan_ros.papers.hahn.edge_risk import Prediction, edge_risk
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray

PATIENCE = 20.0  # time units without getting nearer to the goal, after which the agent is trapped
HALF_LIFE = 2.0  # time units in which a trapped agent's r halves


@compiled
def timed_astar(
    roadmap: Roadmap,
    prediction: Prediction,
    start: int,
    goal: int,
    heuristic: Array,
    t0: float,
    speed: float,
    risk_weight: float,
) -> tuple[IntArray, float]:
    """The nodes from start to goal, where an edge costs l + r·k(t), and their cost.

    `t0` is the time since the last observation. Each node keeps only its cheapest arrival, so the
    way is optimal where risk does not change with time. There are no nodes if there is no way.
    """
    count = len(roadmap.nodes)
    costs, times = np.full(count, np.inf), np.empty(count)
    parents, finished = np.full(count, -1), np.zeros(count, dtype=np.bool_)
    costs[start], times[start] = 0.0, t0
    marked = [(heuristic[start], start)]
    while marked and not finished[goal]:
        node = heapq.heappop(marked)[1]
        if finished[node]:
            continue
        finished[node] = True
        for edge in range(roadmap.first_edge[node], roadmap.first_edge[node + 1]):
            target, length = roadmap.targets[edge], roadmap.lengths[edge]
            cost, arrival = costs[node] + length, times[node] + length / speed
            if finished[target] or cost >= costs[target]:
                continue
            if risk_weight > 0:
                a, b = roadmap.nodes[node], roadmap.nodes[target]
                cost += risk_weight * edge_risk(prediction, a, b, times[node], arrival)
            if cost < costs[target]:
                costs[target], times[target], parents[target] = cost, arrival, node
                heapq.heappush(marked, (cost + heuristic[target], target))

    chain = [goal if finished[goal] else -1]
    while chain[-1] >= 0:
        chain.append(parents[chain[-1]])
    return np.array(chain)[-2::-1], costs[goal]


class Escape:
    """Lowers r while an agent gets no nearer to one goal, and restores it once it does."""

    def __init__(self) -> None:
        self._nearest, self._since = math.inf, 0.0

    def risk_weight(self, wanted: float, to_go: float, now: float) -> float:
        if to_go < self._nearest:
            self._nearest, self._since = to_go, now
        return float(wanted * 0.5 ** (max(now - self._since - PATIENCE, 0.0) / HALF_LIFE))
