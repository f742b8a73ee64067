"""What becomes of the drones after `kill -9` of the bridge, or silence on the link, at any moment.

The bridge's core, the planner and the real cflib run in a process of their own. They fly a planned
drone round the default room's shelf and pillar, and one obstacle drone, against the emulator.
"""

import argparse
import math
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from benchmarks.harness import FIRST_SEED, table
from benchmarks.radio_rig import PATIENCE, PlannedRig
from dynplan_ros.crazyflie.emulator import Emulator
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.planning.preparation import compile_kernels
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.world.scenario import Scenario

DEATHS, SENSINGS = ("kill -9", "silence"), ("mocap", "loco")
LATEST = 18.0  # s after the motors start
PATROL = {"uri": "udp://127.0.0.1:1", "shuttle": {"path": [[2.7, 1.0, 1.2], [2.7, 4.2, 1.2]]}}


def be_the_bridge(path: Path) -> None:
    scenario = load_scenario(path)
    with closing(Radios(scenario)) as radios:
        rig = PlannedRig(SimpleNamespace(scenario=scenario, started=time.monotonic()), radios)
        rig.take_off()
        rig.until(lambda: rig.fleet.outcome)


class Ending(NamedTuple):
    touchdown: float  # m/s, the hardest
    fence: float  # m, the least distance to its sides and top
    solids: float  # m, the least
    onward: float  # m that the planned drone went sideways


def cut_off(seed: int) -> Ending:
    keys = load_scenario("default").model_dump(exclude_none=True)
    keys |= {"obstacles": {"cf2": PATROL}, "sensing": SENSINGS[seed // 2 % 2], "seed": seed}
    after = np.random.default_rng([seed, 16]).uniform(0.0, LATEST)
    with Emulator(Scenario.model_validate(keys), free_ports=True) as emulator:
        drones, planned = emulator.drones.values(), emulator.drones["cf1"]
        with TemporaryDirectory() as folder:
            save_scenario(emulator.scenario, path := Path(folder) / "room.yaml")
            words = [sys.executable, "-m", "benchmarks.dead_link", "--bridge", path]
            bridge = subprocess.Popen(words, start_new_session=True)
            try:
                _until(lambda: planned.motors_on)
                time.sleep(after)
                where = planned.position
                if DEATHS[seed % 2] == "silence":
                    for drone in drones:
                        drone.faults.silent = True
                else:
                    bridge.kill()
                _until(lambda: not any(drone.motors_on for drone in drones))
                _until(lambda: all(drone.position[2] == 0 for drone in drones))
            finally:
                bridge.kill()
                bridge.wait()
        points = np.vstack([track.positions for track in emulator.recording().values()])
    room = emulator.scenario.room
    return Ending(
        max(drone.hardest_touchdown for drone in drones),
        min((points - room.low)[:, :2].min(), (room.high - points).min()),
        room.static_distances(points).min(),
        math.dist(where[:2], planned.position[:2]),
    )


def _until(condition) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the drones never got there")
        time.sleep(0.02)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--flights", type=int, default=52)
    parser.add_argument("--abreast", type=int, default=4, help="flights at once")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--sensing", choices=SENSINGS, help="fly only that half of the flights")
    parser.add_argument("--bridge", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.bridge:
        be_the_bridge(arguments.bridge)
        return
    compile_kernels()  # once, or every bridge would, and miss its start
    every = range(arguments.first_seed, arguments.first_seed + arguments.flights)
    seeds = [seed for seed in every if arguments.sensing in (None, SENSINGS[seed // 2 % 2])]
    with ProcessPoolExecutor(arguments.abreast, get_context("spawn")) as pool:
        endings = dict(zip(seeds, pool.map(cut_off, seeds), strict=True))
    kinds = {
        sensing: [end for seed, end in endings.items() if SENSINGS[seed // 2 % 2] == sensing]
        for sensing in SENSINGS
    }
    print(table(_row(sensing, ends) for sensing, ends in kinds.items() if ends))


def _row(sensing: str, endings: list[Ending]) -> dict[str, object]:
    touchdown, fence, solids, onward = np.array(endings).T
    return {
        "sensing": sensing,
        "flights": len(endings),
        "hardest touchdown, m/s": f"{touchdown.max():.2f}",
        "nearest to the fence, m": f"{fence.min():.2f}",
        "nearest to a solid, m": f"{solids.min():.2f}",
        "farthest onward, m": f"{onward.max():.2f}",
    }


if __name__ == "__main__":
    main()
