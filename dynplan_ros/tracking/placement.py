"""Whether a topic's or a file's bodies are where bodies can be. If not, a frame is wrong."""

import math
from collections import deque

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.frames import IDENTITY, Transform
from dynplan_ros.world.geometry import Room

DEEPEST = 0.4  # m under the floor; a frame that is fitted to Loco can be 0.25 m too low
TALLEST = 2.4  # m above the floor, for a person
HIGHEST = 2.0  # m above the arena, for anything else
FARTHEST = 50.0  # m beside the arena
SAMPLE_EVERY, SAMPLES = 0.1, 50  # s, and how many; a wrong frame can look right for a moment
BAD_SHARE = 0.2  # of the samples; fewer are the tracker's glitches
RISE, SWAY = 1.2, 0.4  # m; people whose z differs by more, and whose y by less, have y up

ON_ITS_SIDE = "at many heights but at one y, as if y were up"
CHECK_FRAME = (
    "describe the tracker's frame under `frames` (`up: y` if its y is up), and name that in the "
    "obstacle's `frame`; `dynplan align` measures it"
)


class Placement:
    def __init__(self, room: Room, is_person: bool) -> None:
        self._room, self._is_person = room, is_person
        self._sampled_at = -math.inf
        self._flaws: deque[str | None] = deque(maxlen=SAMPLES)
        self._reported: deque[Array] = deque(maxlen=SAMPLES)  # in a frame that is said to be z-up

    def watch(self, stamp: float, reported: Array, frame: Transform) -> None:
        if stamp < self._sampled_at + SAMPLE_EVERY:
            return
        self._sampled_at = stamp
        flaws = [flaw for position in frame(reported) if (flaw := self.flaw_of(position))]
        self._flaws.append(flaws[0] if 2 * len(flaws) > len(reported) else None)
        is_level = frame.rotation[2, 2] > 0.99
        self._reported.append(reported if is_level else reported[:0])

    def flaw_of(self, position: Array) -> str | None:
        """The words complete "it is ...", and give the cure."""
        room, height = self._room, position[2] - self._room.floor
        if np.maximum(room.low - position, position - room.high).max() > FARTHEST:
            return "far from the arena; publish metres, and give the origin under `frames`"
        if height < -DEEPEST:
            return f"under the floor; {CHECK_FRAME}"
        if self._is_person and height > TALLEST:
            return f"too high for a person; {CHECK_FRAME}"
        if not self._is_person and position[2] > room.high[2] + HIGHEST:
            return f"far above the arena; {CHECK_FRAME}"
        return None

    def recent_flaw(self) -> str | None:
        """The same of the last few seconds as a whole."""
        flaws = [flaw for flaw in self._flaws if flaw]
        if len(flaws) > BAD_SHARE * len(self._flaws):
            return flaws[-1]
        if self._is_person and self._reported and is_on_its_side(np.concatenate(self._reported)):
            return f"{ON_ITS_SIDE}; {CHECK_FRAME}"
        return None


def is_on_its_side(points: Array) -> bool:
    if len(points) < 10:
        return False
    _, sway, rise = np.ptp(np.percentile(points, [10, 90], axis=0), axis=0)
    return bool(rise > RISE and sway < SWAY)


def flaw_among(points: Array, room: Room, is_person: bool) -> str | None:
    """`recent_flaw` of all the positions in a recording, without the cure for a topic."""
    placement, by_height = Placement(room, is_person), points[:, 2].argsort()
    for second, row in enumerate(by_height[:: math.ceil(len(points) / SAMPLES)]):
        placement.watch(second, points[row, None], IDENTITY)
    flaw = placement.recent_flaw()
    return flaw and flaw.partition(";")[0]
