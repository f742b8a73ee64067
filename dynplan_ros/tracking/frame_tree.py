"""Where a live message's frame lies in the arena."""

import math
from collections.abc import Mapping

from dynplan_ros.world.frames import ARENA_FRAME, IDENTITY, Transform

LINK_LASTS = 0.5  # s for which a moving frame is taken to be where it was last reported
MOST_LINKS = 1000


class FrameTree:
    """The scenario's frames, which have the last word, and any that TF joins to one of them."""

    def __init__(self, fixed: Mapping[str, Transform]) -> None:
        self._fixed = fixed
        self._links: dict[str, tuple[str, Transform, float]] = {}  # by child: parent, and expiry

    def link(self, child: str, parent: str, transform: Transform, stamp: float = math.inf) -> None:
        """Without a stamp it holds for ever."""
        self._links[child] = parent, transform, stamp + LINK_LASTS
        if len(self._links) > MOST_LINKS:
            del self._links[min(self._links, key=lambda name: self._links[name][2])]

    def to_arena(self, frame: str, now: float) -> Transform | None:
        if fixed := self._fixed.get(frame or ARENA_FRAME):
            return fixed
        ancestors = self._ancestors(frame, now)
        for name, to_arena in self._fixed.items():
            for shared, from_fixed in self._ancestors(name, now).items():
                if shared in ancestors:
                    return to_arena @ from_fixed.inverse() @ ancestors[shared]
        return None

    def _ancestors(self, frame: str, now: float) -> dict[str, Transform]:
        """The transform from a frame into itself, and into each one above it."""
        found = {frame: IDENTITY}
        while frame in self._links:
            parent, transform, expiry = self._links[frame]
            if parent in found or now > expiry:
                break
            found[parent] = transform @ found[frame]
            frame = parent
        return found
