"""The scenario arguments that several commands share, and the checks made before any takeoff."""

import argparse
from pathlib import Path
from typing import Any, get_args

from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.sim.obstacles import VirtualObstacles
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import PolicyName, Scenario


def add_scenario_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="default",
        metavar="SCENARIO",
        help="a YAML file, or the name of a shipped scenario (default: default)",
    )


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    parser.add_argument("--policy", metavar="P", help=", ".join(get_args(PolicyName)))
    parser.add_argument(
        "--risk", type=float, metavar="R", help="the dial: low is bold, high is cautious"
    )
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the run's folder (default: under runs/)"
    )


def scenario_from(arguments: argparse.Namespace) -> Scenario:
    return checked_scenario(
        arguments.scenario, policy=arguments.policy, risk=arguments.risk, seed=arguments.seed
    )


def checked_scenario(path: Path | str, **overrides: Any) -> Scenario:
    """Load a scenario, and try everything in it that could otherwise fail after the start."""
    scenario = load_scenario(path, **overrides)
    try:
        check_routes(scenario)
        TrafficLearner(scenario)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    VirtualObstacles(scenario)
    if scenario.model:
        from dynplan_ros.forecast.lstm import LstmForecaster  # torch takes seconds to load

        LstmForecaster.load(scenario.model)
    return scenario
