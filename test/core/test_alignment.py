"""`dynplan align`, on simulated walks and on real flights."""

import math

import numpy as np
import pytest
import yaml

from benchmarks.drone.alignment import carried_drone
from dynplan_ros.cli.main import main
from dynplan_ros.records.run import RunWriter, new_run_folder
from dynplan_ros.tracking.alignment import align
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Frame, Scenario
from dynplan_ros.world.sensing import SENSING
from dynplan_ros.world.tracks import Track

TIMES = np.arange(0, 60, 0.05)


def printed_frame(capsys):
    text = capsys.readouterr().out
    assert "Residual" in text
    return Frame(**yaml.safe_load(text)["frames"]["map"]), text


@pytest.mark.parametrize("seed", [0, 1])
def test_the_frame_is_found_despite_drift_gaps_outliers_and_another_clock(seed):
    drone, markers, truth = carried_drone(seed, 300)
    found = align(drone, markers)
    assert found.up == truth["up"]
    assert math.dist(found.offset, truth["offset"]) < 0.03
    assert abs(math.remainder(found.yaw - truth["yaw"], math.tau)) < math.radians(1)
    assert found.clock_offset == pytest.approx(truth["clock_offset"], abs=0.05)
    assert found.deviations == pytest.approx(SENSING["loco"].drift, rel=0.15)


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda p: p * 1000, "in metres"),
        (lambda p: p * [1, -1, 1], "right-handed|no one frame"),
        (lambda p: carried_drone(1, 60)[0].positions, "same walk|no one frame"),
        (lambda p: p * 0 + 1, "same walk|no one frame"),
    ],
    ids=["millimetres", "mirrored", "another walk", "another body"],
)
def test_paths_that_no_frame_joins_are_refused(spoil, error):
    drone, *_ = carried_drone(0, 60)
    with pytest.raises(InputError, match=error):
        align(drone, Track(drone.times, spoil(drone.positions)))


@pytest.mark.parametrize(
    ("path", "error"),
    [
        ((0 * TIMES, 0 * TIMES, 0 * TIMES), "hardly moves"),
        ((np.sin(TIMES**1.3 / 9), 0 * TIMES, 0 * TIMES), "no one frame"),
        ((np.cos(TIMES), np.sin(TIMES), 0 * TIMES), "no one frame"),
    ],
    ids=["still", "a line", "a circle"],
)
def test_a_path_that_leaves_the_frame_open_is_refused(path, error):
    points = np.column_stack(path) + 1
    noisy = points + np.random.default_rng(0).normal(0, 0.02, points.shape)
    with pytest.raises(InputError, match=error):
        align(Track(TIMES, noisy), Track(TIMES, points))


@pytest.mark.parametrize("frame", ["world", "map"])
def test_a_run_needs_no_options_but_must_hold_the_trackers_own_numbers(frame, tmp_path, capsys):
    keys = {
        "arena": {"min": [0, 0, 0], "max": [5, 5, 2.5]},
        "frames": {"map": {}},
        "drones": {"cf1": {"start": [1, 1, 0]}},
        "obstacles": {"markers": {"topic": "/cf1/pose", "frame": frame}},
    }
    writer = RunWriter(new_run_folder(tmp_path, Scenario.model_validate(keys)))
    x, y, z = carried_drone(0, 60)[0].positions.T
    for row in range(len(TIMES)):
        raw = (x[row] - 2, z[row], 3 - y[row])
        writer.write_tracks(TIMES[row], ["markers", "cf1"], [raw, (x[row], y[row], z[row])])
    writer.close()
    if frame == "map":
        assert main(["align", str(tmp_path)]) == 2
        assert "`frame: world`" in capsys.readouterr().err
        return
    assert main(["align", str(tmp_path)]) == 0
    found, _ = printed_frame(capsys)
    assert found.up == "y"
    assert (found.yaw, *found.offset) == pytest.approx((0, 2, 3, 0), abs=0.002)


def test_a_real_flight_gives_the_axes_and_the_clock_offset_that_are_known(data, capsys):
    """OptiTrack's columns are Loco's y, z and x, and it started 18.66 s earlier."""
    flight = data / "as_saved" / "lps_vs_mocap" / "line_measurement_8a_020524"
    words = ["align", f"{flight}_lo.csv", f"{flight}_op.csv", "--columns", "x,y,z", "--rate", "100"]
    assert main([*words, "--tracker-read", "{columns: [_, t, x, y, z], time_unit: s}"]) == 0
    found, text = printed_frame(capsys)
    assert (found.up, found.yaw) == ("y", pytest.approx(math.pi / 2, abs=0.03))
    assert "clock offset of 18.6" in text
    assert yaml.safe_load(text)["sensing_error"] == pytest.approx([0.073, 0.101, 0.089], abs=0.04)
