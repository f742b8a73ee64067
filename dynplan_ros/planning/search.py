"""A* over (node, time), with waiting and a choice of speed."""

import heapq
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.risk import RiskField, leg_risk
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.compiled import compiled


class Prices(NamedTuple):
    """What moving and waiting cost apart from the forecast, and what is then left to pay."""

    edges: Array  # (edges,) at the first speed; slower costs more in proportion
    waiting: Array  # (nodes,) for each second
    to_go: Array  # (nodes,) least cost to the goal by `edges`; exact past the horizon
    is_goal: BoolArray  # (nodes,)


class Rules(NamedTuple):
    speeds: Array  # the fastest first
    wait: float  # s that one wait lasts; 0 forbids waiting
    horizon: float  # s after which the forecast says nothing
    tick: float  # s; arrivals at a node within one tick count as the same state
    risk_weight: float  # r
    budget: int  # moves whose risk may be worked out


class EdgeRisks(NamedTuple):
    """Risk that belongs to whole edges, where a move occupies its edge from end to end."""

    accumulated: Array  # (edges, n) from time 0 to each multiple of `interval`
    interval: float  # s


@compiled
def search(
    roadmap: Roadmap,
    prices: Prices,
    rules: Rules,
    starts: IntArray,
    start_times: Array,
    start_costs: Array,
    field: RiskField | None,
    edge_risks: EdgeRisks | None,
) -> tuple[IntArray, Array, float]:
    """The nodes, arrival times and whole cost of the cheapest way to the goal or past the horizon.

    It is optimal, up to the tick, while the budget lasts; after that it gives the way that got
    furthest in time. The risk of a move is only worked out when the move looks best without it.
    There are no nodes if the goal cannot be reached.
    """
    # A label is (node, edge, parent, time, cost, whether the cost includes the last move's risk).
    labels = [(starts[i], -1, -1, start_times[i], start_costs[i], True) for i in range(len(starts))]
    queue = [(start_costs[i] + prices.to_go[starts[i]], i) for i in range(len(starts))]
    heapq.heapify(queue)
    settled = np.zeros((len(roadmap.nodes), int(rules.horizon / rules.tick) + 1), dtype=np.bool_)
    furthest, work = -1, 0
    while queue and work <= rules.budget:
        estimate, index = heapq.heappop(queue)
        node, edge, parent, time, cost, priced = labels[index]
        if estimate == np.inf:
            break
        if time < rules.horizon and settled[node, int(time / rules.tick)]:
            continue
        if not priced:
            work += 1
            origin, left = labels[parent][0], labels[parent][3]
            risk = 0.0
            if field is not None:
                risk += leg_risk(field, roadmap.nodes[origin], roadmap.nodes[node], left, time)
            if edge_risks is not None and edge >= 0:
                risk += _accumulated(edge_risks, edge, time) - _accumulated(edge_risks, edge, left)
            labels[index] = (node, edge, parent, time, cost + rules.risk_weight * risk, True)
            heapq.heappush(queue, (estimate + rules.risk_weight * risk, index))
            continue
        if time >= rules.horizon or prices.is_goal[node]:
            furthest = index
            break
        if furthest < 0 or time > labels[furthest][3]:
            furthest = index
        settled[node, int(time / rules.tick)] = True

        for edge in range(roadmap.first_edge[node], roadmap.first_edge[node + 1]):
            target = roadmap.targets[edge]
            for speed in rules.speeds:
                paid = cost + prices.edges[edge] * rules.speeds[0] / speed
                labels.append(
                    (target, edge, index, time + roadmap.lengths[edge] / speed, paid, False)
                )
                heapq.heappush(queue, (paid + prices.to_go[target], len(labels) - 1))
        if rules.wait > 0:
            paid = cost + prices.waiting[node] * rules.wait
            labels.append((node, -1, index, time + rules.wait, paid, False))
            heapq.heappush(queue, (paid + prices.to_go[node], len(labels) - 1))

    chain = [furthest]
    while chain[-1] >= 0:
        chain.append(labels[chain[-1]][2])
    way = [labels[index] for index in chain[-2::-1]]
    total = way[-1][4] + prices.to_go[way[-1][0]] if way else np.inf
    return np.array([label[0] for label in way]), np.array([label[3] for label in way]), total


@compiled
def _accumulated(risks: EdgeRisks, edge: int, time: float) -> float:
    last = risks.accumulated.shape[1] - 1
    place = min(time / risks.interval, last)
    i = min(int(place), last - 1)
    before, after = risks.accumulated[edge, i], risks.accumulated[edge, i + 1]
    return float(before + (place - i) * (after - before))
