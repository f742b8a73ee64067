"""The candidates of the local layer. Each is a velocity, and the seconds for which it is held."""

import math
from collections.abc import Iterable

import numpy as np

from dynplan_ros.world.arrays import Array

NO_MANOEUVRE = np.zeros(4)

_Ring = tuple[float, int, float]  # degrees off the route, how many, and the share of full speed


def _fan(rings: Iterable[_Ring], durations: Iterable[float]) -> Array:
    """(n, 4) at unit speed, with x along the route. A ring of two is level."""
    velocities = [
        speed
        * np.array([math.cos(off), math.sin(off) * math.cos(at), math.sin(off) * math.sin(at)])
        for degrees, count, speed in rings
        for off in [math.radians(degrees)]
        for at in np.linspace(0, math.tau, count, endpoint=False)
    ]
    return np.array([[*velocity, held] for held in durations for velocity in velocities])


_ON_THE_ROUTE: list[_Ring] = [(0, 1, 0.6), (0, 1, 0.3), (0, 1, 0.0), (180, 1, 1.0)]
_LEVEL: list[_Ring] = [(degrees, 2, 1.0) for degrees in (20, 40, 65, 90, 120, 150)]

SLOWING = _fan([(0, 1, 0.5), (0, 1, 0.0)], (0.3, 1.0, 2.6))
SPATIAL = _fan([(25, 8, 1), (55, 8, 1), (90, 8, 1), (135, 6, 1), *_ON_THE_ROUTE], (0.4, 0.9, 1.6))
LEVEL = _fan([*_LEVEL, (60, 2, 0.5), (120, 2, 0.5), *_ON_THE_ROUTE], (0.4, 0.9, 1.6, 2.5))

_NUDGES = np.vstack([np.eye(4), -np.eye(4)])
_LEVEL_NUDGES = _NUDGES[_NUDGES[:, 2] == 0]


def turned(fan: Array, leg: Array, speed: float, *, level: bool) -> Array:
    """The fan, turned along the vector `leg` or its level part, and brought up to speed."""
    x, y, z = leg.tolist()
    yaw, pitch = math.atan2(y, x), 0.0 if level else math.atan2(z, math.hypot(x, y))
    x, y, flat, up = speed * math.cos(yaw), speed * math.sin(yaw), math.cos(pitch), math.sin(pitch)
    frame = [
        [flat * x, flat * y, up * speed, 0],
        [-y, x, 0, 0],
        [-up * x, -up * y, flat * speed, 0],
        [0, 0, 0, 1],
    ]
    return np.asarray(fan @ np.array(frame))


def nudged(manoeuvre: Array, size: float, speed: float, *, level: bool) -> Array:
    """Copies that each differ in one number: by `size` times the speed, or by `size` seconds."""
    nudges = _LEVEL_NUDGES if level else _NUDGES
    return np.asarray(manoeuvre + nudges * (size * speed, size * speed, size * speed, size))


def remainder(manoeuvre: Array, elapsed: float) -> Array:
    """What is left of it after so many seconds."""
    return manoeuvre - (0, 0, 0, elapsed) if manoeuvre[3] > elapsed >= 0 else NO_MANOEUVRE
