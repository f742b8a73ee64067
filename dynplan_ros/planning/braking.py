"""How a plan ends: at rest, and without ever touching the fence or a solid."""

import numpy as np

from dynplan_ros.planning.space import Space, fence_clearance, solid_clearance
from dynplan_ros.planning.steering import Kinematics, record, steer
from dynplan_ros.planning.vectors import ZERO, along, direction, distance, norm, row
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import AT_REST, Dynamics, Vector
from dynplan_ros.world.geometry import DRONE_RADIUS

LONGEST = 25  # steps before a plan brakes; the next one takes over long before
SETTLING = 30  # lags that a stop may take, on top of its time at the full deceleration
GRAZE = 0.005  # m by which a step can bulge from its chord


@compiled
def to_rest(space: Space, dynamics: Dynamics, rollout: Array) -> Array:
    """A rollout up to the last step from which the drone can brake clear, and that braking.

    It is empty if there is no such step. A drone that is too close already may not come closer.
    """
    stopping = dynamics.speed / dynamics.acceleration + SETTLING * dynamics.lag
    states, clear = np.empty((LONGEST + int(stopping / dynamics.step), 9)), 0
    here, steps = row(rollout, 0), min(len(rollout) - 1, LONGEST)
    least = min(DRONE_RADIUS + GRAZE, solid_clearance(space, here) - GRAZE)
    inset = min(GRAZE, fence_clearance(space, here))
    while clear < steps and _is_clear(
        space, row(rollout, clear), row(rollout, clear + 1), least, inset
    ):
        clear += 1
    for start in range(clear, -1, -1):
        state = Kinematics(
            row(rollout, start), row(rollout[:, 3:], start), row(rollout[:, 6:], start)
        )
        for end in range(start + 1, len(states)):
            before, state = state.position, steer(state, ZERO, dynamics)
            record(states, end, state)
            if not _is_clear(space, before, state.position, least, inset):
                break
            if norm(state.velocity) + dynamics.lag * norm(state.acceleration) < AT_REST:
                for step in range(start + 1):
                    for column in range(9):
                        states[step, column] = rollout[step, column]
                record(states, end, Kinematics(state.position, ZERO, ZERO))
                return states[: end + 1]
    return states[:0]


@inner
def _is_clear(space: Space, a: Vector, b: Vector, least: float, inset: float) -> bool:
    """All the way, since a quick drone could step through a curtain."""
    length, back, gone = distance(a, b), direction(b, a), 0.0
    while gone <= length:
        spare = solid_clearance(space, along(b, back, gone)) - least
        if spare < 0:
            return False
        gone += max(spare, 2 * GRAZE)
    return fence_clearance(space, b) >= inset
