"""`dynplan train forecast`."""

import argparse
from pathlib import Path

from dynplan_ros.cli.scenes import add_scene_arguments, read_scenes
from dynplan_ros.world.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scene_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--model", type=Path, metavar="FILE", help="start from these weights, not the shipped ones"
    )
    start.add_argument(
        "--from-scratch",
        action="store_true",
        help="start from random weights (the default for recordings slower than 3.3 Hz)",
    )
    parser.add_argument("--steps", type=int, metavar="N", help="batches (default: 10 passes)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    # Here, so that `dynplan train rates` does not wait for torch.
    from dynplan_ros.forecast.fitting import SLOWEST_KNOWN, fit, sample_interval
    from dynplan_ros.forecast.weights_file import load_network, save_network

    if arguments.seed < 0 or (arguments.steps is not None and arguments.steps < 20):
        raise InputError("--steps must be at least 20, and --seed at least 0")
    scenes = read_scenes(arguments)
    is_slow = sample_interval(scenes) > SLOWEST_KNOWN
    afresh = arguments.from_scratch or (is_slow and not arguments.model)
    start = None if afresh else load_network(arguments.model)
    model = fit(scenes, start, steps=arguments.steps, seed=arguments.seed)
    save_network(model, arguments.out)
    print(
        f"Wrote {arguments.out}: it sees {model.length} steps of {model.step:g} s and forecasts "
        f"{model.leads[-1]:g} s. Name it as `model:` in a scenario."
    )
    return 0
