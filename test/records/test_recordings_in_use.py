"""What training, evaluating and replaying make of a table: its axes, gaps, names and headings."""

import json
from argparse import ArgumentParser

import numpy as np
import pytest
from records.test_reading_arrays import Y_UP, room
from scipy.spatial.transform import Rotation

from dynplan_ros.cli.main import main
from dynplan_ros.cli.scenes import add_scene_arguments, read_scenes
from dynplan_ros.records.obstacles import replay_in_arena
from dynplan_ros.records.recording import ReadOptions, read_recording
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.errors import InputError

TIMES = np.arange(80) / 10
WALK = np.column_stack([1 + TIMES / 4, 0.5 + TIMES / 2, np.full(80, 1.7)])
YAWS = 2 + 0.4 * TIMES
WRAPPED = (YAWS + np.pi) % (2 * np.pi) - np.pi
TURNS = Rotation.from_euler("z", YAWS[:, None])


def save(folder, *columns, header="t,x,y,z"):
    np.savetxt(
        folder / "log.csv", np.column_stack(columns), "%.6f", ",", header=header, comments=""
    )
    return folder / "log.csv"


def replayed(file, shape="person", frame=None, **replay):
    obstacle = {"replay": {"file": file, **replay}, "shape": shape, "frame": frame}
    frames = {"lab": {"up": "y", "yaw": 0.25}}
    scenario = room(obstacles={"it": obstacle}, frames=frames)
    return replay_in_arena(scenario, scenario.obstacles["it"])["log"]


def train(file, *flags):
    return main(["train", "rates", str(file), "--out", str(file.with_suffix(".npz")), *flags])


@pytest.mark.parametrize(
    ("shift", "flaw"), [(0, "under the floor"), (-8, "too high"), (-4.2, "too high|y were up")]
)
def test_a_person_is_not_replayed_on_their_side(tmp_path, caplog, shift, flaw):
    file = save(tmp_path, TIMES, Y_UP.apply(WALK + np.array([0, shift, 0])))
    with pytest.raises(InputError, match=rf"({flaw}).*--up y \(in a scenario, read: {{up: y}}"):
        replayed(file)
    track = replayed(file, read={"up": "y"}, offset=[0, -shift, 0])
    np.testing.assert_allclose(track.positions, WALK, atol=1e-5)
    assert not caplog.text
    replayed(file, read={"up": "z"})
    assert "check its units, axes" in caplog.text


def test_nothing_is_learned_from_bodies_on_their_side(tmp_path, capsys):
    file = save(tmp_path, TIMES, Y_UP.apply(WALK))
    assert train(file) == main(["evaluate", str(file), "--forecaster", "constant-velocity"]) == 2
    assert capsys.readouterr().err.count("--up y") == 2
    assert train(file, "--up", "y") == train(file, "--up", "z") == 0


@pytest.mark.parametrize(
    ("points", "warns"),
    [
        (Y_UP.apply(WALK - np.array([0, 5, 0])), True),  # on its side, or a drone that climbs
        (WALK * (1, -1, -1), True),  # z is down
        (WALK, False),
        (np.vstack([WALK[:75], WALK[75:] * (1, 1, -0.3)]), False),  # a glitch
    ],
)
def test_a_mere_doubt_of_the_axes_is_a_warning(tmp_path, caplog, points, warns):
    assert train(save(tmp_path, TIMES, points)) == 0
    assert ("--up y" in caplog.text) == warns


@pytest.mark.parametrize(("gap", "watched"), [(20, 35.6), (1800, 15.2), (20 * 86400, 15.2)])
def test_a_long_gap_is_not_watched(tmp_path, caplog, gap, watched):
    file = save(tmp_path, np.append(TIMES, TIMES + 8 + gap), np.vstack([WALK, WALK[::-1]]))
    assert train(file) == 0
    assert Traffic.load(file.with_suffix(".npz")).grid.watched == pytest.approx(watched)
    assert (f"for {gap} s, in a gap after t = 7.9 s" in caplog.text) == (gap > 60)


