"""The graph that routes are searched on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from dynplan_ros.planning.openings import narrowest_opening, ways_through
from dynplan_ros.planning.space import Space, are_free, clearances, is_free
from dynplan_ros.planning.vectors import dot, minus, row
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.compiled import compiled
from dynplan_ros.world.geometry import CORNER_ROOM

SPACING = 0.55  # m between nodes, or more in a room so large that there would be over MOST_NODES
MOST_NODES = 2500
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
        spacing = SPACING
        while np.prod(np.rint((high - low) / spacing) + 1) > MOST_NODES:
            spacing *= 1.05
        lattice = _lattice(low, high, spacing)
        nodes = lattice[clearances(space, lattice) >= space.margin + CORNER_ROOM]
        nodes = np.vstack([nodes, _around_solids(space, spacing)])
        steps = (high - low) / np.maximum(np.rint((high - low) / spacing), 1)
        reach = 1.01 * max(float(np.linalg.norm(steps)), 1.5 * spacing)
        roadmap = _joined(space, nodes, reach)
        ways = ways_through(space, narrowest_opening(space) + 1.5 * spacing, spacing)
        missed = [way for way in ways if not _leads_through(space, roadmap, way, 2 * reach)]
        return _joined(space, np.vstack([nodes, *missed]), reach) if missed else roadmap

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


def _joined(space: Space, nodes: Array, reach: float) -> Roadmap:
    pairs = KDTree(nodes).query_pairs(reach, output_type="ndarray")
    return Roadmap.from_pairs(nodes, pairs[are_free(space, nodes, pairs)])


def _leads_through(space: Space, roadmap: Roadmap, way: Array, detour: float) -> bool:
    """Whether its edges lead from before a straight way to beyond it, within so long a detour."""
    ends = []
    for end, other in ((way[0], way[-1]), (way[-1], way[0])):
        near, distances = roadmap.links(space, end)
        is_outside = (roadmap.nodes[near] - end) @ (end - other) > -0.01
        ends.append((near[is_outside], distances[is_outside]))
    (entries, to_entries), exits = ends
    lengths = to_entries + roadmap.costs_to(*exits, roadmap.lengths)[0][entries]
    return bool(lengths.min(initial=np.inf) < np.linalg.norm(way[-1] - way[0]) + detour)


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
    offset = space.margin + CORNER_ROOM + 0.005
    shells = [np.empty((0, 3))]
    for x, y, z, half_x, half_y, half_z, radius in space.solids:
        bottom, top = max(z - half_z, low[2] - 1), min(z + half_z, high[2] + 1)
        centre, half_z = np.array([x, y, (bottom + top) / 2]), abs(top - bottom) / 2
        half = np.array([half_x + radius, half_y + radius, half_z]) + offset
        box = _lattice(centre - half, centre + half, min(spacing, half.min()))
        shell = box[(np.abs(box - centre) > half - 1e-6).any(axis=1)]
        if radius:  # pull the corners of the box in to the cylinder
            core = shell[:, :2].clip((x - half_x, y - half_y), (x + half_x, y + half_y))
            outward, far = shell[:, :2] - core, radius + offset
            reach = np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), far)
            shell[:, :2] = core + outward * far / reach
        shells.append(shell.clip(low, high))
    points = np.vstack(shells)
    points = points[clearances(space, points) >= offset - 0.01]
    return points[np.unique(np.rint(points / (0.6 * spacing)), axis=0, return_index=True)[1]]
