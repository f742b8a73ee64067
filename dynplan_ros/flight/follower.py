"""Position setpoints that make the firmware fly a trajectory on time."""

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.world.arrays import Array

_SIDEWAYS = firmware.GRAVITY * firmware.TILT_GAIN  # m/s² for each m/s of velocity error
_UPWARDS = firmware.GRAVITY * firmware.THRUST_GAIN
_RESPONSE = np.array([_SIDEWAYS, _SIDEWAYS, _UPWARDS])
_LAG = np.array([firmware.TILT_LAG, firmware.TILT_LAG, firmware.THRUST_LAG])


class Follower:
    """Leads the reference by the error that the firmware needs to produce its motion.

    The firmware ignores a velocity that comes with a position, so an unled stream trails by half a
    metre at 1 m/s. Velocity setpoints would not trail, but a drone that loses its link would keep
    its speed; with a position it brakes for half a second, until the firmware levels it out.
    """

    def __init__(self) -> None:
        self._wound_up = 0.0  # m/s that our lead has put into the firmware's height integrator

    def setpoint(self, reference: Array, dt: float) -> Array:
        """From rows of position, velocity, acceleration and jerk, `dt` seconds after the last."""
        position, velocity, acceleration, jerk = reference
        asked = velocity + (acceleration + _LAG * jerk) / _RESPONSE
        asked[2] -= self._wound_up
        lead = asked / firmware.POSITION_GAIN
        self._wound_up += firmware.HEIGHT_INTEGRAL_GAIN * lead[2] * dt
        return np.asarray(position + lead)
