"""A 250 mAh cell, and what `pm_stm32f4.c` reports of it. The discharge curve is a guess."""

from bisect import bisect_left

from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults

ENDURANCE = 420.0  # s of hovering
SAG = 0.3  # V under the thrust of a hover
LOW, LOW_FOR = 3.2, 5.0  # V and s, before the state says so
_TENTHS = (3.00, 3.78, 3.83, 3.87, 3.89, 3.92, 3.96, 4.00, 4.04)  # V, where the level steps up
_ON_BATTERY, _LOW_POWER = 0, 3


class Battery:
    def __init__(self, faults: Faults) -> None:
        self.charge = 1.0
        self._faults = faults
        self._load = self._low_for = 0.0

    @property
    def voltage(self) -> float:
        if self._faults.battery is not None:
            return self._faults.battery
        resting = min(3.65 + 0.5 * self.charge, 3.2 + 5.0 * self.charge)  # a slope, then a cliff
        return resting - SAG * self._load

    @property
    def level(self) -> int:
        """Percent."""
        return 10 * bisect_left(_TENTHS, self.voltage)

    @property
    def state(self) -> int:
        return _LOW_POWER if self._low_for > LOW_FOR else _ON_BATTERY

    def step(self, thrust: float) -> None:
        """`thrust` is a share of the hover thrust."""
        self._load = thrust
        self.charge = max(self.charge - thrust * STEP / ENDURANCE, 0.0)
        self._low_for = self._low_for + STEP if self.voltage <= LOW else 0.0
