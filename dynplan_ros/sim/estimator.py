"""What the firmware's Kalman filter gets wrong, with its gains at their steady values.

In flight the filter takes its sideways acceleration from its tilt and from the drag that it has
been told. It puts any other drag down to tilt, and so misjudges both its tilt and its velocity.
Without a fix those errors stay, and the position runs away.
"""

from dynplan_ros.flight.firmware import filter_gains


class AxisError:
    """The estimate minus the truth, along one axis."""

    def __init__(self, bandwidth: float, *, tilts: bool, creep: float, drift: float) -> None:
        """`bandwidth` is in rad/s, and `drift` is the positioning's error at the start.

        `creep` is the gyroscope's bias, in m/s³.
        """
        self._gains = filter_gains(bandwidth, tilts=tilts)
        self._creep = creep
        self.reset(drift)

    def reset(self, drift: float) -> None:
        self.position = self._drift = drift  # m
        self.velocity = 0.0  # m/s
        self.acceleration = 0.0  # m/s²; sideways it is gravity times the tilt
        self._drift_velocity = self._drift_acceleration = 0.0  # the drift's part of those two
        self._is_blind = False

    def step(self, dt: float, misjudged: float, drift: float | None) -> None:
        """`misjudged` is the error of the filter's model in m/s². Without a fix `drift` is None.

        The drift was measured at a real filter's output. So this one is given the innovation that
        reproduces it, and the errors of velocity and tilt follow from that.
        """
        first, second, third = self._gains
        innovation = 0.0
        if drift is None:
            self._is_blind = True
        else:
            if self._is_blind:
                self._drift, self._is_blind = drift, False
            pull = ((drift - self._drift) / dt - self._drift_velocity) / first
            innovation = pull + self._drift - self.position
            self._drift = drift
            self._drift_velocity += (self._drift_acceleration + second * pull) * dt
            self._drift_acceleration += third * pull * dt
        self.position += (self.velocity + first * innovation) * dt
        self.velocity += (self.acceleration + misjudged + second * innovation) * dt
        self.acceleration += (self._creep + third * innovation) * dt
