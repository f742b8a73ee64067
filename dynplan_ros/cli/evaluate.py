"""`dynplan evaluate`."""

import argparse
import json
from pathlib import Path

from dynplan_ros.cli.scenes import add_scene_arguments, read_scenes
from dynplan_ros.forecast.checked_forecaster import forecaster_named
from dynplan_ros.forecast.evaluation import LEADS, evaluate
from dynplan_ros.forecast.weights_file import load_lstm
from dynplan_ros.world.scenario import LSTM


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scene_arguments(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--model", type=Path, metavar="FILE", help="default: the shipped weights")
    which.add_argument(
        "--forecaster", default=LSTM, metavar="NAME", help="a built-in or an installed one"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> int:
    forecaster = forecaster_named(arguments.forecaster) or load_lstm(arguments.model)
    result = evaluate(forecaster, read_scenes(arguments), arguments.forecaster)
    if arguments.json:
        print(json.dumps(result))
        return 0
    print(f"{'mean error, m':<18}" + "".join(f"{lead:>7} s" for lead in LEADS))
    for name, errors in result["error_m"].items():
        print(f"{name:<18}" + "".join(f"{error:>9.3f}" for error in errors.values()))
    print(f"The 90% region held {result['coverage_90']:.1%} of {result['windows']} futures.")
    return 0
