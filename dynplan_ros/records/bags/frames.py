"""The TF tree over time: which frames are bodies, and where a point is in the root frame."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

# REP 105's frames move when localisation corrects them, and are no bodies.
_WORLD_FIXED = re.compile(r"(.*[/_])?(odom|map|world|earth)(_\w+)?")


@dataclass(frozen=True)
class Link:
    """A frame's pose in its parent. A static link has one sample."""

    parent: str
    times: Array  # (n,) s, strictly increasing
    transforms: Array  # (n, 7) translations and quaternions
    is_static: bool

    def apply(self, times: Array, points: Array) -> Array:
        """Into the parent's frame: interpolated between samples, and held beyond the ends."""
        moved = Track(self.times, self.transforms[:, :3]).at(times)
        if not points.any():
            return moved
        from scipy.spatial.transform import Rotation, Slerp

        quaternions = self.transforms[:, 3:].copy()
        quaternions[np.linalg.norm(quaternions, axis=1) < 1e-6] = (0, 0, 0, 1)  # never filled in
        turns = Rotation.from_quat(quaternions)
        if len(self.times) > 1:
            turns = Slerp(self.times, turns)(times.clip(self.times[0], self.times[-1]))
        return moved + turns.apply(points)


class Frames:
    def __init__(self, links: dict[str, Link]) -> None:
        self.links = links  # by the child's frame

    def bodies(self) -> list[str]:
        """Frames that move in the world, without the wheels and joints that move on them."""
        moving = {
            frame
            for frame, link in self.links.items()
            if not link.is_static and not _WORLD_FIXED.fullmatch(frame)
        }
        return sorted(
            frame for frame in moving if not any(up.parent in moving for up in self._chain(frame))
        )

    def origin(self, frame: str) -> Track:
        """A frame's origin in itself, sampled whenever its nearest moving link is."""
        moving = (link for link in self._chain(frame) if not link.is_static)
        if (link := next(moving, None)) is None:
            raise InputError(f"--bodies: the frame '{frame}' never moves; choose one that does")
        return Track(link.times, np.zeros((len(link.times), 3)))

    def in_root(self, frame: str, track: Track) -> tuple[str, Track]:
        points = track.positions
        for link in self._chain(frame):
            frame, points = link.parent, link.apply(track.times, points)
        return frame, Track(track.times, points)

    def _chain(self, frame: str) -> Iterator[Link]:
        for _ in range(len(self.links) + 1):
            if frame not in self.links:
                return
            yield self.links[frame]
            frame = self.links[frame].parent
        raise InputError(f"its TF frames form a loop through '{frame}'; record it with one parent")
