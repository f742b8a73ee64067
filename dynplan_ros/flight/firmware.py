"""The Crazyflie 2.1's default position controller and its filter, in numbers.

From the firmware's `platform_defaults_cf2.h` and `position_controller_pid.c`. The simulated drone
obeys this law and the follower inverts it.
"""

import math
from typing import NamedTuple

from dynplan_ros.world.scenario import Scenario

GRAVITY = 9.81  # m/s²

DEFAULT_SPEED_CAP = 1.0  # m/s on each axis: the parameters posCtlPid.xVelMax, yVelMax and zVelMax
SPEED_CAP_OVERHEAD = 1.1  # the firmware allows this multiple of the cap
MAX_TILT = math.radians(20.0)
BRAKING = 3.0  # m/s² that it manages by itself, a little under that tilt's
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
# m/s² that the accelerometer reads too low while the motors run: the least and the most of 39 real
# flights (utiasDSL's UTIL dataset).
VERTICAL_BIASES = (-0.037, -0.219)

LOW_VOLTAGE, CRITICAL_VOLTAGE = 3.2, 3.0  # the defaults of the parameters under `pm`
COMPLEMENTARY, KALMAN = 1, 2  # of stabilizer.estimator; without a deck it starts with the first
FEWEST_ANCHORS = 4  # for a position in three dimensions
TDOA_STDDEV = 0.15  # m, the noise that the filter assumes unless it is told
SHUT_DOWN_AFTER = 2.0  # s without a setpoint, when the supervisor stops the motors and locks


class Gains(NamedTuple):
    """The parameters of the PID that the bridge may set, at their stock values."""

    position: float = 2.0  # m/s asked for each metre of level error
    tilt: float = 25.0  # degrees for each m/s of error
    tilt_integral: float = 1.0
    height: float = 2.0  # m/s for each metre of error in z
    height_integral: float = 0.5

    @property
    def sideways(self) -> float:
        """m/s² for each m/s of level error."""
        return GRAVITY * math.radians(self.tilt)

    def speed_caps(self, speed_limit: float) -> tuple[float, float]:
        """Level and vertical, in m/s. Calm gains must ask for more, to get the same tilt."""
        is_calm = self.tilt < STOCK.tilt
        level = speed_limit + is_calm * GRAVITY * MAX_TILT / self.sideways
        return max(level, DEFAULT_SPEED_CAP), max(speed_limit, BLIND_SPEED_CAP)


STOCK = Gains()
# The stock gains chase every wander of a rough estimate. These follow it more slowly than it
# wanders, and the lead of the setpoints does the manoeuvring.
CALM = Gains(position=0.5, tilt=10.0, tilt_integral=0.0, height=0.5, height_integral=0.0)
ROUGH = 0.05  # m of error, beyond which an axis gets those
BLIND_SPEED_CAP = 2.5  # m/s: a descent, and ten seconds of the largest bias that was measured


def gains_for(scenario: Scenario, drone: str) -> Gains:
    sensor, has_cameras = scenario.sensor, drone in scenario.pose_topics
    level, height = (
        CALM if error > ROUGH and not has_cameras else STOCK
        for error in (sensor.error, sensor.height_error)
    )
    return level._replace(height=height.height, height_integral=height.height_integral)


def filter_gains(bandwidth: float, *, tilts: bool) -> tuple[float, float, float]:
    """The Kalman filter's steady gains on one axis, for position, velocity and acceleration.

    A chain of integrators that is driven by white noise has Butterworth poles, at `bandwidth` in
    rad/s. The chain has three links where the acceleration comes from a tilt, and else two.
    """
    if tilts:
        return 2 * bandwidth, 2 * bandwidth**2, bandwidth**3
    return math.sqrt(2) * bandwidth, bandwidth**2, 0.0
