"""Faults in mid-flight, on the live node graph: `python -m benchmarks.faults [WORD ...]`.

The words choose cases by their titles. It exits with 1 if any case fails. The clock's cases need
a C compiler, and the disk's needs root, to mount a small one.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory

import numpy as np
from rclpy.serialization import deserialize_message

from benchmarks.fault_cases import CASES, TOOL, Case, Trial
from benchmarks.harness import table
from benchmarks.live_graph import live_graph, own_domain
from dynplan_ros.forecast.lstm import LstmForecaster
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_run_tracks
from dynplan_ros.records.past_run import read_run
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.model_file import load_model, save_model
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Track

INJECT_AFTER = 1.5  # s of flying
GENTLE = 0.6  # m/s at touchdown: a drop of 2 cm


def room() -> Scenario:
    """The default scenario's first two goals, and one more body that comes from a topic."""
    keys = load_scenario("default", observe=1.0).model_dump(exclude_none=True)
    keys["drones"]["cf1"]["goals"] = keys["drones"]["cf1"]["goals"][:2]
    keys["obstacles"]["tool"] = {"topic": TOOL.name}
    return Scenario.model_validate(keys)


def fly_through(case: Case, scenario: Scenario) -> dict[str, object]:
    """One row of the table."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        environment = _provide(case.needs, folder, stack)
        live = stack.enter_context(
            live_graph(scenario, folder / "disk", start=not case.order, environment=environment)
        )
        trial = Trial(live, folder, stack)
        truth: list[bytes] = []  # heard here, since the recorder is among the victims
        live.node.create_subscription(topics.TRUTH.type, "truth", truth.append, 250, raw=True)
        for node in case.order:
            live.monitor.start(node)
            live.until(lambda node=node: live.statuses[node])
        live.until_state("flying")
        live.until(lambda: case.order or live.statuses["visualizer"])
        trial.wait(INJECT_AFTER)
        case.inject(trial)
        summary = live.finish()

        path = true_path(truth)
        states = [status.text("state") for status in live.statuses["cf1"]]
        failures = [*_unsafe(case, scenario, path), *_misreported(case, trial, summary)]
        if case.undisturbed and "holding" in states:
            failures.append("the flight was disturbed")
        reaction = "flies on" if "holding" not in states else "hovers, then flies on"
        if summary["outcome"] == "aborted":
            reaction = "hovers, then lands" if "holding" in states else "the other nodes stop"
        told = [each["fault"] for each in summary["faults"] if case.says in each["fault"]]
        return {
            "Fault": case.title + (f" ({trial.note})" if trial.note else ""),
            "Reaction": reaction,
            "Outcome": summary["outcome"],
            "Reported": told[0].replace(str(live.folder), "RUN") if told else "",
            "Collisions": summary["collisions"],
            "Touchdown, m/s": f"{touchdown(path):.2f}" if path.positions[-1, 2] < 0.01 else "",
            "Longest gap, ms": f"{live.statuses['sim_bridge'][-1].number('longest_gap_ms'):.0f}",
            "Load": f"{os.getloadavg()[0]:.1f}",
            "Verdict": "; ".join(failures) or "pass",
        }


def true_path(messages: list[bytes]) -> Track:
    moments = [read_run_tracks(deserialize_message(each, topics.TRUTH.type)) for each in messages]
    positions = [bodies.positions[bodies.names.index("cf1")] for _, bodies in moments]
    return Track(np.array([now for now, _ in moments]), np.array(positions))


def touchdown(path: Track) -> float:
    """The speed over the last 0.1 s in the air."""
    last = path.times[np.flatnonzero(path.positions[:, 2] > 0.005)[-1]]
    return float(np.linalg.norm(path.at(last) - path.at(last - 0.1)) / 0.1)


def _provide(need: str, folder: Path, stack: ExitStack) -> dict[str, str]:
    """What a case needs, and the nodes' environment for it."""
    (folder / "disk").mkdir()
    if need == "small disk":
        subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder / "disk"], check=True
        )
        stack.callback(subprocess.run, ["umount", "--lazy", folder / "disk"])
    if need != "C compiler":
        return {}
    (folder / "offset").write_bytes(bytes(8))
    source, library = Path(__file__).with_name("stepped_clock.c"), folder / "stepped_clock.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library), "CLOCK_OFFSET_FILE": str(folder / "offset")}


