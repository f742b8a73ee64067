"""A program or a command line that was written for a release still works."""

import ast
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from interface import flags, signatures
from releases import FIRST, RELEASES, SECOND

import dynplan_ros
from dynplan_ros import Estimate, Forecast, Planner, Policy, Predictor, Route, Shape, Snapshot
from dynplan_ros.crazyflie.emulator import Emulator, Faults, Hardware, State
from dynplan_ros.records.scenario_file import load_scenario

ROOT = Path(__file__).parents[2]
STORED = [json.loads((folder / "interface.json").read_text()) for folder in RELEASES]

TRAJECTORY, CLIENT = ("times", "positions", "velocities"), ("position", "state")


def test_every_name_is_still_public():
    assert {name for each in STORED for name in each["names"]} <= set(dynplan_ros.__all__)
    assert issubclass(dynplan_ros.InputError, ValueError)
    assert issubclass(dynplan_ros.FlightError, RuntimeError)
    assert (Shape.SPHERE, Shape.DRONE, Shape.PERSON) == (0, 1, 2)


@pytest.mark.parametrize(
    ("name", "old"), [i for each in STORED for i in each["signatures"].items()]
)
def test_every_call_binds_as_it_did(name, old):
    today = signatures([name])[name]
    old_order, order = (
        [key for key, by_position, _ in each if by_position] for each in (old, today)
    )
    assert order[: len(old_order)] == old_order
    assert {key for key, *_ in old} <= {key for key, *_ in today}
    old_needs, needs = ({key for key, _, is_needed in each if is_needed} for each in (old, today))
    assert needs <= old_needs


def test_every_command_keeps_its_flags_and_needs_no_new_one():
    today = flags()
    for command, old in (item for each in STORED for item in each["flags"].items()):
        for flag, (values, _, choices) in old.items():
            now_values, _, now_choices = today[command][flag]
            assert now_values == values, (command, flag)
            assert not now_choices or set(now_choices) >= set(choices) > set(), (command, flag)
        needed = {flag for flag, (_, is_needed, _) in today[command].items() if is_needed}
        assert all(flag in old and old[flag][1] for flag in needed), command


@pytest.mark.parametrize(
    ("file", "own"), [("fly", "policy forecaster risk seed auto_takeoff"), ("observe", "seconds")]
)
def test_every_launch_argument_is_still_declared(file, own):
    """From the source, since `launch` is seldom installed where the tests run."""
    sources = [f"launch/{file}.launch.py", "dynplan_ros/nodes/launching/ros2_launch.py"]
    nodes = [node for each in sources for node in ast.walk(ast.parse((ROOT / each).read_text()))]
    declared = [
        node.args[0]
        for node in nodes
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "DeclareLaunchArgument"
    ]
    declared += [key for node in nodes if isinstance(node, ast.Dict) for key in node.keys]
    shared = "scenario bridge out rviz bag nodes namespace params"
    assert {*own.split(), *shared.split()} <= {getattr(each, "value", "") for each in declared}


