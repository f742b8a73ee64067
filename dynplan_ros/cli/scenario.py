"""The scenario arguments that several commands share, and the checks made before any takeoff."""

import argparse
import logging
from pathlib import Path
from typing import Any

import numpy as np

from dynplan_ros.cli.kernels import compile_all
from dynplan_ros.forecast.weights_file import load_lstm
from dynplan_ros.planning.preparation import cautions, check_routes
from dynplan_ros.plugins.registry import FORECASTERS, POLICIES
from dynplan_ros.records.obstacles import patrol_of, replay_in_arena
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.errors import naming
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording

_log = logging.getLogger(__name__)

EDGE = 0.05  # m: a body on the floor may be measured a little under it


def add_scenario_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="default",
        metavar="SCENARIO",
        help="a YAML file, or the name of a shipped scenario (default: default)",
    )


def add_out_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the run's folder (default: under runs/)"
    )


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--policy", metavar="P", help=", ".join(POLICIES.names()))
    parser.add_argument("--forecaster", metavar="F", help=", ".join(FORECASTERS.names()))


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    add_method_arguments(parser)
    parser.add_argument(
        "--risk", type=float, metavar="R", help="the dial: low is bold, high is cautious"
    )
    parser.add_argument("--seed", type=int, metavar="N")
    add_out_folder(parser)


def scenario_from(arguments: argparse.Namespace, **overrides: Any) -> Scenario:
    given = {key: vars(arguments).get(key) for key in ("policy", "forecaster", "risk", "seed")}
    return checked_scenario(arguments.scenario, **given, **overrides)


def checked_scenario(path: Path | str, **overrides: Any) -> Scenario:
    """Load a scenario, and try everything in it that could otherwise fail after the start."""
    scenario = load_scenario(path, **overrides)
    with naming(path):
        scenario.limits.require_a_crazyflies()
        TrafficLearner(scenario)
        for registry, name in ((POLICIES, scenario.policy), (FORECASTERS, scenario.forecaster)):
            if name not in registry.built_in:
                registry.load(name)
        compile_all()
        check_routes(scenario)
    for caution in cautions(scenario):
        _log.warning("warning: %s", caution)
    for name, obstacle in scenario.obstacles.items():
        patrol_of(obstacle)
        if obstacle.replay:
            _warn_if_outside(scenario, name, replay_in_arena(scenario, obstacle))
    if scenario.model:
        load_lstm(scenario.model)
    return scenario


def _warn_if_outside(scenario: Scenario, name: str, recording: Recording) -> None:
    """A replay that never comes in would score no collisions, and prove nothing."""
    room, reach = scenario.room, np.zeros(3)
    if scenario.obstacles[name].shape == "person":
        reach[2] = np.inf  # a person is in the way at every height
    low, high = room.low - reach - EDGE, room.high + reach + EDGE
    for track in recording.values():
        between = track.at(np.linspace(track.times[0], track.times[-1], 1000))  # far waypoints
        points = np.vstack([track.positions, between])
        if ((low <= points) & (points <= high)).all(axis=1).any():
            return
    points = np.vstack([track.positions for track in recording.values()])
    _log.warning(
        "warning: obstacles.%s: no body of its replay ever enters the arena; they stay within "
        "%s to %s. Check its offset, frame and units",
        *(name, points.min(axis=0).round(1).tolist(), points.max(axis=0).round(1).tolist()),
    )
