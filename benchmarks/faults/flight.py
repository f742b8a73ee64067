"""One flight of the live node graph through several faults, and the verdict on each."""

import math
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rclpy.serialization import deserialize_message

from benchmarks.faults.cases import Case, Flight, Kind, Need, Reaction
from benchmarks.faults.injection import TOOL, Trial
from benchmarks.rigs.live_graph import LiveGraph, live_graph
from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_run_tracks
from dynplan_ros.nodes.messages.diagnostics import Status
from dynplan_ros.records.past_run import read_run
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Track

GENTLE = 0.6  # m/s at touchdown: a drop of 2 cm
ONWARDS = 0.5  # m that a drone must fly after a fault, to count as flying on
REPORTED_WITHIN, SETTLED_WITHIN = 15.0, 45.0  # s
LAPS = 20  # of the default scenario's goals, which outlast any flight


@dataclass(frozen=True)
class Verdict:
    title: str
    kind: Kind
    reaction: str
    failures: list[str]


@dataclass(frozen=True)
class Flown:
    verdicts: list[Verdict]
    collisions: int
    touchdown: float  # m/s; 0 if the simulated drone died with its bridge
    longest_gap: float  # ms between two setpoints


def room() -> Scenario:
    """The default scenario, and one more body that comes from a topic."""
    keys = load_scenario("default", observe=1.0).model_dump(exclude_none=True)
    keys["drones"]["cf1"]["goals"] *= LAPS
    keys["obstacles"]["tool"] = {"topic": TOOL.name}
    return Scenario.model_validate(keys)


def fly_through(flight: Flight) -> Flown:
    """What goes wrong with the flight as a whole counts against each of its cases."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        environment = _provide({case.needs for case in flight.cases}, folder, stack)
        live = stack.enter_context(
            live_graph(room(), folder / "disk", start=not flight.order, environment=environment)
        )
        trial = Trial(live, folder)
        truth: list[bytes] = []  # heard here, since the recorder is among the victims
        live.node.create_subscription(topics.TRUTH.type, "truth", truth.append, 250, raw=True)
        for node in flight.order:
            live.monitor.start(node)
            live.until(lambda node=node: live.statuses[node])
        live.until_state(Phase.FLYING)
        live.until(lambda: truth and (flight.order or live.statuses["visualizer"]))

        verdicts = [_try(case, trial, truth) for case in flight.cases]
        failures = list(_land(trial))
        summary, path = live.finish(), _true_path(truth)
        has_landed = path.positions[-1, 2] < 0.01
        speed = touchdown(path) if has_landed else 0.0
        if "sim_bridge" not in trial.killed and not (has_landed and speed <= GENTLE):
            failures.append("did not land gently")
        failures += [*_unsafe(live.scenario, path), *_unsound(live, trial.killed)]
        for case, verdict in zip(flight.cases, verdicts, strict=True):
            if case.says and not any(case.says in each["fault"] for each in summary["faults"]):
                verdict.failures.append("not in summary.json")
            verdict.failures.extend(failures)
            print(case.title, verdict.reaction, *verdict.failures, sep=" | ", file=sys.stderr)
        if any(verdict.failures for verdict in verdicts):
            print(summary, live.output(), sep="\n", file=sys.stderr)
        gap = live.statuses["sim_bridge"][-1].number("longest_gap_ms")
        return Flown(verdicts, summary["collisions"], speed, gap)


def touchdown(path: Track) -> float:
    """The speed over the last 0.1 s in the air."""
    last = path.times[np.flatnonzero(path.positions[:, 2] > 0.005)[-1]]
    return float(np.linalg.norm(path.at(last) - path.at(last - 0.1)) / 0.1)


def _try(case: Case, trial: Trial, truth: list[bytes]) -> Verdict:
    """Inject the fault, and wait until the drone flies on or the run is over."""
    live, failures = trial.live, []
    if trial.is_over:
        return Verdict(case.title, case.kind, "had already landed", ["never injected"])
    before = {subject: len(statuses) for subject, statuses in live.statuses.items()}

    def news(subject: str) -> list[Status]:
        return live.statuses[subject][before.get(subject, 0) :]

    def is_reported() -> bool:
        return any(case.says in each.message for subject in live.statuses for each in news(subject))

    def place() -> Array:
        return _true_path(truth[-1:]).positions[0]

    case.inject(trial)
    if not trial.wait(REPORTED_WITHIN, is_reported):
        failures.append("not in /diagnostics")
    start = place()
    flies_on = trial.wait(
        SETTLED_WITHIN, lambda: live.state() == Phase.FLYING and math.dist(place(), start) > ONWARDS
    )
    states = {status.text("state") for status in news("cf1")}
    if flies_on:
        reaction = Reaction.PAUSES if Phase.HOLDING in states else Reaction.FLIES_ON
    elif trial.is_over and live.summary()["outcome"] == Outcome.ABORTED:
        reaction = Reaction.LANDS if Phase.HOLDING in states else Reaction.NODES_STOP
    else:
        reaction = Reaction.NEITHER
    if reaction not in case.allowed:
        failures.append(f"the drone {reaction.value}")
    return Verdict(case.title, case.kind, reaction.value, failures)


def _land(trial: Trial) -> Iterator[str]:
    """A flight that has outlived its faults must reach a goal, and then land on request."""
    live = trial.live
    if trial.is_over:
        return
    reached = live.value("run", "goals_reached")
    if not trial.wait(SETTLED_WITHIN, lambda: live.value("run", "goals_reached") != reached):
        yield "reached no more goals"
    if not trial.is_over:
        live.call("cf1/land")
    if (summary := live.finish())["outcome"] != Outcome.INTERRUPTED:
        yield f"ended as {summary['outcome']}: {summary['reason']}"


def _true_path(messages: list[bytes]) -> Track:
    moments = [read_run_tracks(deserialize_message(each, topics.TRUTH.type)) for each in messages]
    positions = [bodies.positions[bodies.names.index("cf1")] for _, bodies in moments]
    return Track(np.array([now for now, _ in moments]), np.array(positions))


def _provide(needs: set[Need], folder: Path, stack: ExitStack) -> dict[str, str]:
    """What the cases need, and the nodes' environment for it."""
    disk = folder / "disk"
    disk.mkdir()
    if Need.SMALL_DISK in needs:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk], check=True)
        stack.callback(subprocess.run, ["umount", "--lazy", disk])
    if Need.STEPPED_CLOCK not in needs:
        return {}
    (folder / "offset").write_bytes(bytes(8))
    source, library = Path(__file__).with_name("stepped_clock.c"), folder / "stepped_clock.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library), "CLOCK_OFFSET_FILE": str(folder / "offset")}


def _unsafe(scenario: Scenario, path: Track) -> Iterator[str]:
    if min(map(scenario.room.fence_distance, path.positions)) < 0:
        yield "left the fence"
    if min(map(scenario.room.static_distance, path.positions)) <= 0:
        yield "touched a static obstacle"


def _unsound(live: LiveGraph, killed: set[str]) -> Iterator[str]:
    if "cf1" not in read_run(live.folder).tracks:
        yield "no tracks"
    if "Traceback" in live.output():
        yield "a node raised"
    for node, status in live.monitor.exit_statuses.items():
        if status and node not in {*killed, "sim_bridge"}:
            yield f"{node} exited with {status}"