def test_a_gap_is_only_where_no_body_is_recorded(tmp_path, caplog):
    times = np.concatenate([TIMES, TIMES + 50, TIMES + 100])
    ids = np.repeat([1, 2, 1], 80)
    assert train(save(tmp_path, times, ids, np.vstack([WALK] * 3), header="t,id,x,y,z")) == 0
    assert not caplog.text


def test_a_forecast_is_fitted_and_judged_on_the_stretches_alone(tmp_path, capsys, caplog):
    def windows(file):
        assert main(["evaluate", str(file), "--forecaster", "constant-velocity", "--json"]) == 0
        return json.loads(capsys.readouterr().out)["windows"]

    once = windows(save(tmp_path, TIMES, WALK))
    file = save(tmp_path, np.append(TIMES, TIMES + 86400), np.vstack([WALK, WALK[::-1]]))
    assert windows(file) == 2 * once
    assert "does not count" in caplog.text
    add_scene_arguments(parser := ArgumentParser())
    scenes = read_scenes(parser.parse_args([str(file)]))
    assert [scene.tracks[0].times[-1] for scene in scenes] == pytest.approx([7.9, 7.9])


@pytest.mark.parametrize(
    ("usual", "odd", "warns"),
    [
        ("walker", "WALKER", True),
        ("walker", "wakler", True),
        ("hat_1", "Hat 01", True),
        ("walker", "ｗａｌｋｅｒ", True),
        ("walker1", "walker2", False),
        ("11", "1", False),
        ("walker", "cart", False),
    ],
)
def test_a_name_that_looks_like_a_slip_is_warned_of(tmp_path, caplog, usual, odd, warns):
    rows = [f"{t},{odd if t == 3 else usual},{t / 2},1,1" for t in TIMES]
    (tmp_path / "log.csv").write_text("\n".join(["t,id,x,y,z", *rows]), encoding="utf-8")
    assert list(read_recording(tmp_path / "log.csv")) == [usual, odd]
    assert (f"'{odd}' and '{usual}' count as two" in caplog.text) == warns


@pytest.mark.parametrize(
    ("titles", "values", "is_read"),
    [
        ("yaw", WRAPPED, True),
        ("Yaw [deg]", np.degrees(YAWS), True),
        ("yaw", np.where(TIMES == 2, np.nan, WRAPPED), True),
        ("qx,qy,qz,qw", TURNS.as_quat(), True),
        ("qw,qx,qy,qz", np.roll(TURNS.as_quat(), 1, axis=1), True),
        (",".join(f"pose.orientation.{axis}" for axis in "xyzw"), TURNS.as_quat(), True),
        ("yaw", np.degrees(YAWS), False),
        ("yaw_rate", YAWS, False),
        ("qx,qy,qz,qw", np.tile([0, 0, 0, 1], (80, 1)), False),
    ],
)
def test_a_plain_yaw_or_quaternion_is_the_heading(tmp_path, titles, values, is_read):
    track = replayed(
        save(tmp_path, TIMES, WALK, values, header=f"t,x,y,z,{titles}"), offset=[1, 1, 0]
    )
    np.testing.assert_allclose(track.positions, WALK + np.array([1, 1, 0]), atol=1e-5)
    assert track.headings == (pytest.approx(YAWS, abs=1e-4) if is_read else None)


@pytest.mark.parametrize(
    ("titles", "values"), [("yaw", WRAPPED), ("qx,qy,qz,qw", (Y_UP * TURNS * Y_UP.inv()).as_quat())]
)
def test_a_heading_is_turned_with_its_frame(tmp_path, titles, values):
    file = save(tmp_path, TIMES, Y_UP.apply(WALK), values, header=f"t,x,y,z,{titles}")
    assert replayed(file, read={"up": "y"}).headings == pytest.approx(YAWS, abs=1e-4)
    assert replayed(file, frame="lab").headings == pytest.approx(YAWS + 0.25, abs=1e-4)


def test_a_yaw_is_not_given_to_positions_that_it_may_not_belong_to(tmp_path):
    file = save(tmp_path, TIMES, WALK, WALK, WRAPPED, header="t,x,y,z,est_x,est_y,est_z,yaw")
    assert read_recording(file, ReadOptions(position="est_x,est_y,est_z"))["log"].headings is None
