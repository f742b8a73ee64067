"""Every body of a run in one picture: drones by their telemetry, topics, and virtual bodies."""

import math

import numpy as np

from dynplan_ros.tracking.picture import EMPTY, Picture, filtered, turn_rates
from dynplan_ros.tracking.source import Source
from dynplan_ros.world.arrays import LARGEST
from dynplan_ros.world.bodies import HEADING, TURN
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot


class Tracker:
    """Times are seconds from the run's start. Only the sources keep another clock."""

    def __init__(self, scenario: Scenario, *, is_simulated: bool = False) -> None:
        """A body with a `detector` is real in a simulation, and virtual among real drones."""
        obstacles = scenario.obstacles
        self.sources = {
            key: Source(key, obstacle.body, scenario.room)
            for key, obstacle in obstacles.items()
            if obstacle.is_on_topic or (obstacle.detector and is_simulated)
        }
        self.origin = 0.0  # the run's start, on the sources' clock
        self._latencies = {key: obstacles[key].latency for key in self.sources}
        drones = (*scenario.drones, *(key for key, obstacle in obstacles.items() if obstacle.uri))
        self._drones_seen_at = dict.fromkeys(drones, -math.inf)
        self._known = EMPTY  # the bodies whose names cannot be mistaken
        self._first_seen = np.empty(0)

    def see(self, bodies: Snapshot, now: float) -> None:
        """Take in the drones and the virtual bodies. A measurement that makes no sense is none."""
        is_sound = np.abs(bodies.positions).max(axis=1, initial=0.0) < LARGEST
        is_sound &= (bodies.stamps < now + STALE_AFTER) & (bodies.stamps > -math.inf)
        bodies = bodies if is_sound.all() else bodies.select(is_sound)
        last = self._known if bodies.names == self._known.names else self._matched(bodies)
        elapsed = np.maximum(bodies.stamps - last.stamps, 0.0)[:, None]
        steps = (bodies.positions - last.positions) * (elapsed > 0)
        watched = np.maximum(bodies.stamps - self._first_seen, 0.0)[:, None]
        boxes = bodies.boxes.copy()
        if np.count_nonzero(boxes):
            turns = (boxes - last.boxes)[:, HEADING, None] * (elapsed > 0)
            boxes[:, TURN:] = turn_rates(last.boxes[:, TURN:], turns, elapsed)
        self._known = Picture.from_snapshot(
            bodies,
            boxes=boxes,
            velocities=filtered(last.velocities, steps, elapsed, watched),
            unseen=np.maximum(now - STALE_AFTER - bodies.stamps, 0.0),
            is_real=last.is_real,
        )
        for name, seen_at in self._drones_seen_at.items():
            if name in bodies.names:
                self._drones_seen_at[name] = max(seen_at, bodies.stamps[bodies.names.index(name)])

    def picture(self, now: float) -> Picture:
        if not self.sources:
            return self._known
        return Picture.join([self._known, *(self.picture_of(key, now) for key in self.sources)])

    def picture_of(self, key: str, now: float) -> Picture:
        picture = self.sources[key].picture(self.origin + now - self._latencies[key] - STALE_AFTER)
        return picture.moved(picture.stamps - self.origin, picture.positions)

    def silences(self, now: float) -> dict[str, float]:
        """Seconds since each drone and each topic last spoke, of anyone or of no one."""
        silences = {name: now - seen_at for name, seen_at in self._drones_seen_at.items()}
        for key, source in self.sources.items():
            heard_at = -math.inf if source.heard_at is None else source.heard_at - self.origin
            silences[key] = now - heard_at - self._latencies[key]
        return silences

    def clear_lost(self, now: float) -> list[str]:
        """The operator has looked: the lost bodies of the topics have gone. Returns their names."""
        cleared: list[str] = []
        for key, source in self.sources.items():
            source.forget(lost := list(self.picture_of(key, now).lost()))
            cleared += lost
        return cleared

    def _matched(self, bodies: Snapshot) -> Picture:
        """What was known of these bodies, in their order. A new one is where it is, at rest."""
        known, row_of = self._known, {name: row for row, name in enumerate(self._known.names)}
        rows = [row_of.get(name, len(known.names) + i) for i, name in enumerate(bodies.names)]
        is_real = np.array([name in self._drones_seen_at for name in bodies.names], dtype=bool)
        self._first_seen = np.append(self._first_seen, bodies.stamps)[rows]
        return Picture.join([known, Picture.from_snapshot(bodies, is_real=is_real)]).take(rows)