def test_a_program_finds_every_member():
    seen = {}

    class Mine(Policy):
        default_risk, wants_local_layer = 7.0, True

        def watch(self, now, bodies):
            seen["watched"] = (
                bodies.names,
                bodies.stamps[0],
                bodies.positions[0, 1],
                bodies.shapes[0],
            )

        def routes(self, s):
            seen["setting"] = self.setting.scenario.seed, self.setting.drone
            seen["situation"] = s.now > 5, s.position[2], s.velocity[0], s.goal[0], s.speed, s.risk
            seen["forecast"] = s.forecasts[0].best_at(1.0).tolist()
            return [Route(np.array([s.position, s.goal]), np.zeros(2))]

    class Still:
        step, length = 0.1, 3

        def forecast(self, w):
            seen["windows"] = w.names, w.stamps[0], w.positions.shape, w.seen[0, -1], w.shapes[0]
            leads = np.array([0.0, 3.0])
            f = Forecast.around(w, leads, w.positions[:, [-1, -1]], 0.02 + 0.1 * leads)
            return Forecast(
                f.names, f.stamps, f.shapes, f.leads, f.weights, f.means, f.sigmas, f.best
            )

    scenario = load_scenario(FIRST / "scenario.yaml", policy="fused").changed(seed=9)
    planner = Planner(scenario, Mine)
    planner.risk, planner.speed = planner.risk / 2, 0.5
    bodies = Snapshot(
        ("a",), np.array([5.0]), np.array([[1.0, 2.5, 1.0]]), np.array([Shape.PERSON])
    )
    planner.watch(5.0, bodies)
    forecast = Predictor(Still()).update(5.0, bodies)
    drone = Estimate(5.0, np.array([0.5, 0.6, 1.0]), np.zeros(3))
    plan = planner.plan("cf1", 5.0, drone, np.array([1.8, 0.6, 1.0]), forecast)
    assert seen == {
        "watched": (("a",), 5.0, 2.5, 2),
        "windows": (("a",), 5.0, (1, 3, 3), True, 2),
        "setting": (9, "cf1"),
        "situation": (True, pytest.approx(1.0), 0.0, 1.8, 0.5, 100.0),
        "forecast": [[1.0, 2.5, 1.0]],
    }
    path = plan.trajectory
    assert (path.times[0], *plan.route[-1], *path.velocities[-1]) == (5, 1.8, 0.6, 1, 0, 0, 0)
    assert len(path.positions) == len(plan.risks)

    summary = dynplan_ros.Simulation(
        scenario.changed(observe=0), forecaster=Still(), policy=Mine
    ).run()
    assert summary.keys() >= json.loads((FIRST / "run/summary.json").read_text()).keys()
    assert (summary["outcome"], summary["plan_ms"].keys()) == ("done", {"p50", "p99"})


def test_a_later_program_finds_its_members_too():
    scenario = load_scenario(SECOND / "scenario.yaml", policy="fused")
    assert (scenario.frames["map"].up, scenario.obstacles["ball"].radius) == ("y", 0.1)
    bodies = Snapshot(("a",), np.ones(1), np.ones((1, 3)), np.zeros(1, int), np.array([0.25]))
    forecast = Predictor(None, scenario).update(1.0, bodies)
    assert (forecast.radii.tolist(), forecast.fault) == ([0.25], "")
    drone = Estimate(1.0, np.array([2.5, 1.0, 1.0]), np.zeros(3))
    plan = Planner(scenario).plan("cf1", 1.0, drone, np.array([2.5, 2.0, 1.0]), forecast)
    path = dynplan_ros.Trajectory(*(vars(plan.trajectory)[key] for key in TRAJECTORY))
    assert (plan.fault, path.at(1.5).shape, path.sample([1, 2]).shape) == ("", (4, 3), (2, 4, 3))
    assert Route.at_full_speed(plan.route).times.tolist() == [0, 0]
    assert "radii" in {field.name for field in fields(dynplan_ros.Windows)}
    assert all(isinstance(getattr(dynplan_ros.DroneClient, n), property) for n in CLIENT)


def test_the_emulator_keeps_its_members():
    faults = "loss silent mute off battery offset divergence nan inactive_anchors tumbled"
    faults += " hidden_stations"
    assert set(faults.split()) <= {field.name for field in fields(Faults)}
    scenario = load_scenario(FIRST / "config/emulated.yaml")
    with Emulator(scenario, Hardware(protocol=7), free_ports=True) as emulator:
        drone = emulator.drones["cf1"]
        drone.faults.loss = 0.2
        assert emulator.uris["cf1"] == emulator.scenario.drones["cf1"].uri
        assert drone.position == pytest.approx(scenario.drones["cf1"].start)
        assert isinstance(drone.state, State)
        assert drone.yaw == 0
        assert drone.hardest_touchdown < 0.2  # at rest it shows one step of gravity
