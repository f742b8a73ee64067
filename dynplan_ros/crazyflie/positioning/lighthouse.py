"""Lighthouse: a deck that sees the sweeping beams of base stations."""

import math
from collections.abc import Iterator, Mapping

from dynplan_ros.crazyflie.findings import SETTLES_WITHIN, Finding, Verdict, unless_soon
from dynplan_ros.crazyflie.positioning.interface import (
    Positioning,
    Standing,
)
from dynplan_ros.crazyflie.telemetry import Telemetry

# Bit fields of base stations, which the firmware renews every 0.2 s: those that are seen, and those
# of them whose calibration and geometry it knows.
RECEIVED, ACTIVE = "lighthouse.bsReceive", "lighthouse.bsActive"


class Lighthouse(Positioning):
    logged = (ACTIVE, RECEIVED)  # the first may find room in a faster block
    coasts_for = 1.0  # sound flights in bitcraze/positioning_dataset have gaps of up to 0.83 s
    loss = "too few base stations are in sight"

    def __init__(self, parameters: Mapping[str, float]) -> None:
        super().__init__(parameters)
        self._blind_since = math.inf

    def checks(self, standing: Standing) -> Iterator[tuple[str, Finding]]:
        yield "deck", (Verdict.OK, "Lighthouse deck")
        yield "stations", self._stations(standing)

    def fixed_at(self, now: float, telemetry: Telemetry) -> float:
        signals = telemetry.signals
        is_blind = ACTIVE in signals and len(_channels(signals[ACTIVE])) < self._needed
        self._blind_since = min(self._blind_since, now) if is_blind else math.inf
        return min(self._blind_since, now)

    @property
    def _needed(self) -> int:
        """The method 0 crosses the beams of two stations. The default uses each by itself."""
        return 1 if self._parameters.get("lighthouse.method", 1) else 2

    def _stations(self, standing: Standing) -> Finding:
        signals = standing.signals
        if ACTIVE not in signals:
            return Verdict.WARN, f"not checked, nor watched in flight: there is no {ACTIVE}"
        active = _channels(signals[ACTIVE])
        unknown = [each for each in _channels(signals.get(RECEIVED, 0)) if each not in active]
        found, cure = f"{len(active)} in use", "switch them on, and clear the view from above"
        if unknown:
            found += f", and no geometry or calibration for the channels {unknown}"
            cure = "set the system up with cfclient"
        if len(active) < self._needed:
            return unless_soon(standing.waited, SETTLES_WITHIN), f"{found}; {cure}"
        if unknown:
            return Verdict.WARN, f"{found}; {cure}"
        if len(active) == 1:
            return Verdict.WARN, f"{found}; a body that hides it ends the flight"
        return Verdict.OK, found


def _channels(bits: float) -> list[int]:
    return [bit + 1 for bit in range(16) if int(bits) >> bit & 1]
