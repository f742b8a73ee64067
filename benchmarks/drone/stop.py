"""From a press to stopped motors: the real nodes and cflib, through a stand-in dongle.

A stop locks the drone and ends the run, so each sample is a flight of its own.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from sensor_msgs.msg import Joy
from std_srvs.srv import Empty

from benchmarks.rigs.figures import table
from benchmarks.rigs.live_graph import live_graph
from benchmarks.rigs.stand_in_dongle import plugged_in
from benchmarks.rigs.terminal import Terminal
from dynplan_ros.crazyflie.emulator import Emulator
from dynplan_ros.nodes.messages import topics
from dynplan_ros.world.scenario import Scenario

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [4, 4, 2]},
    "drones": {"cf1": {"start": [1, 1, 0], "goals": [[3, 3, 1], [1, 1, 1]] * 5}},
    "obstacles": {"crowd": {"random": {"count": 5}}},
    "sensing": "loco",
    "observe": 0,
}
GIVES_UP_AFTER = 5.0  # s


def space_bar(live, stack):
    terminal = stack.enter_context(closing(Terminal(live.environment, "console")))
    return partial(terminal.press, " "), lambda: terminal.shows("cf1 flying")


def red_button(live, stack):
    joy = topics.JOY.advertise(live.node)
    return partial(joy.publish, Joy(buttons=[0, 1])), joy.get_subscription_count


def service(live, stack):
    client = live.node.create_client(Empty, "all/emergency")
    return partial(client.call_async, Empty.Request()), client.service_is_ready


STOPS = {"The space bar": space_bar, "The red button": red_button, "`all/emergency`": service}


def measure(stop, busy_cores):
    """Seconds from one press until the emulated drone's motors are off."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        emulator = stack.enter_context(Emulator(Scenario.model_validate(ROOM), free_ports=True))
        usb, drone = stack.enter_context(plugged_in(emulator)), emulator.drones["cf1"]
        options = {"gamepad": True, "auto_takeoff": True, "environment": usb.environment(folder)}
        live = stack.enter_context(live_graph(usb.scenario, folder, bridge="crazyflie", **options))
        press, is_ready = stop(live, stack)
        live.until(lambda: is_ready() and live.state() == "flying")
        for _ in range(busy_cores):
            spinner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"]))
            stack.callback(spinner.kill)
        due_at = time.monotonic() + random.uniform(0.5, 1.0)  # at no fixed phase of any timer
        live.until(lambda: is_ready() and time.monotonic() > due_at)
        time.sleep(random.uniform(0.0, 0.05))
        assert drone.motors_on, live.account()
        pressed_at = time.monotonic()
        press()
        while drone.motors_on and time.monotonic() < pressed_at + GIVES_UP_AFTER:
            time.sleep(0.001)
        return time.monotonic() - pressed_at


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=5, help="for each figure")
    flights, rows = parser.parse_args().flights, {name: {"Stop": name} for name in STOPS}
    loads = {"Idle": 0, "Every core busy": len(os.sched_getaffinity(0))}
    for load, cores in loads.items():
        for name, stop in STOPS.items():
            times = [1000 * measure(stop, cores) for _ in range(flights)]
            print(load, name, times, "load average", os.getloadavg()[0], file=sys.stderr)
            figures = f"{statistics.median(times):.0f} ({max(times):.0f})"
            rows[name][f"{load}: median (slowest), ms"] = figures
    print(table(rows.values()))
