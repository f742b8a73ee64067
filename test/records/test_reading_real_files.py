"""Files as labs saved them, read through the command line's options."""

from argparse import ArgumentParser

import numpy as np
import pytest

from dynplan_ros.cli.reading import add_reading_arguments, read_recordings
from dynplan_ros.records.lab_files import read_arena, read_drones
from dynplan_ros.records.polynomial import read_polynomial
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.sections import MotionFile

LINE = "as_saved/lps_vs_mocap/line_measurement_8a_020524"


def read(path, flags=""):
    parser = ArgumentParser()
    add_reading_arguments(parser)
    return read_recordings(parser.parse_args([str(path), *flags.split()]))[0]


@pytest.mark.parametrize(
    ("file", "flags", "bodies", "duration", "first"),
    [
        ("flights/swarm_swap.csv", "", 3, 17.97, (0, 0.35, 0.53)),
        ("people/biwi_eth.txt", "", 360, 1.6, (8.46, 3.59, 0)),
        ("as_saved/euroc/V1_01_easy.txt", "", 1, 144.7, (0.88, 2.18, 0.95)),
        ("as_saved/bag_cubs2", "", 1, 198.03, (5.78, -1.63, 2.31)),
        ("as_saved/bag_evo/nav2_turtlebot.mcap", "", 1, 96.7, (-2.8, 1.1, 0)),
        ("as_saved/bag_evo/tf_example", "", 1, 51.61, (1.16, -2.94, 0)),
        ("as_saved/bag_tiers", "", 2, 16.8, (4.13, 0.72, 1.05)),
        ("as_saved/neural_swarm/cf50_00.csv", "--time-unit us", 1, 18.0, (0, 0.35, 0.53)),
        ("as_saved/lps_waypoints/Real_path_7.csv", "--rate 100", 1, 41.12, (0.59, 1.07, -0.33)),
        (f"{LINE}_lo.csv", "--columns x,y,z --rate 100", 1, 55.15, (-1.16, -0.08, -0.34)),
        (f"{LINE}_op.csv", "--columns _,t,y,z,x", 1, None, (-1.17, -0.35, 0.02)),
        ("as_saved/nanobench/B3_figure8_fast_rep1.csv", "--position px,py,pz", 1, 26.77, None),
    ],
)
def test_reads_at_once_or_with_the_flag_that_it_asks_for(
    data, file, flags, bodies, duration, first
):
    if flags:
        with pytest.raises(InputError, match=flags.split()[0]):
            read(data / file)
    recording = read(data / file, flags)
    track = next(iter(recording.values()))
    assert len(recording) == bodies
    assert duration is None or track.times[-1] == pytest.approx(duration, abs=0.01)
    assert first is None or track.positions[0] == pytest.approx(first, abs=0.01)


def test_odometry_through_tf_agrees_with_the_robots_own_localisation(data):
    recording = read(data / "as_saved/bag_evo/nav2_turtlebot.mcap", "--bodies odom,amcl_pose")
    localised = recording["/amcl_pose"]
    errors = np.linalg.norm(recording["/odom"].at(localised.times) - localised.positions, axis=1)
    assert np.median(errors) < 0.1


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        ("cfclient_logs/Battery-20230706T15-57-04.csv", "", "no positions.*stateEstimate.x"),
        ("crazyswarm2/figure8.csv", "", "polynomial: FILE"),
        ("anchors/anchor_positions.yaml", "", "anchors: FILE"),
        ("euroc/V1_01_easy.txt", "--time-unit sec", "--time-unit: 'sec' is unknown"),
    ],
)
def test_what_is_no_recording_says_what_to_do(data, file, flags, message):
    with pytest.raises(InputError, match=message):
        read(data / "as_saved" / file, flags)


def test_lab_files(data, caplog):
    saved = data / "as_saved"
    assert read_arena(saved / "anchors/anchor-position_optitrack.yaml")["min"] == [-2.45, -1.16, 0]
    assert "no box" in caplog.text
    assert list(read_drones(saved / "crazyswarm2/crazyflies.yaml", {})) == ["cf231"]
    eight = read_polynomial(MotionFile(file=saved / "crazyswarm2/figure8.csv"))
    assert eight.at(1.05) == pytest.approx([0.396058, -0.445604, 0], abs=1e-3)
