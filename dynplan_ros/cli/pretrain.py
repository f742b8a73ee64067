"""Make the shipped forecast weights, from simulated motion alone."""

import argparse
from pathlib import Path

import numpy as np
import torch

from dynplan_ros.forecast.lstm import PlaceLstm
from dynplan_ros.forecast.training import Recipe, train
from dynplan_ros.forecast.weights_file import save_network
from dynplan_ros.sim.training_motion import simulated_examples
from dynplan_ros.world.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument("--steps", type=int, default=16_000, help="batches to train on")
    parser.add_argument(
        "--bodies", type=int, default=150_000, help="simulated bodies to learn from"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.steps < 20 or arguments.bodies < 1:
        raise InputError("--steps must be at least 20, and --bodies at least 1")
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = PlaceLstm()
    examples, held_out = (
        simulated_examples(network, bodies, rng)
        for bodies in (arguments.bodies, 1 + arguments.bodies // 50)
    )
    train(network, examples, held_out, arguments.steps, Recipe())
    save_network(network, arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
