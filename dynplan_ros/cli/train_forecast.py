"""`dynplan train forecast`."""

import argparse
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from dynplan_ros.cli.scenes import add_scene_arguments, read_scenes
from dynplan_ros.forecast.evaluation import evaluate, split
from dynplan_ros.forecast.weights_file import load_lstm, save_lstm
from dynplan_ros.world.errors import InputError

NOTABLE = 0.02  # of the error; a smaller change is not worth new weights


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
    from dynplan_ros.forecast.training.fitting import SLOWEST_KNOWN, fit, sample_interval

    if arguments.seed < 0 or (arguments.steps is not None and arguments.steps < 20):
        raise InputError("--steps must be at least 20, and --seed at least 0")
    scenes = read_scenes(arguments)
    is_slow = sample_interval(scenes) > SLOWEST_KNOWN
    afresh = arguments.from_scratch or (is_slow and not arguments.model)
    start = None if afresh else load_lstm(arguments.model)
    learn = partial(fit, start=start, steps=arguments.steps, seed=arguments.seed)
    early, late = split(scenes)
    try:
        before = evaluate(load_lstm(arguments.model), late)
        model = learn(early)
    except InputError:  # one part is too short
        before, model = None, learn(scenes)
    save_lstm(model, arguments.out)
    print(
        f"Wrote {arguments.out}: it sees {model.length} steps of {model.step:g} s and forecasts "
        f"{model.leads[-1]:g} s. Name it as `model:` in a scenario."
    )
    if before:
        print(verdict(before, evaluate(model, late), arguments.model or "the shipped weights"))
    else:
        print("Too little was recorded to hold any out, so the new weights may be better or worse.")
    return 0


def verdict(before: dict[str, Any], after: dict[str, Any], rival: object) -> str:
    old, new = (fmean(each["error_m"]["lstm"].values()) for each in (before, after))
    if abs(new - old) <= NOTABLE * old:
        answer = f"no better than {rival}: keep those"
    else:
        answer = f"better than {rival}" if new < old else f"worse than {rival}: keep those"
    return (
        f"On the last fifth of each recording, which was held out ({after['windows']} futures), "
        f"the mean error went from {old:.3f} to {new:.3f} m, and the share in the 90% region "
        f"from {before['coverage_90']:.0%} to {after['coverage_90']:.0%}.\n"
        f"The new weights are {answer}."
    )
