"""The live graph's cost with 20 obstacles: `python -m benchmarks.cost.load [--minutes M]`.

It runs `dynplan fly` on the default room, and sends a new goal whenever one is reached.
Each process's share goes to the standard error.
"""

import argparse
import os
import signal
import struct
import subprocess
import sys
import time
from array import array
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import rclpy
from sensor_msgs.msg import PointCloud2

from benchmarks.rigs.figures import table
from benchmarks.rigs.live_graph import Probe, own_domain
from dynplan_ros.nodes.common.base import initialise_ros
from dynplan_ros.nodes.messages import topics
from dynplan_ros.records.past_run import read_run
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.world.periods import TICK
from dynplan_ros.world.scenario import Scenario

WARM_UP = 20.0  # s of flight before anything is measured
HOPS = [topics.Topic(f"hop_{i}", PointCloud2) for i in range(3)]  # as many as the graph's


def relay(hop: int) -> None:
    """A bare rclpy node, which passes each message on."""
    initialise_ros()
    node = rclpy.create_node(f"relay_{hop}")
    publisher = HOPS[hop + 1].advertise(node)
    node.create_subscription(PointCloud2, HOPS[hop].name, publisher.publish, HOPS[hop].requested)
    rclpy.spin(node)


def bare_timer(seconds: float) -> list[float]:
    """The gaps of a loop that only sleeps, which are the machine's own."""
    os.setsid()  # as a node does, so that the scheduler weighs them alike
    ticks = array("d", [time.monotonic()])
    while ticks[-1] < ticks[0] + seconds:
        time.sleep(TICK)
        ticks.append(time.monotonic())
    return list(1000 * np.diff(ticks))


def ages_on(probe: Probe, topic: topics.Topic) -> list[float]:
    """A growing list: milliseconds from each message's stamp to its arrival here."""
    ages: list[float] = []

    def note(data: bytes) -> None:
        sec, nanosec = struct.unpack_from("<iI", data, 4)  # decoding it all would add to the age
        ages.append((time.time_ns() - sec * 10**9 - nanosec) / 1e6)

    probe.node.create_subscription(topic.type, topic.name, note, topic.requested, raw=True)
    return ages


def bare_hops(probe: Probe, environment: dict[str, str], stack: ExitStack) -> list[float]:
    """The ages of messages of a forecast's size that pass through two relays, at about 10 Hz."""
    for hop in (0, 1):
        command = [sys.executable, "-m", "benchmarks.cost.load", f"--relay={hop}"]
        child = subprocess.Popen(command, env=environment, start_new_session=True)
        stack.callback(child.wait)
        stack.callback(child.terminate)
    publisher, message = HOPS[0].advertise(probe.node), probe.next(topics.FORECASTS)
    probe.forget(topics.FORECASTS)

    def send() -> None:
        message.header = probe.pose((0, 0, 0)).header
        publisher.publish(message)

    probe.node.create_timer(0.103, send)  # it drifts through the phases of the graph's cycle
    return ages_on(probe, HOPS[-1])


def usage(command: psutil.Process) -> dict[str, np.ndarray]:
    """For each process: CPU seconds so far, resident bytes, and its share of those."""
    figures = {}
    for process in (command, *command.children()):
        module = process.cmdline()[2].rpartition(".")[2]
        memory = process.memory_full_info()
        name = "dynplan fly" if process is command else module
        figures[name] = np.array([sum(process.cpu_times()[:2]), memory.rss, memory.pss])
    return figures


def fly_for(seconds: float, probe: Probe, goals: Iterator[tuple[float, ...]]) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        reached, goal = probe.value("run", "goals_reached"), next(goals)
        probe.publisher(topics.GOAL_POSE).publish(probe.pose(goal))
        probe.until(lambda reached=reached: probe.value("run", "goals_reached") != reached)


