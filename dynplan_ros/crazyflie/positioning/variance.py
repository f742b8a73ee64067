"""Sees from the Kalman filter's variance that its measurements have ceased.

That variance depends on how many measurements come and from where, but not on what they say. So it
is steady in flight, and grows at a known rate as soon as they stop.
"""

import math
from collections import deque

from dynplan_ros.crazyflie.telemetry import Health

GROWTH = 2.8  # 1/s, of the logarithm of the position's variance on TDoA, for the first second
SUSPECT = 2.5  # times the recent least variance
RECENT = 1.5  # s


class VarianceWatch:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque()  # stamps and variances
        self._since = math.inf

    def growing_since(self, health: Health) -> float:
        """When the last measurement came. Infinity while they still come, or if nobody can tell."""
        recent = self._recent
        if health.position_variance is None or (recent and health.stamp <= recent[-1][0]):
            return self._since
        variance = float(health.position_variance[:2].sum())
        while recent and recent[0][0] < health.stamp - RECENT:
            recent.popleft()
        recent.append((health.stamp, variance))
        least = min(each for _, each in recent)
        if variance > SUSPECT * least > 0:
            self._since = min(self._since, health.stamp - math.log(variance / least) / GROWTH)
        else:
            self._since = math.inf
        return self._since
