"""What is learned of a room as a whole: where bodies pass, where they appear, and where they go."""

import math

import numpy as np

from dynplan_ros.traffic.flow import FlowLearner
from dynplan_ros.traffic.grid import STRIDE, Crossings
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import FASTEST
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.tracks import Snapshot

EMPTY_ROOM_RATE = 1e-3  # crossings of a cell a second, where nothing at all has been seen
CLOSED_ROOM_RATE = 1e-5  # the same for new bodies, where none has ever appeared
NEW_FOR = 1.2  # s after its first sighting in which a body comes too suddenly to be dodged
LONGEST_PAUSE = 5 * STRIDE  # s; after a longer one, nobody was watching, or a body is new again


class RoomLearner:
    def __init__(self, room: Room, collision_distance: float) -> None:
        self._collision_distance = collision_distance
        self._everyone = Crossings(room, collision_distance, EMPTY_ROOM_RATE)
        self._newcomers = Crossings(room, collision_distance, CLOSED_ROOM_RATE)
        self._flow = FlowLearner(room)
        self._saved: Traffic | None = None
        self._watched, self._last_time = 0.0, -math.inf
        self._positions: dict[str, Array] = {}  # at the last stride
        self._spans: dict[str, tuple[float, float]] = {}  # each body's first and last sighting

    def resume(self, saved: Traffic) -> None:
        """Go on from rates that are on this room's cells."""
        self._saved = saved
        if saved.flow:
            self._flow.resume(saved.flow)

    def observe(self, now: float, bodies: Snapshot) -> None:
        dt = now - self._last_time
        if 0 <= dt < STRIDE - 1e-6:
            return
        if 0 < dt < LONGEST_PAUSE:
            self._watched += dt
            self._count(now, dt, bodies)
        else:  # those who are there when the watch begins have not arrived
            self._spans = dict.fromkeys(bodies.names, (-math.inf, now))
        self._flow.observe(bodies)
        self._positions = dict(zip(bodies.names, bodies.positions, strict=True))
        self._last_time = now

    def traffic(self) -> Traffic:
        grid, arrivals = self._everyone.rates(self._watched), self._newcomers.rates(self._watched)
        if self._saved:
            grid = grid.pooled(self._saved.grid)
        if self._saved and self._saved.arrivals:
            arrivals = arrivals.pooled(self._saved.arrivals)
        return Traffic(grid, arrivals=arrivals, flow=self._flow.flow())

    def _count(self, now: float, dt: float, bodies: Snapshot) -> None:
        pairs = zip(bodies.names, bodies.positions, strict=True)
        starts = np.array([self._positions.get(name, end) for name, end in pairs]).reshape(-1, 3)
        lengths = np.linalg.norm(bodies.positions - starts, axis=1)
        lengths[~(lengths < FASTEST * dt)] = 0.0
        self._everyone.count(bodies, starts, lengths)

        ages = self._ages(now, bodies)
        # A body that appears has swept its own keep-out, which is about 1.5 radii of travel.
        swept = np.where(ages == 0, 1.5 * (self._collision_distance + bodies.radii), lengths)
        if (is_new := ages < NEW_FOR + STRIDE / 2).any():
            self._newcomers.count(bodies.select(is_new), starts[is_new], swept[is_new])

    def _ages(self, now: float, bodies: Snapshot) -> Array:
        """Seconds since each body was first seen."""
        spans = {name: span for name, span in self._spans.items() if now - span[1] < LONGEST_PAUSE}
        firsts = {name: spans[name][0] if name in spans else now for name in bodies.names}
        self._spans = spans | {name: (first, now) for name, first in firsts.items()}
        return now - np.array([firsts[name] for name in bodies.names])
