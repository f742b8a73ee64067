"""Lighthouse: a deck that sees the sweeping beams of base stations."""

import math
from collections.abc import Iterator, Mapping

from dynplan_ros.crazyflie.findings import SETTLES_WITHIN, Finding, Verdict, unless_soon
from dynplan_ros.crazyflie.positioning.interface import (
    Positioning,
    Standing,
)
from dynplan_ros.crazyflie.positioning.variance import VarianceWatch
from dynplan_ros.crazyflie.telemetry import Telemetry

# Bit fields of base stations: those that are seen, and those of them whose calibration and geometry
# the firmware knows. It renews them only when the deck speaks, which a blind one seldom does.
RECEIVED, ACTIVE = "lighthouse.bsReceive", "lighthouse.bsActive"
ONE_GOES_WITHIN, ALL_GO_AFTER = 0.4, 0.5  # s from a station's hiding until they show it


class Lighthouse(Positioning):
    name = "lighthouse"
    logged = (ACTIVE, RECEIVED)  # the first may find room in a faster block
    coasts_for = 1.0  # sound flights in bitcraze/positioning_dataset have gaps of up to 0.83 s
    loss = "too few base stations are in sight"

    def __init__(self, parameters: Mapping[str, float]) -> None:
        super().__init__(parameters)
        self._variance_watch = VarianceWatch()
        self._blind_since = self._grown_at = math.inf
        self._stations_before = 0  # the variance grew

    def checks(self, standing: Standing) -> Iterator[tuple[str, Finding]]:
        yield "deck", (Verdict.OK, "Lighthouse deck")
        yield "stations", self._stations(standing)

    def fixed_at(self, now: float, telemetry: Telemetry) -> float:
        """The variance tells of a blackout sooner than the deck, and dates it. But it grows just
        as fast when one station of two is hidden, so the deck is given time to say that."""
        if ACTIVE not in telemetry.signals:
            return now
        stations, stamp = len(_channels(telemetry.signals[ACTIVE])), telemetry.health.stamp
        growing_since = self._variance_watch.growing_since(telemetry.health)
        if growing_since == math.inf:
            self._stations_before, self._grown_at = stations, math.inf
        elif self._needed <= stations < self._stations_before or not self._stations_before:
            self._stations_before, self._grown_at = 0, math.inf  # that explains this spell
        else:
            self._grown_at = min(self._grown_at, stamp)
        is_blind = stations < self._needed
        self._blind_since = min(self._blind_since, stamp - ALL_GO_AFTER) if is_blind else math.inf
        by_variance = growing_since if stamp - self._grown_at > ONE_GOES_WITHIN else math.inf
        return min(now, by_variance, max(self._blind_since, self._variance_watch.fell_at))

    @property
    def _needed(self) -> int:
        """The method 0 crosses the beams of two stations. The default uses each by itself."""
        return 1 if self._parameters.get("lighthouse.method", 1) else 2

    def _stations(self, standing: Standing) -> Finding:
        signals = self.signals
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
