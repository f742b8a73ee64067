"""cflib's real radio driver, over paced stand-in dongles."""

from contextlib import closing, contextmanager

import pytest
from crazyflie.rooms import HOVER, SHUTTLE, TRACKED, has_landed_softly, room

from benchmarks.rigs.radio_rig import Rig
from benchmarks.rigs.stand_in_dongle import QUEUE, plugged_in
from dynplan_ros.crazyflie.emulator import Emulator, State
from dynplan_ros.crazyflie.emulator.server import with_uris
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario

pytestmark = pytest.mark.abreast(4)

OTHERS = {"cf2": SHUTTLE, "cf3": TRACKED}


@contextmanager
def on_air(obstacles, dongles=None, query="", **air):
    scenario = Scenario.model_validate(room(obstacles=obstacles))
    with (
        Emulator(scenario, free_ports=True) as emulator,
        plugged_in(emulator, dongles, **air) as usb,
    ):
        uris = {name: uri + query for name, uri in usb.uris.items()}
        with closing(Radios(with_uris(scenario, uris))) as radios:
            yield Rig(emulator, radios), usb


def finding(rig, subject, verdict):
    def found():
        checks = rig.radios.checks()
        return [each for each in checks if (each.subject, each.verdict) == (subject, verdict)]

    return rig.until(found)[0].finding


def age(rig, name="cf1"):
    return rig.now - rig.radios.sense(rig.emulator.started)[0][name].estimate.stamp


def test_rides_out_a_gap_and_lands_all_after_a_silence():
    with on_air({"cf2": SHUTTLE}) as (rig, usb):
        usb.dongles[0].loss = 0.1
        rig.take_off()
        rig.fly_to(HOVER)
        drones, connection = rig.emulator.drones, rig.radios.drones["cf1"].connection
        drones["cf1"].faults.silent = True
        rig.until_phase(Phase.HOLDING)
        drones["cf1"].faults.silent = False
        rig.until_phase(Phase.FLYING)
        assert rig.radios.drones["cf1"].connection is connection

        drones["cf1"].faults.silent = True
        assert rig.until(lambda: rig.fleet.outcome) is Outcome.ABORTED
        rig.until(lambda: all(map(has_landed_softly, drones.values())))
        assert drones["cf2"].state is not State.LOCKED


def test_a_link_that_returns_after_a_long_gap_carries_the_emergency_stop():
    with on_air({}) as (rig, _):
        rig.take_off()
        drone, ours = rig.emulator.drones["cf1"], rig.radios.drones["cf1"]
        first, drone.faults.silent = ours.seat, True
        rig.until(lambda: ours.seat is not first and ours.seat._misses > 10)  # cflib asks ten times
        rig.radios.emergency()
        drone.faults.silent, deadline = False, rig.now + 2
        rig.until(lambda: drone.state is State.LOCKED or rig.now > deadline)
        assert drone.received[6, 1] + drone.received[9, 1]
        rig.until(lambda: ours.connection)


def test_one_old_packet_over_and_over_is_no_progress():
    with on_air({}) as (rig, usb):
        rig.until(lambda: not rig.radios.starting())
        ours, theirs = rig.radios.drones["cf1"], usb.drones["cf1"]
        theirs.exchange = lambda packet: b"\x52\x01old"  # as when its safelink is on, and ours off
        seats = set()
        ours.connection.link.error = "lost"
        deadline = rig.now + 10
        rig.until(lambda: seats.add(ours.seat) or len(seats) > 2 or rig.now > deadline)
        assert len(seats) > 2  # the lost one, the stuck one, and another
        del theirs.exchange
        rig.until(lambda: ours.connection)


@pytest.mark.parametrize("band", ["80/250K", "101/2M"], ids=["rate", "channel"])
def test_what_a_crazyradio_2_cannot_send_is_named(band):
    cure = "Crazyradio 2.0 .* 2M and a channel up to 100"
    with on_air({}, bands=[band]) as (rig, _), pytest.raises(InputError, match=cure):
        rig.until(lambda: not rig.radios.starting())


def test_a_fleet_that_cannot_fit_is_refused_with_the_cure():
    with on_air(OTHERS, rate=125) as (rig, _):
        rig.until(lambda: not rig.radios.starting())
        objection = rig.radios.prepare(rig.fleet, "cf1")
        assert "cf1 dongle: radio://0 carries" in objection
        assert "keep 1 on it, and move the rest to another dongle" in objection
        assert 80 < float(objection.split()[4]) <= 126
        assert not any(drone.ever_ran_motors for drone in rig.emulator.drones.values())


def test_a_rate_limit_that_starves_a_drone_is_named():
    with on_air({}, query="?rate_limit=70") as (rig, _):
        assert "remove rate_limit" in finding(rig, "dongle", Verdict.FAIL)


def test_rates_follow_the_dongle_and_a_backlog_shows_until_it_is_gone():
    with on_air({"cf3": TRACKED}, rate=600) as (rig, usb):
        [dongle], drone, queue = usb.dongles, rig.radios.drones["cf3"], usb.drones["cf3"].queue
        rig.until(lambda: not rig.radios.starting() and drone.rates.positions > 30)
        dongle.rate = 25
        rig.until(lambda: age(rig, "cf3") > 2 and drone.rates.positions == 10)
        assert 20 < len(queue) <= QUEUE + 20
        assert rig.radios.link_problem("cf3") == "its data arrives late"
        assert "s late" in finding(rig, "delay", Verdict.FAIL)
        dongle.rate = 600
        rig.until(lambda: age(rig, "cf3") < 0.1 and drone.rates.positions > 30)
        rig.until(lambda: not rig.radios.objection("cf1"))


def test_an_unplugged_dongle_is_named_and_found_again_though_the_numbers_shift():
    with on_air(OTHERS, {"cf3": 1}) as (rig, usb):
        radios, pair = rig.radios, ("cf1", "cf2")
        rig.until(lambda: not radios.starting())
        other = radios.drones["cf3"].connection
        first = usb.dongles[0]
        first.unplug()
        rig.until(lambda: all("unplugged" in (radios.link_problem(name) or "") for name in pair))
        assert "dongle was unplugged; plug it in again" in finding(rig, "link", Verdict.FAIL)
        usb.dongles.reverse()
        first.plug_in()
        rig.until(lambda: all(radios.drones[name].connection for name in pair))
        rig.until(lambda: not radios.objection("cf1"))
        rig.take_off()
        assert radios.drones["cf3"].connection is other


def test_unplugging_in_flight_is_named_and_every_drone_lands():
    with on_air({"cf2": SHUTTLE}) as (rig, usb):
        rig.take_off()
        usb.dongles[0].unplug()
        assert rig.until(lambda: rig.fleet.outcome) is Outcome.ABORTED
        assert "unplugged" in rig.radios.link_problem("cf1")
        rig.until(lambda: all(map(has_landed_softly, rig.emulator.drones.values())))