def _unsafe(case: Case, scenario: Scenario, path: Track) -> Iterator[str]:
    if min(map(scenario.room.fence_distance, path.positions)) < 0:
        yield "left the fence"
    if min(map(scenario.room.static_distance, path.positions)) <= 0:
        yield "touched a static obstacle"
    if case.title == "kill sim_bridge":  # the simulated drone goes with it
        return
    if path.positions[-1, 2] > 0.01 or touchdown(path) > GENTLE:
        yield "did not land gently"


def _misreported(case: Case, trial: Trial, summary: dict) -> Iterator[str]:
    live = trial.live
    if summary["outcome"] not in case.outcomes:
        yield f"ended as {summary['outcome']}: {summary['reason']}"
    if not live.said(case.says):
        yield "not in /diagnostics"
    if case.says and not any(case.says in each["fault"] for each in summary["faults"]):
        yield "not in summary.json"
    if "cf1" not in read_run(live.folder).tracks:
        yield "no tracks"
    if "Traceback" in live.output():
        yield "a node raised"
    for node, status in live.monitor.exit_statuses.items():
        if status and node not in case.title and not node.endswith("_bridge"):
            yield f"{node} exited with {status}"


def bad_models(scenario: Scenario, folder: Path) -> Iterator[dict[str, object]]:
    """Through the command itself, which must name the file and start nothing."""
    sound = {"rates": folder / "rates.npz", "model": folder / "model.npz"}
    TrafficLearner(scenario).traffic().save(sound["rates"])
    LstmForecaster.load(None).save(sound["model"])
    for key, other, kind in (("rates", "model", "rates"), ("model", "rates", "forecast")):
        files = {flaw: folder / f"{flaw}_{key}.npz" for flaw in ("truncated", "foreign", "newer")}
        files["truncated"].write_bytes(sound[key].read_bytes()[:500])
        np.savez(files["foreign"], weights=np.ones(3))
        save_model(files["newer"], kind, 99, *load_model(sound[key], kind, 99))
        for flaw, file in {**files, "swapped": sound[other]}.items():
            save_scenario(scenario.changed(**{key: file}), folder / "scenario.yaml")
            command = [sys.executable, "-m", "dynplan_ros.cli.main", "fly", "scenario.yaml"]
            with own_domain() as environment:
                done = subprocess.run(
                    command,
                    cwd=folder,
                    env=environment,
                    capture_output=True,
                    text=True,
                    timeout=120,
                )
            refused = done.returncode == 2 and file.name in done.stderr
            yield {
                "File": f"`{key}:` {flaw}",
                "Message": done.stderr.strip().replace(f"{folder}/", ""),
                "Verdict": "pass" if refused and not (folder / "runs").exists() else "not refused",
            }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="parts of titles, or `files`")
    words, scenario = parser.parse_args().words, room()
    available = {"": True, "C compiler": which("cc"), "small disk": os.geteuid() == 0}
    flights, files = [], []
    for case in (case for case in CASES if any(word in case.title for word in words)):
        if not available[case.needs]:
            print(f"{case.title}: skipped, for want of a {case.needs}", file=sys.stderr)
            continue
        flights.append(fly_through(case, scenario))
        print(*flights[-1].values(), sep=" | ", file=sys.stderr)
    if words == [""] or "files" in words:
        with TemporaryDirectory() as folder:
            files = list(bad_models(scenario, Path(folder)))
    print("\n\n".join(table(rows) for rows in (flights, files) if rows))
    return int(any(row["Verdict"] != "pass" for row in (*flights, *files)))


if __name__ == "__main__":
    sys.exit(main())
