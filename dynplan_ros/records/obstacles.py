"""The bodies that exist only in software, and the paths of obstacle drones."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from dynplan_ros.flight.patrol import without_jumps
from dynplan_ros.records.polynomial import read_polynomial
from dynplan_ros.records.recording import read_replay
from dynplan_ros.tracking.hindsight import Setting
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.roster import body_named
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import Obstacle, RandomMotion
from dynplan_ros.world.shapes import half_turned
from dynplan_ros.world.tracks import TURNS_OVER, Patrol, Recording, Snapshot, Track, there_and_back

Moving = Callable[[float], Array]  # from a time to positions (n, 3), which are NaN for the absent
Facing = Callable[[float], Array]  # and then to headings (n,)
_NONE = np.empty((0, 3))


class Crowd:
    """Bodies on straight legs to random targets, clear of the solids. Time must not go back."""

    def __init__(self, motion: RandomMotion, room: Room, rng: np.random.Generator) -> None:
        self._speeds, self._room, self._rng = motion.speed, room, rng
        self._targets = np.array([self._free_point() for _ in range(motion.count)]).reshape(-1, 3)
        self._velocities = np.zeros_like(self._targets)
        self._arrivals = np.zeros(motion.count)
        self._turns = np.zeros(
            (motion.count, 3)
        )  # each leg's heading, the turn to it, and its start

    def __call__(self, now: float) -> Array:
        # In order of arrival, so that the legs do not depend on how often this is called.
        while len(self._arrivals) and self._arrivals[body := int(self._arrivals.argmin())] <= now:
            start = self._targets[body].copy()
            self._targets[body] = self._free_point(start)
            leg = self._targets[body] - start
            speed = max(self._rng.uniform(*self._speeds), 1e-9)
            duration = max(float(np.linalg.norm(leg)) / speed, 0.1)
            self._velocities[body] = leg / duration
            heading, since = self._turns[body, 0], self._arrivals[body]
            turn = half_turned(math.atan2(leg[1], leg[0]) - heading)
            self._turns[body] = heading + turn, turn * (since > 0), since
            self._arrivals[body] += duration
        return np.asarray(self._targets - self._velocities * (self._arrivals - now)[:, None])

    def headings(self, now: float) -> Array:
        headings, turns, since = self._turns.T
        gone = (now - since) * np.linalg.norm(self._velocities, axis=1)
        return np.asarray(headings - turns * np.maximum(1 - gone / TURNS_OVER, 0.0))

    def _free_point(self, seen_from: Array | None = None) -> Array:
        for _ in range(100):
            point = self._rng.uniform(self._room.low, self._room.high)
            if self._room.is_clear(point if seen_from is None else seen_from, point, 0.05):
                return point
        return point if seen_from is None else seen_from


def patrol_of(obstacle: Obstacle) -> Patrol | None:
    """The path of a shuttle or a polynomial obstacle."""
    if obstacle.polynomial:
        return Patrol(read_polynomial(obstacle.polynomial))
    if not obstacle.shuttle:
        return None
    points = np.array(obstacle.shuttle.path)
    travelled = np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    times, distinct = np.unique(travelled / max(obstacle.shuttle.speed, 1e-9), return_index=True)
    return Patrol(Track(times, points[distinct]), obstacle.shuttle.phase)


def flown_patrols(scenario: Scenario) -> dict[str, Patrol]:
    """The path of each obstacle drone that a bridge flies."""
    patrols = {name: patrol_of(body) for name, body in scenario.obstacles.items() if body.is_flown}
    return {name: without_jumps(patrol) for name, patrol in patrols.items() if patrol}


def drone_starts(scenario: Scenario) -> dict[str, Array]:
    """Where each drone stands: planned, flown as an obstacle, or only tracked.

    One that is only tracked and has no `start` stands in the arena's low corner, for a simulation.
    """
    starts = {name: np.array(drone.start) for name, drone in scenario.drones.items()}
    patrols = flown_patrols(scenario)
    for name, obstacle in scenario.obstacles.items():
        if obstacle.start:
            starts[name] = np.array(obstacle.start)
        elif obstacle.uri:
            x, y, _ = patrols[name].at(0.0) if name in patrols else scenario.room.low
            starts[name] = np.array([x, y, scenario.room.floor])
    return starts


class VirtualObstacles:
    """Every obstacle with neither a `uri` nor a `topic`. The same seed gives the same motion."""

    def __init__(self, scenario: Scenario) -> None:
        self._motions: list[Moving] = []
        self._facings: list[tuple[slice, Facing]] = []  # of the boxes
        members: list[tuple[str, str]] = []  # the scenario's key, and the body's own name
        for index, (key, obstacle) in enumerate(scenario.obstacles.items()):
            if not obstacle.is_virtual:
                continue
            if obstacle.random:
                rng = np.random.default_rng([scenario.seed, 1, index])
                crowd = Crowd(obstacle.random, scenario.room, rng)
                moves: tuple[Moving, Facing] = crowd, crowd.headings
                names = [f"{key}_{i}" for i in range(obstacle.random.count)]
            elif obstacle.replay:
                recording = replay_in_arena(scenario, obstacle)
                moves, names = _replayed([*recording.values()], obstacle.replay.loop), [*recording]
            elif patrol := patrol_of(obstacle):
                moves, names = _patrolling(patrol), [key]
            self._motions.append(moves[0])
            if obstacle.size:
                self._facings.append((slice(len(members), len(members) + len(names)), moves[1]))
            members += [(key, name) for name in names]
        real = [key for key, obstacle in scenario.obstacles.items() if not obstacle.is_virtual]
        uses = Counter([*scenario.drones, *real, *(name for _, name in members)])
        self.names = tuple(
            name if uses[name] == 1 or name == key else f"{key}/{name}" for key, name in members
        )
        self.keys = {name: key for name, (key, _) in zip(self.names, members, strict=True)}
        self.bodies = {name: body_named(scenario, key) for name, key in self.keys.items()}
        self._everyone = Snapshot.of(
            self.bodies, np.zeros(len(members)), np.zeros((len(members), 3))
        )

    def snapshot(self, now: float) -> Snapshot:
        """Every body, with the positions of `at`."""
        return self._everyone.moved(np.full(len(self.names), now), self.at(now), self.headings(now))

    def at(self, now: float) -> Array:
        """Positions; NaN for a replayed body before it appears and after it has gone."""
        return np.concatenate([_NONE, *(motion(now) for motion in self._motions)])

    def headings(self, now: float) -> Array:
        """Call `at` first. All but the boxes' are 0."""
        headings = np.zeros(len(self.names))
        for rows, facing in self._facings:
            headings[rows] = facing(now)
        return headings


