"""The measure of a flight: collisions, closest approach, time and distance."""

import math
from collections.abc import Collection

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.shapes import separations
from dynplan_ros.world.tracks import Snapshot

MOST_UNSEEN = 100  # bodies that a summary names


class Score:
    """A collision: one unbroken spell in the air, within the collision distance of a surface."""

    def __init__(self, collision_distance: float) -> None:
        self.collisions: list[tuple[float, str, str]] = []  # when each began, the drone, the other
        self.closest = math.inf  # m, centre to centre
        self.flight_time = 0.0  # s with any planned drone in the air
        self.distance = 0.0  # m, of all planned drones
        self.unseen: dict[str, float] = {}  # s, each lost body's longest spell out of sight
        self._collision_distance = collision_distance
        self._touching: set[frozenset[str]] = set()
        self._last_time = 0.0
        self._last_positions: dict[str, Array] = {}

    def update(self, now: float, bodies: Snapshot, airborne: Collection[str]) -> None:
        """Take in every body's position, and the names of the planned drones that are flying."""
        touching: set[frozenset[str]] = set()
        positions = {}
        for drone in airborne:
            if drone not in bodies.names:
                continue
            row = bodies.names.index(drone)
            position = positions[drone] = bodies.positions[row]
            self.distance += math.dist(position, self._last_positions.get(drone, position))
            distances = separations(position, bodies.positions, bodies.shapes)
            distances[row] = math.inf
            self.closest = min(self.closest, float(distances[distances.argmin()]))
            is_near = distances < self._collision_distance + bodies.radii
            if np.count_nonzero(is_near):  # of the ball round it
                surfaces = bodies.surface_distances(position - bodies.positions)
                is_near &= surfaces < self._collision_distance
            for other in is_near.nonzero()[0]:
                pair = frozenset((drone, bodies.names[other]))
                if pair not in self._touching and pair not in touching:
                    self.collisions.append((now, drone, bodies.names[other]))
                touching.add(pair)
        if self._last_positions:
            self.flight_time += now - self._last_time
        self._touching, self._last_time, self._last_positions = touching, now, positions

    def note_unseen(self, body: str, seconds: float) -> None:
        if body in self.unseen or len(self.unseen) < MOST_UNSEEN:
            self.unseen[body] = max(round(seconds, 1), self.unseen.get(body, 0.0))

    def summary(self) -> dict[str, float | None]:
        return {
            "collisions": len(self.collisions),
            "closest_m": round(self.closest, 4) if math.isfinite(self.closest) else None,
            "flight_s": round(self.flight_time, 2),
            "distance_m": round(self.distance, 3),
        }


def percentiles(milliseconds: Collection[float]) -> dict[str, float | None]:
    """The `plan_ms` entry of a summary."""
    if not milliseconds:
        return {"p50": None, "p99": None}
    median, slow = np.percentile(list(milliseconds), [50, 99])
    return {"p50": round(float(median), 3), "p99": round(float(slow), 3)}
