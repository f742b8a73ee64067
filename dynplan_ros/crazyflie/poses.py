"""Which poses from motion capture a drone may be given.

The firmware believes each to a centimetre, and takes it for the present. A wrong or old one thus
throws the drone about, whereas it coasts well through a short silence.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from dynplan_ros.world.arrays import Array

FEW_POSES = 15  # a second
FRESH_FOR = 0.15  # s from the measurement
JUMP = 0.3  # m from where the drone is expected; beyond that a pose is another body's
FASTEST, HARDEST = 5.0, 4.0  # m/s and m/s², by which it may stray from there while it is unseen
FORESEEN = 0.4  # s at most of that in the air, or in the end any body would do
FORGOTTEN_AFTER = 1.0  # s without a pose, in which a drone on the ground may have been moved
VELOCITY_OVER = 0.05  # s at least
FLIP = math.radians(60)  # between two attitudes in the air, when its own markers are mixed up
FARTHEST = 100.0  # m from the origin, beyond which the firmware resets its estimator
ALOFT = 0.15  # m above the floor; lower down, a drone may truly be still


class PoseFlaw(Enum):
    ZERO = auto()
    INVALID = auto()
    STALE = auto()
    JUMPED = auto()
    FROZEN = auto()


@dataclass(frozen=True)
class Pose:
    stamp: float  # s, by `time.monotonic()`
    position: Array
    attitude: Array | None  # quaternion w, x, y, z; None from a tracker of positions alone
    velocity: Array = field(default_factory=lambda: np.zeros(3))  # the feed fills it in


class PoseFeed:
    """The latest pose of one drone that may be passed on. One thread offers, and any reads."""

    def __init__(self, topic: str, floor: float) -> None:
        self.topic = topic
        self.latest: Pose | None = None
        self.flaw: PoseFlaw | None = None  # of the last one offered
        self.refusal: str | None = None  # why the topic's latest message gave none, with the cure
        self._floor = floor
        self._stamps: deque[float] = deque(maxlen=FEW_POSES)
        self._recent: deque[Pose] = deque()  # sound ones, as far back as the velocity is taken
        self._stranger: Pose | None = None  # the latest that jumped, until the drone is back
        self._attitude: Array | None = None  # the latest sound one

    def offer(self, pose: Pose, now: float, in_the_air: bool) -> None:
        self.flaw, self.refusal = self._flaw_of(pose, now, in_the_air), None
        if self.flaw is PoseFlaw.JUMPED:
            self._stranger = pose
        elif not self.flaw and not (self.latest and pose.stamp <= self.latest.stamp):
            self._take(replace(pose, stamp=min(pose.stamp, now)), in_the_air)
            self._stamps.append(now)

    def within(self, seconds: float, now: float) -> Pose | None:
        pose = self.latest
        return pose if pose and now - pose.stamp <= seconds else None

    @property
    def is_sparse(self) -> bool:
        stamps = self._stamps.copy()
        return len(stamps) < FEW_POSES or stamps[-1] - stamps[0] > 1.0

    def _take(self, pose: Pose, in_the_air: bool) -> None:
        recent, self._stranger = self._recent, None
        while len(recent) > 1 and recent[1].stamp <= pose.stamp - VELOCITY_OVER:
            recent.popleft()
        if recent and VELOCITY_OVER <= (span := pose.stamp - recent[0].stamp) < FORGOTTEN_AFTER:
            pose = replace(pose, velocity=(pose.position - recent[0].position) / span)
        recent.append(pose)
        if pose.attitude is not None:
            before = self._attitude if in_the_air else None
            if before is not None and abs(before @ pose.attitude) < math.cos(FLIP / 2):
                pose = replace(pose, attitude=None)  # the position is still good
            else:
                self._attitude = pose.attitude
        self.latest = pose

    def _flaw_of(self, pose: Pose, now: float, in_the_air: bool) -> PoseFlaw | None:
        if not pose.position.any():  # what many drivers say of a body that they cannot see
            return PoseFlaw.ZERO
        is_unit = pose.attitude is None or abs(math.hypot(*pose.attitude) - 1) < 0.01
        if not (is_unit and (np.abs(pose.position) < FARTHEST).all()):
            return PoseFlaw.INVALID
        if abs(now - pose.stamp) > FRESH_FOR:
            return PoseFlaw.STALE
        if not (last := self.latest):
            return None
        is_still = not math.dist(pose.position, last.position)
        if is_still and in_the_air and pose.position[2] > self._floor + ALOFT:
            return PoseFlaw.FROZEN  # what the other drivers say
        return PoseFlaw.JUMPED if self._is_anothers(pose, last, in_the_air) else None

    def _is_anothers(self, pose: Pose, last: Pose, in_the_air: bool) -> bool:
        """Once a pose has jumped, so has each that follows on from it, however long that lasts."""
        stranger, unseen = self._stranger, abs(pose.stamp - last.stamp)
        if not in_the_air and pose.stamp - (stranger or last).stamp > FORGOTTEN_AFTER:
            return False
        unseen = min(unseen, FORESEEN) if in_the_air else unseen
        ahead = last.position + last.velocity * unseen  # unless it stopped, or the stamps are off
        off = min(math.dist(pose.position, last.position), math.dist(pose.position, ahead))
        if stranger and math.dist(pose.position, stranger.position) < off:
            return True
        has_velocity = in_the_air and len(self._recent) > 1
        return off > JUMP + (HARDEST * unseen / 2 if has_velocity else FASTEST) * unseen
