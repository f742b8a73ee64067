"""The Crazyflie 2.1's default position controller and its filter, in numbers.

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

BASE_THRUST = 36_000  # of 65,535; every other thrust is a share of it
THRUST_GAIN = 25_000 / BASE_THRUST  # for each m/s of error
THRUST_INTEGRAL_GAIN = 15_000 / BASE_THRUST
THRUST_RANGE = (20_000 / BASE_THRUST, 65_535 / BASE_THRUST)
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


def filter_gains(bandwidth: float, *, tilts: bool) -> tuple[float, float, float]:
    """The Kalman filter's steady gains on one axis, for position, velocity and acceleration.

    A chain of integrators that is driven by white noise has Butterworth poles, at `bandwidth` in
    rad/s. The chain has three links where the acceleration comes from a tilt, and else two.
    """
    if tilts:
        return 2 * bandwidth, 2 * bandwidth**2, bandwidth**3
    return math.sqrt(2) * bandwidth, bandwidth**2, 0.0
