"""Other frames, and how a pose gets from one of them into the arena's."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat, quat2mat

from dynplan_ros.world.arrays import Array

ARENA_FRAME = "world"
MOCAP_FRAME = "mocap"  # Crazyswarm2's, whose poses it takes for those of `world`

Up = Literal["z", "y"]
UPRIGHT: dict[Up, Array] = {"z": np.eye(3), "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])}


@dataclass(frozen=True)
class Transform:
    """From a frame into its parent."""

    rotation: Array = field(default_factory=lambda: np.eye(3))
    offset: Array = field(default_factory=lambda: np.zeros(3))
    up: Up = "z"  # of the frame, and so of the axes that its tracker gives each body

    @staticmethod
    def level(up: Up, yaw: float, offset: Array) -> Transform:
        """Stand the frame upright, turn it about the vertical, and then move it."""
        return Transform(euler2mat(0.0, 0.0, yaw) @ UPRIGHT[up], offset, up)

    def __call__(self, points: Array) -> Array:
        return points @ self.rotation.T + self.offset

    def __matmul__(self, inner: Transform) -> Transform:
        return Transform(self.rotation @ inner.rotation, self(inner.offset), inner.up)

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.offset @ self.rotation)

    def attitude(self, quaternion: Array) -> Array:
        """A body's w, x, y, z, for axes that are forward, left and up."""
        return np.asarray(mat2quat(self.rotation @ quat2mat(quaternion) @ UPRIGHT[self.up].T))


IDENTITY = Transform()


def x_axes(quaternions: Array) -> Array:
    """Where bodies with these x, y, z and w point; NaN for what is no rotation."""
    is_unit = np.abs(np.linalg.norm(quaternions.clip(-2, 2), axis=1) - 1) < 0.1
    x, y, z, w = np.where(is_unit[:, None], quaternions, np.nan).T
    return np.column_stack(
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    )


def is_fixed_to_the_room(frame: str) -> bool:
    """By its name. REP 105's frames move when localisation corrects them, and are no bodies."""
    return bool(re.fullmatch(rf"(.*[/_])?(odom|map|world|earth)(_\w+)?|{MOCAP_FRAME}", frame))
