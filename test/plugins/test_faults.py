"""Whatever a user's policy or forecaster does, the drone holds and the reason is shown."""

import gc
import math
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from faulty import ROOM, Flat, Still, Straight
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dynplan_ros import (
    Estimate,
    InputError,
    Planner,
    Predictor,
    Route,
    Scenario,
    Simulation,
    Snapshot,
)
from dynplan_ros.plugins.sandbox import PluginError, Sandbox

SCENARIO = Scenario.model_validate({**ROOM, "forecaster": "constant-velocity"})
HERE, GOAL = np.array([1.0, 1.0, 1.0]), np.array([3.0, 1.0, 1.0])
WAY = np.array([HERE, GOAL])


def bodies():
    return Snapshot(
        ("a", "b"), np.full(2, 50.0), np.array([(1, 2.8, 1), (3, 2.8, 1)]), np.zeros(2, int)
    )


def returning(answer):
    class Mine(Straight):
        def routes(self, situation):
            return answer(situation)

    return Mine


def plan_with(policy, forecaster=None):
    forecast = Predictor(forecaster or Still()).update(50.0, bodies())
    estimate = Estimate(50.0, HERE, np.zeros(3))
    return Planner(SCENARIO, policy).plan("cf1", 50.0, estimate, GOAL, forecast)


def holds(plan):
    return np.abs(plan.trajectory.positions - HERE).max() < 0.05


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda _: [Route.at_full_speed(WAY[:, :2])], "points of shape (2, 2), where (n, 3)"),
        (lambda _: [Route.at_full_speed(WAY[1:])], "a route of 1 points"),
        (lambda _: [Route.at_full_speed(WAY * np.nan)], "points that are not finite"),
        (lambda _: [Route.at_full_speed(WAY * 1e200)], "far too large"),
        (lambda _: [Route.at_full_speed(WAY * 1j)], "not an array of real numbers"),
        (lambda _: [Route([[1, 1, 1], [2, 1]], [0, 0])], "not an array of real numbers"),
        (lambda _: [Route(WAY, np.zeros(3))], "times of shape (3,)"),
        (lambda _: [Route(WAY, [0, np.inf])], "times that are not finite"),
        (lambda _: [Route(WAY[[0, 1, 1]], [0, 3, 1])], "times that are out of order"),
        (lambda _: [Route(WAY, [0, 0], np.nan)], "toll"),
        (lambda _: Route.at_full_speed(WAY), "a Route, where a list of Route is needed"),
        (lambda _: [Route.at_full_speed(WAY), WAY], "in place of a Route"),
        (lambda _: iter(lambda: Route.at_full_speed(WAY), None), "over 1000 routes"),
        (lambda _: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (lambda _: sys.exit(3), "raised SystemExit: 3"),
    ],
)
def test_a_bad_route_is_never_flown(answer, words):
    plan = plan_with(returning(answer))
    assert holds(plan)
    assert plan.fault.startswith("policy Mine ")
    assert words in plan.fault


@pytest.mark.parametrize(
    "route",
    [
        Route([[1, 1, 1], [3, 1, 1]], [0, 0]),
        Route(np.asfortranarray(WAY, dtype=np.float32), np.array([-1, -0.5])),
        Route(WAY[[0, 0, 1]], [0, 0.3, 0]),
    ],
)
def test_a_sound_route_is_flown_in_any_form(route):
    plan = plan_with(returning(lambda _: (route,)))
    assert not plan.fault
    assert plan.trajectory.positions[-1, 0] > 2


@given(
    arrays(float, st.tuples(st.integers(0, 4), st.integers(2, 3)), elements=st.floats(-9, 9))
    | arrays(float, array_shapes(min_dims=0, max_side=3))
)
def test_no_array_of_points_takes_the_plan_out_of_the_arena(points):
    plan = plan_with(returning(lambda _: [Route(points, np.zeros(points.shape[:1]))]))
    assert (plan.trajectory.positions >= SCENARIO.arena.min).all()
    assert (plan.trajectory.positions <= SCENARIO.arena.max).all()


