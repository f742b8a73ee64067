"""`dynplan evaluate`."""

import argparse
import json
from pathlib import Path

from dynplan_ros.cli.reading import add_reading_arguments, read_recordings
from dynplan_ros.forecast.evaluation import LEADS, evaluate
from dynplan_ros.forecast.lstm import LstmForecaster


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    parser.add_argument("--model", type=Path, metavar="FILE", help="default: the shipped weights")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> int:
    model = LstmForecaster.load(arguments.model)
    tracks = [track for recording in read_recordings(arguments) for track in recording.values()]
    result = evaluate(model, tracks)
    if arguments.json:
        print(json.dumps(result))
        return 0
    print(f"{'mean error, m':<18}" + "".join(f"{lead:>7} s" for lead in LEADS))
    for name, errors in result["error_m"].items():
        print(f"{name:<18}" + "".join(f"{error:>9.3f}" for error in errors.values()))
    print(f"The 90% region held {result['coverage_90']:.1%} of {result['windows']} futures.")
    return 0
