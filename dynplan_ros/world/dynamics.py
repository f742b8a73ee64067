"""How a drone can change its velocity: one law, for the planner's rollouts and the shield's.

A quicker or a slower vehicle obeys a Crazyflie's law on a quicker or a slower clock. Scalars only,
so that both can compile it.
"""

import math
from typing import NamedTuple

# A Crazyflie's. The firmware's 20° of tilt give 3.6 m/s², and its controller needs some of that.
MOST_SPEED, MOST_ACCELERATION = 3.0, 3.5
JERK = 15.0  # m/s³, about what the attitude loop delivers
STEP = 0.1  # s in which it halves an error of its velocity, without overshoot
AT_REST = 0.004  # m/s
CLOSING = 4.0  # such times: the time constant of the last approach to a stop

Vector = tuple[float, float, float]
FlatState = tuple[float, ...]  # position, velocity and acceleration: nine numbers


class Dynamics(NamedTuple):
    speed: float  # m/s
    acceleration: float  # m/s²
    jerk: float  # m/s³
    lag: float  # s in which an error of the velocity is halved
    step: float  # s over which the jerk is constant

    @staticmethod
    def within(speed: float, acceleration: float, jerk: float | None) -> "Dynamics":
        """It uses no acceleration that the jerk would be too slow to take back."""
        quickness = math.sqrt(max(acceleration / MOST_ACCELERATION, 1.0))
        quickness = min(quickness, (jerk / JERK) ** (1 / 3)) if jerk else quickness
        acceleration, lag = min(acceleration, MOST_ACCELERATION * quickness**2), STEP / quickness
        return Dynamics(float(speed), float(acceleration), JERK * quickness**3, lag, min(lag, STEP))


def stopping_speed(gap: float, dynamics: Dynamics) -> float:
    """The speed from which the drone stops within `gap`; negative if it is past that already."""
    return min(gap / (CLOSING * dynamics.lag), math.sqrt(dynamics.acceleration * abs(gap)))


def advanced(row: FlatState, wanted: Vector, dynamics: Dynamics) -> FlatState:
    """One step on, steering towards the velocity that is `wanted`."""
    x, y, z, vx, vy, vz, ax, ay, az = row
    _, limit, jerk, lag, step = dynamics
    jx = (wanted[0] - vx - ax * lag / 2) / (2 * lag)
    jy = (wanted[1] - vy - ay * lag / 2) / (2 * lag)
    jz = (wanted[2] - vz - az * lag / 2) / (2 * lag)
    size = math.sqrt(jx * jx + jy * jy + jz * jz)
    scale = limit / size if size > limit else 1.0
    jx, jy, jz = jx * scale - ax, jy * scale - ay, jz * scale - az  # the change of acceleration
    size = math.sqrt(jx * jx + jy * jy + jz * jz)
    if size > jerk * step:
        scale = jerk * step / size
        jx, jy, jz = jx * scale, jy * scale, jz * scale
    return (
        x + step * (vx + step * (ax / 2 + jx / 6)),
        y + step * (vy + step * (ay / 2 + jy / 6)),
        z + step * (vz + step * (az / 2 + jz / 6)),
        vx + step * (ax + jx / 2),
        vy + step * (ay + jy / 2),
        vz + step * (az + jz / 2),
        ax + jx,
        ay + jy,
        az + jz,
    )
