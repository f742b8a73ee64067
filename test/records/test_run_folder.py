import csv
import json
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dynplan_ros import __version__
from dynplan_ros.records.bag_writer import BagWriter
from dynplan_ros.records.recording import read_recording
from dynplan_ros.records.run import RunWriter, new_run_folder
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.errors import InputError

SCENARIO = load_scenario("default", seed=7)


@contextmanager
def files_limited_to(size):
    """Writes past this size fail part of the way through, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_run_keeps_what_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {new_run_folder(None, SCENARIO) for _ in range(3)}
    assert len(folders) == 3
    for folder in folders:
        assert load_scenario(folder / "scenario.yaml").seed == 7
        assert json.loads((folder / "run.json").read_text())["dynplan_ros"] == __version__


def test_of_rivals_for_a_folder_one_wins(tmp_path):
    (tmp_path / "notes.txt").touch()
    with ThreadPoolExecutor(8) as pool:
        attempts = [pool.submit(new_run_folder, tmp_path, SCENARIO) for _ in range(8)]
    refusals = [attempt.exception() for attempt in attempts if attempt.exception()]
    assert len(refusals) == 7
    assert all("never overwritten" in str(refusal) for refusal in refusals)
    with pytest.raises(InputError, match="cannot write a run here"):
        new_run_folder(tmp_path / "notes.txt", SCENARIO)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufffd"), min_size=1))
@example("=SUM(A1;A2)")
@example("-1")
@example('a,"b"\nc')
@example("'quoted")
@example(" 1.0")
@example("nan")
@example("a;1;2;3;4;5;6;7")
def test_names_stay_text_and_read_back(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("run")
    writer = RunWriter(folder)
    for t in (0, 0.1):
        writer.write_tracks(t, [name], np.array([[1, 2, 3]]))
    writer.close()
    assert {key: len(track.times) for key, track in read_recording(folder).items()} == {name: 2}
    with (folder / "tracks.csv").open(newline="", encoding="utf-8") as file:
        assert all(row[1][0] not in "=+-@\t\r" for row in csv.reader(file))


def test_a_run_killed_at_any_byte_has_only_true_positions(tmp_path):
    writer = RunWriter(tmp_path)
    for step in range(5):
        writer.write_tracks(step / 20, ["cf1"], np.array([[1.0, 2.0, 1.2345]]))
    written = (tmp_path / "tracks.csv").read_bytes()  # all there, though it is not closed
    writer.close()
    for lost in range(32):
        (tmp_path / "tracks.csv").write_bytes(written[: len(written) - lost])
        positions = read_recording(tmp_path)["cf1"].positions
        assert positions.tolist() == [[1.0, 2.0, 1.2345]] * (5 if lost < 2 else 4)


def test_a_full_disk_ends_the_tracks_and_spares_the_summary(tmp_path, caplog):
    caplog.set_level("ERROR")  # a log file would fail as well
    writer = RunWriter(tmp_path)
    with files_limited_to(1000):
        for step in range(100):
            writer.write_tracks(step / 20, ["cf1"], np.ones((1, 3)))
        writer.write_summary({"closest_m": np.inf, "plan_ms": {"p50": np.float32(2)}})
        writer.write_summary({"too long": "x" * 2000})
        writer.close()
    assert "tracks.csv: cannot write it" in writer.problem
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary == {"closest_m": None, "plan_ms": {"p50": 2}}
    assert len(read_recording(tmp_path)["cf1"].times) == 31


def test_a_full_disk_ends_the_bag_quietly(tmp_path, caplog):
    caplog.set_level("ERROR")
    writer = BagWriter(tmp_path / "bag")
    with files_limited_to(1000):
        for stamp in range(3):
            noise = np.random.default_rng(stamp).bytes(2**20)
            writer.write("/noise", "std_msgs/msg/String", stamp, noise)
        writer.close()
    assert "cannot write it" in writer.problem
