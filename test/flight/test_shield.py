"""When no plan is dodging the shield keeps the drone clear, and our drones of each other."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flight.rig import Rig, scenario_with

from benchmarks.rigs.flights import unaided
from dynplan_ros.flight.events import Cause, Trigger
from dynplan_ros.flight.states import TRANSITIONS, FlightState, Phase
from dynplan_ros.traffic.grid import RateGrid


def shuttle(path, speed=0.8, phase=0.0, **keys):
    return {"shuttle": {"path": path, "speed": speed, "phase": phase}, **keys}


def hovering_at(goal, **keys):
    rig = Rig(scenario_with([goal], **keys))
    rig.mission.ends_with_goals = False
    rig.until(lambda: rig.fleet.goals_reached)
    return rig


@pytest.mark.parametrize("is_shielded", [True, False])
@pytest.mark.parametrize("shape", ["sphere", "person"])
def test_with_the_planner_dead_it_steps_aside(shape, is_shielded):
    body = shuttle([[5.8, 2, 1], [0.2, 2, 1]], shape=shape)
    rig = hovering_at([1.5, 2, 1], obstacles={"body": body})
    rig.planner = lambda plan: None
    if not is_shielded:
        unaided(rig)
    assert rig.finish()[0] == "aborted"
    assert bool(rig.score.collisions) is not is_shielded
    assert rig.has_landed_gently()


def test_a_landing_goes_round_when_a_body_comes_along_the_floor():
    rover = shuttle([[5.9, 2, 0.1], [0.1, 2, 0.1]], radius=0.2)
    rig = hovering_at([1.5, 2, 1], obstacles={"rover": rover})
    rig.until(lambda: rig.world.truth().positions[1, 0] < 4.2)
    rig.fleet.interrupt(rig.now)
    rig.finish()
    assert not rig.score.collisions and rig.has_landed_gently()


def test_a_body_that_never_leaves_it_alone_cannot_keep_it_in_the_air():
    rig = hovering_at([3, 3, 1], obstacles={"pest": shuttle([[5, 5, 1]], shape="person")})
    chase = rig.drone.position
    rig.tracker = lambda bodies: bodies.moved(bodies.stamps, np.array([chase, chase]) + 0.2)
    rig.fleet.interrupt(rig.now)
    assert rig.finish(within=50)[0] == "done"


@pytest.mark.parametrize("x, y", [(2, 2), (2.2, 2), (2.5, 2.03), (1.7, 2.15)])
def test_an_obstacle_drone_gets_past_a_drone_that_holds_on_its_path(x, y):
    patrol = shuttle([[5, 2, 1], [0.5, 2, 1]], uri="udp://127.0.0.1:19851")
    rig = hovering_at([x, y, 1], obstacles={"cf2": patrol})
    other = rig.world.drones["cf2"]
    rig.until(lambda: other.position[0] < x + 0.8)
    rig.until(lambda: other.position[0] < 1, within=15)
    rig.until(lambda: other.position[0] > 4, within=20)
    rig.planner = lambda plan: None
    rig.finish()
    assert not rig.score.collisions


def test_two_obstacle_drones_on_one_line_get_past_each_other():
    ends = [[1, 4, 1], [5, 4, 1]]
    obstacles = {
        name: shuttle(path, uri=f"udp://127.0.0.1:{port}")
        for port, (name, path) in enumerate({"cf2": ends, "cf3": ends[::-1]}.items(), 19851)
    }
    rig, least = hovering_at([1, 1, 1], obstacles=obstacles), math.inf
    first, second = (rig.world.drones[name] for name in obstacles)
    farthest = [0.0, 0.0]
    while min(farthest) < 3.5:
        rig.step()
        farthest = np.maximum(farthest, [first.position[0] - 1, 5 - second.position[0]])
        least = min(least, math.dist(first.position, second.position))
        assert rig.now < 40
    assert least > 0.3


@pytest.mark.parametrize("sensing", ["mocap", "loco"])
def test_drones_side_by_side_whose_plans_cross_never_touch(sensing):
    drones = {
        "cf1": {"start": [2, 2, 0], "goals": [[4, 3, 1]]},
        "cf3": {"start": [2, 2.45, 0], "goals": [[4, 2, 1], [4, 3, 0.4]]},
    }
    rig = Rig(scenario_with(drones=drones, sensing=sensing))  # its planner avoids nothing
    assert rig.finish(within=90) == ("done", "goals reached")
    assert not rig.score.collisions


def test_it_does_not_take_off_in_front_of_someone_who_is_still_far_off():
    walker = shuttle([[4.5, 1, 1.7], [0.1, 1, 1.7]], speed=1.3, shape="person")
    rig = Rig(scenario_with([[1, 3, 1]], observe=1, obstacles={"walker": walker}))
    rig.run(1.2)
    assert rig.fleet.status("cf1") == (Phase.GROUNDED, "waiting for walker to pass")
    assert rig.finish()[0] == "done" and not rig.score.collisions


def test_it_lands_beside_the_traffic_that_the_rates_show():
    rig = Rig(scenario_with([[3.1, 3, 1]]))
    rates = np.full((12, 12, 6), 0.001)
    rates[6] = 0.25  # a walkway along y, from x = 3 to 3.5
    rig.fleet.sites.rates = RateGrid(np.zeros(3), np.array([6.0, 6, 3]), rates)
    rig.finish()
    assert 0.6 < abs(rig.drone.position[0] - 3.25) < 1.5


def test_a_heavy_drone_is_handed_over_only_once_it_is_up():
    rig = Rig(scenario_with([[3, 3, 1]]))
    move = rig.drone.move
    rig.drone.move = lambda dt, tilt, thrust: move(dt, tilt, thrust / 1.45)
    rig.until(lambda: rig.pilot.phase is Phase.FLYING)
    assert rig.drone.position[2] > 0.15
    assert rig.finish()[0] == "done"


def test_a_drone_that_cannot_climb_gives_up():
    rig = Rig(scenario_with([[3, 3, 1]]))
    rig.drone.move = lambda dt, tilt, thrust: None
    assert rig.finish()[0] == "aborted"
    assert rig.pilot.fault.cause is Cause.NO_CLIMB and Phase.FLYING not in rig.phases


@pytest.mark.parametrize("bias", [0.0, -0.2])
def test_it_starts_on_a_table(bias):
    table = {"box": {"min": [0.5, 0.5, 0.7], "max": [1.5, 1.5, 0.75]}}
    drones = {"cf1": {"start": [1, 1, 0.75], "goals": [[4, 4, 1.2]]}}
    rig = Rig(scenario_with(drones=drones, static=[table]))
    rig.error = np.array([0, 0, bias])
    assert rig.finish() == ("done", "goals reached")
    assert rig.scenario.room.static_distances(np.array(rig.track)).min() > -1e-9


def standing(x, y, **detector):
    return shuttle([[x, y, 1.7]], shape="person", detector=detector)


def nearest_pass(rig, x, y):
    return np.hypot(*(np.array(rig.track)[:, :2] - (x, y)).T).min()


@pytest.mark.parametrize("policy", ["direct", "poisson", "fused"])
def test_no_policy_reaches_a_real_person_and_only_a_control_reaches_a_virtual_one(policy):
    for person, is_hit in ((standing(3, 1), False), (standing(3, 1) | {"detector": None}, True)):
        rig = Rig(scenario_with([[5, 1, 1]], obstacles={"person": person}, policy=policy))
        rig.run(10)  # its planner flies straight, whatever it is called
        assert bool(rig.score.collisions) is (is_hit and policy != "fused")


def test_a_person_who_is_lost_while_standing_is_kept_clear_of_until_the_operator_clears_them():
    obstacles = {"people": standing(3, 1)}
    rig = hovering_at([1, 1, 1], obstacles=obstacles, policy="direct")
    source, rig.detects = rig.fleet.tracker.sources["people"], False
    rig.tracker = lambda bodies: source.hear(rig.now, np.empty((0, 3))) or bodies
    rig.run(15)
    rig.mission.send_goal(np.array([3.2, 1, 1]), rig.now)
    rig.run(15)
    assert nearest_pass(rig, 3, 1) > 0.6
    assert list(rig.fleet.outlook.picture.lost()) == ["people/1"]
    assert rig.fleet.tracker.clear_lost(rig.now) == ["people/1"]
    rig.until(lambda: rig.fleet.goals_reached == 2, within=10)


def test_a_silent_tracker_grounds_every_drone_and_holds_every_drone():
    patrol = shuttle([[1, 4, 1.6], [5, 4, 1.6]], uri="udp://127.0.0.1:19851")
    rig = Rig(scenario_with([[5, 1, 1]], obstacles={"cf2": patrol, "people": standing(9, 9)}))
    rig.detects = False
    rig.run(2)
    assert {rig.fleet.status(name) for name in ("cf1", "cf2")} == {
        (Phase.GROUNDED, "stale tracks (people)")
    }
    rig.detects = True
    rig.until(lambda: rig.drone.position[0] > 3.5)
    rig.detects = False
    rig.run(0.7)
    assert {rig.fleet.status(name) for name in ("cf1", "cf2")} == {
        (Phase.HOLDING, "stale tracks (people)")
    }
    assert rig.finish()[0] == "aborted"


def test_a_plan_is_as_old_as_its_stamp():
    rig = Rig.cruising()
    rig.planner = lambda plan: replace(plan, times=plan.times - 0.45)
    assert rig.until(lambda: rig.pilot.phase is Phase.HOLDING) < 0.2


def test_the_operator_holds_it_for_as_long_as_they_like():
    rig = Rig.cruising()
    rig.pilot.is_held = True
    rig.run(60)
    assert rig.fleet.status("cf1") == (Phase.HOLDING, "held by the operator")
    assert rig.drone.position[0] < 2.6
    rig.pilot.is_held = False
    assert rig.finish() == ("done", "goals reached")


@pytest.mark.parametrize("walks_at", [0.0, 1.0, 2.0])
def test_a_landing_on_a_stage_is_an_ordinary_landing_inside_the_fence(walks_at):
    stage = {"box": {"min": [0, 0, 0], "max": [6, 6, 0.7]}}
    drones = {"cf1": {"start": [1, 3, 0.7], "goals": [[0.35, 3, 1.5]]}}
    visitor = shuttle([[3.5 + walks_at, 3.02, 1.7], [0.35, 3.02, 1.7]], 1.0, shape="person")
    rig = Rig(scenario_with(drones=drones, static=[stage], obstacles={"visitor": visitor}))
    assert rig.finish(within=12) == ("done", "goals reached")
    assert min(map(rig.scenario.room.fence_distance, rig.track)) >= 0
    assert rig.drone.position[2] == 0.7 and rig.drone.hardest_touchdown < 0.6
    assert not rig.score.collisions


def test_a_drone_that_is_interrupted_lands_where_it_is_and_not_where_it_began():
    rig = Rig.cruising()
    rig.until(lambda: rig.drone.position[0] > 3.5)
    rig.fleet.interrupt(rig.now)
    rig.finish()
    assert 3.5 < rig.drone.position[0] < 4.2


def test_a_heavy_drone_on_calm_gains_takes_off_briskly():
    rig = Rig(scenario_with([[3, 3, 1]], sensing="loco"))
    rig.drone.airframe = replace(rig.drone.airframe, mass=0.038)
    rig.until(lambda: rig.pilot.motors_on)
    assert rig.until(lambda: rig.pilot.phase is Phase.FLYING) < 1.6


def test_takeoff_and_landing_are_brief():
    rig = Rig(scenario_with([[1.3, 1, 0.35]], sensing="mocap"))
    rig.until(lambda: rig.pilot.motors_on)
    assert rig.until(lambda: rig.pilot.phase is Phase.FLYING) < 1.2
    rig.until(lambda: rig.pilot.phase is Phase.LANDING)
    assert rig.until(lambda: not rig.pilot.motors_on) < 2


@pytest.mark.parametrize(("sensing", "within"), [("mocap", 2), ("loco", 15)])
def test_a_row_of_drones_takes_off_side_by_side(sensing, within):
    drones = {f"cf{i}": {"start": [0.7 + 0.5 * i, 3, 0]} for i in range(1, 9)}
    rig = Rig(scenario_with(drones=drones, sensing=sensing), auto_takeoff=False)
    rig.run(0.5)
    assert not any(rig.fleet.take_off(name, rig.now) for name in drones)
    pilots = rig.fleet.pilots.values()
    rig.until(lambda: all(pilot.phase is Phase.FLYING for pilot in pilots), within)
    assert not rig.score.collisions


def test_the_table_brings_every_flight_to_the_ground_and_never_leaves_a_stop():
    def reachable(state, triggers):
        rows = [TRANSITIONS[trigger] for trigger in triggers]
        return {state} | {target for sources, target in rows if state in sources}

    for state in set(FlightState) - {FlightState.STOPPED}:
        after = reachable(state, [Trigger.ABORT])
        assert any(FlightState.GROUNDED in reachable(each, [Trigger.REST]) for each in after)
        assert FlightState.STOPPED in reachable(state, [Trigger.CUT])
    assert reachable(FlightState.STOPPED, TRANSITIONS) == {FlightState.STOPPED}


def test_a_climb_leans_out_of_the_slot_between_a_pillar_and_the_wall():
    pillar = {"cylinder": {"center": [1.73, 0.67], "radius": 0.345, "height": 2}}
    drones = {"cf1": {"start": [1.77, 0.21, 0], "goals": [[4, 3, 1]]}}
    rig = Rig(scenario_with(drones=drones, static=[pillar], sensing="loco"))
    rig.until(lambda: rig.pilot.phase is Phase.FLYING)
    assert rig.scenario.room.static_distance(rig.pilot.position(rig.now)) > 0.25
