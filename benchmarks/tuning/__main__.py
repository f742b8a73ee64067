"""What each part of the planner earns, or a new fit of its weights. It needs 8 GB of memory."""

import argparse
from unittest.mock import patch

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from benchmarks.tuning import ablation, fit, trials
from benchmarks.tuning.worlds import RECORDERS
from dynplan_ros.forecast.calibration import Calibration
from dynplan_ros.planning.weights import Weights


def record(world: str) -> None:
    if world in trials.TAPES:
        return
    if world in RECORDERS:
        trials.TAPES[world] = RECORDERS[world]()
        return
    with patch.object(Calibration, "__call__", lambda _, now, windows, forecast: forecast):
        trials.TAPES[world] = RECORDERS[world.removesuffix(ablation.UNCALIBRATED)]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["ablate", "fit"])
    parser.add_argument("--flights", type=int, default=40, help="in each world, or pairs a round")
    parser.add_argument("--rounds", type=int, default=4, help="of the fit")
    arguments = parser.parse_args()
    if arguments.task == "fit":
        for name in RECORDERS:
            record(name)
        print(fit.fitted(Weights(), list(RECORDERS), arguments.rounds, arguments.flights))
    else:
        for part in ablation.PARTS:
            for name in part.worlds.split():
                record(name)
                record(name + part.suffix)
        print(table(ablation.rows(range(FIRST_SEED, FIRST_SEED + arguments.flights))))
