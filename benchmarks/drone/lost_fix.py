"""Where a drone comes down when its positioning fails at 1 m/s, through the real cflib.

The emulated drone flies two legs, and loses every anchor, or its poses, on the third. Distances are
horizontal, from where it truly was at that moment.
"""

import argparse
import math
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from benchmarks.rigs.radio_rig import rig_for
from dynplan_ros.crazyflie.emulator import Hardware

LEGS = ([4.0, 1.5], [1.5, 3.0], [6.5, 3.0])
LOST_BEYOND = 3.5  # m along x
ROWS = {  # sensing, height in m, and hardware
    "Loco, from 1 m": ("loco", 1.0, Hardware()),
    "Loco, from 2 m": ("loco", 2.0, Hardware()),
    "Loco, from 1 m, firmware before 2026.04": ("loco", 1.0, Hardware(protocol=7)),
    "Motion capture, from 2 m": ("mocap", 2.0, Hardware(deck=False)),
}


class Descent(NamedTuple):
    landed: float  # m
    farthest: float  # m, on the way
    touchdown: float  # m/s


def lose_fix(sensing: str, height: float, hardware: Hardware, seed: int) -> Descent:
    goals = [[*leg, height] for leg in LEGS]
    topic = None if hardware.deck else "/cf1/pose"
    keys = {
        "arena": {"min": [0, 0, 0], "max": [7, 6, 3]},
        "drones": {"cf1": {"start": [2.5, 2, 0], "goals": goals, "topic": topic}},
        "sensing": sensing,
        "seed": seed,
    }
    with rig_for(keys, hardware) as rig:
        rig.take_off()
        drone, mission = rig.emulator.drones["cf1"], rig.fleet.missions["cf1"]
        rig.until(lambda: mission.goals_left == 1 and drone.position[0] > LOST_BEYOND)
        drone.faults.inactive_anchors, rig.cameras = range(8), lambda pose: None
        where, since = drone.position[:2], rig.now
        rig.until(lambda: drone.position[2] == 0)
        truth = rig.emulator.recording()["cf1"]
        rig.radios.emergency()  # which spares the wait for the motors to stop
        farthest = np.linalg.norm(truth.positions[truth.times > since, :2] - where, axis=1).max()
        return Descent(math.dist(drone.position[:2], where), farthest, drone.hardest_touchdown)


def _row(title: str, descents: list[Descent]) -> dict[str, object]:
    landed, farthest, touchdown = np.array(descents).T
    return {
        "Lost": title,
        "Landed within 1 m": f"{(landed <= 1).sum()} of {len(landed)}",
        "Median (largest), m": f"{np.median(landed):.2f} ({landed.max():.2f})",
        "Farthest on the way, m": f"{farthest.max():.2f}",
        "Hardest touchdown, m/s": f"{touchdown.max():.2f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--flights", type=int, default=12, help="for each row")
    parser.add_argument("--abreast", type=int, default=6, help="flights at once")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.flights)
    with ProcessPoolExecutor(arguments.abreast, get_context("spawn"), os.setsid) as pool:
        flights = {t: [pool.submit(lose_fix, *row, s) for s in seeds] for t, row in ROWS.items()}
        print(table(_row(t, [each.result() for each in row]) for t, row in flights.items()))


if __name__ == "__main__":
    main()
