"""Whether a topic's bodies are where bodies can be. If they are not, its frame is wrong."""

import math
from collections import deque

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.frames import Transform
from dynplan_ros.world.geometry import Room

DEEPEST = 0.4  # m under the floor; a frame that is fitted to Loco can be 0.25 m too low
TALLEST = 2.4  # m above the floor, for a person
HIGHEST = 2.0  # m above the arena, for anything else
FARTHEST = 50.0  # m beside the arena
SAMPLE_EVERY, SAMPLES = 0.1, 50  # s, and how many; a wrong frame can look right for a moment
BAD_SHARE = 0.2  # of the samples; fewer are the tracker's glitches
RISE, SWAY = 1.2, 0.4  # m; people whose z differs by more, and whose y by less, have y up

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
        if self._is_person and sum(map(len, self._reported)) >= 10:
            low, high = np.percentile(np.concatenate(self._reported), [10, 90], axis=0)
            _, sway, rise = high - low
            if rise > RISE and sway < SWAY:
                return f"at many heights but at one y, as if y were up; {CHECK_FRAME}"
        return None
