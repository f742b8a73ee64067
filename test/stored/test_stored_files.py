"""What a release stored opens whole."""

import csv
import json
import shutil

import numpy as np
import pytest
import yaml
from releases import FIRST, SECOND, of_each_release

from dynplan_ros import Shape, load_scenario
from dynplan_ros.cli.main import main
from dynplan_ros.records.past_run import Encounters, read_run
from dynplan_ros.records.recording import read_recording
from dynplan_ros.records.yaml_file import read_yaml
from dynplan_ros.report.page import write_report
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.bodies import Body

BODIES = {
    "cf1": Body(Shape.DRONE, 0),
    "visitor": Body(Shape.PERSON, 0.3),
    "ball": Body(Shape.SPHERE, 0),
}


def holds(whole, part):
    """Whether every key and value of `part` is in `whole`."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], part[key]) for key in part)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


SHIPPED = [f"config/{name}.yaml" for name in ("cube", "default", "emulated", "lab")]


@pytest.mark.parametrize("file", ["scenario.yaml", "run/scenario.yaml", *SHIPPED])
@of_each_release
def test_a_scenario_keeps_every_value(old, file):
    stored = yaml.safe_load((old / file).read_text())
    assert holds(load_scenario(old / file).model_dump(mode="json"), stored)


@pytest.mark.parametrize("name", ["cube", "default", "emulated", "lab"])
def test_a_shipped_scenario_keeps_its_name(name):
    assert load_scenario(name).drones


@pytest.mark.parametrize(
    ("old", "file"), [(FIRST, "rates.npz"), (FIRST, "run/rates.npz"), (SECOND, "rates.npz")]
)
def test_rates_keep_every_number(old, file):
    traffic = Traffic.load(old / file)
    with np.load(old / file) as stored:
        if old == SECOND:
            assert np.array_equal(traffic.arrivals.rates, stored["arrivals"])
            assert np.array_equal(traffic.flow.table(), stored["flow"])
        settings = json.loads(str(stored["header"]))["settings"]
        assert np.array_equal(traffic.grid.rates, stored["rates"])
        assert np.array_equal(traffic.legs[0].corners, stored["corners_0"])
        assert np.array_equal(traffic.legs[0].per_edge, stored["per_edge_0"])
        assert len(traffic.cycles) == len(settings["cycles"]) > 0
        for i, lap in enumerate(settings["cycles"]):
            cycle = traffic.cycles[lap["name"]]
            body = BODIES[lap["name"]]
            body = body._replace(radius=lap.get("radius", body.radius))
            assert (cycle.body, cycle.period) == (body, lap["period"])
            assert np.array_equal(cycle.points, stored[f"lap_{i}"])
    learner = TrafficLearner(load_scenario(old / "scenario.yaml", rates=old / file))
    assert learner.traffic().grid.rates == pytest.approx(traffic.grid.rates)


def test_a_run_opens_whole_and_is_reported(tmp_path):
    past = read_run(FIRST / "run")
    rows = list(csv.DictReader((FIRST / "run/tracks.csv").read_text().splitlines()))
    assert {name: past.body(name) for name in past.tracks} == BODIES
    for name, track in past.tracks.items():
        stored = {
            row["t"]: [float(row[axis]) for axis in "xyz"] for row in rows if row["id"] == name
        }
        assert track.positions == pytest.approx(np.array(list(stored.values())))
    assert len(past.statuses["cf1"]) == len((FIRST / "run/status.csv").read_text().splitlines()) - 1
    assert Encounters(past).score.closest == pytest.approx(past.summary["closest_m"], abs=0.002)
    page = write_report(shutil.copytree(FIRST / "run", tmp_path / "run")).read_text("utf-8")
    assert "<dd>done</dd>" in page
    assert '"perMinute"' in page


def test_a_later_run_opens_whole_and_does_not_guess_whether_it_was_simulated(tmp_path):
    folder = shutil.copytree(SECOND / "run", tmp_path / "run")
    past = read_run(folder)
    assert holds(past.scenario.model_dump(mode="json"), read_yaml(folder / "scenario.yaml"))
    assert past.bodies == BODIES | {"ball": Body(Shape.SPHERE, 0.1)}
    assert Encounters(past).score.closest == pytest.approx(past.summary["closest_m"], abs=0.002)
    assert Traffic.load(folder / "rates.npz").flow is not None
    page = write_report(folder).read_text("utf-8")
    assert all(words in page for words in ("<dd>done</dd>", "not recorded", '"perMinute"'))


def test_a_new_run_has_the_files_and_columns_of_an_old_one(tmp_path):
    words = ["--policy", "direct", "--forecaster", "constant-velocity", "--out", str(tmp_path)]
    assert main(["simulate", str(FIRST / "run/scenario.yaml"), *words]) == 0
    for name in ("tracks.csv", "status.csv"):
        old, new = (
            (run / name).read_text().partition("\n")[0] for run in (FIRST / "run", tmp_path)
        )
        assert new.startswith(old)
    for name in ("run.json", "summary.json", "scenario.yaml"):
        old, new = (yaml.safe_load((run / name).read_text()) for run in (FIRST / "run", tmp_path))
        assert new.keys() >= old.keys()
    assert Traffic.load(tmp_path / "rates.npz").grid.watched > 8


def test_a_bag_gives_the_same_bodies_as_its_run():
    from_bag, from_table = read_recording(FIRST / "run/bag"), read_run(FIRST / "run").tracks
    assert from_bag.keys() == BODIES.keys()
    for name, track in from_bag.items():
        for end in (np.min, np.max):
            assert end(track.positions, 0) == pytest.approx(
                end(from_table[name].positions, 0), abs=0.05
            )
