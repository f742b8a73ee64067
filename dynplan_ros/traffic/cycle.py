"""Traffic that repeats."""

from dataclasses import dataclass

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body


@dataclass(frozen=True)
class Cycle:
    """One lap of a body that repeats itself. A parked body has a lap of one point."""

    body: Body
    period: float  # s
    epoch: float  # s, a time at which the body is at the first point
    points: Array  # (n, 3), evenly spaced in time
    spread: float  # m, standard deviation of the body about its lap

    @property
    def is_parked(self) -> bool:
        return len(self.points) == 1

    def at(self, times: Array) -> Array:
        places = (times - self.epoch) / self.period % 1 * len(self.points)
        before, share = places.astype(int), (places % 1)[:, None]
        earlier, later = (self.points.take(before + i, axis=0, mode="wrap") for i in (0, 1))
        return np.asarray(earlier + share * (later - earlier))
