"""`dynplan check`."""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

import numpy as np

from dynplan_ros.cli.scenario import add_method_arguments, add_scenario_file, scenario_from
from dynplan_ros.crazyflie.briefing import briefing, positioning_briefing
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.crazyflie.paths import flight_speeds
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.checked_forecaster import forecaster_named
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.nodes.launching.graph import BRIDGES
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.planning.planner import Planner
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.plugins.registry import FORECASTERS, POLICIES
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Estimate, Snapshot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    add_method_arguments(parser)
    parser.add_argument(
        "--bridge",
        choices=BRIDGES,
        default="sim",
        help="with crazyflie, also connect to the drones and check them; no motor starts",
    )


def run(arguments: argparse.Namespace) -> int:
    scenario = scenario_from(arguments)
    with naming(arguments.scenario):
        flight_speeds(scenario)
        _try_plugins(scenario)
        print(f"{arguments.scenario}: the scenario and its files are ok")
        return _check_drones(scenario) if arguments.bridge == "crazyflie" else 0


def _try_plugins(scenario: Scenario) -> None:
    """Ask an installed forecaster and policy once, about a body that stands in mid-room."""
    if scenario.policy in POLICIES.built_in and scenario.forecaster in FORECASTERS.built_in:
        return
    middle = (scenario.room.low + scenario.room.high) / 2
    bodies = Snapshot(("body",), np.zeros(1), middle[None], np.array([Shape.SPHERE]))
    predictor = Predictor(forecaster_named(scenario.forecaster) or ConstantVelocity())
    forecast, planner = predictor.update(0.0, bodies), Planner(scenario)
    planner.watch(0.0, bodies)
    for name, drone in scenario.drones.items():
        here = scenario.lift_off_point(np.array(drone.start))
        goal = np.array(drone.goals[0]) if drone.goals else here
        if fault := planner.plan(name, 0.0, Estimate(0.0, here, np.zeros(3)), goal, forecast).fault:
            raise InputError(f"{fault}; mend it before you fly")


def _check_drones(scenario: Scenario) -> int:
    # Not at the top: a machine that only simulates needs no USB library.
    from dynplan_ros.crazyflie.radios import Radios

    print(*briefing(scenario), sep="\n", flush=True)
    with ExitStack() as stack:
        radios = stack.enter_context(closing(Radios(scenario)))
        wait: Callable[[float], None] = time.sleep
        if scenario.pose_topics:
            require_ros()
            from dynplan_ros.nodes.bridge.pose_relay import pose_relay

            wait = stack.enter_context(pose_relay(radios))
        while radios.starting():
            wait(0.1)
        checks = radios.checks()
    print(positioning_briefing(radios.found, radios.scenario))
    width = max(len("drone"), *map(len, radios.drones))
    rows = [(each.drone, each.subject, each.verdict.value, each.finding) for each in checks]
    print()
    for drone, subject, verdict, finding in [("drone", "check", "result", "finding"), *rows]:
        print(f"{drone:<{width}}  {subject:<10}  {verdict:<7}  {finding}")
    check_routes(radios.scenario)  # as the nodes will, with the margins of what was found
    TrafficLearner(radios.scenario)
    unfit = sorted({each.drone for each in checks if each.verdict in (Verdict.FAIL, Verdict.WAIT)})
    print(f"\nNot ready to fly: {', '.join(unfit)}" if unfit else "\nReady to fly")
    return 1 if unfit else 0
