"""The papers' policies in the closed loop."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.papers.dutta.flights import Flight, compare, fly
from benchmarks.papers.terms import without_help
from dynplan_ros.world.scenario import Scenario

POLICIES = ("poisson", "poisson-slow", "pcmp-regression", "pcmp-classification")


def room(obstacles, goals=((2, 3.5, 1),), **keys):
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (4, 4, 2.5)},
            "drones": {"cf1": {"start": (2, 0.5, 0), "goals": goals, "route": [(2, 0.5, 1)]}},
            "obstacles": obstacles,
            "observe": 2,
            **keys,
        }
    )


def shuttle(*path, speed=1.0, phase=0.0):
    return {"shuttle": {"path": path, "speed": speed, "phase": phase}}


PARKED = {"parked": shuttle((2, 2, 0.9))}
LEVEL = ((2, 0.5, 1), (2, 3.5, 1))  # a climb on the way has two equally short lattice paths


@cache
def halfway(policy):
    """Where it passes in an empty room. PCMP keeps to the roadmap, and so leaves the line."""
    scenario = room({}, LEVEL, policy=policy)
    simulation = without_help(scenario)
    while (here := simulation.world.drones["cf1"].position)[1] < 2:
        assert not simulation.fleet.outcome
        simulation.step()
    return tuple(here)


def test_poisson_times_its_crossings_on_the_same_route():
    lanes = {
        "near": shuttle((0.8, 1.4, 1), (3.2, 1.4, 1), speed=0.9, phase=0.3),
        "far": shuttle((0.8, 2.6, 1), (3.2, 2.6, 1), speed=0.7, phase=0.6),
    }
    scenario = room(lanes, goals=[(2, 0.5, 1), (2, 3.5, 1)] * 3, observe=16)
    control, timed = fly(scenario, "direct"), fly(scenario, "poisson")
    assert control.struck.total() >= 2
    assert (timed.struck.total(), timed.goals_missed) == (0, 0)
    assert timed.off_route < 0.1
    assert timed.time < 1.6 * control.time


def test_poisson_waits_short_of_a_parked_body_until_it_leaves(tmp_path):
    rows = [f"{t},visitor,{2 + max(t - 14, 0)},2,1" for t in np.arange(0, 16, 0.1)]
    (tmp_path / "visitor.csv").write_text("\n".join(["t,id,x,y,z", *rows]))
    visitor = {"replay": tmp_path / "visitor.csv", "shape": "person"}
    flight = fly(room({"visitor": visitor}, observe=8), "poisson")
    assert flight.closest > 0.6
    assert flight.goals_missed == 0


def test_poisson_slow_slows_only_where_it_saw_traffic():
    elsewhere = {"parked": shuttle((0.5, 2, 1))}
    clear, busy = (fly(room(each), "poisson-slow") for each in (elsewhere, PARKED))
    assert busy.time - clear.time == pytest.approx(3 / 0.3 - 3, abs=1)
    assert busy.off_route < 0.1
    assert busy.struck == {"parked": 1}  # which is all that slowing down does for it


@pytest.mark.parametrize("policy", POLICIES[2:])
def test_pcmp_goes_round_a_body_unless_r_is_zero(policy):
    in_the_way = {"parked": shuttle(halfway(policy))}
    bold, careful = (fly(room(in_the_way, LEVEL, risk=r), policy) for r in (0, 10))
    assert bold.struck
    assert (careful.struck.total(), careful.goals_missed) == (0, 0)


@pytest.mark.parametrize("policy", ["direct", *POLICIES[:3]])
def test_the_local_layer_can_be_switched_on_for_any_policy(policy):
    x, _, z = halfway(policy)
    cart = shuttle((x, 3.9, z), (x, 0.1, z), speed=0.4)
    head_on = room({"cart": cart}, LEVEL, risk=0)
    assert fly(head_on, policy).struck
    flight = fly(head_on.changed(local_layer=True), policy)
    assert (flight.struck.total(), flight.goals_missed) == (0, 0)


def test_collisions_that_are_gone_are_counted_beside_the_net_change():
    control = Flight(Counter("aabc"), closest=0.1, time=10.0, off_route=0.0, goals_missed=0)
    row = compare([replace(control, struck=Counter("adefgh"), time=30.0)], [control])
    assert (row["gone_pct"], row["net_avoided_pct"], row["time_ratio"]) == (75, -50, 3)
