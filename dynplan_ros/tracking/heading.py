"""Which way a tracked box lies: as its poses say, or else along its way."""

import math

import numpy as np

from dynplan_ros.tracking.picture import turn_rates
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.frames import Transform, x_axes
from dynplan_ros.world.tracks import SHOWS_A_WAY


class Heading:
    def __init__(self) -> None:
        self._angle, self._rate, self._stamp = math.nan, np.zeros(1), -math.inf
        self._since: Array | None = None  # where it was when its way was last taken
        self._is_reported = False  # by an attitude other than a message's default

    def update(
        self, stamp: float, position: Array, attitude: Array, frame: Transform, jitter: float
    ) -> None:
        """`attitude` is a quaternion's x, y, z and w, or zeros. The default holds till it moves."""
        x, y, _ = frame.rotation @ x_axes(attitude[None])[0]
        angle = math.atan2(y, x) if math.hypot(x, y) > 0.1 else math.nan
        self._is_reported |= bool(attitude[:3].any()) and not math.isnan(angle)
        if self._since is None or (self._is_reported and not math.isnan(angle)):
            self._since = position
        elif math.dist(position[:2], self._since[:2]) > SHOWS_A_WAY:
            (x, y, _), self._since = position - self._since, position
            angle = math.atan2(y, x)
        else:
            angle = self._angle
        if not math.isnan(self._angle):
            turn = np.array([angle - self._angle])
            self._rate = turn_rates(self._rate, turn, stamp - self._stamp, jitter)
        self._angle, self._stamp = angle, stamp

    def box(self, body: Body) -> tuple[float, ...]:
        """Its row of `boxes`. While its heading is unknown, it is the ball round it."""
        return (0.0,) * 5 if math.isnan(self._angle) else (*body.size, self._angle, *self._rate)
