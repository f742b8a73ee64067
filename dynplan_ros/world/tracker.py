"""From what one topic reports to the bodies in the room: who is who, who is unseen, who is gone.

An unseen body stays where it was last seen, with its old stamp. Bodies are forgotten only when a
message comes, so the silence of a tracker never empties the room.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, count

import numpy as np

from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.bodies import FASTEST, Body
from dynplan_ros.world.frames import IDENTITY, Transform
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.placement import Placement
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

THE_BODY = ("",)  # the names on a topic that carries a single body
MOST_BODIES = 200  # in one message, and of those with names

JUMP = 0.5  # m; a longer step, if it is also too fast, is the tracker's and not the body's
STUCK_AFTER = 1.0  # s of the very same position, from a body that has moved before
SMOOTHING = 0.3  # s over which a velocity is averaged
COASTS_FOR = 1.0  # s that an unseen body is expected to keep its velocity
LAST_STEP = 0.2  # s; a tracker that covers only the arena loses a body this long before its edge
LEFT_AFTER = 0.5  # s unseen, for a body that was on its way out
WELL_OUT = 0.75  # m; one that stays nearer to the fence can still be hit, so it is remembered
REMEMBERED_FOR = 3.0  # s unseen, for such a body, and at most for one without a name

# For bodies without names.
GATE = 0.5  # m between a detection and where its body was expected, plus one of these in m/s:
NEW_SPEED, SWERVE, DRIFT = 8.0, 2.0, 1.0  # after one sighting, while followed, and once lost
CONFIRMED = 3  # sightings; most false detections do not last so long
LOST_AFTER, LOST_MISSES = 0.3, 3  # s and messages without it, both
NUMBER_RESTS = 15.0  # s before a number is given again, by when the other nodes have forgotten it


@dataclass(eq=False)
class _Target:
    """What is known of one body's motion."""

    position: Array
    stamp: float
    first_seen: float
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    sightings: int = 1
    misses: int = 0  # messages since the last sighting
    moved_at: float = math.inf
    jumped_at: float = -math.inf

    def move(self, stamp: float, position: Array) -> None:
        elapsed, step = stamp - self.stamp, math.dist(position, self.position)
        if step > max(JUMP, FASTEST * elapsed):
            self.jumped_at, self.velocity = stamp, np.zeros(3)
        else:
            weight = max(-math.expm1(-elapsed / SMOOTHING), 1 / self.sightings)
            self.velocity += weight * ((position - self.position) / elapsed - self.velocity)
        if step:
            self.moved_at = stamp
        self.position, self.stamp, self.misses = position, stamp, 0
        self.sightings += 1

    def expected(self, time: float) -> Array:
        return self.position + self.velocity * min(time - self.stamp, COASTS_FOR)

    def is_lost(self, now: float) -> bool:
        return self.misses >= LOST_MISSES and now - self.stamp > LOST_AFTER


