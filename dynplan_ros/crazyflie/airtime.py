"""Keeps a fleet's traffic within what its dongles are measured to carry."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from dynplan_ros.crazyflie.budget import (
    FULL,
    LADDER,
    Demand,
    Rates,
    best_rates,
    most_drones,
    strain,
)
from dynplan_ros.crazyflie.dongle import Dongle, Seat
from dynplan_ros.crazyflie.drone import RealDrone
from dynplan_ros.crazyflie.findings import Check, Finding, Verdict, unless_soon
from dynplan_ros.world.scenario import Scenario

PLANNED = Demand(requests=30)  # ten courses a second, each two writes and a start
PATROLLING = Demand(requests=6)  # one course a second, of five writes and a start
STREAMED = Demand(setpoints=50)
FIT_EVERY = 0.25  # s
DIPS_OVER = 0.75  # s of low capacity that lower the rates, before a backlog can grow
LAGGING, CATCH_UP_FOR = 0.15, 3.0  # s of lateness that bring the lowest rates, and for how long
SLOWEST_SOUND = 250  # packets/s; a Crazyradio 2.0 gives several drones about 300
AMPLE = 20.0  # positions/s; fewer get a warning
LATE = 0.25  # s on top of the sensing's delay; at twice this a flying drone stops
BAD_FOR = 2.0  # s before a finding is a failure, since a busy moment of this computer also shows


class Airtime:
    """It sets each drone's rates and its share of the turns, on the ground and in flight."""

    def __init__(
        self, scenario: Scenario, drones: Mapping[str, RealDrone], *, streamed: bool
    ) -> None:
        self._scenario, self._drones, self._streamed = scenario, drones, streamed
        self._findings: dict[str, Finding] = {}  # of each drone's dongle
        self._bad_since: dict[tuple[str, str], float] = {}
        self._lagged_at: dict[Dongle, float] = {}
        self._fitted_at = -math.inf

    def fit(self, now: float) -> None:
        if now - self._fitted_at < FIT_EVERY:
            return
        self._fitted_at = now
        sharers: dict[Dongle, dict[RealDrone, Seat]] = defaultdict(dict)
        for drone in self._drones.values():
            if seat := drone.seat:
                sharers[seat.dongle][drone] = seat
        for dongle, seats in sharers.items():
            finding = self._fit(dongle, seats, now)
            self._findings |= {drone.name: finding for drone in seats}

    def is_late(self, name: str) -> bool:
        return self._lateness(self._drones[name]) > LATE

    def checks(self, name: str, now: float) -> Iterator[Check]:
        """Of a connected drone."""
        if finding := self._findings.get(name):
            yield self._patiently(Check(name, "dongle", *finding), now)
        if self.is_late(name) and (connection := self._drones[name].connection):
            words = (
                f"its data arrives {connection.telemetry.delay:.1f} s late; close other programs, "
                "change the channel, or add a dongle"
            )
            yield self._patiently(Check(name, "delay", Verdict.FAIL, words), now)
        else:
            self._bad_since.pop((name, "delay"), None)

    def _lateness(self, drone: RealDrone) -> float:
        """Seconds that its latest estimate took, beyond the sensing's own delay."""
        connection = drone.connection
        return connection.telemetry.delay - self._scenario.sensor.delay if connection else 0.0

    def _patiently(self, check: Check, now: float) -> Check:
        key = check.drone, check.subject
        if check.verdict is not Verdict.FAIL:
            self._bad_since.pop(key, None)
            return check
        verdict = unless_soon(now - self._bad_since.setdefault(key, now), BAD_FOR)
        return Check(check.drone, check.subject, verdict, check.finding)

    def _demand(self, drone: RealDrone) -> Demand:
        demand = drone.upkeep
        if not drone.is_flown:
            return demand
        commands = PLANNED if drone.name in self._scenario.drones else PATROLLING
        return demand + (STREAMED if self._streamed else commands)

    def _fit(self, dongle: Dongle, seats: Mapping[RealDrone, Seat], now: float) -> Finding:
        if (capacity := dongle.capacity()) is None:
            return Verdict.WAIT, "measuring what it carries"
        demands = {seat: self._demand(drone) for drone, seat in seats.items()}
        # The symptom itself covers what the capacity does not show, such as one weak link.
        if any(self._lateness(drone) > LAGGING for drone in seats):
            self._lagged_at[dongle] = now
        rates = LADDER[-1]
        if now - self._lagged_at.get(dongle, -math.inf) > CATCH_UP_FOR:
            least = min(capacity, dongle.capacity(DIPS_OVER) or 0.0)
            strains = [_strain(demands, each, least) for each in LADDER]
            rates = best_rates(strains, next(iter(seats)).rates)
        for drone, seat in seats.items():
            drone.rates = rates
            if drone.connection:
                seat.share = demands[seat].exchanges(rates)
        verdict, words = _judge(demands, rates, capacity)
        return verdict, f"radio://{dongle.name} carries {capacity:.0f} packets/s{words}"


def _strain(demands: Mapping[Seat, Demand], rates: Rates, capacity: float) -> float:
    """Of the dongle, or of one drone's seat if that is greater."""
    own = [demand.exchanges(rates) / seat.ceiling(capacity) for seat, demand in demands.items()]
    return max(strain(demands.values(), rates, capacity), *own)


def _judge(demands: Mapping[Seat, Demand], rates: Rates, capacity: float) -> Finding:
    shared = strain(demands.values(), LADDER[-1], capacity)
    worst = _strain(demands, LADDER[-1], capacity)
    is_limited = worst > shared and any(seat.rate_limit for seat in demands)
    if shared > FULL:
        return Verdict.FAIL, f", {_shortage(demands.values(), capacity)}"
    cure = "remove rate_limit from the uris" if is_limited else "add a dongle"
    if worst > FULL:
        return Verdict.FAIL, f", but too few of them reach one drone; {cure}"
    words = f"; positions come at {rates.positions:.0f} Hz"
    if rates.positions < AMPLE:
        return Verdict.WARN, f"{words}; for {AMPLE:.0f} Hz or more, {cure}"
    return Verdict.OK, words


def _shortage(demands: Collection[Demand], capacity: float) -> str:
    cure = "plug it straight into the computer, move it nearer, or change the channel"
    if most := most_drones(demands, capacity):
        cure = f"keep {most} on it, and move the rest to another dongle on another channel"
    if capacity < SLOWEST_SOUND:
        cure += " (a busy computer also slows a dongle)"
    return f"and its drones need {strain(demands, LADDER[-1], 1.0) / FULL:.0f}; {cure}"