def test_a_policy_that_changes_its_input_changes_no_plan():
    def meddle(situation):
        situation.position[2] = situation.velocity[2] = situation.goal[0] = -5
        return [Route.at_full_speed(WAY)]

    meddled, plain = plan_with(returning(meddle)), plan_with(Straight)
    assert meddled.trajectory.positions == pytest.approx(plain.trajectory.positions, abs=1e-3)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: None, "a NoneType in place of a Forecast"),
        (lambda f: replace(f, names=("a", "c")), "no forecast for the body 'b'"),
        (lambda f: replace(f, names=("a", "a")), "not distinct"),
        (lambda f: replace(f, stamps=np.zeros(2)), "stamps that are not those of its windows"),
        (lambda f: replace(f, shapes=np.array([0, 7])), "not values of Shape"),
        (lambda f: replace(f, leads=f.leads[::-1]), "increasing from 0"),
        (lambda f: replace(f, leads=np.arange(3)), "weights of shape (2, 2, 1), where (2, 3, k)"),
        (lambda f: replace(f, weights=f.weights / 2), "do not sum to 1"),
        (lambda f: replace(f, means=f.means[..., :2]), "means of shape"),
        (lambda f: replace(f, sigmas=-f.sigmas), "sigmas that are negative"),
        (lambda f: replace(f, best=f.best + np.inf), "best guesses that are not finite"),
        (lambda f: f.nothing, "raised AttributeError"),
    ],
)
def test_a_bad_forecast_is_never_flown_on(spoil, words):
    class Mine(Still):
        def forecast(self, windows):
            return spoil(super().forecast(windows))

    plan = plan_with(Straight, Mine())
    assert holds(plan)
    assert plan.fault.startswith("forecaster Mine ")
    assert words in plan.fault


@pytest.mark.parametrize("keys", [{"step": 0}, {"step": "0.1"}, {"length": 2.5}, {"forecast": 1}])
def test_a_forecasters_bad_setting_is_refused_at_once(keys):
    with pytest.raises(InputError, match=f"forecaster Mine cannot start.*`{min(keys)}"):
        Predictor(type("Mine", (Still,), keys)())


def test_a_policys_bad_setting_is_refused_at_once():
    with pytest.raises(InputError, match=r"policy Mine cannot start.*`default_risk` of nan"):
        Planner(SCENARIO, type("Mine", (Straight,), {"default_risk": math.nan}))


released = threading.Event()


@pytest.fixture
def abandoned_threads_end():
    released.clear()
    interval = sys.getswitchinterval()
    yield
    released.set()
    sys.setswitchinterval(interval)


class Spinning(Straight):
    time_limit = 1.0

    def routes(self, situation):
        while situation.position[0] > 1.2 and not released.is_set():
            pass
        return super().routes(situation)


class Sleeping(Still):
    time_limit = 1.0

    def forecast(self, windows):
        if windows.stamps.max(initial=0) > 2.5:
            released.wait()
        return super().forecast(windows)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"policy": Flat}, "policy Flat returned route points of shape (2, 2)"),
        ({"policy": Spinning}, "policy Spinning hangs"),
        ({"forecaster": Sleeping()}, "forecaster Sleeping hangs"),
    ],
)
def test_the_drone_holds_and_then_lands_with_the_reason(parts, words, abandoned_threads_end):
    simulation, held = Simulation(SCENARIO, **parts), []
    while not simulation.fleet.outcome:
        simulation.step()
        phase, reason = simulation.fleet.status("cf1")
        if phase == "holding":
            assert words in reason
            held.append(simulation.world.truth().positions[0])
    summary = simulation.summary()
    assert (summary["outcome"], summary["goals_reached"]) == ("aborted", 0)
    assert words in summary["reason"]
    assert words in summary["faults"][0]["fault"]
    assert len(held) > 200
    assert np.ptp(held[50:], axis=0).max() < 0.2
    assert np.min(held, axis=0)[2] > 0.1
    assert simulation.world.truth().positions[0, 2] < 0.02


def test_the_flight_goes_on_after_a_passing_fault():
    class Once(Straight):
        calls = 0

        def routes(self, situation):
            self.calls += 1
            assert self.calls != 8
            return super().routes(situation)

    summary = Simulation(SCENARIO, policy=Once).run()
    assert summary["outcome"] == "done"
    assert ["raised AssertionError" in each["fault"] for each in summary["faults"]] == [True]


def test_a_policy_that_fails_on_the_ground_keeps_the_drone_there():
    class Early(Straight):
        def watch(self, now, bodies):
            raise KeyError("cart")

    simulation = Simulation(SCENARIO, policy=Early)
    for _ in range(100):
        simulation.step()
    assert simulation.fleet.status("cf1") == ("grounded", "policy Early raised KeyError: 'cart'")


def test_a_slow_call_is_a_fault_only_until_it_ends_and_no_thread_is_left():
    before, release = set(threading.enumerate()), threading.Event()
    sandbox = Sandbox("mine", patience=0.01)
    for function in (release.wait, int):
        with pytest.raises(PluginError, match="too slow"):
            sandbox.call(function)
    release.set()
    deadline, answer = time.monotonic() + 5, None
    while answer is None and time.monotonic() < deadline:
        with suppress(PluginError):
            answer = sandbox.call(lambda: "new")
    assert answer == "new"
    (thread,) = set(threading.enumerate()) - before
    del sandbox
    gc.collect()
    thread.join(5)
    assert not thread.is_alive()
