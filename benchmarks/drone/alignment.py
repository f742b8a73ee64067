"""`dynplan align`'s fit: its error on simulated walks, and its residual on real flights."""

import math
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.tracking.alignment import align
from dynplan_ros.world.sensing import SENSING
from dynplan_ros.world.tracks import Track

WALKS = 40


def carried_drone(seed: int, seconds: float) -> tuple[Track, Track, dict]:
    """Loco's path and the tracker's, in a 5 m room, and the true frame and clock offset.

    Loco drifts, and 1% of its samples jump. The tracker starts at another time, has gaps of a
    second, and now and then follows something else for half a second.
    """
    rng = np.random.default_rng([seed, 20])
    knots = np.arange(-30, seconds + 30, 4.0)
    walk = CubicSpline(knots, rng.uniform((0.3, 0.3, 0.4), (4.7, 4.7, 1.9), (len(knots), 3)))
    times, drift = np.arange(0, seconds, 0.05), Drift(SENSING["loco"], 1, rng)
    estimates = walk(times)
    for estimate in estimates:
        drift.advance(0.05)
        estimate += drift.error[0] + (rng.random() < 0.01) * rng.normal(0, 1, 3)

    truth = {
        "up": "zy"[seed % 2],
        "yaw": rng.uniform(-math.pi, math.pi),
        "offset": rng.uniform((0, 0, -0.2), (5, 5, 0.2)),
        "clock_offset": rng.uniform(-1000, 1000),
    }
    seen_at = np.arange(rng.uniform(-10, 10), seconds + rng.uniform(-10, 10), 0.01)
    seen_at = seen_at[seen_at % 11 > 1]
    seen = walk(seen_at) + rng.normal(0, 0.001, (len(seen_at), 3))
    seen[seen_at % 17 < 0.5] = rng.uniform(0, 5, 3)
    x, y, z = Rotation.from_euler("z", -truth["yaw"]).apply(seen - truth["offset"]).T
    reported = np.column_stack((x, z, -y) if truth["up"] == "y" else (x, y, z))
    return Track(times, estimates), Track(seen_at + truth["clock_offset"], reported), truth


def simulated(seconds: float) -> dict[str, object]:
    offsets, yaws, claimed = [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + WALKS):
        drone, markers, truth = carried_drone(seed, seconds)
        found = align(drone, markers)
        assert found.up == truth["up"]
        offsets.append(100 * math.dist(found.offset, truth["offset"]))
        yaws.append(abs(math.degrees(math.remainder(found.yaw - truth["yaw"], math.tau))))
        claimed.append(100 * found.offset_error)
    within = np.count_nonzero((np.array(offsets) < 3) & (np.array(yaws) < 1))
    return {
        "Walk, min": f"{seconds / 60:g}",
        "Within 3 cm and 1°": f"{within} of {WALKS}",
        "Offset error, cm: RMS and worst": f"{_rms(offsets):.1f} and {max(offsets):.1f}",
        "Stated by the fit, cm": f"{_rms(claimed):.1f}",
        "Yaw error, °: RMS and worst": f"{_rms(yaws):.2f} and {max(yaws):.2f}",
    }


def real_pair(folder: Path, flight: str) -> tuple[Track, Track]:
    """Loco's path, and OptiTrack's in the order of its own columns, which have y up."""
    loco = ReadOptions(columns="x,y,z", rate=100)
    optitrack = ReadOptions(columns="_,t,x,y,z", time_unit="s")
    (drone,) = read_recording(folder / f"{flight}_lo.csv", loco).values()
    (markers,) = read_recording(folder / f"{flight}_op.csv", optitrack).values()
    return drone, markers


def real(folder: Path) -> str:
    flights = sorted(path.name.removesuffix("_lo.csv") for path in folder.glob("*_lo.csv"))
    fits = [align(*real_pair(folder, flight)) for flight in flights]
    figures = np.array(
        [[fit.seconds, *np.percentile(100 * fit.residuals, [50, 95])] for fit in fits]
    )
    seconds, median, high = (f"{column.min():.0f} to {column.max():.0f}" for column in figures.T)
    return (
        f"On {len(fits)} real flights of {seconds} s, the residual is {median} cm at the median, "
        f"and {high} cm at the 95th\npercentile."
    )


def _rms(values: list[float]) -> float:
    return math.sqrt(np.mean(np.square(values)))


if __name__ == "__main__":
    print(table(map(simulated, (60, 300, 600))), end="\n\n")
    print(real(public_data("as_saved", "lps_vs_mocap")))
