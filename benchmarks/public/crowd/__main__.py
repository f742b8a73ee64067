"""ORCA and `fused` among the twenty people of CrowdNav++."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.public.crowd.robots import FusedRobot, OrcaRobot
from benchmarks.public.crowd.world import Robot, recording, seeded_episode
from benchmarks.rigs.data import write_tracks
from benchmarks.rigs.figures import share_interval, table
from benchmarks.rigs.flights import FIRST_SEED, on_all_cores
from dynplan_ros.sim.intervals import mean_interval, with_interval

FIRST_RECORDING = 1_000_000  # the seed; no episode that is flown is ever recorded


def measure(
    name: str, make: Callable[[], Robot], seeds: range, *, uniform: bool = False
) -> dict[str, object]:
    outcomes, seconds = zip(
        *on_all_cores(partial(seeded_episode, make, uniform), seeds), strict=True
    )
    taken = [time for outcome, time in zip(outcomes, seconds, strict=True) if outcome == "success"]
    return {
        "Robot": name,
        "Episodes": len(seeds),
        "Success, %": with_interval(share_interval(len(taken), len(seeds))),
        "Collisions": outcomes.count("collision"),
        "Timeouts": outcomes.count("timeout"),
        "Time to the goal, s": with_interval(mean_interval(taken)),
    }


def record(folder: Path, episodes: int) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / f"crowd_{i:03}.csv" for i in range(episodes)]
    for seed, file in enumerate(files, start=FIRST_RECORDING):
        write_tracks(file, recording(seed))
    return files


def train(folder: Path, episodes: int) -> Path:
    """Weights from `dynplan train forecast`, run on recordings of this world as a user would."""
    weights = folder / "crowd.npz"
    command = [sys.executable, "-m", "dynplan_ros.cli.main", "train", "forecast"]
    files = record(folder, episodes)
    subprocess.run(
        [*command, *files, "--shape", "person", "--out", weights], check=True, stdout=sys.stderr
    )
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--train", action="store_true", help="also record, train and fly that")
    parser.add_argument("--recordings", type=int, default=60, metavar="N", help="of 49 s each")
    parser.add_argument("--record", type=Path, metavar="FOLDER", help="only write the recordings")
    parser.add_argument("--model", type=Path, metavar="FILE", help="also fly these weights")
    arguments = parser.parse_args()
    if arguments.record:
        record(arguments.record, arguments.recordings)
        return
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.episodes)
    rows = [
        measure("ORCA, among uniform people", OrcaRobot, seeds, uniform=True),
        measure("ORCA", OrcaRobot, seeds),
        measure("`fused`", FusedRobot, seeds),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        model = train(Path(scratch), arguments.recordings) if arguments.train else arguments.model
        if model:
            rows.append(measure("`fused`, trained here", partial(FusedRobot, model), seeds))
    print(table(rows))


if __name__ == "__main__":
    main()
