"""Time and peak memory to read an hour of 10 bodies at 100 Hz: `python -m benchmarks.cost.reading`.

The peers are the floor: they parse a clean file, and neither check it nor sort it into tracks.
"""

import argparse
import resource
import struct
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rosbags.highlevel import AnyReader

from dynplan_ros.records.bag_writer import BagWriter
from dynplan_ros.records.bags.storage import POSE
from dynplan_ros.records.recording import read_recording
from dynplan_ros.records.run import TRACKS, RunWriter
from dynplan_ros.world.arrays import Array

NAMES = [f"cf{i}" for i in range(10)]
RATE = 100  # Hz


def positions(step: int) -> Array:
    return 2.5 + 2 * np.sin(0.2 * step / RATE + np.arange(3 * len(NAMES)).reshape(-1, 3))


def write_table(folder: Path, steps: int) -> Path:
    writer = RunWriter(folder)
    for step in range(steps):
        writer.write_tracks(step / RATE, NAMES, positions(step))
    writer.close()
    return folder / TRACKS


def write_bag(folder: Path, steps: int) -> Path:
    pose_stamped = struct.Struct("<4siII12s7d")  # CDR, with the frame's name padded to alignment
    writer = BagWriter(folder / "bag")
    for step in range(steps):
        stamp = 1_700_000_000 * 10**9 + step * 10**9 // RATE
        header = (b"\0\1\0\0", *divmod(stamp, 10**9), 6, b"world")
        for name, point in zip(NAMES, positions(step).tolist(), strict=True):
            message = pose_stamped.pack(*header, *point, 0, 0, 0, 1)
            writer.write(f"/{name}/pose", POSE, stamp, message)
    writer.close()
    return folder / "bag"


def dynplan(path: Path) -> int:
    return sum(len(track.times) for track in read_recording(path).values())


def numpy_loadtxt(path: Path) -> int:
    return len(np.loadtxt(path, delimiter=",", skiprows=1, dtype="f8,U8,f8,f8,f8"))


def rosbags_deserialize(path: Path) -> int:
    with AnyReader([path]) as reader:
        messages = (reader.deserialize(data, POSE) for _, _, data in reader.messages())
        return sum(1 for _ in messages)


def measure(reader: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    """The samples, the seconds of processor time, and the peak of memory in MB."""
    started = time.process_time()
    samples = reader(path)
    seconds = time.process_time() - started
    return samples, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    minutes = parser.parse_args().minutes
    cases = [("CSV", write_table, numpy_loadtxt), ("MCAP", write_bag, rosbags_deserialize)]
    lines = [f"Reading {minutes:g} minutes of {len(NAMES)} bodies at {RATE} Hz takes:"]
    for kind, write, peer in cases:
        with TemporaryDirectory() as folder:
            path, figures = write(Path(folder), round(minutes * 60 * RATE)), []
            for reader in (dynplan, peer):
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # for its own peak
                    figures.append(fresh.submit(measure, reader, path).result())
        (samples, seconds, peak), (peer_samples, floor, _) = figures
        assert samples == peer_samples
        lines.append(
            f"- as {kind}, {seconds:.1f} s of one core and {peak:.0f} MB; "
            f"parsing alone takes {floor:.1f} s with {peer.__name__.partition('_')[0]}."
        )
    print("\n".join(lines))


if __name__ == "__main__":
    main()
