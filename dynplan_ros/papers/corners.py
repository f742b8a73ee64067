"""When a policy that holds on to a route must let go of a corner."""

import math

from dynplan_ros.planning.policy import Situation
from dynplan_ros.planning.steering import AT_A_CORNER, TURN_AHEAD
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import STEP

NEAR_ENOUGH = AT_A_CORNER + 0.02  # m; with no more than the steering's, a drone could sit between


def is_behind(situation: Situation, before: Array, corner: Array, after: Array) -> bool:
    """Whether the drone has begun to turn at a corner, or is past it along both of its legs."""
    beyond = situation.position - corner
    if math.hypot(*beyond) < TURN_AHEAD * STEP * math.hypot(*situation.velocity) + NEAR_ENOUGH:
        return True
    return bool(beyond @ (corner - before) > 0 and beyond @ (after - corner) > 0)
