"""The candidates of the local layer.

A manoeuvre is a velocity, and the seconds for which it is held before the drone rejoins its route.
"""

import math
from collections.abc import Iterable

import numpy as np

from dynplan_ros.world.arrays import Array

NO_MANOEUVRE = np.zeros(4)

_Ring = tuple[float, int, float]  # degrees off the route, how many, and the share of full speed


def _fan(rings: Iterable[_Ring], durations: Iterable[float]) -> Array:
    """Manoeuvres (n, 4) with x along the route, in shares of the speed and of the horizon.

    A ring of two is level.
    """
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

SLOWING = _fan([(0, 1, 0.5), (0, 1, 0.0)], (0.08, 0.25, 1.0))
SPATIAL = _fan([(25, 8, 1), (55, 8, 1), (90, 8, 1), (135, 6, 1), *_ON_THE_ROUTE], (0.1, 0.22, 0.45))
LEVEL = _fan([*_LEVEL, (60, 2, 0.5), (120, 2, 0.5), *_ON_THE_ROUTE], (0.1, 0.22, 0.45, 0.9))

_NUDGES = np.vstack([np.eye(4), -np.eye(4)]) * [1, 1, 1, 0.25]


def turned(fan: Array, way: Array, speed: float, horizon: float, *, level: bool) -> Array:
    """The fan in m/s and s, turned along the vector `way` or its level part."""
    x, y, z = way.tolist()
    yaw, pitch = math.atan2(y, x), 0.0 if level else math.atan2(z, math.hypot(x, y))
    x, y, flat, up = speed * math.cos(yaw), speed * math.sin(yaw), math.cos(pitch), math.sin(pitch)
    frame = [
        [flat * x, flat * y, up * speed, 0],
        [-y, x, 0, 0],
        [-up * x, -up * y, flat * speed, 0],
        [0, 0, 0, horizon],
    ]
    return np.asarray(fan @ np.array(frame))


def nudged(manoeuvre: Array, size: float, speed: float, horizon: float, *, level: bool) -> Array:
    """Copies that each differ in one number, by `size` times the speed or the like."""
    nudges = _NUDGES[_NUDGES[:, 2] == 0] if level else _NUDGES
    return np.asarray(manoeuvre + size * nudges * (speed, speed, speed, horizon))


def remainder(manoeuvre: Array, elapsed: float) -> Array:
    """What is left of it after so many seconds."""
    return manoeuvre - (0, 0, 0, elapsed) if 0 <= elapsed < manoeuvre[3] else NO_MANOEUVRE