class Tracker:
    """The bodies of one obstacle: `KEY`, or else `KEY/NAME` or `KEY/NUMBER`. Any clock will do."""

    def __init__(self, key: str, body: Body, room: Room) -> None:
        from scipy.optimize import linear_sum_assignment  # 40 MB that most bridges never need

        self._least_cost_pairs = linear_sum_assignment
        self.heard_at: float | None = None  # None while a single body has never been seen
        self._key, self._body, self._room = key, body, room
        is_person = body.shape is Shape.PERSON
        self._axes = slice(2 if is_person else 3)  # a detector is unsure of a person's height
        self._placement = Placement(room, is_person)
        self._bodies: dict[str, _Target] = {}
        self._candidates: list[_Target] = []  # nameless, and not yet confirmed
        self._resting: dict[str, float] = {}  # the names of the gone, and until when
        self._has_left_origin = False

    def hear(
        self,
        stamp: float,
        reported: Array,
        names: Sequence[str] | None = None,
        frame: Transform = IDENTITY,
        *,
        is_odometry: bool = False,
    ) -> list[str]:
        """Take in one message's positions (n, 3), and return warnings for the operator.

        Zeros are what many drivers say of a body that they cannot see, but odometry starts there.
        """
        is_valid = np.abs(reported).max(axis=1) < LARGEST
        is_zero = np.count_nonzero(reported, axis=1) == 0
        seen = is_valid & (~is_zero | (is_odometry and not self._has_left_origin))
        self._has_left_origin |= bool((seen & ~is_zero).any())
        warnings = []
        if not is_valid.all():
            warnings.append(
                f"a pose of {self._key} is not finite or too large; it counts as unseen"
            )
        if names == THE_BODY and is_valid.all() and not seen.any():
            warnings.append(f"the pose of {self._key} is all zeros; it counts as unseen")

        self._placement.watch(stamp, reported[seen], frame)
        positions = frame(reported[seen])
        if names is None:
            self._associate(stamp, positions)
        else:
            for name, position in zip(compress(names, seen), positions, strict=True):
                warnings += self._follow(self._name(name), stamp, position)
        self._forget(stamp, are_named=names is not None)
        if self.heard_at is not None:
            self.heard_at = max(self.heard_at, stamp)
        elif names != THE_BODY or self._bodies:
            self.heard_at = stamp
        return warnings

    def snapshot(self) -> Snapshot:
        bodies = self._bodies.values()
        return Snapshot.of(
            dict.fromkeys(self._bodies, self._body),
            np.array([body.stamp for body in bodies]),
            np.array([body.position for body in bodies]).reshape(-1, 3),
        )

    def objection(self) -> str | None:
        """Why these bodies cannot be where they are said to be, with the cure."""
        for name, body in self._bodies.items():
            if flaw := self._placement.flaw_of(body.position):
                return f"{name} is {flaw}"
        flaw = self._placement.recent_flaw()
        return flaw and f"{self._key} is {flaw}"

    def _name(self, member: object) -> str:
        return self._key if member == "" else f"{self._key}/{member}"

    def _follow(self, name: str, stamp: float, position: Array) -> list[str]:
        """A jump and a standstill may be true to life, so the position is believed."""
        body = self._bodies.setdefault(name, _Target(position, stamp, stamp))
        if stamp > body.stamp:
            body.move(stamp, position)
        if body.jumped_at == stamp:
            return [f"the track of {name} jumped"]
        if stamp - body.moved_at > STUCK_AFTER:
            return [f"the track of {name} repeats one position; has it frozen?"]
        return []

    def _associate(self, stamp: float, positions: Array) -> None:
        """Known bodies choose first. A lost one waits for a confirmed candidate, since its wide
        gate would catch false detections.
        """
        if self.heard_at is not None and stamp <= self.heard_at:
            return
        followed = [body for body in self._bodies.values() if not body.is_lost(stamp)]
        for bodies in (followed, self._candidates):
            positions = self._assign(stamp, bodies, positions)
        self._candidates += [_Target(position, stamp, stamp) for position in positions]
        # A takeoff may follow the first message at once, so that one is believed as it is.
        needed = 1 if self.heard_at is None else CONFIRMED
        for body in self._candidates:
            if body.sightings >= needed:
                self._bodies[self._inherited_name(body) or self._free_name()] = body
        waiting = [b for b in self._candidates if b.sightings < needed and not b.is_lost(stamp)]
        self._candidates = waiting[-2 * MOST_BODIES :]

    def _assign(self, stamp: float, bodies: Sequence[_Target], positions: Array) -> Array:
        """Move the bodies to the detections that suit them best overall, and return the rest."""
        for body in bodies:
            body.misses += 1
        if not bodies or not len(positions):
            return positions
        expected = np.array([body.expected(stamp) for body in bodies])
        distances = np.linalg.norm((expected[:, None] - positions)[..., self._axes], axis=2)
        gates = np.array(
            [GATE + (SWERVE if b.sightings > 1 else NEW_SPEED) * (stamp - b.stamp) for b in bodies]
        )
        # Every pair beyond its gate costs the same, so that none distorts the others.
        is_near = distances < gates[:, None]
        rows, columns = self._least_cost_pairs(np.where(is_near, distances, gates.max()))
        kept = is_near[rows, columns]
        for row, column in zip(rows[kept], columns[kept], strict=True):
            bodies[row].move(stamp, positions[column])
        return np.delete(positions, columns[kept], axis=0)

    def _inherited_name(self, heir: _Target) -> str | None:
        """That of the nearest body that went unseen before this one came, if it can be the same."""
        distances = {}
        for name, body in self._bodies.items():
            distance = min(
                math.dist(place[self._axes], heir.position[self._axes])
                for place in (body.position, body.expected(heir.stamp))
            )
            if body.stamp < heir.first_seen and distance < GATE + DRIFT * (heir.stamp - body.stamp):
                distances[name] = distance
        if not distances:
            return None
        name = min(distances, key=distances.__getitem__)
        heir.first_seen = self._bodies[name].first_seen
        return name

    def _free_name(self) -> str:
        names = map(self._name, count(1))
        return next(
            name for name in names if name not in self._bodies and name not in self._resting
        )

    def _forget(self, now: float, are_named: bool) -> None:
        self._resting = {name: until for name, until in self._resting.items() if until > now}
        for name, body in list(self._bodies.items()):
            unseen = now - body.stamp
            patience = min(REMEMBERED_FOR, LOST_AFTER + 2 * (body.stamp - body.first_seen))
            has_faded = not are_named and unseen > patience and body.is_lost(now)
            if has_faded or self._has_left(body, unseen):
                del self._bodies[name]
                if not are_named:
                    self._resting[name] = now + NUMBER_RESTS
        while are_named and len(self._bodies) > MOST_BODIES:
            del self._bodies[min(self._bodies, key=lambda name: self._bodies[name].stamp)]

    def _has_left(self, body: _Target, unseen: float) -> bool:
        """Out of the arena, seen from above, and not heading back. A jump out is no leaving."""
        if unseen <= LEFT_AFTER or body.stamp - body.jumped_at <= LAST_STEP:
            return False
        ahead = body.position[:2] + np.outer([LAST_STEP, COASTS_FOR], body.velocity[:2])
        low, high = self._room.low[:2], self._room.high[:2]
        soon, later = np.maximum(low - ahead, ahead - high).max(axis=1)  # m outside
        return bool(soon > 0 and later > (0 if unseen > REMEMBERED_FOR else WELL_OUT))