def measure(minutes: float, folder: Path, environment: dict[str, str], stack: ExitStack) -> None:
    keys = load_scenario("default").model_dump(exclude_none=True)
    goals = cycle(keys["drones"]["cf1"].pop("goals"))
    save_scenario(Scenario.model_validate(keys), folder / "room.yaml")
    probe = Probe(environment)
    stack.callback(probe.close)
    latencies = ages_on(probe, topics.SETPOINTS.of("cf1"))

    started = time.monotonic()
    words = ["-m", "dynplan_ros.cli.main", "fly", folder / "room.yaml", "--out", folder / "run"]
    command = psutil.Popen([sys.executable, *words], env=environment, stdout=sys.stderr)
    stack.callback(command.wait)
    stack.callback(lambda: command.poll() is None and command.terminate())
    probe.until(lambda: latencies)  # a plan has come through the whole graph
    probe.until(lambda: probe.call("cf1/takeoff").success)
    ready = time.monotonic() - started
    bare = bare_hops(probe, environment, stack)
    pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
    sleeper = pool.submit(bare_timer, WARM_UP + 60 * minutes)
    fly_for(WARM_UP, probe, goals)

    del latencies[:], bare[:]
    first, started, machine = usage(command), time.monotonic(), psutil.cpu_percent()
    fly_for(60 * minutes, probe, goals)
    last, took, machine = usage(command), time.monotonic() - started, psutil.cpu_percent()
    chains = {"State to setpoints": latencies[:], "Three bare hops": bare[:]}
    command.send_signal(signal.SIGINT)
    command.wait()

    run = read_run(folder / "run")
    summary, ticks = run.summary, run.tracks["cf1"].times  # a row for each setpoint
    chains["Gap between setpoints"] = list(1000 * np.diff(ticks))
    chains["Gap of a bare loop"] = sleeper.result()
    print(table(_latency_row(*chain) for chain in chains.items()), end="\n\n")
    first["All"], last["All"] = sum(first.values()), sum(last.values())
    processes = [_usage_row(name, first[name], last[name], took) for name in last]
    _, cores, _, memory, growth = processes[-1].values()
    print(
        f"The graph was ready after {ready:.1f} s. It used {cores} cores and {memory} MB, and its "
        f"resident memory grew by {growth}% in {took / 60:.1f} minutes.\n"
        f"The drone reached {summary['goals_reached']} goals, with {summary['collisions']} "
        f"collisions and {len(summary['faults'])} faults. The machine was {machine:.0f}% busy."
    )
    print(table(processes), file=sys.stderr)
    print(*(each["fault"] for each in summary["faults"]), sep="\n", file=sys.stderr)


def _latency_row(chain: str, ages: list[float]) -> dict[str, object]:
    figures = zip(
        ("Median", "99th percentile", "Longest"), np.percentile(ages, [50, 99, 100]), strict=True
    )
    row = {"Time": chain, "Count": len(ages), **{f"{key}, ms": f"{ms:.1f}" for key, ms in figures}}
    return {**row, "Over 100 ms": sum(age > 100 for age in ages)}


def _usage_row(name: str, first: np.ndarray, last: np.ndarray, took: float) -> dict[str, object]:
    return {
        "Process": name if name == "All" else f"`{name}`",
        "Cores": f"{(last[0] - first[0]) / took:.2f}",
        "Resident, MB": f"{last[1] / 1e6:.0f}",
        "Shared pages counted once, MB": f"{last[2] / 1e6:.0f}",
        "Growth of resident, %": f"{100 * (last[1] / first[1] - 1):.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=3.0, help="of measured flight")
    parser.add_argument("--relay", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.minutes <= 0:
        parser.error("--minutes must be above 0")
    if arguments.relay is not None:
        relay(arguments.relay)
        return
    with TemporaryDirectory() as folder, own_domain() as environment, ExitStack() as stack:
        del environment["ROS_PYTHON_CHECK_FIELDS"]  # a debugging aid, and slow
        measure(arguments.minutes, Path(folder), environment, stack)


if __name__ == "__main__":
    main()
