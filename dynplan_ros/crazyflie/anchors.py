"""The Loco anchors that a drone hears, read from its deck's memory, and their geometry."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.mem import LocoMemory2, MemoryElement

from dynplan_ros.flight.firmware import FEWEST_ANCHORS
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room

COUNT_EVERY = 0.5  # s between two readings of which anchors are heard
SURVEY_EVERY = 2.0  # s between two readings of where they are, on the ground


@dataclass(frozen=True)
class Anchors:
    positions: dict[int, Array]  # by id; an anchor that has not been given one is left out
    heard: frozenset[int]

    @property
    def usable(self) -> Array:
        """(n, 3) positions of those that are heard."""
        return np.array([p for i, p in self.positions.items() if i in self.heard]).reshape(-1, 3)


class AnchorWatch:
    """One request at a time: cflib drops a second one, and then never calls back."""

    def __init__(self, cf: Crazyflie) -> None:
        memories = cf.mem.get_mems(MemoryElement.TYPE_LOCO2)
        self.is_possible = bool(memories)
        self.anchors: Anchors | None = None
        self.short_since = math.inf  # when the readings began to show too few anchors
        self._memory: LocoMemory2 = memories[0] if memories else None
        self._positions: dict[int, Array] = {}
        self._is_busy = not memories
        self._counted_at = self._surveyed_at = -math.inf

    def maintain(self, now: float, in_the_air: bool) -> None:
        if self._is_busy or now - self._counted_at < COUNT_EVERY:
            return
        self._is_busy, self._counted_at = True, now
        if in_the_air or now - self._surveyed_at < SURVEY_EVERY:
            self._memory.update_active_id_list(self._on_heard)
        else:
            self._surveyed_at = now
            self._memory.update_id_list(self._on_ids)

    def _on_ids(self, memory: LocoMemory2) -> None:
        if memory.nr_of_anchors:
            memory.update_data(self._on_positions)
        else:
            self._on_positions(memory)

    def _on_positions(self, memory: LocoMemory2) -> None:
        self._positions = {
            number: np.array(anchor.position)
            for number, anchor in sorted(memory.anchor_data.items())
            if anchor.is_valid and np.isfinite(anchor.position).all()
        }
        memory.update_active_id_list(self._on_heard)

    def _on_heard(self, memory: LocoMemory2) -> None:
        self.anchors = Anchors(self._positions, frozenset(memory.active_anchor_ids))
        is_short = len(self.anchors.heard) < FEWEST_ANCHORS
        self.short_since = min(self.short_since, self._counted_at) if is_short else math.inf
        self._is_busy = False


def thickness(points: Array) -> float:
    """Metres across the points in their thinnest principal direction."""
    centred = points - points.mean(axis=0)
    return float(np.ptp(centred @ np.linalg.svd(centred)[2][-1]))


def overhang(room: Room, points: Array) -> float:
    """Metres by which the arena reaches beyond a face of the points' hull, at worst."""
    from scipy.spatial import ConvexHull  # a third of the bridge's start-up, if it came first

    corners = np.array(list(product(*zip(room.low, room.high, strict=True))))
    faces = ConvexHull(points).equations
    return max(float((corners @ faces[:, :3].T + faces[:, 3]).max()), 0.0)
