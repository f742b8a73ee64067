"""The ways to make a live flight go wrong."""

import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Thread

from geometry_msgs.msg import PoseStamped

from benchmarks.rigs.live_graph import LiveGraph
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import xyz

TOOL = topics.Topic("tool/pose", PoseStamped)
LASTS = 3.0  # s, a fault that passes
LOADED_FOR = 8.0  # s
GOAL = (2.8, 0.8, 1.5)  # a free point, away from the scenario's goals


class Trial:
    """One flight, with the hooks that a fault needs. Its tracker publishes `tool()` at 30 Hz."""

    def __init__(self, live: LiveGraph, folder: Path) -> None:
        self.live, self.folder = live, folder
        self.tool: Callable[[], PoseStamped | None] = self.tool_pose
        self.killed: set[str] = set()
        self.clock_step = 0  # s that the nodes' clock is ahead of ours
        self._tracker = TOOL.advertise(live.node)
        live.node.create_timer(1 / 30, self._track)

    @property
    def is_over(self) -> bool:
        return not self.live.monitor.children

    def tool_pose(self, **flaws: object) -> PoseStamped:
        position = (2.5 + 1.5 * math.sin(0.4 * time.monotonic()), 4.8, 2.7)
        return self.live.pose(**{"position": position, "age": -self.clock_step, **flaws})

    def track_for_a_while(self, tool: Callable[[], PoseStamped | None]) -> None:
        self.tool = tool
        self.wait(LASTS)
        self.tool = self.tool_pose

    def wait(self, seconds: float, condition: Callable[[], bool] = lambda: False) -> bool:
        """Whether the condition came true before the time was up, or the run was over."""
        end = time.monotonic() + seconds
        self.live.until(lambda: condition() or self.is_over or time.monotonic() > end)
        return condition()

    def _track(self) -> None:
        if message := self.tool():
            self._tracker.publish(message)


def nothing(trial: Trial) -> None:
    trial.wait(1.0)


def kill(node: str, trial: Trial) -> None:
    trial.killed.add(node)
    trial.live.signal(node)


def freeze(node: str, trial: Trial) -> None:
    trial.live.signal(node, signal.SIGSTOP)
    trial.wait(LASTS)
    trial.live.signal(node, signal.SIGCONT)


def restart_planner(trial: Trial) -> None:
    live = trial.live
    live.signal("risk_planner")
    live.until(lambda: "risk_planner" in live.monitor.exit_statuses)
    live.monitor.start("risk_planner")


def send_goals(trial: Trial, **flaws: object) -> None:
    end, live = time.monotonic() + 1.0, trial.live
    goal = partial(live.pose, **{"position": GOAL, **flaws})
    live.repeat(topics.GOAL_POSE, goal, lambda: time.monotonic() > end)


def spoil_poses(trial: Trial, **flaws: object) -> None:
    trial.track_for_a_while(partial(trial.tool_pose, **flaws))


def flood_goals(trial: Trial) -> None:
    _flood(trial, topics.GOAL_POSE, partial(trial.live.pose, GOAL))


def flood_poses(trial: Trial) -> None:
    _flood(trial, TOOL, trial.tool_pose)


def _flood(trial: Trial, topic: topics.Topic, make: Callable[[], PoseStamped]) -> None:
    publisher = trial.live.publisher(topic)
    start, count = time.monotonic(), round(1000 * LASTS)

    def send() -> None:
        for i in range(count):
            time.sleep(max(start + i / 1000 - time.monotonic(), 0.0))
            publisher.publish(make())

    sender = Thread(target=send)
    sender.start()
    trial.live.until(lambda: not sender.is_alive())
    print(f"{topic.name} sent at {count / (time.monotonic() - start):.0f} Hz", file=sys.stderr)


def repeat_message(trial: Trial) -> None:
    last = trial.tool_pose()
    trial.track_for_a_while(lambda: last)


def repeat_position(trial: Trial) -> None:
    spoil_poses(trial, position=xyz(trial.tool_pose().pose.position))


def pause_track(trial: Trial) -> None:
    trial.track_for_a_while(lambda: None)


def end_track(trial: Trial) -> None:
    trial.tool = lambda: None


def step_clock(seconds: int, trial: Trial) -> None:
    """For the nodes alone; the tracker's stamps follow, as on one machine."""
    with (trial.folder / "offset").open("r+b") as file:
        file.write(seconds.to_bytes(8, sys.byteorder, signed=True))
    trial.clock_step = seconds
    trial.wait(1.0)
    stamp = trial.live.next(topics.TRACKS).header.stamp
    trial.live.forget(topics.TRACKS)
    assert abs(stamp.sec - time.time() - seconds) < 5, "the nodes' clock did not step"


def fill_disk(trial: Trial) -> None:
    with suppress(OSError), (trial.folder / "disk" / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    trial.wait(LASTS)


def load_cores(trial: Trial) -> None:
    """In sessions of their own, so that the scheduler weighs each as it does a node."""
    spin = f"import time\nend = time.time() + {LOADED_FOR}\nwhile time.time() < end: pass"
    hogs = [
        subprocess.Popen([sys.executable, "-c", spin], start_new_session=True) for _ in range(2)
    ]
    trial.live.until(lambda: all(hog.poll() is not None for hog in hogs))
