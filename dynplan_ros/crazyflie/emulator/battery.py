"""A 250 mAh cell, and what `pm_stm32f4.c` reports of it.

The sag is the median of real flights (`python -m benchmarks.drone.battery`).
None of them emptied its battery, so the end of the discharge curve is a guess.
"""

from bisect import bisect_left

from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults
from dynplan_ros.flight.firmware import LOW_VOLTAGE

ENDURANCE = 420.0  # s of hovering
SAG = 0.44  # V under the thrust of a hover, at once
SLOW_SAG = 0.14  # V more, in time
SLOW_SAG_TIME = 9.0  # s, the time constant with which that comes and goes
LOW_BRUSHLESS = 3.35  # V
LOW_FOR = 5.0  # s, before the state says so
_TENTHS = (3.00, 3.78, 3.83, 3.87, 3.89, 3.92, 3.96, 4.00, 4.04)  # V, where the level steps up
_ON_BATTERY, _LOW_POWER = 0, 3


class Battery:
    def __init__(self, faults: Faults) -> None:
        self.charge = 1.0
        self._faults = faults
        self._load = self._lasting_load = self._low_for = 0.0

    @property
    def voltage(self) -> float:
        if self._faults.battery is not None:
            return self._faults.battery
        resting = min(3.65 + 0.5 * self.charge, 3.2 + 5.0 * self.charge)  # a slope, then a cliff
        return resting - SAG * self._load - SLOW_SAG * self._lasting_load

    @property
    def level(self) -> int:
        """Percent."""
        return 10 * bisect_left(_TENTHS, self.voltage)

    @property
    def state(self) -> int:
        return _LOW_POWER if self._low_for > LOW_FOR else _ON_BATTERY

    def step(self, thrust: float, low_voltage: float = LOW_VOLTAGE) -> None:
        """`thrust` is a share of the hover thrust."""
        self._load = thrust
        self._lasting_load += (thrust - self._lasting_load) * STEP / SLOW_SAG_TIME
        self.charge = max(self.charge - thrust * STEP / ENDURANCE, 0.0)
        self._low_for = self._low_for + STEP if self.voltage <= low_voltage else 0.0