def _patrolling(patrol: Patrol) -> tuple[Moving, Facing]:
    return lambda now: patrol.at(now)[None], lambda now: patrol.track.headings_at(patrol.clock(now))


def replay_in_arena(scenario: Scenario, obstacle: Obstacle) -> Recording:
    """A frame takes the file's own axes, and the replay's offset comes after it."""
    replay, frame = obstacle.replay, scenario.transforms.get(obstacle.frame or "")
    assert replay
    setting = Setting(scenario, obstacle.body, frame, replay.offset, is_replay=True)
    recording = read_replay(replay, not frame, setting)
    setting.check(replay.file, recording, knows_up=bool(replay.read.get("up")))
    return recording


def _replayed(tracks: list[Track], loop: bool) -> tuple[Moving, Facing]:
    firsts, lasts = np.array([(track.times[0], track.times[-1]) for track in tracks]).T
    end = float(lasts.max())
    # Laid end to end, all the tracks are looked up at once.
    shifts = (end - firsts.min() + 1.0) * np.arange(len(tracks))
    joined = Track(
        np.concatenate([track.times + shift for track, shift in zip(tracks, shifts, strict=True)]),
        np.concatenate([track.positions for track in tracks]),
    )

    def at(now: float) -> Array:
        time = there_and_back(now, end) if loop else now
        present = (firsts <= time) & (time <= lasts)
        positions = np.full((len(tracks), 3), np.nan)
        positions[present] = joined.at(time + shifts[present])
        return positions

    def headings(now: float) -> Array:
        return np.array([t.headings_at(there_and_back(now, end) if loop else now) for t in tracks])

    return at, headings
