"""Each fault ends in a hover or a gentle landing, with its reason."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flight.rig import Rig, scenario_with
from hypothesis import given, settings
from hypothesis import strategies as st

from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.manoeuvres import Manoeuvres
from dynplan_ros.flight.pilot import HOLD_FOR
from dynplan_ros.flight.states import Phase
from dynplan_ros.world.trajectory import Trajectory

NAN = np.full(3, math.nan)
FAULTS = {  # what is tampered with, how, and the reason that is given
    "no plans": ("planner", lambda plan: None, "stale plan"),
    "NaN plans": (
        "planner",
        lambda plan: replace(plan, positions=plan.positions * math.nan),
        "stale plan (refused a plan that is not finite)",
    ),
    "old plans": (
        "planner",
        lambda plan: replace(plan, times=plan.times - 1),
        "stale plan (refused a plan that is stamped in the past)",
    ),
    "plans that fail only in flight": (
        "planner",
        lambda plan: replace(plan, velocities=plan.velocities * 3),
        "stale plan (refused a plan that is too fast), again and again",
    ),
    "no tracks": ("tracker", lambda bodies: bodies.without(["cf1"]), "stale tracks (cf1)"),
    "no estimates": ("estimator", lambda estimate: None, "stale estimate"),
    "estimates from the future": (
        "estimator",
        lambda estimate: replace(estimate, stamp=estimate.stamp + 1e3),
        "stale estimate",
    ),
    "NaN estimates": (
        "estimator",
        lambda estimate: replace(estimate, position=NAN),
        "estimate is not finite",
    ),
}


def inject(rig, fault):
    setattr(rig, *FAULTS[fault][:2])


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_lands_the_drone(fault):
    rig = Rig.cruising()
    inject(rig, fault)
    assert rig.finish(within=15) == ("aborted", f"cf1: {FAULTS[fault][2]}")
    assert rig.has_landed_gently()


def test_stale_plans_mean_brake_hover_then_land():
    rig = Rig.cruising()
    inject(rig, "no plans")
    assert rig.until(lambda: rig.pilot.phase is Phase.HOLDING) < 0.55
    rig.run(3)
    assert math.hypot(*rig.drone.velocity) < 0.05
    assert rig.drone.position == pytest.approx([2.75, 1, 1], abs=0.1)
    assert rig.until(lambda: rig.pilot.phase is Phase.LANDING) == pytest.approx(
        HOLD_FOR - 3, abs=0.05
    )


@pytest.mark.parametrize(
    "fault", ["no plans", "no tracks", "no estimates", "estimates from the future"]
)
def test_after_a_freeze_of_3_s_the_flight_goes_on(fault):
    rig = Rig.cruising()
    inject(rig, fault)
    rig.run(3)
    assert rig.pilot.phase is Phase.HOLDING
    setattr(rig, FAULTS[fault][0], lambda sound: sound)
    assert rig.finish() == ("done", "goals reached")


def test_holds_that_are_far_apart_do_not_add_up():
    rig = Rig(scenario_with(), auto_takeoff=False)
    rig.run(0.2)
    rig.fleet.take_off("cf1", rig.now)
    rig.run(2)
    rig.planner = lambda plan: plan if rig.now % 6 > 0.7 else None
    rig.run(61)
    assert rig.phases.count(Phase.HOLDING) == 10 and not rig.pilot.fault


def test_it_brakes_along_a_bend_and_not_off_it():
    times = np.linspace(0, 4, 41)
    angles, rates = 1.6 * (1 - np.cos(times * np.pi / 4)), 0.4 * np.pi * np.sin(times * np.pi / 4)
    radii = 1.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    velocities = rates[:, None] * np.cross([0, 0, 1], radii)
    scenario = scenario_with(limits={"speed": 2, "acceleration": 3.5})
    stop = Manoeuvres(scenario, scenario.limits).stop(Trajectory(times, radii, velocities), 2.0)
    flown = stop.sample(2 + times / 4)[:, 0]
    assert np.linalg.norm(flown, axis=1) == pytest.approx([1.5] * 41, abs=0.005)
    assert math.dist(flown[0], flown[-1]) > 0.5


@pytest.mark.parametrize("jump", [[3, 0, 0], [0, -2, 0], [0, 0, 2], [0, 0, -2]])
def test_after_a_jump_it_comes_straight_down_and_does_not_chase_the_estimate(jump):
    rig = Rig.cruising()
    rig.error = np.array(jump, float)
    assert rig.finish() == ("aborted", "cf1: estimate jumped")
    assert rig.has_landed_gently()
    assert math.dist(rig.drone.position[:2], [2, 1]) < 0.4


def test_a_jump_in_the_last_moment_of_a_landing_is_not_chased_either():
    rig = Rig.cruising()
    rig.error = np.array([0, 0, -0.2])
    rig.fleet.interrupt(rig.now)
    rig.until(lambda: rig.pilot.position(rig.now)[2] < 0)
    above, rig.error = list(rig.drone.position), np.array([2, 0, -0.2])
    rig.finish()
    assert rig.pilot.fault.cause is Cause.ESTIMATE_JUMPED
    assert math.dist(rig.drone.position[:2], above[:2]) < 0.15  # what an upload takes


@pytest.mark.parametrize("bias", [-0.24, 0.0, 0.24])
@pytest.mark.parametrize("sensing", ["mocap", "loco"])
def test_it_finds_the_floor_wherever_the_estimate_has_it(sensing, bias):
    rig = Rig(scenario_with([[1, 1, 1]], sensing=sensing))
    rig.error = np.array([0, 0, bias])
    rig.until(lambda: Phase.LANDING in rig.phases and not rig.pilot.motors_on)
    assert rig.drone.position[2] < 0.02
    assert rig.finish() == ("done", "goals reached")


def test_it_steps_aside_from_a_table_before_it_comes_down():
    rig = Rig.cruising(static=[{"box": {"min": [1.6, 0.6, 0], "max": [3, 1.4, 0.7]}}])
    rig.fleet.interrupt(rig.now)
    rig.finish()
    assert rig.has_landed_gently()
    assert min(map(rig.scenario.room.static_distance, rig.track)) > 0.1


def test_it_does_not_take_off_for_a_planner_whose_plans_are_unsound():
    rig = Rig(scenario_with([[1, 1, 1]]))
    inject(rig, "old plans")
    rig.run(2)
    assert rig.fleet.status("cf1") == (Phase.GROUNDED, FAULTS["old plans"][2])


def test_an_emergency_stop_is_at_once_and_for_good():
    rig = Rig.cruising()
    rig.fleet.emergency(rig.now)
    for cause in Cause:
        rig.pilot.notice(Event(cause), rig.now)
        rig.step()
        assert rig.setpoints["cf1"] is None
    assert rig.finish() == ("emergency", "emergency stop")


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.floats(0, 2.5), st.sampled_from(sorted(FAULTS))), min_size=1, max_size=3),
    st.sampled_from(["mocap", "loco"]),
)
def test_any_faults_at_any_time_end_on_the_floor(faults, sensing):
    rig = Rig(scenario_with([[5, 5, 2]], sensing=sensing))
    rig.until(lambda: rig.pilot.motors_on)
    for seconds, fault in faults:
        rig.run(seconds)
        inject(rig, fault)
    rig.until(lambda: rig.fleet.outcome, within=25)
    assert rig.drone.position[2] < 0.05
    rig.run(0.3)
    assert min(map(rig.scenario.room.fence_distance, rig.track)) >= 0
    assert rig.drone.hardest_touchdown < 1.0
