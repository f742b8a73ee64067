"""The candidates of the local layer. Each is (2, 4): twice a velocity and the time that it ends."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.steering import UNTIL
from dynplan_ros.world.arrays import Array

NO_MANOEUVRE = np.zeros((2, 4))
SHORTEST = 0.4  # s of a first stage that a second one follows


class Fans(NamedTuple):
    """Stages (n, 4) at unit speed, with x along the route."""

    first: Array
    second: Array


def _ring(degrees: float, count: int, speed: float = 1.0) -> list[list[float]]:
    """Velocities so far off the route, evenly round it. A ring of two is level."""
    off = math.radians(degrees)
    ahead, aside = speed * math.cos(off), speed * math.sin(off)
    turns = np.linspace(0, math.tau, count, endpoint=False)
    return [[ahead, aside * math.cos(turn), aside * math.sin(turn)] for turn in turns]


def _fan(rings: Iterable[tuple[float, int, float]], durations: Iterable[float]) -> Array:
    velocities = [velocity for ring in rings for velocity in _ring(*ring)]
    return np.array([[*velocity, held] for held in durations for velocity in velocities])


_ON_THE_ROUTE = [(0, 1, 0.6), (0, 1, 0.3), (0, 1, 0.0), (180, 1, 1.0)]
SLOWING = _fan([(0, 1, 0.5), (0, 1, 0.0)], (0.3, 1.0, 2.6))
IN_SPACE = Fans(
    _fan([(25, 8, 1), (55, 8, 1), (90, 8, 1), (135, 6, 1), *_ON_THE_ROUTE], (0.4, 0.9, 1.6)),
    _fan([(45, 4, 1), (90, 4, 1), (135, 4, 1), (0, 1, 0)], (0.7,)),
)
LEVEL = Fans(
    _fan(
        [(degrees, 2, 1) for degrees in (20, 40, 65, 90, 120, 150)]
        + [(60, 2, 0.5), (120, 2, 0.5), *_ON_THE_ROUTE],
        (0.4, 0.9, 1.6, 2.5),
    ),
    _fan([(30, 2, 1), (60, 2, 1), (90, 2, 1), (135, 2, 1), (0, 1, 0)], (0.7, 1.5)),
)


def frame_of(reference: Array, speed: float, *, pitched: bool) -> Array:
    """(4, 4): it turns a fan's stages to the route's first leg, and brings them up to speed."""
    x, y, z = (reference[1, :3] - reference[0, :3]).tolist()
    yaw, pitch = math.atan2(y, x), math.atan2(z, math.hypot(x, y)) if pitched else 0.0
    x, y, level, up = speed * math.cos(yaw), speed * math.sin(yaw), math.cos(pitch), math.sin(pitch)
    return np.array(
        [
            [level * x, level * y, up * speed, 0],
            [-y, x, 0, 0],
            [-up * x, -up * y, level * speed, 0],
            [0, 0, 0, 1],
        ]
    )


def turned(fan: Array, frame: Array) -> Array:
    """Manoeuvres of one stage."""
    manoeuvres = np.zeros((len(fan), 2, 4))
    manoeuvres[:, 0] = fan @ frame
    return manoeuvres


def after(manoeuvre: Array, others: Array) -> Array:
    """The first stage of one manoeuvre, followed by that of each of the others."""
    joined = others[:, ::-1].copy()
    joined[:, 0] = manoeuvre[0]
    joined[:, 1, UNTIL] += manoeuvre[0, UNTIL]
    return joined


def nudged(manoeuvre: Array, speed: float, seconds: float, climbs: bool) -> Array:
    """Copies that each differ in one number, by so much either way."""
    stages = 2 if manoeuvre[1, UNTIL] > manoeuvre[0, UNTIL] else 1
    nudges = np.diag([speed, speed, speed, seconds] * 2).reshape(8, 2, 4)[: 4 * stages]
    nudges = nudges if climbs else nudges[~nudges[..., 2].any(axis=1)]
    return np.concatenate([manoeuvre + nudges, manoeuvre - nudges])


def remainder(manoeuvre: Array, elapsed: float) -> Array:
    """What is left of it after so many seconds."""
    left, stages = NO_MANOEUVRE.copy(), manoeuvre - [0, 0, 0, elapsed]
    stages = stages[stages[:, UNTIL] > 0]
    left[: len(stages)] = stages
    return left
