"""The Crazyflie 2.1's default position controller, in numbers.

From the firmware's `platform_defaults_cf2.h` and `position_controller_pid.c`. The simulated drone
obeys this law and the follower inverts it.
"""

import math

GRAVITY = 9.81  # m/s²

POSITION_GAIN = 2.0  # m/s asked for each metre of error
HEIGHT_INTEGRAL_GAIN = 0.5  # m/s for each metre-second of error in z
DEFAULT_SPEED_CAP = 1.0  # m/s on each axis: the parameters posCtlPid.xVelMax, yVelMax and zVelMax
SPEED_CAP_OVERHEAD = 1.1  # the firmware allows this multiple of the cap

TILT_GAIN = math.radians(25.0)  # rad for each m/s of error
TILT_INTEGRAL_GAIN = math.radians(1.0)
MAX_TILT = math.radians(20.0)
TILT_LAG = 1 / 6.0  # s, from the attitude loop's gain

# Thrust as a share of the base thrust, 36,000 of 65,535.
THRUST_GAIN = 25_000 / 36_000  # for each m/s of error
THRUST_INTEGRAL_GAIN = 15_000 / 36_000
THRUST_RANGE = (20_000 / 36_000, 65_535 / 36_000)
BASE_THRUST_CARRIES = 0.0269  # kg; full thrust is 0.12 N a motor

# The drone that the bridge expects, until it has seen it fly.
BARE_MASS = 0.029  # kg
USUAL_MASS = 0.033  # kg, with a positioning deck
USUAL_DRAG = 0.4  # m/s² for each m/s, from real flights; the filter is told it as kalman.dragB_*
MOTOR_LAG = 0.065  # s

SHUT_DOWN_AFTER = 2.0  # s without a setpoint, when the supervisor stops the motors and locks


def speed_cap(speed_limit: float) -> float:
    """The cap that lets a drone fly at `speed_limit`; the bridge sets it on the drone."""
    return max(DEFAULT_SPEED_CAP, speed_limit)
