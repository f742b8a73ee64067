"""A* over (node, time), with waiting and a choice of speed."""

import heapq
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.risk import RiskField, leg_risk
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.vectors import row
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.compiled import compiled


class SearchCosts(NamedTuple):
    """What moving and waiting cost apart from the forecast, and what is then left to pay."""

    edges: Array  # (edges,) at the first speed; slower costs more in proportion
    waiting: Array  # (nodes,) for each second
    to_go: Array  # (nodes,) least cost to the goal by `edges`; exact past the horizon
    is_goal: BoolArray  # (nodes,)


class SearchOptions(NamedTuple):
    speeds: Array  # the fastest first
    wait: float  # s that one wait lasts; 0 forbids waiting
    horizon: float  # s after which the forecast says nothing
    tick: float  # s; arrivals at a node within one tick count as the same state
    risk_weight: float  # r
    budget: int  # moves whose risk may be worked out


@compiled
def search(
    roadmap: Roadmap,
    field: RiskField,
    costs: SearchCosts,
    options: SearchOptions,
    starts: IntArray,
    start_times: Array,
    start_costs: Array,
) -> tuple[IntArray, Array, float]:
    """The nodes, arrival times and whole cost of the cheapest way to the goal or past the horizon.

    It is optimal, up to the tick, while the budget lasts; after that it gives the way that got
    furthest in time. The risk of a move is only worked out when the move looks best without it.
    There are no nodes if the goal cannot be reached.
    """
    nodes, to_go, horizon, tick = roadmap.nodes, costs.to_go, options.horizon, options.tick
    # A label is (node, parent, time, cost, whether the cost includes the last move's risk).
    labels = [(starts[i], -1, start_times[i], start_costs[i], True) for i in range(len(starts))]
    queue = [(start_costs[i] + to_go[starts[i]], i) for i in range(len(starts))]
    heapq.heapify(queue)
    settled = np.zeros((len(nodes), int(horizon / tick) + 1), dtype=np.bool_)
    furthest, work = -1, 0
    while queue and work <= options.budget:
        estimate, index = heapq.heappop(queue)
        node, parent, time, cost, has_risk = labels[index]
        if estimate == np.inf:
            break
        if time < horizon and settled[node, int(time / tick)]:
            continue
        if not has_risk:
            work += 1
            origin, left = row(nodes, labels[parent][0]), labels[parent][2]
            danger = options.risk_weight * leg_risk(field, origin, row(nodes, node), left, time)
            labels[index] = (node, parent, time, cost + danger, True)
            heapq.heappush(queue, (estimate + danger, index))
            continue
        if time >= horizon or costs.is_goal[node]:
            furthest = index
            break
        if furthest < 0 or time > labels[furthest][2]:
            furthest = index
        settled[node, int(time / tick)] = True

        for edge in range(roadmap.first_edge[node], roadmap.first_edge[node + 1]):
            target = roadmap.targets[edge]
            for speed in options.speeds:
                paid = cost + costs.edges[edge] * options.speeds[0] / speed
                labels.append((target, index, time + roadmap.lengths[edge] / speed, paid, False))
                heapq.heappush(queue, (paid + to_go[target], len(labels) - 1))
        if options.wait > 0:
            paid = cost + costs.waiting[node] * options.wait
            labels.append((node, index, time + options.wait, paid, False))
            heapq.heappush(queue, (paid + to_go[node], len(labels) - 1))

    chain = [furthest]
    while chain[-1] >= 0:
        chain.append(labels[chain[-1]][1])
    way = [labels[index] for index in chain[-2::-1]]
    total = way[-1][3] + to_go[way[-1][0]] if way else np.inf
    return np.array([label[0] for label in way]), np.array([label[2] for label in way]), total
