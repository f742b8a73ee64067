"""Whole missions of the real nodes and cflib, through stand-in dongles to emulated drones."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from benchmarks.rigs.live_graph import LiveGraph, live_graph
from benchmarks.rigs.stand_in_dongle import plugged_in
from dynplan_ros.crazyflie.emulator import Emulator
from dynplan_ros.nodes.messages import topics
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording

ANY_URI = "udp://127.0.0.1:{}"  # it makes an obstacle a drone; the emulator chooses the real port
ALOFT = 0.2  # m
MISSION_WITHIN = 400.0  # s


def four(seed: int) -> Scenario:
    """config/emulated.yaml, with a third obstacle drone."""
    keys = load_scenario("emulated").model_dump(exclude_none=True)
    path = [[2.0, 0.6, 1.8], [2.0, 3.4, 1.8]]
    keys["obstacles"]["cf4"] = {"uri": ANY_URI.format(1), "shuttle": {"path": path, "speed": 0.4}}
    return Scenario.model_validate(keys | {"seed": seed})


def six(seed: int) -> Scenario:
    """config/lab.yaml, with a drone for each shuttle. Paths above others begin at the far end."""
    keys = load_scenario("lab").model_dump(exclude_none=True)
    for name, obstacle in keys["obstacles"].items():
        obstacle["uri"] = ANY_URI.format(name[-1])
        if name in ("shuttle4", "shuttle5"):
            obstacle["shuttle"]["path"] = obstacle["shuttle"]["path"][::-1]
    return Scenario.model_validate(keys | {"seed": seed})


FLEETS = {  # the title, the scenario, and the drones on a second dongle
    "four": ("Four drones, one dongle", four, ()),
    "six": ("Six drones, two dongles", six, ("shuttle3", "shuttle4", "shuttle5")),
    "six-on-one": ("Six drones, one dongle", six, ()),
}


def first_start(scenario: Scenario, folder: Path, environment: dict[str, str]) -> tuple[float, str]:
    """`dynplan check` with an empty cache: the seconds that it takes, and what it prints."""
    file = folder / "fleet.yaml"
    save_scenario(scenario, file)
    command = [sys.executable, "-m", "dynplan_ros.cli.main", "check", file, "--bridge", "crazyflie"]
    began = time.monotonic()
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    return time.monotonic() - began, result.stdout + result.stderr


def listen(live: LiveGraph, drones: dict) -> dict[str, dict[float, float]]:
    """For each drone, the age on arrival of every new position that is published while it flies."""
    ages = defaultdict(dict)
    for name, drone in drones.items():

        def note(message, name=name, drone=drone):
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            if drone.position[2] > ALOFT:
                ages[name].setdefault(round(stamp, 3), time.time() - stamp)

        live.subscribe(topics.ODOM.of(name), note)
    return ages


def closest(recording: Recording) -> float:
    """Metres between the planned drone in the air and any other, on the true tracks."""
    ours = recording.pop("cf1").positions
    gaps = [np.linalg.norm(each.positions - ours, axis=1) for each in recording.values()]
    return np.min(gaps, axis=0)[ours[:, 2] > ALOFT].min(initial=np.inf)


def measure(fleet: str, seed: int, rate: float, folder: Path) -> dict[str, object]:
    title, make, second = FLEETS[fleet]
    with (
        Emulator(make(seed), free_ports=True) as emulator,
        plugged_in(emulator, dict.fromkeys(second, 1), rate) as usb,
    ):
        environment = usb.environment(folder) | {"XDG_CACHE_HOME": str(folder)}
        first, said = first_start(usb.scenario, folder, environment)
        print(*re.findall(r".* (?:dongle|FAILED) .*", said) or [said], sep="\n", file=sys.stderr)
        began = time.monotonic()
        options = {"bridge": "crazyflie", "auto_takeoff": True, "environment": environment}
        with live_graph(usb.scenario, folder, **options) as live:
            first_and_last = [*emulator.drones.items()][:: len(emulator.drones) - 1]
            ages = listen(live, dict(first_and_last))  # more would slow the emulator
            live.until(lambda: live.value("run", "stage") == "running" or not live.monitor.poll())
            ready = time.monotonic() - began
            live.until(lambda: not live.monitor.poll(), MISSION_WITHIN)
            summary = live.summary()
    print(summary, file=sys.stderr)
    touchdown = max(drone.hardest_touchdown for drone in emulator.drones.values())
    delay = emulator.scenario.sensor.delay
    late = [1000 * (np.percentile(list(each.values()), 95) - delay) for each in ages.values()]
    rates = [(len(each) - 1) / (max(each) - min(each)) for each in ages.values()]
    return {
        "Fleet": title,
        "First start (`check`), s": f"{first:.1f}",
        "Second start (all nodes), s": f"{ready:.1f}",
        "Outcome": summary["outcome"],
        "Closest, m": f"{closest(emulator.recording()):.2f}",
        "Hardest touchdown, m/s": f"{touchdown:.2f}",
        "Positions/s": f"{min(rates, default=0):.0f}",
        "Their delay at p95, ms": f"{max(late, default=np.nan):.0f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", nargs="+", choices=FLEETS, default=["four", "six"])
    parser.add_argument("--rate", type=float, default=310, help="packets/s of each dongle")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a folder in which to keep the runs")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for fleet in arguments.fleets:
            for seed in range(FIRST_SEED, FIRST_SEED + arguments.seeds):
                folder = (arguments.out or Path(scratch)).resolve() / f"{fleet}-{seed}"
                folder.mkdir(parents=True)
                rows.append(measure(fleet, seed, arguments.rate, folder))
    print(table(rows))
