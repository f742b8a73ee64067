"""How a drone can change its velocity: one law, for the planner's rollouts and the shield's.

Scalars only, so that both can compile it.
"""

import math

STEP = 0.1  # s over which the jerk is constant
VELOCITY_GAIN = 5.0  # 1/s; it halves the error each step, so the speed limit is never overshot
CLOSING_TIME = 0.4  # s, the time constant of the last approach to a stop
JERK = 15.0  # m/s³, about what the attitude loop delivers

Vector = tuple[float, float, float]
Row = tuple[float, ...]  # position, velocity and acceleration: nine numbers


def stopping_speed(gap: float, acceleration: float) -> float:
    """The speed from which the drone stops within `gap`; negative if it is past that already."""
    return min(gap / CLOSING_TIME, math.sqrt(acceleration * abs(gap)))


def advanced(row: Row, wanted: Vector, limit: float) -> Row:
    """One step on, steering towards the velocity that is `wanted`, within `limit` and the jerk."""
    x, y, z, vx, vy, vz, ax, ay, az = row
    jx = VELOCITY_GAIN * (wanted[0] - vx - ax * STEP / 2)
    jy = VELOCITY_GAIN * (wanted[1] - vy - ay * STEP / 2)
    jz = VELOCITY_GAIN * (wanted[2] - vz - az * STEP / 2)
    size = math.sqrt(jx * jx + jy * jy + jz * jz)
    scale = limit / size if size > limit else 1.0
    jx, jy, jz = jx * scale - ax, jy * scale - ay, jz * scale - az  # the change of acceleration
    size = math.sqrt(jx * jx + jy * jy + jz * jz)
    if size > JERK * STEP:
        scale = JERK * STEP / size
        jx, jy, jz = jx * scale, jy * scale, jz * scale
    return (
        x + STEP * (vx + STEP * (ax / 2 + jx / 6)),
        y + STEP * (vy + STEP * (ay / 2 + jy / 6)),
        z + STEP * (vz + STEP * (az / 2 + jz / 6)),
        vx + STEP * (ax + jx / 2),
        vy + STEP * (ay + jy / 2),
        vz + STEP * (az + jz / 2),
        ax + jx,
        ay + jy,
        az + jz,
    )
