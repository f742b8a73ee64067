"""How closely a drone follows its plan: the bridge measures it, and the planner allows for it."""

import math

from dynplan_ros.world.sensing import TrackingError

REMEMBERS = 15.0  # s of flight that a fit rests on
MOST_SURPRISE = 25.0  # times the expected variance: one wild estimate counts as five deviations
LEAST = 0.005  # m, and m for each m/s


class TrackingMeter:
    """Measures one drone's tracking error, from the distances between its estimate and its plan."""

    def __init__(self, prior: TrackingError) -> None:
        self.error = prior  # fitted to the recent flight
        self.largest = 0.0  # m
        self._squares = self._seconds = 0.0

    @property
    def rms(self) -> float | None:
        """Of every distance so far, in metres."""
        return math.sqrt(self._squares / self._seconds) if self._seconds else None

    def summary(self) -> dict[str, float | None]:
        """A drone's entry under `tracking_m` in a run's summary."""
        rms = self.rms
        return {"rms": rms and round(rms, 3), "max": rms and round(self.largest, 3)}

    def add(self, distance: float, speed: float, dt: float) -> None:
        """One step of a running fit by maximum likelihood, which keeps both terms positive."""
        self.largest = max(self.largest, distance)
        self._squares, self._seconds = self._squares + distance**2 * dt, self._seconds + dt
        at_rest, per_speed = self.error
        variance = self.error.at(speed) ** 2
        surprise = (min(distance**2 / 3 / variance, MOST_SURPRISE) - 1) * dt / REMEMBERS
        resting = at_rest**2 / variance  # the share of the variance that speed does not explain
        self.error = TrackingError(
            max(at_rest * math.exp(resting * surprise / 2), LEAST),
            max(per_speed * math.exp((1 - resting) * surprise / 2), LEAST),
        )
