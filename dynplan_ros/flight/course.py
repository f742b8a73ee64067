"""What leaves the bridge for one drone: its position setpoint over time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.world.arrays import Array

SINK_SPEED = 0.3  # m/s, at touchdown


class Feed(NamedTuple):
    """How courses reach a drone."""

    latency: float  # s from making a course until the drone is to start on it
    renewal: float  # s between two courses, while nothing changes
    cubics: int  # pieces that follow the reference; with none, single setpoints are streamed
    carries_position: bool = False  # as with motion capture: a dead link then leaves it blind


STREAMED = Feed(0.0, 0.1, 0)
PLANNED = Feed(0.06, 0.1, 1)  # two packets and a start, ten times a second
FORESEEN = Feed(0.25, 1.0, 4)  # five packets and a start, once a second: for a known path


class Piece(NamedTuple):
    """A Bézier curve from where the piece before it ends."""

    duration: float  # s
    points: Array  # (1, 3) for a straight line, or (3, 3) for a cubic


@dataclass(frozen=True)
class Course:
    """After its last piece the setpoints cease, so the firmware's watchdog stops the motors."""

    start: float  # s
    origin: Array
    pieces: tuple[Piece, ...] = ()
    leaves_after: float = math.inf  # s from the start until it sets off on a landing of its own

    @cached_property
    def end(self) -> float:
        return self.start + sum(piece.duration for piece in self.pieces)

    @property
    def motors_stop_at(self) -> float:
        return self.end + firmware.SHUT_DOWN_AFTER

    def at(self, time: float) -> Array:
        elapsed, first = max(time - self.start, 0.0), self.origin
        for duration, points in self.pieces:
            if elapsed < duration:
                weights = bernstein(len(points), elapsed / duration)
                return np.asarray(np.dot(weights, np.concatenate((first[None], points))))
            elapsed, first = elapsed - duration, points[-1]
        return first


def bernstein(degree: int, share: float) -> list[float]:
    """The weight of each control point, a share of the way along a curve."""
    return [
        math.comb(degree, k) * share**k * (1 - share) ** (degree - k) for k in range(degree + 1)
    ]
