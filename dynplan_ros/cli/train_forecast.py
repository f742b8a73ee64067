"""`dynplan train forecast`."""

import argparse
from pathlib import Path

from dynplan_ros.cli.reading import add_reading_arguments, read_recordings
from dynplan_ros.world.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--model", type=Path, metavar="FILE", help="start from these weights, not the shipped ones"
    )
    start.add_argument(
        "--from-scratch",
        action="store_true",
        help="start from random weights (the default for recordings slower than 7 Hz)",
    )
    parser.add_argument("--steps", type=int, metavar="N", help="batches (default: 20 passes)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    # Here, so that `dynplan train rates` does not wait for torch.
    from dynplan_ros.forecast.fitting import fit, is_slow, sample_interval
    from dynplan_ros.forecast.lstm import LstmForecaster

    if arguments.seed < 0 or (arguments.steps is not None and arguments.steps < 20):
        raise InputError("--steps must be at least 20, and --seed at least 0")
    tracks = [track for recording in read_recordings(arguments) for track in recording.values()]
    afresh = arguments.from_scratch or (not arguments.model and is_slow(sample_interval(tracks)))
    start = None if afresh else LstmForecaster.load(arguments.model)
    model = fit(tracks, start, steps=arguments.steps, seed=arguments.seed)
    model.save(arguments.out)
    print(
        f"Wrote {arguments.out}: it sees {model.length} steps of {model.step:g} s and forecasts "
        f"{model.leads[-1]:g} s. Name it as `model:` in a scenario."
    )
    return 0
