"""What a real detector would report of simulated bodies."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import count

import numpy as np

from dynplan_ros.tracking.source import Source
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import HEADING
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.sections import Obstacle
from dynplan_ros.world.tracks import Snapshot


@dataclass
class _Seen:
    """One body, as the detector knows it."""

    id: int
    hidden_until: float = -math.inf


class SimulatedDetector:
    def __init__(self, obstacle: Obstacle, room: Room, rng: np.random.Generator) -> None:
        assert obstacle.detector
        self._obstacle, self._faults, self._room, self._rng = obstacle, obstacle.detector, room, rng
        self._bodies: dict[str, _Seen] = {}
        self._ids = count(1)
        self._due = 0.0
        self._on_their_way: deque[tuple[float, Array, list[str] | None]] = deque()

    def is_due(self, now: float) -> bool:
        return now >= self._due - 1e-9

    def look(self, now: float, truth: Snapshot) -> None:
        self._due = max(self._due + 1 / self._faults.rate, now)
        self._on_their_way.append((now, *self._detections(now, truth)))

    def report(self, now: float, source: Source, origin: float = 0.0) -> None:
        """Give the source what has arrived, on a clock from `origin`."""
        faults = self._faults
        while self._on_their_way and self._on_their_way[0][0] + faults.delay <= now + 1e-9:
            taken_at, poses, names = self._on_their_way.popleft()
            stamp = now if self._obstacle.clock == "arrival" else taken_at
            halves = poses[:, 3:] / 2
            attitudes = np.hstack([0 * halves, 0 * halves, np.sin(halves), np.cos(halves)])
            stamp += origin - self._obstacle.latency
            source.hear(stamp, poses[:, :3], names, attitudes=attitudes)

    def _detections(self, now: float, truth: Snapshot) -> tuple[Array, list[str] | None]:
        """Positions with headings, and names. The ends of a box are as noisy as its centre."""
        faults, rng, ids, poses = self._faults, self._rng, [], []
        for name, position, box in zip(truth.names, truth.positions, truth.boxes, strict=True):
            body = self._bodies.get(name) or self._bodies.setdefault(name, _Seen(next(self._ids)))
            is_hidden = now < body.hidden_until
            if not is_hidden and self._happens(faults.occluded_every):
                body.hidden_until, is_hidden = now + rng.uniform(0, faults.longest_occlusion), True
            if is_hidden or self._happens(faults.new_id_every):
                body.id = next(self._ids)
            if not is_hidden and rng.random() >= faults.missed:
                ids.append(body.id)
                heading = box[0] and rng.normal(box[HEADING], 2 * faults.noise / box[:2].max())
                poses.append([*rng.normal(position, faults.noise), heading])
        for _ in range(rng.poisson(faults.false_rate / faults.rate)):
            ids.append(next(self._ids))
            poses.append([*rng.uniform(self._room.low, self._room.high), 0.0])
        order = rng.permutation(len(ids))
        names = [str(ids[i]) for i in order] if faults.new_id_every else None
        return np.array(poses).reshape(-1, 4)[order], names

    def _happens(self, every: float | None) -> bool:
        """Whether something that comes at random, every so many seconds, comes in this frame."""
        return every is not None and self._rng.random() * every * self._faults.rate < 1
