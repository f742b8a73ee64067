"""When a policy that holds on to a route must let go of a corner."""

import math

from dynplan_ros.planning.policy import Situation
from dynplan_ros.planning.rollout import TURN_AHEAD
from dynplan_ros.world.arrays import Array

NEAR_ENOUGH = 0.06  # m; a little more than the rollout's, or a drone at rest could sit in between


def is_behind(situation: Situation, before: Array, corner: Array, after: Array) -> bool:
    """Whether the drone has begun to turn at a corner, or is past it along both of its legs."""
    beyond = situation.position - corner
    if math.hypot(*beyond) < TURN_AHEAD * math.hypot(*situation.velocity) + NEAR_ENOUGH:
        return True
    return bool(beyond @ (corner - before) > 0 and beyond @ (after - corner) > 0)
