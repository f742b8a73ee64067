"""An opening of the size that the refusal names is found, wherever it lies."""

import re

import numpy as np
import pytest
from core.small_rooms import room
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.public.flying import amswarm
from dynplan_ros import Estimate, InputError, Planner, Predictor, Simulation
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.tracking.picture import EMPTY

SIZE = np.array([4.0, 3.0, 3.0])
SHARES = st.floats(0, 1)


def pierced(side, places, thickness=0.1, axis=0, **keys):
    """A wall or a ceiling across `axis`, with a square hole at these shares of the way along it."""
    others = [each for each in range(3) if each != axis]
    low, high = np.zeros(3), SIZE.copy()
    low[axis], high[axis] = (SIZE[axis] - thickness) / 2, (SIZE[axis] + thickness) / 2
    boxes = []
    for other, place in zip(others, places, strict=True):
        start = place * (SIZE[other] - side)
        is_it = np.arange(3) == other
        boxes += [(low, np.where(is_it, start, high)), (np.where(is_it, start + side, low), high)]
        low, high = np.where(is_it, start, low), np.where(is_it, start + side, high)
    static = [{"box": {"min": a.tolist(), "max": b.tolist()}} for a, b in boxes if (a < b).all()]
    arena = {"min": (0, 0, 0), "max": SIZE.tolist()}
    return room([(3.5, 2.5, 2.5)], (0.5, 0.5, 0), arena=arena, static=static, **keys)


def stated_limit(sensing="mocap"):
    with pytest.raises(InputError, match="no route") as refusal:
        check_routes(pierced(0.2, (0.5, 0.5), sensing=sensing))
    return float(re.search(r"([\d.]+) m wide", str(refusal.value))[1])


@settings(max_examples=25)
@given(SHARES, SHARES, st.floats(0.02, 0.7), st.integers(0, 2), st.sampled_from([0, 0, 0.1, 0.4]))
def test_a_window_or_a_hatch_at_the_limit_has_a_route(a, b, thickness, axis, more):
    check_routes(pierced(stated_limit() + more, (a, b), thickness, axis))


@pytest.mark.parametrize("sensing", ["exact", "lighthouse", "loco"])
def test_the_limit_is_true_for_each_sensing(sensing):
    limit = stated_limit(sensing)
    check_routes(pierced(limit, (0.71, 0.37), sensing=sensing))
    with pytest.raises(InputError, match="no route"):
        check_routes(pierced(limit - 0.08, (0.71, 0.37), sensing=sensing))


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_the_gap_between_two_pillars_has_a_route_at_any_angle(degrees):
    angle = np.radians(degrees)
    offset = (1 + stated_limit() / 2) * np.array([np.sin(angle), np.cos(angle)])
    centres = np.array([2, 1.5]) + np.outer([1, -1], offset)
    pillars = [{"cylinder": {"center": c.tolist(), "radius": 1, "height": 2}} for c in centres]
    check_routes(room([(3.7, 0.6, 1)], (0.3, 2.4, 0), static=pillars))


@pytest.mark.parametrize(("places", "thickness"), [((0.8, 0.4), 0.1), ((0.0, 1.0), 0.6)])
def test_a_window_at_the_limit_is_flown_through(places, thickness):
    scenario = pierced(stated_limit(), places, thickness)
    simulation, least = Simulation(scenario, forecaster=ConstantVelocity()), np.inf
    while not simulation.fleet.outcome:
        simulation.step()
        least = min(least, scenario.room.static_distance(simulation.world.truth().positions[0]))
    assert simulation.summary()["outcome"] == "done"
    assert least > 0.12  # the propellers reach 0.07 m


@pytest.mark.parametrize(
    ("seed", "name", "start"),
    [
        (109, "cf30", (0.7, -1.59, 2.05)),  # a far corner is tight
        (101, "cf39", (-1.66, -0.37, 2)),
        (11, "cf12", (-1.724, 0.417, 0.3)),  # it has drifted 5 mm from its line out of a pocket
    ],
)
def test_a_drone_does_not_wait_for_ever_among_poles(seed, name, start):
    scenario = amswarm.room(seed)
    planner, goal = Planner(scenario), np.array(scenario.drones[name].goals[0])
    nobody = Predictor(ConstantVelocity()).update(0.0, EMPTY)
    path = [state := (np.array(start, dtype=float), np.zeros(3))]
    for now in np.arange(0, 20, 0.1):
        plan = planner.plan(name, now, Estimate(now, *state), goal, nobody)
        path.append(state := plan.trajectory.at(now + 0.1)[:2])
    assert state[0] == pytest.approx(goal, abs=0.15)
    assert scenario.room.static_distances(np.array(path)[:, 0]).min() > 0.1
