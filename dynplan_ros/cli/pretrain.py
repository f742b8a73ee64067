"""Make the shipped forecast weights, from simulated motion alone."""

import argparse
from pathlib import Path

import numpy as np
import torch

from dynplan_ros.forecast.lstm import DEFAULT_LEADS, DEFAULT_LENGTH, DEFAULT_STEP, LstmForecaster
from dynplan_ros.forecast.training import train
from dynplan_ros.sim.training_motion import simulated_examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument("--steps", type=int, default=24_000, help="batches to train on")
    parser.add_argument("--bodies", type=int, default=40_000, help="simulated bodies to learn from")


def run(arguments: argparse.Namespace) -> int:
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    model = LstmForecaster(DEFAULT_STEP, DEFAULT_LENGTH, DEFAULT_LEADS)
    examples, held_out = (
        simulated_examples(bodies, model.step, model.length, model.leads, rng)
        for bodies in (arguments.bodies, 1 + arguments.bodies // 10)
    )
    train(model, examples, held_out, steps=arguments.steps, rng=rng, learning_rate=5e-3)
    model.save(arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
