"""The speed of this checkout beside that of earlier releases, which take turns on one machine."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from benchmarks.rigs.worlds import random_traffic
from dynplan_ros.sim.intervals import mean_interval, with_interval
from dynplan_ros.support.share import checkout

RELEASES = ("28e1a02", "ffa5d7c")
GOALS = 20
KEYS = {"arena", "drones", "obstacles", "sensing", "seed"}  # which every release knows
SIMULATE = """
import sys, time, json, dynplan_ros as d
simulation = d.Simulation(d.Scenario.model_validate_json(sys.argv[1]))
started, summary = time.perf_counter(), simulation.run()
pace = simulation.world.now / (time.perf_counter() - started)
print(json.dumps([pace, summary["plan_ms"]["p50"]]))
"""


def started_in(root: Path, *words: str) -> subprocess.Popen[str]:
    local = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        local = {"ROS_LOCALHOST_ONLY": "1"}
    local["ROS_DOMAIN_ID"] = str(random.randrange(60, 100))
    local["PYTHONPATH"] = os.pathsep.join([str(root), os.environ.get("PYTHONPATH", "")])
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, *words]
    return subprocess.Popen(command, cwd=root, env=os.environ | local, text=True, **pipes)


def simulating(root: Path, bodies: int, seed: int) -> list[float]:
    """Times real time, and the median milliseconds of a forecast and a replan."""
    scenario = random_traffic(bodies)(seed, GOALS).model_dump_json(include=KEYS, exclude_unset=True)
    return json.loads(started_in(root, "-c", SIMULATE, scenario).communicate()[0].splitlines()[-1])


def starting(root: Path) -> list[float]:
    """Seconds to the first line of `dynplan fly`, and until its drone waits only to watch."""
    with tempfile.TemporaryDirectory() as out:
        started, seconds = time.monotonic(), []
        flight = started_in(root, "-m", "dynplan_ros.cli.main", "fly", "--out", f"{out}/run")
        for line in flight.stdout:
            seconds.append(time.monotonic() - started)
            if "watching the traffic" in line:
                break
        flight.terminate()
        flight.communicate()
    return [seconds[0], seconds[-1]]


def figures(root: Path, seed: int) -> dict[str, float]:
    (few, _), (many, replan) = (simulating(root, bodies, seed) for bodies in (20, 50))
    first_line, ready = starting(root)
    return {
        "Forecast and replan among 50 bodies, ms": replan,
        "`simulate` among 20, times real time": few,
        "Among 50": many,
        "First line of `fly`, s": first_line,
        "Graph ready, s": ready,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="*", default=RELEASES, metavar="COMMIT")
    parser.add_argument("--seeds", type=int, default=4)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        roots = {"This one": checkout()} | {c: Path(scratch, c) for c in arguments.commits}
        for commit in arguments.commits:
            clone = [
                "git",
                "clone",
                "--quiet",
                "--shared",
                "--no-checkout",
                checkout(),
                roots[commit],
            ]
            subprocess.run(clone, check=True)
            subprocess.run(["git", "-C", roots[commit], "checkout", "--quiet", commit], check=True)
            started_in(roots[commit], "-m", "compileall", "-q", "dynplan_ros").communicate()
            figures(roots[commit], 0)  # which compiles its kernels
        found = {name: defaultdict(list) for name in roots}
        for seed in range(FIRST_SEED, FIRST_SEED + arguments.seeds):
            for name, root in roots.items():
                for title, figure in figures(root, seed).items():
                    found[name][title].append(figure)
    print(
        table(
            {"Release": name, **{t: with_interval(mean_interval(f)) for t, f in row.items()}}
            for name, row in found.items()
        )
    )


if __name__ == "__main__":
    main()
