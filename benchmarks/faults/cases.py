"""The faults, what each must lead to, and the flights that they are shared among."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from shutil import which

from benchmarks.faults import injection
from benchmarks.faults.injection import TOOL, Trial
from dynplan_ros.nodes.messages import topics


class Kind(Enum):
    """The rows of the table."""

    PAUSE = "The planner, the predictor or a track stops for a while"
    LOSS = "The planner, the predictor or a track stops for good"
    OTHER_NODE = "The trainer, the visualizer or the recorder freezes or is killed"
    BRIDGE = "The bridge is killed"
    GOALS = "Goals are not finite, outside, in an unknown frame or wrongly stamped"
    POSES = "A body's poses are not finite, in an unknown frame or wrongly stamped"
    DOUBTFUL = "A track jumps or repeats one position; goals or poses arrive at 1 kHz"
    MACHINE = "The nodes start in any order; the clock steps, the disk fills, or the cores are busy"


class Reaction(Enum):
    FLIES_ON = "flew on"
    PAUSES = "hovered and then flew on"
    LANDS = "hovered and then landed"
    NODES_STOP = "stopped, as did the other nodes"
    NEITHER = "neither flew on nor aborted"


class Need(Enum):
    NOTHING = "nothing"
    STEPPED_CLOCK = "a C compiler"
    SMALL_DISK = "root"

    @property
    def is_met(self) -> bool:
        if self is Need.STEPPED_CLOCK:
            return bool(which("cc"))
        return self is Need.NOTHING or os.geteuid() == 0


UNDISTURBED = (Reaction.FLIES_ON,)
MAY_PAUSE = (Reaction.FLIES_ON, Reaction.PAUSES)


@dataclass(frozen=True)
class Case:
    title: str
    kind: Kind
    inject: Callable[[Trial], None]
    says: str = ""  # words that /diagnostics and summary.json must both hold
    allowed: tuple[Reaction, ...] = UNDISTURBED
    needs: Need = Need.NOTHING


@dataclass(frozen=True)
class Flight:
    """Its cases say different words, so that one's report cannot pass for another's."""

    cases: tuple[Case, ...]
    order: tuple[str, ...] = ()  # in which the nodes start, each once the last is up


PLANNER, PREDICTOR, TRAINER = "risk_planner", "obstacle_predictor", "poisson_trainer"
DOWNSTREAM = ("sim_bridge", TRAINER, PREDICTOR, PLANNER, "recorder")
FLAWS = {  # of a message, with the reason for refusing it
    "not finite": ({"position": (math.nan, 1.0, 1.0)}, "is not finite"),
    "in another frame": ({"frame": "map"}, "is in the frame 'map'"),
    "stamped zero": ({"age": None}, ""),
    "a minute old": ({"age": 60.0}, "is stamped in the past"),
    "a minute ahead": ({"age": -60.0}, "is stamped in the future"),
}
CLOCK_OFF = {  # a tracker is also told how far its clock is off
    "a minute old": "is stamped 60.0 s behind",
    "a minute ahead": "is stamped 60.0 s ahead",
}
STALE = "stale tracks (tool)"


def _started(how: str) -> Case:
    return Case(f"start {how}", Kind.MACHINE, injection.nothing)


def _frozen(node: str) -> Case:
    is_needed = node in (PLANNER, PREDICTOR)
    kind, allowed = (Kind.PAUSE, MAY_PAUSE) if is_needed else (Kind.OTHER_NODE, UNDISTURBED)
    inject = partial(injection.freeze, node)
    return Case(f"freeze {node}", kind, inject, f"{node} has died or frozen", allowed)


def _killed(node: str) -> Case:
    title, inject, gone = (
        f"kill {node}",
        partial(injection.kill, node),
        f"{node} has died or frozen",
    )
    if node in (PLANNER, PREDICTOR):
        return Case(title, Kind.LOSS, inject, gone, (Reaction.LANDS,))
    if node == "sim_bridge":
        return Case(title, Kind.BRIDGE, inject, "the bridge has died", (Reaction.NODES_STOP,))
    says = "it died and was restarted" if node == "recorder" else gone
    return Case(title, Kind.OTHER_NODE, inject, says)


def _goals(flaw: str) -> Case:
    flaws, reason = FLAWS[flaw]
    says = reason and f"goal_pose that {reason}"
    return Case(f"goals {flaw}", Kind.GOALS, partial(injection.send_goals, **flaws), says)


def _poses(flaw: str) -> Case:
    flaws, reason = FLAWS[flaw]
    is_refused = reason and "position" not in flaws  # without a position a body is merely unseen
    says = f"{TOOL.name} that {CLOCK_OFF.get(flaw, reason)}" if is_refused else ""
    inject = partial(injection.spoil_poses, **flaws)
    return Case(f"poses {flaw}", Kind.POSES, inject, says, MAY_PAUSE if reason else UNDISTURBED)


def _flooded(topic: str, inject: Callable[[Trial], None]) -> Case:
    return Case(f"{topic} at 1 kHz", Kind.DOUBTFUL, inject, f"{topic} arrives at over")


def _clock(seconds: int) -> Case:
    title, inject = f"clock steps {seconds:+} s", partial(injection.step_clock, seconds)
    return Case(title, Kind.MACHINE, inject, "clock stepped", needs=Need.STEPPED_CLOCK)


_OUTSIDE = Case(
    "goals outside", Kind.GOALS, partial(injection.send_goals, position=(9, 1, 1)), "is outside"
)
_JUMP = partial(injection.spoil_poses, position=(4.5, 0.5, 2.7))
_JUMPS = Case("track jumps", Kind.DOUBTFUL, _JUMP, "tool jumped")
_REPEATS = Case("track repeats", Kind.DOUBTFUL, injection.repeat_position, "frozen?")
_FREEZES = Case("track freezes", Kind.PAUSE, injection.repeat_message, STALE, MAY_PAUSE)
_VANISHES = Case("track vanishes", Kind.PAUSE, injection.pause_track, STALE, MAY_PAUSE)
_ENDS = Case("track ends", Kind.LOSS, injection.end_track, STALE, (Reaction.LANDS,))
_DISK = Case("disk fills", Kind.MACHINE, injection.fill_disk, "No space", needs=Need.SMALL_DISK)
_LOADED = Case("cores loaded", Kind.MACHINE, injection.load_cores)
_RESTART = Case(
    f"restart {PLANNER}",
    Kind.PAUSE,
    injection.restart_planner,
    "stale plan",
    (Reaction.PAUSES, Reaction.LANDS),
)

# The nodes take longer to start than a fault takes to pass, so each flight meets several.
FLIGHTS = (
    Flight(
        (_frozen(PLANNER), _REPEATS, _JUMPS, _VANISHES, _clock(3600), _killed("visualizer"), _DISK)
    ),
    Flight(
        (
            _started("the bridge first"),
            *map(_goals, FLAWS),
            _OUTSIDE,
            _frozen(PREDICTOR),
            _killed(TRAINER),
            _killed(PLANNER),
        ),
        DOWNSTREAM,
    ),
    Flight(
        (
            _started("the bridge last"),
            _poses("a minute old"),
            _poses("in another frame"),
            _frozen(TRAINER),
            _killed(PREDICTOR),
        ),
        DOWNSTREAM[::-1],
    ),
    Flight(
        (
            _started("in mixed order"),
            _poses("stamped zero"),
            _flooded(topics.GOAL_POSE.name, injection.flood_goals),
            _killed("recorder"),
            _ENDS,
        ),
        tuple(DOWNSTREAM[i] for i in (3, 1, 0, 4, 2)),
    ),
    Flight(
        (_frozen("visualizer"), _frozen("recorder"), _FREEZES, _clock(-3600), _killed("sim_bridge"))
    ),
    Flight(
        (
            _poses("not finite"),
            _poses("a minute ahead"),
            _flooded(TOOL.name, injection.flood_poses),
            _LOADED,
            _RESTART,
        )
    ),
)
