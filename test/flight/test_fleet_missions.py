"""Who takes off when, which goal comes next, and how a run ends."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flight.rig import Rig, resting, scenario_with

from dynplan_ros.flight.states import Phase

OBSTACLE_DRONE = {"uri": "udp://127.0.0.1:19851", "shuttle": {"path": [[1, 4, 1], [5, 4, 1]]}}
PAIR = {
    "cf1": {"start": [1, 1, 0], "goals": [[5, 1, 1]]},
    "cf3": {"start": [1, 5, 0], "goals": [[5, 5, 1]]},
}


def by_hand(**keys):
    rig = Rig(scenario_with(**keys), auto_takeoff=False)
    rig.run(0.2)
    return rig


def take_off(rig):
    assert rig.fleet.take_off("cf1", rig.now) is None
    rig.until(lambda: rig.pilot.phase is Phase.FLYING)


def send(rig, *goal):
    return rig.mission.send_goal(np.array(goal, float), rig.now)


def test_it_watches_flies_its_goals_in_order_and_lands():
    goals = [[2, 1, 1], [1, 2, 1.5]]
    rig = Rig(scenario_with(goals, observe=2, obstacles={"cf2": OBSTACLE_DRONE}))
    assert rig.until(lambda: rig.pilot.motors_on) == pytest.approx(2, abs=0.05)
    assert rig.fleet.pilots["cf2"].phase is Phase.FLYING
    for count, goal in enumerate(goals):
        rig.until(lambda count=count: rig.fleet.goals_reached > count)
        assert math.dist(rig.drone.position, goal) == pytest.approx(0.15, abs=0.02)
    assert rig.finish() == ("done", "goals reached")
    assert rig.has_landed_gently() and rig.world.drones["cf2"].position[2] == 0


def test_no_motor_starts_unasked():
    asked = by_hand(goals=[[2, 1, 1]], obstacles={"cf2": OBSTACLE_DRONE})
    watching = Rig(scenario_with([[2, 1, 1]], observe=1), watch_only=True)
    assert "only watches" in watching.fleet.take_off("cf1", 0.0)
    for rig in (asked, watching):
        rig.run(2)
        assert rig.phases == [Phase.GROUNDED]
        assert all(setpoint is None for setpoint in rig.setpoints.values())
    assert watching.fleet.reason == "watched for 1 s"
    take_off(asked)
    assert asked.fleet.pilots["cf2"].motors_on


@pytest.mark.parametrize(
    ("part", "tamper", "hindrance"),
    [
        ("planner", lambda plan: None, "waiting for the planner"),
        ("estimator", lambda estimate: None, "stale estimate"),
        ("estimator", lambda own: replace(own, position=own.position - 2), "outside the fence"),
        ("tracker", lambda bodies: bodies.without(["cf2"]), "stale tracks (cf2)"),
    ],
)
def test_a_takeoff_is_refused_with_the_reason(part, tamper, hindrance):
    rig = by_hand(obstacles={"cf2": {"uri": "udp://127.0.0.1:19851"}})
    setattr(rig, part, tamper)
    rig.run(1)
    assert hindrance in rig.fleet.take_off("cf1", rig.now)


def test_a_takeoff_that_is_called_off_ends_an_automatic_run():
    rig = Rig(scenario_with([[2, 1, 1]]), prepare=lambda drone, now: "it does not arm")
    rig.run(1)
    rig.fleet.call_off("cf1")
    assert rig.finish(within=1) == ("not_ready", "cf1 could not take off: it does not arm")


def test_it_waits_for_a_body_overhead_to_pass():
    cart = {"shuttle": {"path": [[1, 1, 0.5], [5, 1, 0.5]], "speed": 0.5}}
    rig = Rig(scenario_with([[1, 2, 1]], obstacles={"cart": cart}))
    rig.run(0.5)
    assert rig.fleet.status("cf1") == (Phase.GROUNDED, "waiting for cart to pass")
    assert rig.until(lambda: rig.pilot.motors_on) < 1.5


def test_goals_by_hand_and_a_second_flight():
    rig = by_hand()
    for x in (2, 3):
        take_off(rig)
        assert send(rig, x, 1, 1.5) is None
        rig.run(3)
        assert send(rig, x, 2, 0) is None  # from rviz: at this height
        rig.run(3)
        assert rig.drone.position == pytest.approx([x, 2, 1.5], abs=0.1)
        rig.fleet.land("cf1", rig.now)
        rig.until(lambda: not rig.pilot.motors_on)
        assert rig.has_landed_gently() and rig.fleet.outcome is None
    assert rig.fleet.goals_reached == 4


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ([math.nan, 1, 1], "not finite"),
        ([7, 1, 1], "outside the arena"),
        ([4, 4, 1], "inside a static obstacle"),
        ([2, 2, 0.01], "on the floor"),
    ],
)
def test_a_bad_goal_is_refused_and_moves_nothing(goal, words):
    rig = by_hand(static=[{"cylinder": {"center": [4, 4], "radius": 0.3, "height": 2}}])
    take_off(rig)
    before = rig.mission.target
    assert words in send(rig, *goal)
    assert (rig.mission.target == before).all()
    assert words in rig.fleet.status("cf1")[1]


def test_a_goal_that_is_repeated_counts_once():
    rig = by_hand()
    take_off(rig)
    for _ in range(150):
        send(rig, 1.5, 1, 1)
        rig.step()
    assert rig.fleet.goals_reached == 1


def test_a_goal_that_is_repeated_does_not_hold_up_the_scenarios_goals():
    rig = Rig(scenario_with([[5, 1, 1], [5, 5, 1]]))
    while not rig.mission.is_approaching:
        send(rig, 1.5, 1, 1)
        rig.run(0.5)
        assert rig.now < 30
    assert rig.fleet.goals_reached == 3


def test_landing_forgets_a_goal_that_was_sent():
    rig = by_hand()
    take_off(rig)
    send(rig, 5, 5, 1)
    rig.fleet.land("cf1", rig.now)
    rig.until(lambda: not rig.pilot.motors_on)
    take_off(rig)
    rig.run(2)
    assert rig.drone.position[:2] == pytest.approx([1, 1], abs=0.1)


def test_an_obstacle_drone_waits_for_a_real_person_and_not_for_a_virtual_one():
    visitor = {"shuttle": {"path": [[1.1, 4, 1.7]]}, "shape": "person"}
    virtual = Rig(scenario_with(obstacles={"cf2": OBSTACLE_DRONE, "visitor": visitor}))
    seen = visitor | {"detector": {}}
    real = Rig(scenario_with(obstacles={"cf2": OBSTACLE_DRONE, "visitor": seen}))
    for _ in range(50):
        virtual.step()
        real.step()
    assert virtual.fleet.pilots["cf2"].motors_on
    assert real.fleet.status("cf2") == (Phase.GROUNDED, "waiting for visitor/1 to pass")


def test_a_goal_that_stays_out_of_reach_ends_the_run():
    rig = Rig(scenario_with([[5, 5, 1]], limits={"speed": 3}))
    rig.planner = lambda plan: resting(rig.now, rig.pilot.position(rig.now).clip(0))
    outcome, reason = rig.finish()
    assert outcome == "blocked" and "goal blocked" in reason
    assert rig.has_landed_gently()


def test_an_interrupt_lands_everything_without_the_planner():
    rig = Rig.cruising(obstacles={"cf2": OBSTACLE_DRONE})
    rig.planner = lambda plan: None
    rig.fleet.interrupt(rig.now)
    assert "the run is ending" in rig.fleet.take_off("cf1", rig.now)
    assert rig.finish(within=6) == ("interrupted", "interrupted")
    assert rig.has_landed_gently() and rig.world.drones["cf2"].position[2] == 0


def test_one_drones_fault_lands_the_others():
    rig = Rig(scenario_with(drones=PAIR))
    rig.until(lambda: rig.drone.position[0] > 2)
    rig.error = np.array([0, 1, 0])
    assert rig.finish() == ("aborted", "cf1: estimate jumped")
    other = rig.world.drones["cf3"]
    assert other.position[2] == 0 and other.position[0] < 4 and other.hardest_touchdown < 0.6
