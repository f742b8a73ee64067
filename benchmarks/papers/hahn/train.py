"""Make the PCMP weights, for the paper's map and for flight."""

import argparse

import numpy as np
import torch

from benchmarks.papers.hahn.motion import ROOM, sequences
from benchmarks.papers.hahn.world import MAP
from dynplan_ros.papers.hahn.forecasters import (
    OBSERVATIONS,
    STEPS,
    Kind,
    PcmpForecaster,
    shipped_weights,
)

SEQUENCES = 200_000
EPOCHS = 8
KINDS: tuple[Kind, ...] = ("regression", "classification")
AGES = np.arange(OBSERVATIONS - 1.0, -1, -1)  # time units

FLIGHT_STEP = 0.5  # s in a time unit, so that four of them outlast the roadmap's longest edge
FLIGHT_SPEEDS = (0.02, 1.0)  # m/s
FLIGHT_NOISE = 0.08  # m; each sequence has its own level up to this, which is about Loco's


def train_on_the_map(rng: np.random.Generator) -> None:
    examples = sequences(SEQUENCES, MAP, (1, 1), AGES, range(1, STEPS + 1), rng)
    for kind in KINDS:
        model = PcmpForecaster(kind, 2, 1.0, 1.0, np.zeros(3), MAP)
        model.fit(examples, EPOCHS, rng)
        model.save(shipped_weights(kind, 2))


def train_for_flight(rng: np.random.Generator) -> None:
    leads = [FLIGHT_STEP * ahead for ahead in range(1, STEPS + 1)]
    examples = sequences(SEQUENCES, ROOM, FLIGHT_SPEEDS, FLIGHT_STEP * AGES, leads, rng)
    noise = FLIGHT_NOISE * rng.random((len(examples), 1, 1)) ** 3
    examples.past[:] += noise * rng.standard_normal(examples.past.shape)
    for kind in KINDS:
        cell = FLIGHT_STEP * FLIGHT_SPEEDS[1]
        model = PcmpForecaster(kind, 3, FLIGHT_STEP, cell, np.zeros(3), ROOM)
        model.fit(examples, EPOCHS, rng)
        model.save(shipped_weights(kind, 3))


PARTS = {"map": train_on_the_map, "flight": train_for_flight}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.papers.hahn.train", description=__doc__
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    for part in parser.parse_args().only:
        torch.manual_seed(0)
        PARTS[part](np.random.default_rng(0))


if __name__ == "__main__":
    main()
