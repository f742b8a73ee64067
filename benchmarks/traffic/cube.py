"""`fused`, with its default settings, beside the `direct` control on the same obstacles."""

import argparse
from collections import Counter
from functools import partial

from benchmarks.rigs.causes import ExplainedFlight
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import (
    FIRST_SEED,
    Result,
    compared,
    fly_control,
    on_all_cores,
)
from benchmarks.rigs.worlds import WORLDS

GOALS = 50  # for each seed
TITLES = {
    "random20": "20 random bodies",
    "random50": "50 random bodies",
    "loco20": "20 random bodies, on Loco",
    "real": "Five real Loco flights",
    "circles": "20 bodies on tilted circles",
    "stop-start": "20 bodies that halt or turn every 0.5 to 2 s",
    "zigzag": "20 bodies that turn every 0.5 to 2 s",
    "appearing": "20 bodies that appear anywhere, for 20 s each",
}


def _explained(name: str, seed: int) -> tuple[Result, Counter[str]]:
    simulation = ExplainedFlight(WORLDS[name](seed, GOALS))
    simulation.run()
    return Result.of(simulation), simulation.causes


def _control(name: str, seed: int) -> Result:
    return fly_control(WORLDS[name](seed, GOALS))


def measure(name: str, least: int, first_seed: int) -> dict[str, object]:
    """Fly two seeds at a time, until the control has collided `least` times."""
    controls: list[Result] = []
    while sum(len(each.collisions) for each in controls) < least:
        seed = first_seed + len(controls)
        controls += on_all_cores(partial(_control, name), [seed, seed + 1])
    seeds = range(first_seed, first_seed + len(controls))
    results, explained = zip(*on_all_cores(partial(_explained, name), seeds), strict=True)
    causes = sum(explained, Counter()).most_common()
    return {
        "Among": TITLES.get(name, name),
        **compared(results, controls),
        "Causes": ", ".join(f"{count} {cause}" for cause, count in causes),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", metavar="WORLD", help=", ".join(TITLES))
    parser.add_argument("--collisions", type=int, default=300, help="of the control, at least")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    if unknown := set(arguments.worlds) - set(WORLDS):
        parser.error(f"unknown world {min(unknown)}")
    names = arguments.worlds or list(TITLES)[:4]
    print(table(measure(name, arguments.collisions, arguments.first_seed) for name in names))
