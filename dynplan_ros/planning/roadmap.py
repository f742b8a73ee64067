"""The graph that routes are searched on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from dynplan_ros.planning.openings import narrowest_opening, ways_through
from dynplan_ros.planning.space import Space, are_free, clearances, is_free
from dynplan_ros.planning.vectors import distance, dot, minus, row
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.geometry import axes_of

SPACING = 0.55  # m between nodes, or more in a room so large that there would be too many
MOST_NODES, NODES_A_SOLID = 2500, 12
MOST_EDGES = 110_000  # that can be priced within one replan
LINKS = 12  # nodes that a point off the roadmap is joined to


class Roadmap(NamedTuple):
    """Node i's edges are `first_edge[i]` up to `first_edge[i + 1]`. Each has a twin, back."""

    nodes: Array  # (n, 3)
    first_edge: IntArray  # (n + 1,)
    sources: IntArray  # (edges,)
    targets: IntArray  # (edges,)
    lengths: Array  # (edges,)
    twins: IntArray  # (edges,)

    @staticmethod
    def from_pairs(nodes: Array, pairs: IntArray) -> Roadmap:
        edges = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).astype(np.int64)
        sources, targets = edges[:, 0].copy(), edges[:, 1].copy()
        lengths = np.linalg.norm(nodes[sources] - nodes[targets], axis=1)
        first_edge = sources.searchsorted(np.arange(len(nodes) + 1))
        twins = np.lexsort((sources, targets))
        return Roadmap(np.ascontiguousarray(nodes), first_edge, sources, targets, lengths, twins)

    @staticmethod
    def through(space: Space) -> Roadmap:
        """A lattice, each node joined to those around it, with more nodes that hug the solids.

        An opening that these miss gets a line of nodes of its own.
        """
        low, high = space.inner_bounds()
        spacing, most = SPACING, max(MOST_NODES, NODES_A_SOLID * len(space.solids))
        while np.prod(np.rint((high - low) / spacing) + 1) > most:
            spacing *= 1.05
        lattice = _lattice(low, high, spacing)
        nodes = lattice[clearances(space, lattice) >= space.route_margin]
        nodes = np.vstack([nodes, _around_solids(space, spacing)])
        steps = (high - low) / np.maximum(np.rint((high - low) / spacing), 1)
        reach = 1.01 * max(float(np.linalg.norm(steps)), 1.5 * spacing)
        roadmap = _joined(space, nodes, reach)
        ways = ways_through(space, narrowest_opening(space) + 1.5 * spacing, spacing)
        missed, tree = [], KDTree(nodes)
        for way in ways:
            longest = math.dist(way[0], way[-1]) + 2 * reach
            near = np.array(tree.query_ball_point((way[0] + way[-1]) / 2, longest / 2), np.int64)
            if not _leads_through(space, roadmap, near, way, longest):
                missed.append(way)
        return _joined(space, nodes, reach, *missed) if missed else roadmap

    def links(self, space: Space, point: Array) -> tuple[IntArray, Array]:
        """The nearest nodes in plain sight of a point, and how far each is."""
        near = _nearest_in_sight(space, self.nodes, np.asarray(point, dtype=float))
        return near, np.linalg.norm(self.nodes[near] - point, axis=1)

    def costs_to(
        self, exits: IntArray, exit_costs: Array, edge_costs: Array
    ) -> tuple[Array, IntArray]:
        """Each node's least cost to leave by one of the exits, and the next node on that way.

        The next node is -1 where the way leaves the roadmap, or there is none.
        """
        count = len(self.nodes)
        graph = csr_array(
            (
                np.append(
                    edge_costs[self.twins], exit_costs + 1e-12
                ),  # a zero would mean "no edge"
                np.append(self.targets, exits),
                np.append(self.first_edge, len(self.targets) + len(exits)),
            ),
            shape=(count + 1, count + 1),
        )
        costs, onward = dijkstra(graph, indices=count, return_predecessors=True)
        onward = np.where((onward < 0) | (onward == count), -1, onward).astype(np.int64)
        return costs[:count], onward[:count]


