"""Connecting, telemetry, and what stops a takeoff, through the real cflib."""

import math

import numpy as np
import pytest
from crazyflie.rooms import SHUTTLE, TRACKED, room
from transforms3d.quaternions import quat2mat

from benchmarks.rigs.radio_rig import rig_for
from dynplan_ros.crazyflie.emulator import Hardware, State
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.flight.states import Phase
from dynplan_ros.world.errors import InputError

pytestmark = pytest.mark.abreast(8)

FLAT = {i: (x, y, 2.0) for i, (x, y) in enumerate([(0, 0), (4, 0), (4, 4), (0, 4), (2, 0)])}
HUDDLED = dict(enumerate([(0, 0, 0), (2, 0, 0), (0, 2, 0), (2, 2, 2), (0, 0, 2), (2, 2, 0)]))


def broken(**faults):
    return lambda emulator: vars(emulator.drones["cf1"].faults).update(faults)


def findings(rig, verdict):
    rig.until(lambda: not rig.radios.starting())
    return [str(check) for check in rig.radios.checks() if check.verdict is verdict]


def mellinger(emulator):
    emulator.drones["cf1"].parameters["stabilizer.controller"] = 2


def locked(emulator):
    emulator.drones["cf1"].parameters["stabilizer.stop"] = 1


UNFIT = {
    "estimator: not converged": (room(), Hardware(), broken(divergence=(0.02, 0, 0))),
    "deck: no Loco deck": (room(), Hardware(deck=False), broken()),
    "TWR serves one drone": (room(obstacles={"cf2": TRACKED}), Hardware(loco_mode=1), broken()),
    "anchors: 2 heard": (room(), Hardware(), broken(inactive_anchors=range(6))),
    "anchors: 0 heard": (room(), Hardware(anchors={}), broken()),
    "anchors: they lie in one plane": (room(), Hardware(anchors=FLAT), broken()),
    "outside the anchors' hull": (room(), Hardware(anchors=HUDDLED), broken()),
    "1.0 m from its start": (room(), Hardware(), broken(offset=(0, 1, 0))),
    "3.0 m too high, as TDoA does": (room(), Hardware(), broken(offset=(0, 0, 3))),
    "low battery (3.40 V)": (room(), Hardware(), broken(battery=3.4)),
    "charge it to over 3.95 V": (room(), Hardware(brushless=True), broken(battery=3.85)),
    "supervisor: tumbled": (room(), Hardware(protocol=7), broken(tumbled=True)),
    "supervisor: locked": (room(), Hardware(), locked),
    "controller: not the PID": (room(), Hardware(), mellinger),
}


@pytest.mark.parametrize("words", UNFIT)
def test_refuses(words):
    with rig_for(*UNFIT[words]) as rig:
        assert any(words in each for each in findings(rig, Verdict.FAIL))
        assert rig.radios.prepare(rig.fleet, "cf1") == rig.radios.objection("cf1") is not None
        assert not rig.emulator.drones["cf1"].ever_ran_motors


def test_one_unfit_drone_grounds_them_all():
    with rig_for(room(obstacles={"cf2": SHUTTLE}), before=broken(offset=(1, 0, 0))) as rig:
        rig.until(lambda: not rig.radios.starting())
        rig.until(lambda: not rig.fleet.take_off("cf1", rig.now))
        rig.until(
            lambda: all(
                "abandoned: cf1 position" in rig.fleet.status(n)[1] for n in rig.fleet.pilots
            )
        )
        assert not any(drone.ever_ran_motors for drone in rig.emulator.drones.values())


def test_a_resting_drone_that_wanders_is_refused():
    with rig_for(room()) as rig:
        faults = rig.emulator.drones["cf1"].faults

        def wander():
            faults.offset = (0.5 * math.sin(2 * rig.now), 0, 0)
            return not rig.radios.starting()

        rig.until(wander)
        assert "wanders by 1.0 m" in rig.radios.objection("cf1")


@pytest.mark.parametrize("hardware", [Hardware(protocol=7, loco_mode=1), Hardware(loco_mode=3)])
def test_a_sound_drone_passes_under_loco_error(hardware):
    with rig_for(room(sensing="loco"), hardware) as rig:
        assert "cf1 estimator: reset and converged" in findings(rig, Verdict.OK)
        assert not findings(rig, Verdict.FAIL)


