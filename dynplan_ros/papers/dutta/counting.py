"""Algorithm 1 of Dutta et al.: count the obstacles on a fixed route, in n snapshots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.traffic.legs import SAME_CORNER, LegRates
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot


class EdgeCounter:
    """It takes its snapshots evenly over `duration` from the first call, and then stops."""

    def __init__(
        self, legs: Sequence[LegRates], collision_distance: float, duration: float, snapshots: int
    ) -> None:
        self.legs = tuple(legs)
        self._collision_distance = collision_distance
        self._interval, self._left = duration / snapshots, snapshots
        self._due = -math.inf

    def observe(self, now: float, bodies: Snapshot) -> None:
        if not self._left or now < self._due - 1e-6:
            return
        self._due = (self._due if math.isfinite(self._due) else now) + self._interval
        self._left -= 1
        self.legs = tuple(leg.pooled(self._count(leg, bodies)) for leg in self.legs)

    def _count(self, leg: LegRates, bodies: Snapshot) -> LegRates:
        reach = self._collision_distance + bodies.radii[:, None]
        on_edge = edge_distances(leg.corners, bodies) < reach
        per_metre = on_edge.any(axis=1).sum() / max(leg.lengths.sum(), SAME_CORNER)
        return LegRates(leg.corners, float(per_metre), on_edge.sum(axis=0).astype(float), 1)


def edge_distances(corners: Array, bodies: Snapshot) -> Array:
    """From each body to each edge, (bodies, edges). A person counts at every height."""
    scale = np.ones((len(bodies.names), 1, 3))
    scale[bodies.shapes == Shape.PERSON, :, 2] = 0.0
    offsets, runs = (
        scale * (bodies.positions[:, None] - corners[:-1]),
        scale * np.diff(corners, axis=0),
    )
    shares = (offsets * runs).sum(axis=2) / np.maximum((runs**2).sum(axis=2), 1e-12)
    return np.asarray(np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * runs, axis=2))
