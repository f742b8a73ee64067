"""From what one topic reports to the bodies in the room: who is who, who is unseen, who is gone.

A confirmed body goes only when it is seen to leave, when another track takes it over, or when the
operator says so. Bodies go only when a message comes, so a silent tracker never empties the room.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, count

import numpy as np

from dynplan_ros.tracking.heading import Heading
from dynplan_ros.tracking.picture import (
    FIDGET,
    JUMP,
    LOST_AFTER,
    Picture,
    filtered,
    is_jump,
    smoothness,
)
from dynplan_ros.tracking.placement import Placement
from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.bodies import FASTEST, Body, coasted
from dynplan_ros.world.frames import IDENTITY, Transform
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

THE_BODY = ("",)  # the names on a topic that carries a single body
MOST_BODIES = 200  # in one message, and in memory
SHOWN_AFTER = 3  # sightings of a body with no name but a number; few false detections last so long
CONFIRMED_AFTER = 0.7  # s of sightings, after which it is no reflection or passing error
JITTERS_OVER = 10  # sightings, over which the noise of a track is averaged
WALKING = 1.5  # m/s at which a body may leave its expected place
EDGE = 0.75  # m either side of the fence: bodies come and go there, and can be hit from inside
LAST_STEP = 0.25  # s; a tracker that covers only the arena loses a body this long before its edge
STUCK_AFTER = 1.0  # s of the very same position, from a body that has moved before


@dataclass(eq=False)
class _Followed:
    name: str | None  # None until it is shown
    position: Array
    stamp: float
    origin: Array  # where it was first seen
    first_seen: float
    id: str | None = None  # the sender's, if it gives any
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    heading: Heading = field(default_factory=Heading)
    evidence: float = 1.0  # its sightings, less half of the messages that have missed it
    correction: Array = field(default_factory=lambda: np.zeros(3))
    jitter: float = 0.0
    misses: int = 0  # messages since the last sighting
    is_confirmed: bool = False
    moved_at: float = math.inf
    jumped_at: float = -math.inf

    def move(self, stamp: float, position: Array) -> None:
        elapsed, step = stamp - self.stamp, position - self.position
        surprise = step - self.velocity * elapsed
        size = math.hypot(*surprise[:2])
        self.jitter += (min(size, JUMP) - self.jitter) / JITTERS_OVER
        distrust = (1 - 1 / smoothness(self.jitter)) * (size < JUMP and elapsed < LOST_AFTER)
        self.correction = distrust * (self.correction - surprise)
        self.velocity = filtered(self.velocity, step, elapsed, stamp - self.first_seen, self.jitter)
        self.jumped_at = stamp if is_jump(step, elapsed) else self.jumped_at
        self.moved_at = stamp if step.any() else self.moved_at
        self.position, self.stamp, self.misses = position, stamp, 0
        self.evidence += 1.5

    def expected(self, time: float) -> Array:
        return np.asarray(self.position + self.velocity * coasted(time - self.stamp))

    def is_lost(self, now: float) -> bool:
        return self.misses >= SHOWN_AFTER and now - self.stamp > LOST_AFTER


class Source:
    """The bodies of one obstacle: `KEY`, or else `KEY/NAME` or `KEY/NUMBER`. Any clock will do."""

    def __init__(self, key: str, body: Body, room: Room) -> None:
        from scipy.optimize import linear_sum_assignment  # 40 MB that most bridges never need

        self._least_cost_pairs = linear_sum_assignment
        self.heard_at: float | None = None  # None while a single body has never been seen
        self._key, self._body, self._room = key, body, room
        is_person = body.shape is Shape.PERSON
        self._axes = np.array([1.0, 1.0, not is_person])  # a person's height says nothing
        self._placement = Placement(room, is_person)
        self._tracks: list[_Followed] = []
        self._numbers = count(1)
        self._has_left_origin = False

    def hear(
        self,
        stamp: float,
        reported: Array,
        names: Sequence[str] | None = None,
        frame: Transform = IDENTITY,
        *,
        attitudes: Array | None = None,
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
        if not is_valid.all() or (names == THE_BODY and not seen.any()):
            flaw = "all zeros" if is_valid.all() else "not finite or too large"
            warnings.append(f"a pose of {self._key} is {flaw}; it counts as unseen")
        self._placement.watch(stamp, reported[seen], frame)
        positions, latest = frame(reported[seen]), self.heard_at
        if latest is None or stamp > latest:
            for track in self._tracks:
                track.misses, track.evidence = track.misses + 1, track.evidence - 0.5
            if names is None:
                self._associate(stamp, positions)
        for name, position in zip(compress(names or (), seen), positions, strict=False):
            warnings += self._follow(name, stamp, position)
        self._settle(stamp)
        for track in self._tracks if self._body.shape is Shape.BOX and seen.any() else ():
            if track.stamp == stamp:
                row = np.abs(positions - track.position).sum(axis=1).argmin()
                attitude = np.zeros(4) if attitudes is None else attitudes[seen][row]
                track.heading.update(stamp, track.position, attitude, frame, track.jitter)
        if latest is not None or names != THE_BODY or self._tracks:
            self.heard_at = stamp if latest is None else max(latest, stamp)
        return warnings

    def picture(self, looked_at: float) -> Picture:
        """`looked_at` is the stamp that a message should have had by now, at the least."""
        shown = {track.name: track for track in self._tracks if track.name}
        stamps = np.array([track.stamp for track in shown.values()])
        motions = np.array([(t.position, t.velocity, t.correction) for t in shown.values()])
        motions = motions.reshape(-1, 3, 3)
        return Picture.from_snapshot(
            Snapshot.of(dict.fromkeys(shown, self._body), stamps, motions[:, 0]),
            boxes=np.array([t.heading.box(self._body) for t in shown.values()]).reshape(-1, 5),
            corrections=motions[:, 2],
            jitters=np.array([track.jitter for track in shown.values()]),
            velocities=motions[:, 1] * self._axes,
            unseen=max(self.heard_at or looked_at, looked_at) - stamps,
        )

    def forget(self, names: Sequence[str]) -> None:
        self._tracks = [track for track in self._tracks if track.name not in names]

    def objection(self) -> str | None:
        """Why these bodies cannot be where they are said to be, with the cure."""
        for track in self._tracks:
            if (
                track.name
                and not track.misses
                and (flaw := self._placement.flaw_of(track.position))
            ):
                return f"{track.name} is {flaw}"
        flaw = self._placement.recent_flaw()
        return flaw and f"{self._key} is {flaw}"

    def _follow(self, given: str, stamp: float, position: Array) -> list[str]:
        """A jump and a standstill may be true to life, so the position is believed."""
        track = next((each for each in self._tracks if each.id == given), None)
        if not track:
            self._tracks.append(track := _Followed(None, position, stamp, position, stamp, given))
            track.name = None if given.isdigit() else self._name_for(track)
            track.is_confirmed = not given
            return []
        if stamp > track.stamp:
            track.move(stamp, position)
        if track.name and track.jumped_at == stamp:
            return [f"the track of {track.name} jumped"]
        if track.name and stamp - track.moved_at > STUCK_AFTER:
            return [f"the track of {track.name} repeats one position; has it frozen?"]
        return []

    def _name_for(self, track: _Followed) -> str:
        own = next(self._numbers) if track.id is None else track.id
        name = f"{self._key}/{own}".removesuffix("/")
        while any(each.name == name for each in self._tracks):  # an heir of this id has it
            name += "+"
        return name

    def _associate(self, stamp: float, positions: Array) -> None:
        """Shown bodies choose first. A lost one does not, since it would catch false detections."""
        followed = [track for track in self._tracks if not track.is_lost(stamp)]
        positions = self._assign(stamp, [track for track in followed if track.name], positions)
        positions = self._assign(stamp, [track for track in followed if not track.name], positions)
        self._tracks += [
            _Followed(None, position, stamp, position, stamp) for position in positions
        ]

    def _assign(self, stamp: float, tracks: Sequence[_Followed], positions: Array) -> Array:
        """Move the tracks to the detections that suit them best overall, and return the rest."""
        if not tracks or not len(positions):
            return positions
        expected = np.array([t.position + t.velocity * (stamp - t.stamp) for t in tracks])
        distances = np.linalg.norm((expected[:, None] - positions) * self._axes, axis=2)
        gates = np.array(
            [
                JUMP + (WALKING if t.stamp > t.first_seen else FASTEST) * (stamp - t.stamp)
                for t in tracks
            ]
        )
        # Every pair beyond its gate costs the same, so that none distorts the others.
        is_near = distances < gates[:, None]
        rows, columns = self._least_cost_pairs(np.where(is_near, distances, gates.max()))
        kept = is_near[rows, columns]
        for row, column in zip(rows[kept], columns[kept], strict=True):
            tracks[row].move(stamp, positions[column])
        return np.delete(positions, columns[kept], axis=0)

    def _settle(self, now: float) -> None:
        """Show and confirm the young tracks, let them take over lost ones, and drop the gone."""
        for track in [each for each in self._tracks if not each.is_confirmed and not each.misses]:
            # A takeoff may follow the first message at once, so that one is believed as it is.
            is_shown = track.evidence >= SHOWN_AFTER or self.heard_at is None
            if not (is_shown or track.id):
                continue
            age = track.stamp - track.first_seen
            track.is_confirmed = age >= CONFIRMED_AFTER and track.evidence >= 2 * SHOWN_AFTER
            if lost := self._predecessor(track, is_shown or bool(track.name)):
                self._tracks.remove(lost)
                track.name = lost.name if (track.id or "0").isdigit() else track.name
                track.velocity = track.velocity if age else lost.velocity
                track.origin, track.first_seen = lost.origin, lost.first_seen
                track.jitter = lost.jitter
                track.is_confirmed |= lost.is_confirmed
                track.heading = track.heading if age else lost.heading
            if is_shown and not track.name:
                track.name = self._name_for(track)
        self._tracks = [track for track in self._tracks if not self._is_gone(track, now)]
        if len(self._tracks) > MOST_BODIES:
            self._tracks.sort(key=lambda track: (not track.name, -track.stamp))
            del self._tracks[MOST_BODIES:]

    def _predecessor(self, heir: _Followed, is_shown: bool) -> _Followed | None:
        """The nearest body that went unseen before this one came, if it can be the same.

        Only a confirmed track takes over one that it is not right upon. One that came in from the
        edge is someone else, unless the lost body was on the move and could have got there. One
        that is not shown yet may be a false detection, so it only carries on from a change of id.
        """
        distances = {}
        for lost in self._tracks:
            gap = heir.first_seen - lost.stamp
            if lost.name and gap > 0 and (is_shown or gap < LOST_AFTER):
                pace = max(math.hypot(*lost.velocity * self._axes) - 2 * FIDGET, 0.0)
                pace = max(pace, WALKING * (self._outside(heir.origin) < -EDGE))
                places = np.array([lost.expected(heir.first_seen), lost.position])
                nearest = np.linalg.norm((places - heir.origin) * self._axes, axis=1).min()
                if nearest < JUMP + pace * gap * heir.is_confirmed:
                    distances[lost] = nearest
        return min(distances, key=distances.__getitem__, default=None)

    def _is_gone(self, track: _Followed, now: float) -> bool:
        """It has faded, or was seen to leave. A jump out of the arena is no leaving."""
        if not (track.name and track.is_lost(now)):
            return not track.name and track.evidence <= 0
        if not track.is_confirmed:
            return now - track.stamp > 2 * (track.stamp - track.first_seen)
        then, soon = (self._outside(track.position + t * track.velocity) for t in (0.0, LAST_STEP))
        outward = (soon - then) / LAST_STEP
        is_leaving = soon > 0 and outward > (2 * FIDGET if then < EDGE else -2 * FIDGET)
        return is_leaving and track.stamp - track.jumped_at > LOST_AFTER

    def _outside(self, point: Array) -> float:
        """Metres beyond the fence, seen from above; negative inside."""
        return float(np.maximum(self._room.low - point, point - self._room.high)[:2].max())
