"""What the fleet does with requests that reach it over topics and services."""

import numpy as np

from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.flight.pilot import Phase
from dynplan_ros.sim.obstacles import flown_patrols
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import NOBODY, Estimate, Snapshot

ROOM = {"arena": {"min": [0, 0, 0], "max": [4, 4, 2]}, "drones": {"cf1": {"start": [1, 1, 0]}}}
GOAL = np.array([2.0, 2.0, 1.0])


def mission_at(position):
    mission = Fleet(Scenario.model_validate(ROOM), {}, auto_takeoff=False).missions["cf1"]
    mission.pilot.report(Estimate(0.0, position, np.zeros(3)), 0.0)
    mission.pilot.phase = Phase.FLYING
    return mission


def test_a_goal_that_is_repeated_counts_once():
    mission = mission_at(GOAL)
    for _ in range(3):
        mission.send_goal(GOAL, 0.0)
        mission.step(0.0, NOBODY)
    assert mission.goals_reached == 1


def test_landing_forgets_a_goal_that_was_sent():
    mission = mission_at(np.ones(3))
    mission.send_goal(GOAL, 0.0)
    mission.land(0.0, "landing requested")
    mission.take_off(0.0, NOBODY, 0.0)
    assert mission.target[:2].tolist() == [1, 1]


def test_an_obstacle_drone_does_not_start_under_a_person():
    obstacles = {
        "cf2": {"uri": "udp://127.0.0.1:1", "shuttle": {"path": [[3, 3, 1], [3, 1, 1]]}},
        "visitor": {"topic": "visitor", "shape": "person"},
    }
    scenario = Scenario.model_validate({**ROOM, "obstacles": obstacles})
    fleet = Fleet(scenario, flown_patrols(scenario), auto_takeoff=True)
    pilot = fleet.pilots["cf2"]
    pilot.report(Estimate(0.0, np.array([3.0, 3.0, 0.0]), np.zeros(3)), 0.0)
    for x, starts in ((3.1, False), (1.5, True)):
        at = np.array([[x, 3.0, 1.7]])
        fleet.see(Snapshot(("visitor",), np.zeros(1), at, np.array([Shape.PERSON])))
        fleet.step(0.0)
        assert pilot.motors_on == starts
