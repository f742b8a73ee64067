"""What a policy proposes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dynplan_ros.world.arrays import Array


@dataclass(frozen=True)
class Route:
    """Straight legs from the drone to its goal.

    The drone reaches each point no earlier than its time, and flies as slowly as that allows. A
    repeated point is a wait.
    """

    points: Array  # (n, 3), n >= 2; the first is where the drone is
    times: Array  # (n,) s from now
    toll: float = 0.0  # s that the policy adds when this route is weighed against another

    @staticmethod
    def at_full_speed(points: Array, toll: float = 0.0) -> Route:
        return Route(points, np.zeros(len(points)), toll)

    @staticmethod
    def stay(position: Array) -> Route:
        return Route.at_full_speed(np.array([position, position]))
