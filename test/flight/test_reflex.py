"""When no plan is dodging the drone still keeps clear, and so do our drones of each other."""

import math

import numpy as np
import pytest
from flight.rig import Rig, scenario_with

from dynplan_ros.flight.events import Cause, Trigger
from dynplan_ros.flight.states import TRANSITIONS, Phase, State
from dynplan_ros.traffic.grid import RateGrid


def shuttle(path, speed=0.8, phase=0.0, **keys):
    return {"shuttle": {"path": path, "speed": speed, "phase": phase}, **keys}


def hovering_at(goal, has_reflex=True, **keys):
    rig = Rig(scenario_with([goal], **keys))
    rig.mission.ends_with_goals, rig.fleet.guard.has_reflex = False, has_reflex
    rig.until(lambda: rig.fleet.goals_reached)
    return rig


@pytest.mark.parametrize("has_reflex", [True, False])
@pytest.mark.parametrize("shape", ["sphere", "person"])
def test_with_the_planner_dead_it_steps_aside(shape, has_reflex):
    body = shuttle([[5.8, 2, 1], [0.2, 2, 1]], shape=shape)
    rig = hovering_at([1.5, 2, 1], has_reflex, obstacles={"body": body})
    rig.planner = lambda plan: None
    assert rig.finish()[0] == "aborted"
    assert bool(rig.score.collisions) is not has_reflex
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


def test_an_obstacle_drone_gives_way_to_a_drone_that_holds_on_its_path():
    patrol = shuttle([[5, 2, 1], [0.5, 2, 1]], uri="udp://127.0.0.1:19851")
    rig = hovering_at([2, 2, 1], obstacles={"cf2": patrol})
    other = rig.world.drones["cf2"]
    rig.until(lambda: other.position[0] < 2.8)  # it waits there, and then flies on
    rig.until(lambda: other.position[0] > 4, within=30)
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
    rig.fleet.surroundings.rates = RateGrid(np.zeros(3), np.array([6.0, 6, 3]), rates)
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


def unseen_since(rig, since):
    def tracks(bodies):
        return bodies.moved(np.where(np.arange(2), since, bodies.stamps), bodies.positions)

    rig.tracker = tracks


def test_an_unseen_body_holds_the_flight_only_once_it_could_be_near():
    rig = hovering_at([1, 1, 1], obstacles={"visitor": shuttle([[5, 4, 1]], shape="person")})
    unseen_since(rig, rig.now)
    assert 5 < rig.until(lambda: rig.pilot.phase is Phase.HOLDING) < 6.5  # 4.4 m at 0.75 m/s
    rig.tracker = lambda bodies: bodies
    assert rig.until(lambda: rig.pilot.phase is Phase.FLYING) < 0.2
    unseen_since(rig, rig.now)
    assert rig.finish() == ("aborted", "cf1: visitor is unseen, and may be near")


def test_a_tracker_that_sees_nobody_is_not_a_silent_one():
    rig = Rig(scenario_with([[5, 5, 1]], obstacles={"crowd": {"topic": "/people"}}))
    rig.heard_at = lambda: {"crowd": rig.now}
    rig.until(lambda: rig.drone.position[0] > 2)
    rig.heard_at = dict
    assert rig.finish() == ("aborted", "cf1: stale tracks (crowd)")


def test_the_table_brings_every_flight_to_the_ground_and_never_leaves_a_stop():
    def reachable(state, triggers):
        rows = [TRANSITIONS[trigger] for trigger in triggers]
        return {state} | {target for sources, target in rows if state in sources}

    for state in set(State) - {State.STOPPED}:
        after = reachable(state, [Trigger.ABORT])
        assert any(State.GROUNDED in reachable(each, [Trigger.REST]) for each in after)
        assert State.STOPPED in reachable(state, [Trigger.CUT])
    assert reachable(State.STOPPED, TRANSITIONS) == {State.STOPPED}
