"""Forecasters that learn nothing."""

from dataclasses import dataclass

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows


@dataclass(frozen=True)
class ConstantVelocity:
    """Carry on at the velocity of the last step."""

    step: float = 0.1
    length: int = 2  # the velocity is the mean over the whole window
    horizon: float = 3.0  # s
    spread: float = 0.2  # m of standard deviation for each second of lead

    def forecast(self, windows: Windows) -> Forecast:
        leads = np.linspace(0.0, self.horizon, 4)
        recent = windows.positions[:, -self.length :]
        velocities = (recent[:, -1] - recent[:, 0]) / (self.step * (self.length - 1))
        paths = recent[:, -1:] + leads[:, None] * velocities[:, None]
        return Forecast.around(windows, leads, paths, 0.005 + self.spread * leads)
