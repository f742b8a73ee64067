"""Bad model files, given to `dynplan fly`. It must name the file, and start nothing."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.rigs.live_graph import PATIENCE, own_domain
from dynplan_ros.forecast.weights_file import SHIPPED_WEIGHTS
from dynplan_ros.nodes.launching.graph import BAD_INPUT
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.scenario import Scenario

FUTURE_VERSION = 99


def bad_files(scenario: Scenario, folder: Path) -> Iterator[tuple[str, Path]]:
    """Each with the scenario's key that it is given for."""
    sound = {"rates": folder / "rates.npz", "model": SHIPPED_WEIGHTS}
    TrafficLearner(scenario).traffic().save(sound["rates"])
    for key, other, kind in (("rates", "model", "rates"), ("model", "rates", "forecast")):
        files = [folder / f"{flaw}_{key}.npz" for flaw in ("truncated", "foreign", "newer")]
        truncated, foreign, newer = files
        truncated.write_bytes(sound[key].read_bytes()[:500])
        np.savez(foreign, weights=np.ones(3))
        save_model(newer, kind, FUTURE_VERSION, *load_model(sound[key], kind, FUTURE_VERSION))
        yield from ((key, file) for file in (*files, sound[other]))


def is_refused(scenario: Scenario, key: str, file: Path, folder: Path) -> bool:
    save_scenario(scenario.changed(**{key: file}), folder / "scenario.yaml")
    command = [sys.executable, "-m", "dynplan_ros.cli.main", "fly", folder / "scenario.yaml"]
    with own_domain() as environment:
        done = subprocess.run(
            [*command, "--out", folder / "run"],
            env=environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    print(f"{key}: {done.stderr.strip()}", file=sys.stderr)
    has_started = (folder / "run").exists()
    return done.returncode == BAD_INPUT and file.name in done.stderr and not has_started


def main() -> None:
    scenario = load_scenario("default")
    with TemporaryDirectory() as name:
        folder = Path(name)
        refused = [is_refused(scenario, *bad, folder) for bad in bad_files(scenario, folder)]
    print(f"It does so in {sum(refused)} of {len(refused)} cases.")


if __name__ == "__main__":
    main()
