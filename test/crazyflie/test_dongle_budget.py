"""The rates that are chosen for a dongle, against packets that are counted in the emulator."""

from crazyflie.rooms import SHUTTLE, room
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.rigs.radio_rig import rig_for
from dynplan_ros.crazyflie.airtime import PATROLLING, PLANNED
from dynplan_ros.crazyflie.budget import FULL, LADDER, Demand, Pace, best_rates, most_drones, strain

UPKEEP = Demand(requests=3, blocks=tuple(Pace))
fleets = st.lists(
    st.builds(Demand, st.floats(0, 40), st.sampled_from([0, 50]), st.just(()), st.booleans()),
    min_size=1,
    max_size=8,
).map(lambda demands: [each + UPKEEP for each in demands])


def fitted(fleet, capacity, present=LADDER[-1]):
    return best_rates([strain(fleet, rates, capacity) for rates in LADDER], present)


def test_a_planned_drone_and_three_obstacles_get_20_hz_through_300_packets():
    assert fitted([PLANNED + UPKEEP, *[PATROLLING + UPKEEP] * 3], 300).positions >= 20


@given(fleets, st.floats(0, 1500), st.sampled_from(LADDER))
def test_a_fleet_that_is_accepted_has_room_for_every_packet_both_ways(fleet, capacity, present):
    rates = fitted(fleet, capacity, present)
    assert fitted(fleet, capacity, rates) == rates
    if most_drones(fleet, capacity) < len(fleet):
        assert rates == LADDER[-1]
        return
    down = [each.requests + sum(1000 / period for period in rates.periods) for each in fleet]
    up = [each.requests + each.setpoints + rates.poses * each.is_sent_poses for each in fleet]
    assert sum(map(max, up, down)) <= FULL * capacity


def test_a_flight_sends_no_more_than_is_budgeted():
    with rig_for(room([[3.5, 1, 1]], obstacles={"cf2": SHUTTLE})) as rig:
        rig.take_off()
        began, drones = rig.now, rig.emulator.drones
        for drone in drones.values():
            drone.received.clear()
        for drone in rig.radios.drones.values():
            drone.connection.link.cf.link.needs_resending = False  # as on a radio
        rig.until(lambda: rig.now > began + 3)
        for name, commands in (("cf1", PLANNED), ("cf2", PATROLLING)):
            budget = (commands + rig.radios.drones[name].upkeep).requests
            sent = sum(n for (port, _), n in drones[name].received.items() if port != 15)  # pings
            assert budget / 4 < sent / (rig.now - began) < budget * 1.4
