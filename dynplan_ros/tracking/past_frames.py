"""A recording's TF tree: which frames are bodies, and where a point is in the root frame."""

from collections.abc import Iterator

import numpy as np

from dynplan_ros.tracking.hindsight import forwards
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import is_fixed_to_the_room
from dynplan_ros.world.tracks import Track

# Each frame's parent, and its translations and quaternions in that. A static link has one sample.
Links = dict[str, tuple[str, Track]]


def moving_bodies(links: Links) -> list[str]:
    """Frames that move in the world, without the wheels and joints that move on them."""
    moving = {f for f in links if len(links[f][1].times) > 1 and not is_fixed_to_the_room(f)}
    return sorted(f for f in moving if not any(up in moving for up, _ in _chain(links, f)))


def of_frame(links: Links, frame: str) -> tuple[str, Track]:
    """`in_root` of a frame itself, sampled whenever its nearest moving link is."""
    for _, link in _chain(links, frame):
        if len(link.times) > 1:
            facing = np.isfinite(forwards(link.positions[:, 3:])[:, :1]) * np.array([1.0, 0, 0])
            return _in_root(links, frame, link.times, np.zeros_like(facing), facing)
    raise InputError(f"--bodies: the frame '{frame}' never moves; choose one that does")


def in_root(links: Links, frame: str, poses: Track) -> tuple[str, Track]:
    """The root frame, and positions and quaternions as a track in that, ready to be placed."""
    points, quaternions = np.hsplit(poses.positions, [3])
    return _in_root(links, frame, poses.times, points, forwards(quaternions))


def _in_root(
    links: Links, frame: str, times: Array, points: Array, facing: Array
) -> tuple[str, Track]:
    """A link is interpolated between its samples, and held beyond its ends."""
    root = frame
    for root, link in _chain(links, frame):  # noqa: B007 - the last parent is the root
        if points.any() or facing.any():
            from scipy.spatial.transform import Rotation, Slerp

            quaternions = link.positions[:, 3:].copy()
            quaternions[np.linalg.norm(quaternions, axis=1) < 1e-6] = (0, 0, 0, 1)  # not filled in
            turns = Rotation.from_quat(quaternions)
            if len(link.times) > 1:
                turns = Slerp(link.times, turns)(times.clip(link.times[0], link.times[-1]))
            points, facing = turns.apply(points), turns.apply(facing)
        points = points + Track(link.times, link.positions[:, :3]).at(times)
    return root, Track(times, np.hstack([points, facing]))


def _chain(links: Links, frame: str) -> Iterator[tuple[str, Track]]:
    for _ in range(len(links) + 1):
        if frame not in links:
            return
        yield links[frame]
        frame = links[frame][0]
    raise InputError(f"its TF frames form a loop through '{frame}'; record it with one parent")
