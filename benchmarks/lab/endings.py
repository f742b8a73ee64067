"""Flights among 20 bodies that are cut short at a random moment, with the shield and without it.

Collisions are counted from that moment until the motors stop.
"""

import argparse
from functools import partial

import numpy as np

from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import (
    on_all_cores,
    parsed,
    unaided,
)
from benchmarks.rigs.worlds import WORLDS
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.sim.loop import Simulation

ENDINGS = ("Ctrl-C", "the planner dies")


def cut_short(ending: str, baseline: bool, seed: int) -> tuple[int, float]:
    """The collisions, and the seconds until the drone is down."""
    scenario = WORLDS["random20"](seed, 10).changed(observe=2)
    simulation = unaided(Simulation(scenario)) if baseline else Simulation(scenario)
    fleet, score = simulation.fleet, simulation.score
    flies_for = np.random.default_rng([seed, 15]).uniform(3, 8)
    while score.flight_time < flies_for:
        simulation.step()
    before, since = len(score.collisions), simulation.world.now
    # Either way no other node is left: no plans, no forecast, and no new rates.
    simulation.plans, simulation.replan = {}, lambda *_: None
    if ending == "Ctrl-C":
        fleet.interrupt(since)
    simulation.run()
    return len(score.collisions) - before, simulation.world.now - since


def measure(ending: str, seeds: range) -> dict[str, object]:
    bare, ours = (np.array(on_all_cores(partial(cut_short, ending, b), seeds)) for b in (1, 0))
    without, collisions = int(bare[:, 0].sum()), int(ours[:, 0].sum())
    return {
        "after": ending,
        "landings": len(seeds),
        "without the shield": without,
        "with it": collisions,
        "% fewer": with_interval(avoided(ours[:, 0], bare[:, 0])),
        "mean (longest) s to land": f"{ours[:, 1].mean():.1f} ({ours[:, 1].max():.0f})",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    seeds = parsed(parser, 80).seeds
    print(table(measure(ending, seeds) for ending in ENDINGS))
