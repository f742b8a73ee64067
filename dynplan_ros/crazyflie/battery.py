"""When a battery is fit for a takeoff, and when it ends a flight.

The motors pull the voltage down by half a volt, and by more in each climb. The firmware knows its
platform's thresholds under that load. The headroom and the durations are chosen from real flights:
see `python -m benchmarks.drone.battery`.
"""

from collections.abc import Mapping
from enum import Enum, auto

from dynplan_ros.crazyflie.findings import Finding, Verdict
from dynplan_ros.flight.firmware import CRITICAL_VOLTAGE, LOW_VOLTAGE

LOW_FOR, CRITICAL_FOR = 8.0, 2.0  # s without a break
HEADROOM = (0.7, 0.6)  # V at rest above the low voltage: a warning, then a failure


class BatteryFault(Enum):
    LOW = auto()
    CRITICAL = auto()


class BatteryWatch:
    def __init__(self, parameters: Mapping[str, float]) -> None:
        """A drone's parameters can only raise the thresholds."""
        self._low = max(
            LOW_VOLTAGE, parameters.get("pm.lowVoltage", LOW_VOLTAGE)
        )  # 3.35 V on the Brushless
        critical = max(CRITICAL_VOLTAGE, parameters.get("pm.criticalLowVoltage", CRITICAL_VOLTAGE))
        self._limits = {
            BatteryFault.CRITICAL: (critical, CRITICAL_FOR),
            BatteryFault.LOW: (self._low, LOW_FOR),
        }
        self._below_since: dict[BatteryFault, float] = {}

    def at_rest(self, volts: float | None) -> Finding:
        if volts is None:
            return Verdict.WARN, "not checked, nor watched in flight: the firmware logs no pm.vbat"
        ample, least = (round(self._low + headroom, 2) for headroom in HEADROOM)
        volts = round(volts, 2)  # judge what is shown
        if not volts >= least:
            return Verdict.FAIL, f"low battery ({volts:.2f} V); charge it to over {least:.2f} V"
        if volts < ample:
            return Verdict.WARN, f"{volts:.2f} V; expect a short flight"
        return Verdict.OK, f"{volts:.2f} V"

    def in_flight(self, stamp: float, volts: float) -> BatteryFault | None:
        """Take in a reading, and say whether the drone must land."""
        self._below_since = {
            fault: self._below_since.get(fault, stamp)
            for fault, (threshold, _) in self._limits.items()
            if not volts >= threshold
        }
        for fault, since in self._below_since.items():  # the worst first
            if stamp - since >= self._limits[fault][1]:
                return fault
        return None
