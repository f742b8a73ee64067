"""Make the shipped forecast weights, from simulated motion alone."""

import argparse
from pathlib import Path

import numpy as np
import torch

from dynplan_ros.forecast.training.descent import Recipe, train
from dynplan_ros.forecast.training.network import Network
from dynplan_ros.forecast.weights_file import save_lstm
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
    network = Network()
    examples, held_out = (
        simulated_examples(network.forecaster, bodies, rng)
        for bodies in (arguments.bodies, 1 + arguments.bodies // 50)
    )
    train(network, examples, held_out, arguments.steps, Recipe())
    save_lstm(network.forecaster, arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
