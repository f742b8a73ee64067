"""Sees from the Kalman filter's variance that its measurements have ceased.

That variance depends on how many measurements pass the filter's gate, and on where they come from.
So it drifts slowly in flight, and grows quickly and without a pause as soon as they stop.
"""

import math

from dynplan_ros.crazyflie.telemetry import Health

QUICKLY, STILL = 1.0, 0.3  # 1/s, of its logarithm. A loss starts at 2 or more, and slows for ever.
SUSPECT = 1.7  # times, in one quick spell; 39 real flights on TDoA reach 1.4
FALL = 0.9  # times, from one sample to the next, which only a measurement can do


class VarianceWatch:
    def __init__(self) -> None:
        self.fell_at = -math.inf
        self._last = self._calm = (-math.inf, math.inf)  # a stamp and a variance
        self._since = math.inf

    def growing_since(self, health: Health) -> float:
        """When the last measurement came. Infinity while they still come, or if nobody can tell."""
        then, before = self._last
        if health.position_variance is None or health.stamp <= then:
            return self._since
        variance = float(health.position_variance[:2].sum())
        self._last = health.stamp, variance
        if variance < FALL * before:
            self.fell_at = health.stamp
        growth = math.log(variance / before) if variance > before > 0 else 0.0
        if growth < (QUICKLY if self._since == math.inf else STILL) * (health.stamp - then):
            self._calm, self._since = self._last, math.inf
        elif variance > SUSPECT * self._calm[1]:
            self._since = self._calm[0]
        return self._since