def _joined(space: Space, nodes: Array, reach: float, *ways: Array) -> Roadmap:
    """A large roadmap keeps each node's shortest edges, and all those of the `ways`."""
    ordinary, nodes = len(nodes), np.vstack([nodes, *ways])
    tree, degree = KDTree(nodes), max(MOST_EDGES // max(ordinary, 1), LINKS)
    longest = tree.query(nodes, [degree + 1], distance_upper_bound=reach)[0][:, 0] + 1e-9
    longest[ordinary:] = np.inf
    pairs = tree.query_pairs(reach, output_type="ndarray")
    lengths = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1)
    pairs = pairs[lengths <= longest[pairs].max(axis=1, initial=0.0)]
    return Roadmap.from_pairs(nodes, pairs[are_free(space, nodes, pairs)])


@compiled
def _leads_through(
    space: Space, roadmap: Roadmap, near: IntArray, way: Array, longest: float
) -> bool:
    """Whether edges lead from before a straight way to beyond it. `near` are the nodes to try."""
    nodes, first, last = roadmap.nodes, row(way, 0), row(way, len(way) - 1)
    local, ahead = nodes[near], minus(last, first)
    gone, waiting = np.full(len(nodes), np.inf), []
    for node in near[_nearest_in_sight(space, local, way[0])]:
        if dot(minus(row(nodes, node), first), ahead) < 0.01:
            gone[node] = distance(row(nodes, node), first)
            waiting.append(node)
    for node in waiting:  # it grows, as shorter ways to its neighbours are found
        for edge in range(roadmap.first_edge[node], roadmap.first_edge[node + 1]):
            target, length = roadmap.targets[edge], gone[node] + roadmap.lengths[edge]
            if length < gone[target] and length + distance(row(nodes, target), last) < longest:
                gone[target] = length
                waiting.append(target)
    for node in near[_nearest_in_sight(space, local, way[-1])]:
        if dot(minus(row(nodes, node), last), ahead) > -0.01 and gone[node] < np.inf:
            return True
    return False


@compiled
def _nearest_in_sight(space: Space, nodes: Array, point: Array) -> IntArray:
    distances, here = np.empty(len(nodes)), (point[0], point[1], point[2])
    for i in range(len(nodes)):
        distances[i] = dot(minus(row(nodes, i), here), minus(row(nodes, i), here))
    found, count = np.empty(LINKS, dtype=np.int64), 0
    for _ in range(min(8 * LINKS, len(nodes))):
        nearest = int(distances.argmin())
        distances[nearest] = np.inf
        if is_free(space, row(nodes, nearest), here):
            found[count], count = nearest, count + 1
            if count == LINKS:
                break
    return found[:count]


def _lattice(low: Array, high: Array, spacing: float) -> Array:
    counts = np.rint((high - low) / spacing).astype(int) + 1
    axes = [
        np.linspace(a, b, n) if n > 1 else [(a + b) / 2]
        for a, b, n in zip(low, high, counts, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _around_solids(space: Space, spacing: float) -> Array:
    """Nodes just clear of each solid, for routes that pass it closely."""
    low, high = space.inner_bounds()
    offset = space.route_margin + 0.005
    shells = [np.empty((0, 3))]
    for solid in space.solids:
        x, y, z, half_x, half_y, half_z, radius = solid[:7]
        bottom, top = max(z - half_z, low[2] - 1), min(z + half_z, high[2] + 1)
        half = np.array([half_x + radius, half_y + radius, abs(top - bottom) / 2]) + offset
        box = _lattice(-half, half, min(spacing, half.min()))
        shell = box[(np.abs(box) > half - 1e-6).any(axis=1)]
        if radius:  # pull the corners of the box in to the cylinder
            core = shell[:, :2].clip((-half_x, -half_y), (half_x, half_y))
            outward, far = shell[:, :2] - core, radius + offset
            reach = np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), far)
            shell[:, :2] = core + outward * far / reach
        shells.append((shell @ axes_of(solid) + [x, y, (bottom + top) / 2]).clip(low, high))
    points = np.vstack(shells)
    points = points[clearances(space, points) >= offset - 0.01]
    return points[np.unique(np.rint(points / (0.6 * spacing)), axis=0, return_index=True)[1]]
