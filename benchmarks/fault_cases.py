"""The faults that `benchmarks.faults` injects, and what each must lead to."""

import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Thread

from geometry_msgs.msg import PoseStamped

from benchmarks.live_graph import LiveGraph
from dynplan_ros.nodes.messages import topics

TOOL = topics.Topic("tool/pose", PoseStamped)
LASTS = 3.0  # s, a fault that passes
GOAL = (2.8, 0.8, 1.5)  # a free point, away from the scenario's goals
NAN = (math.nan, 1.0, 1.0)


class Trial:
    """One flight, with the hooks that a fault needs. Its tracker publishes `tool()` at 30 Hz."""

    def __init__(self, live: LiveGraph, folder: Path, cleanup: ExitStack) -> None:
        self.live, self.folder, self.cleanup = live, folder, cleanup
        self.tool: Callable[[], PoseStamped | None] = self.tool_pose
        self.note = ""
        self._tracker = TOOL.advertise(live.node)
        live.node.create_timer(1 / 30, self._track)

    def tool_pose(self, **flaws: object) -> PoseStamped:
        position = (2.5 + 1.5 * math.sin(0.4 * time.monotonic()), 4.8, 2.7)
        return self.live.pose(**{"position": position, **flaws})

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.live.until(lambda: time.monotonic() > end)

    def _track(self) -> None:
        if message := self.tool():
            self._tracker.publish(message)


@dataclass(frozen=True)
class Case:
    title: str
    inject: Callable[[Trial], None] = lambda _: None
    says: str = ""  # words that /diagnostics and summary.json must both hold
    outcomes: tuple[str, ...] = ("done",)
    undisturbed: bool = True  # the drone must never stop to hover
    order: tuple[str, ...] = ()  # in which the nodes start, each once the last is up
    needs: str = ""  # "C compiler", or "small disk"


def kill(node: str, trial: Trial) -> None:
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
    trial.tool = partial(trial.tool_pose, **flaws)
    trial.wait(LASTS)
    trial.tool = trial.tool_pose


def flood(topic: topics.Topic, trial: Trial) -> None:
    publisher = trial.live.publisher(topic)
    make = trial.tool_pose if topic is TOOL else partial(trial.live.pose, GOAL)
    start, count = time.monotonic(), round(1000 * LASTS)

    def send() -> None:
        for i in range(count):
            time.sleep(max(start + i / 1000 - time.monotonic(), 0.0))
            publisher.publish(make())

    sender = Thread(target=send)
    sender.start()
    trial.live.until(lambda: not sender.is_alive())
    trial.note = f"sent at {count / (time.monotonic() - start):.0f} Hz"


def freeze_track(trial: Trial, *, fresh_stamps: bool) -> None:
    last = trial.tool_pose()
    at = last.pose.position
    trial.tool = lambda: trial.live.pose((at.x, at.y, at.z)) if fresh_stamps else last
    trial.wait(LASTS)
    trial.tool = trial.tool_pose


def lose_track(trial: Trial, *, for_good: bool) -> None:
    trial.tool = lambda: None
    if not for_good:
        trial.wait(LASTS)
        trial.tool = trial.tool_pose


def step_clock(seconds: int, trial: Trial) -> None:
    """For the nodes alone; the tracker's stamps follow, as on one machine."""
    with (trial.folder / "offset").open("r+b") as file:
        file.write(seconds.to_bytes(8, sys.byteorder, signed=True))
    trial.tool = partial(trial.tool_pose, age=-seconds)
    trial.wait(1.0)
    stamp = trial.live.next(topics.TRACKS).header.stamp
    assert abs(stamp.sec - time.time() - seconds) < 5, "the nodes' clock did not step"


def fill_disk(trial: Trial) -> None:
    with suppress(OSError), (trial.folder / "disk" / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def load_cores(trial: Trial) -> None:
    """In sessions of their own, so that the scheduler weighs each as it does a node."""
    spin = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
    for _ in range(2):
        hog = subprocess.Popen([sys.executable, "-c", spin], start_new_session=True)
        trial.cleanup.callback(hog.wait)
        trial.cleanup.callback(hog.kill)


def _node_cases() -> Iterator[Case]:
    for node in ("risk_planner", "obstacle_predictor"):
        gone = f"{node} has died or frozen"
        yield Case(f"kill {node}", partial(kill, node), gone, ("aborted",), False)
        yield Case(f"freeze {node}", partial(freeze, node), gone, undisturbed=False)
    for node in ("poisson_trainer", "visualizer", "recorder"):
        gone = f"{node} has died or frozen"
        killed = "it died and was restarted" if node == "recorder" else gone
        yield Case(f"kill {node}", partial(kill, node), killed)
        yield Case(f"freeze {node}", partial(freeze, node), gone)
    yield Case("kill sim_bridge", partial(kill, "sim_bridge"), "the bridge has died", ("aborted",))
    yield Case("restart risk_planner", restart_planner, "stale plan", ("done", "aborted"), False)
    downstream = ("sim_bridge", "poisson_trainer", "obstacle_predictor", "risk_planner", "recorder")
    yield Case("start the bridge first", order=downstream)
    yield Case("start the bridge last", order=downstream[::-1])
    yield Case("start in mixed order", order=tuple(downstream[i] for i in (3, 1, 0, 4, 2)))


def _message_cases() -> Iterator[Case]:
    for title, flaws, says in (
        ("not finite", {"position": NAN}, "is not finite"),
        ("in another frame", {"frame": "map"}, "is in the frame 'map'"),
        ("stamped zero", {"age": None}, ""),
        ("a minute old", {"age": 60.0}, "is stamped in the past"),
        ("a minute in the future", {"age": -60.0}, "is stamped in the future"),
    ):
        yield Case(f"goals {title}", partial(send_goals, **flaws), says)
        words = "" if "position" in flaws else says  # such a body is merely unseen
        yield Case(f"poses {title}", partial(spoil_poses, **flaws), words, undisturbed=not says)
    yield Case("goals outside the arena", partial(send_goals, position=(9, 1, 1)), "is outside")
    yield Case("goals at 1 kHz", partial(flood, topics.GOAL_POSE), "goal_pose arrives at over")
    yield Case("poses at 1 kHz", partial(flood, TOOL), "tool/pose arrives at over")


def _track_cases() -> Iterator[Case]:
    stale = "stale tracks (tool)"
    yield Case("track freezes", partial(freeze_track, fresh_stamps=False), stale, undisturbed=False)
    yield Case(
        "track freezes, with fresh stamps", partial(freeze_track, fresh_stamps=True), "frozen?"
    )
    yield Case("track jumps", partial(spoil_poses, position=(4.5, 0.5, 2.7)), "tool jumped")
    yield Case("track vanishes", partial(lose_track, for_good=False), stale, undisturbed=False)
    yield Case(
        "track vanishes for good", partial(lose_track, for_good=True), stale, ("aborted",), False
    )


CASES = [
    Case("no fault"),
    *_node_cases(),
    *_message_cases(),
    *_track_cases(),
    Case("clock steps an hour on", partial(step_clock, 3600), "clock stepped", needs="C compiler"),
    Case(
        "clock steps an hour back", partial(step_clock, -3600), "clock stepped", needs="C compiler"
    ),
    Case("disk fills", fill_disk, "No space left", needs="small disk"),
    Case("both cores loaded", load_cores),
]
