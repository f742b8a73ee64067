"""The cheapest lasting way to one goal, from anywhere."""

import numpy as np

from dynplan_ros.planning.costmap import FREE, Costmap, edge_costs, leg_cost
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.space import Space, is_clear, is_free
from dynplan_ros.planning.vectors import along, distance, minus, row, set_row
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world.arrays import Array

NARROWER = (0.6, 0.3)  # shares of the margin: drift or a dodge may leave a drone in a pocket
PULLS = (0.5, 0.5, 0.25, 0.25, 0.12, 0.06)  # shares of the way from a corner to its chord
STRAIGHTER = 1.02  # times the cost that a shortcut may have: a cell's edge is not worth a corner


class NavigationFunction:
    """Each node's cost to go, in seconds. Without a costmap it gives the shortest static route."""

    def __init__(
        self, space: Space, roadmap: Roadmap, goal: Array, costmap: Costmap = FREE
    ) -> None:
        self.goal, self.costmap = goal, costmap
        self._space, self._roadmap = space, roadmap
        nodes, longest = roadmap.nodes, float(roadmap.lengths.max(initial=0.0))
        costs = edge_costs(costmap, nodes, roadmap.first_edge, roadmap.targets, longest)
        exits = roadmap.links(space, goal)[0]
        exit_costs = _link_costs(costmap, nodes[exits], goal, False)
        self.to_go, self._onward = roadmap.costs_to(exits, exit_costs, costs)

    def path_from(self, position: Array, *, is_flying: bool = False) -> Array | None:
        """Corner points from here to the goal, or None if there is no way."""
        full, least = self._space.route_margin, self._space.margin
        for margin in (full, least, *(share * full for share in NARROWER)) if is_flying else [full]:
            links = self._roadmap.links(self._space._replace(route_margin=margin), position)[0]
            # A pocket with room for a node is left only by a gap that keeps the least margin.
            if np.isfinite(self.to_go[links]).any() or (len(links) and margin <= least):
                break
        totals = _link_costs(self.costmap, self._roadmap.nodes[links], position, True)
        totals += self.to_go[links]
        if not np.isfinite(totals).any():
            return None
        way = [node := int(links[totals.argmin()])]
        while (node := self._onward[node]) >= 0:
            way.append(node)
        points = np.vstack([position, self._roadmap.nodes[way], self.goal])
        path = _shortcut(self._space, self.costmap, points)
        _pull_taut(self._space, self.costmap, path)
        return path


@compiled
def _link_costs(costmap: Costmap, nodes: Array, point: Array, outward: bool) -> Array:
    """From the point to each node if `outward`, and else back."""
    costs, here = np.empty(len(nodes)), (float(point[0]), float(point[1]), float(point[2]))
    for i in range(len(nodes)):
        a, b = (here, row(nodes, i)) if outward else (row(nodes, i), here)
        costs[i] = leg_cost(costmap, a, b)
    return costs


@compiled
def _shortcut(space: Space, costmap: Costmap, points: Array) -> Array:
    """Take the lattice's zigzag out of a path, wherever that is free and no dearer."""
    spent = np.zeros(len(points))
    for i in range(1, len(points)):
        spent[i] = spent[i - 1] + leg_cost(costmap, row(points, i - 1), row(points, i))
    corners, count, i = points.copy(), 1, 0
    while i < len(points) - 1:
        a, j = row(points, i), len(points) - 1
        while j > i + 1 and not (
            is_free(space, a, row(points, j))
            and leg_cost(costmap, a, row(points, j)) <= STRAIGHTER * (spent[j] - spent[i])
        ):
            j -= 1
        set_row(corners, count, row(points, j))
        count, i = count + 1, j
    return corners[:count]


@inner
def _pull_taut(space: Space, costmap: Costmap, path: Array) -> None:
    """Move each corner towards the line between its neighbours, while that pays."""
    for share in PULLS:
        for i in range(1, len(path) - 1):
            before, corner, after = row(path, i - 1), row(path, i), row(path, i + 1)
            into, out_of = distance(before, corner), distance(corner, after)
            chord = along(before, minus(after, before), into / (into + out_of + 1e-9))
            moved = along(corner, minus(chord, corner), share)
            saved = leg_cost(costmap, before, corner) + leg_cost(costmap, corner, after)
            saved -= leg_cost(costmap, before, moved) + leg_cost(costmap, moved, after)
            if (
                saved > 0
                and is_clear(space, moved)
                and is_free(space, before, moved)
                and is_free(space, moved, after)
            ):
                set_row(path, i, moved)