@pytest.mark.parametrize(("labs", "flown"), [(0.15, 0.3), (0.2, 0.2)])
def test_the_filter_is_told_the_real_noise_unless_the_lab_has_set_it(labs, flown):
    def before(emulator):
        emulator.drones["cf1"].parameters["tdoa2.stddev"] = labs

    with rig_for(room(limits={"speed": 2}), before=before) as rig:
        rig.until(lambda: any(check.subject == "estimator" for check in rig.radios.checks()))
        parameters = rig.emulator.drones["cf1"].parameters
        assert parameters["tdoa2.stddev"] == pytest.approx(flown)
        assert parameters["posCtlPid.xVelMax"] == 1  # the controller's wait for a takeoff


def test_a_reset_that_wrecks_the_filter_is_made_again():
    with rig_for(room(), before=broken(bad_resets=1)) as rig:
        assert not findings(rig, Verdict.FAIL)


def test_an_early_takeoff_waits_for_the_connection_and_is_not_lost():
    with rig_for(room(), Hardware(brushless=True)) as rig:
        rig.until(lambda: not rig.fleet.take_off("cf1", rig.now))
        assert rig.radios.starting()
        rig.until_phase(Phase.FLYING)
        assert rig.emulator.drones["cf1"].state is State.FLYING


def test_a_firmware_with_few_variables_flies_with_warnings():
    lacks = {
        *(f"stateEstimate.{axis}" for axis in "xyz"),
        *("stateEstimateZ.quat", "stateEstimateZ.rateYaw", "supervisor.info", "pm.vbat"),
        *("loco.mode", "deck.bcLoco", "kalman.varPX", "kalman.resetEstimation", "anchor memory"),
    }
    with rig_for(room([[2, 1, 0.6]]), Hardware(lacks=lacks, brushless=True)) as rig:
        warnings = "\n".join(findings(rig, Verdict.WARN))
        for words in ("turn rates", "loco.mode", "anchor memory", "varPX", "supervisor.info"):
            assert words in warnings
        rig.take_off()
        assert rig.until(lambda: rig.fleet.outcome) == "done"


def test_connects_over_a_lossy_link():
    with rig_for(room(), before=broken(loss=0.05)) as rig:
        assert not findings(rig, Verdict.FAIL)


def test_a_drone_that_is_off_is_a_clear_error_within_15_s():
    with rig_for(room(obstacles={"cf2": SHUTTLE}), before=broken(off=True)) as rig:
        with pytest.raises(InputError, match=r"^cf1 \(udp://.*\): no answer; is it off\?"):
            rig.until(lambda: not rig.radios.starting())
        assert rig.now < 15


def test_a_second_process_cannot_erase_the_telemetry():
    with rig_for(room()) as rig, pytest.raises(InputError, match="in use by another dynplan"):
        Radios(rig.scenario)


def test_a_battery_can_be_changed_without_restarting_the_bridge():
    with rig_for(room(), Hardware(uptime=100.0), broken(battery=3.3)) as rig:
        assert findings(rig, Verdict.FAIL)
        faults, first = rig.emulator.drones["cf1"].faults, rig.radios.drones["cf1"].connection
        faults.off, faults.battery = True, 4.1
        rig.until(lambda: rig.radios.link_problem("cf1"))
        faults.off = False
        rig.until(lambda: rig.radios.drones["cf1"].connection not in (first, None))
        rig.until(lambda: not rig.radios.objection("cf1"))
        rig.take_off()


@pytest.mark.parametrize("lacks", [set(), {"stateEstimateZ.quat"}], ids=["quaternion", "angles"])
def test_speeding_up_along_x_is_a_positive_pitch(lacks):
    with rig_for(room([[3.5, 1, 0.4]]), Hardware(lacks=lacks)) as rig:
        rig.take_off()
        motions, drone = [], rig.emulator.drones["cf1"]
        rig.until(lambda: motions.append(rig.radios.sense(0.0)[0]["cf1"]) or drone.position[0] > 2)
        forwards = np.array([quat2mat(each.attitude)[0, 2] for each in motions])  # of the thrust
        assert forwards.max() > 0.1 > -forwards.min()
        assert sum(each.turn_rates[1] for each in motions[: forwards.argmax()]) > 0
        assert motions[-1].estimate.velocity == pytest.approx([1, 0, 0], abs=0.25)
