import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.drone.battery import landed_after, tracking_flights
from dynplan_ros.crazyflie.battery import BatteryFault, BatteryWatch
from dynplan_ros.crazyflie.emulator.battery import Battery
from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults
from dynplan_ros.crazyflie.findings import Verdict

BRUSHLESS = {"pm.lowVoltage": float(np.float32(3.35))}


@pytest.mark.parametrize(
    ("parameters", "volts", "verdict"),
    [
        ({}, 3.65, Verdict.FAIL),
        ({}, float(np.float32(3.8)), Verdict.WARN),
        ({}, 3.95, Verdict.OK),
        ({}, math.nan, Verdict.FAIL),
        ({"pm.lowVoltage": 0.0}, 3.65, Verdict.FAIL),
        (BRUSHLESS, 3.85, Verdict.FAIL),
        (BRUSHLESS, 4.1, Verdict.OK),
    ],
)
def test_at_rest(parameters, volts, verdict):
    assert BatteryWatch(parameters).at_rest(volts)[0] is verdict


@given(st.lists(st.tuples(st.sampled_from([2.9, 3.1, 3.3, 3.6]), st.integers(1, 12)), max_size=8))
def test_only_an_unbroken_spell_lands(spells):
    volts = [level for level, seconds in spells for _ in range(seconds)]
    for parameters, low in (({}, 3.2), (BRUSHLESS, 3.35)):
        watch = BatteryWatch(parameters)
        for t, reading in enumerate(volts):
            is_critical = t >= 2 and max(volts[t - 2 : t + 1]) < 3.0
            is_low = t >= 8 and max(volts[t - 8 : t + 1]) < low
            expected = (
                BatteryFault.CRITICAL if is_critical else BatteryFault.LOW if is_low else None
            )
            assert watch.in_flight(t, reading) is expected


@pytest.mark.parametrize("parameters", [{}, BRUSHLESS])
def test_the_emptiest_battery_that_passes_flies_a_while_and_lands_with_charge_left(parameters):
    battery, watch, steps = Battery(Faults()), BatteryWatch(parameters), 0
    while watch.at_rest(battery.voltage - 0.001)[0] is not Verdict.FAIL:
        battery.charge -= 0.001
    while not watch.in_flight(steps * STEP, battery.voltage):
        battery.step(1.0)
        steps += 1
    assert steps * STEP > 20
    assert battery.charge > 0.1


def test_a_real_flight_is_landed_only_if_it_mostly_flew_low(data):
    flights = tracking_flights(data / "tracking")
    assert sum(volts.min() < 3.2 for volts in flights) == 5
    for volts in flights:
        assert math.isfinite(landed_after(volts)) == (np.median(volts) < 3.2)
