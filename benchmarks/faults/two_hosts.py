"""The bridge on one host, the planning nodes on another, and the link cut in mid-flight.

It needs root: the hosts are two network namespaces, joined by a veth pair and to nothing else.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.faults.flight import GENTLE, touchdown
from benchmarks.rigs.live_graph import PATIENCE
from dynplan_ros.records.past_run import read_run
from dynplan_ros.records.run import SUMMARY
from dynplan_ros.report.summary import read_summary

HOSTS = {
    f"dynplan-radio-{os.getpid()}": "bridge,recorder",
    f"dynplan-planning-{os.getpid()}": "obstacle_predictor,risk_planner,poisson_trainer",
}


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def make_hosts(stack: ExitStack) -> None:
    for host in HOSTS:
        ip(f"netns add {host}")
        stack.callback(ip, f"netns delete {host}")
    radio, planning = HOSTS
    ip(f"link add cable netns {radio} type veth peer name cable netns {planning}")
    for number, host in enumerate(HOSTS, 1):
        ip(f"-n {host} address add 192.0.2.{number}/24 dev cable")
        ip(f"-n {host} link set lo up")
        ip(f"-n {host} link set cable up")


def start(host: str, folder: Path, stack: ExitStack) -> subprocess.Popen:
    fly = ["-m", "dynplan_ros.cli.main", "fly", "--nodes", HOSTS[host], "--out", folder / host]
    command = subprocess.Popen(
        ["ip", "netns", "exec", host, sys.executable, *fly],
        env={**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"},
        stdout=sys.stderr,
    )
    stack.callback(command.wait)
    stack.callback(command.terminate)
    return command


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def fly(cut: bool) -> str:
    radio, planning = HOSTS
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        make_hosts(stack)
        commands = [start(host, folder, stack) for host in HOSTS]
        if cut:
            until(lambda: read_summary(folder / radio / SUMMARY).get("goals_reached"))
            ip(f"-n {planning} link set cable down")
        exit_statuses = [command.wait(PATIENCE) for command in commands]
        run = read_run(folder / radio)

    path, summary = run.tracks["cf1"], run.summary
    landed = path.positions[-1, 2] < 0.01 and touchdown(path) <= GENTLE
    inside = min(map(run.scenario.room.fence_distance, path.positions)) >= 0
    as_meant = exit_statuses == [int(cut)] * 2 and ("stale plan" in summary["reason"]) == cut
    return (
        f"With the link {'cut' if cut else 'whole'}, the run ended `{summary['outcome']}`, with a "
        f"touchdown at {touchdown(path):.2f} m/s and exit statuses {exit_statuses}. "
        f"It {'passes' if landed and inside and as_meant else 'fails'}."
    )


def main() -> None:
    if os.geteuid():
        sys.exit("Making network namespaces needs root")
    print(fly(cut=False), fly(cut=True), sep="\n")


if __name__ == "__main__":
    main()
