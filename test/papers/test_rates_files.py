"""`dynplan train rates`, and what happens to a file that does not fit."""

import numpy as np
import pytest
import yaml

from dynplan_ros.cli.main import main
from dynplan_ros.forecast.weights_file import SHIPPED_WEIGHTS
from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [4, 4, 2]},
    "drones": {"cf1": {"start": [2, 0.5, 0], "route": [[2, 0.5, 1]], "goals": [[2, 3.5, 1]]}},
    "policy": "poisson",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A minute of a cart that crosses the route twice in 12 s, and the rates learned from it."""
    folder = tmp_path_factory.mktemp("rates")
    rows = [f"{t:.1f},cart,{0.5 + abs(t % 12 - 6) / 2:.3f},2,1" for t in np.arange(0, 60.05, 0.1)]
    (folder / "cart.csv").write_text("\n".join(["t,id,x,y,z", *rows]))
    (folder / "room.yaml").write_text(yaml.safe_dump(ROOM))
    assert train(folder, "rates.npz", "--scenario", str(folder / "room.yaml")) == 0
    return folder


def train(folder, out, *words):
    return main(["train", "rates", str(folder / "cart.csv"), "--out", str(folder / out), *words])


def learner_from(path, **keys):
    return TrafficLearner(Scenario.model_validate({**ROOM, "rates": path, **keys}))


def test_saved_rates_hold_the_route_the_lap_and_the_grid(folder):
    assert Traffic.load(folder / "rates.npz").cycles["cart"].period == pytest.approx(12, abs=0.02)
    traffic = learner_from(folder / "rates.npz").traffic()
    assert traffic.legs[0].per_edge == pytest.approx([0, 1 / 6])  # two snapshots in each twelve
    assert traffic.grid.watched == pytest.approx(60, abs=1)


def test_rates_learned_without_a_scenario_fit_any_arena_that_holds_them(folder):
    assert train(folder, "anywhere.npz") == 0
    grid = learner_from(folder / "anywhere.npz").traffic().grid
    lane, corner = grid.at(np.array([[2, 2.1, 1.1], [2, 0.2, 0.2]]))
    assert lane > corner > 0
    with pytest.raises(InputError, match=r"another arena: its recordings span \[0.5, 2.0, 1.0\]"):
        learner_from(folder / "anywhere.npz", arena={"min": [0, 0, 0], "max": [2.5, 4, 2]})


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"arena": {"min": [0, 0, 0], "max": [5, 4, 2]}}, "made for another arena"),
        ({"drones": {"cf1": {"start": [2, 0.5, 0], "goals": [[3, 3, 1]]}}}, "another route"),
    ],
)
def test_rates_for_somewhere_else_are_refused(folder, keys, reason):
    with pytest.raises(InputError, match=f"rates.npz: .*{reason}"):
        learner_from(folder / "rates.npz", **keys)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.99])
def test_a_truncated_file_is_refused(folder, tmp_path, share):
    whole = (folder / "rates.npz").read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match="truncated"):
        Traffic.load(tmp_path / "cut.npz")


def test_foreign_files_are_refused(folder, tmp_path):
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    for path in (SHIPPED_WEIGHTS, folder / "cart.csv", tmp_path / "pickled.npz"):
        with pytest.raises(InputError, match="a rates file"):
            Traffic.load(path)


def test_a_newer_file_is_refused(folder, tmp_path):
    save_model(tmp_path / "new.npz", "rates", 3, *load_model(folder / "rates.npz", "rates", 2))
    with pytest.raises(InputError, match="version 3 is newer"):
        Traffic.load(tmp_path / "new.npz")


@pytest.mark.parametrize(
    ("settings", "arrays"),
    [
        ({"watched": float("inf")}, {}),
        ({"legs": [{}]}, {}),
        ({"legs": 3}, {}),
        ({"cycles": [{"name": "cart", "shape": 0, "period": 0, "spread": 0}]}, {}),
        ({}, {"rates": np.ones(4)}),
        ({}, {"arrivals": np.ones(4)}),
        ({}, {"flow": np.ones((2, 4))}),
        ({}, {"flow": -np.ones((2, 11))}),
        ({}, {"per_edge_0": np.ones(5)}),
        ({}, {"per_edge_0": -np.ones(2)}),
        ({}, {"lap_0": np.ones((0, 3))}),
    ],
)
def test_a_damaged_file_is_refused(folder, tmp_path, settings, arrays):
    good_settings, good_arrays = load_model(folder / "rates.npz", "rates", 2)
    save_model(tmp_path / "bad.npz", "rates", 1, good_settings | settings, good_arrays | arrays)
    with pytest.raises(InputError, match="damaged"):
        Traffic.load(tmp_path / "bad.npz")


def test_a_recording_of_another_room_is_bad_input(folder, capsys):
    far = {"arena": {"min": [9, 9, 0], "max": [12, 12, 2]}, "drones": {"a": {"start": [10, 10, 0]}}}
    (folder / "far.yaml").write_text(yaml.safe_dump(far))
    assert train(folder, "far.npz", "--scenario", str(folder / "far.yaml")) == 2
    assert "nothing recorded is inside it" in capsys.readouterr().err
    assert not (folder / "far.npz").exists()
