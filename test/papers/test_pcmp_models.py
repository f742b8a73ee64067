"""The two LSTMs, and the world that they are compared in."""

import json
import sys

import numpy as np
import pytest
import torch

from benchmarks.papers.hahn import __main__ as benchmark
from benchmarks.papers.hahn.motion import sequences
from benchmarks.papers.hahn.world import MAP, SAMPLES, is_cut
from dynplan_ros.papers.hahn.forecasters import PcmpForecaster, cell_of, shipped_weights

ROOMS = {2: (MAP, (1, 1)), 3: (np.full(3, 5.0), (0.3, 1.0))}  # size, and the obstacles' speeds


def shipped(kind, axes):
    """A model, and motion that it has not seen."""
    size, speeds = ROOMS[axes]
    model = PcmpForecaster.load(shipped_weights(kind, axes), np.zeros(3), size)
    ages, leads = model.step * np.arange(15, -1, -1), model.step * np.arange(1, 5)
    return model, sequences(400, size, speeds, ages, leads, np.random.default_rng(77))


@pytest.mark.parametrize("axes", ROOMS)
def test_there_is_a_network_of_16_cells_for_each_step(axes):
    model, _ = shipped("classification", axes)
    assert [lstm.hidden_size for lstm in model.lstms] == [16] * 4
    assert [head.out_features for head in model.heads] == [(2 * t) ** axes for t in (1, 2, 3, 4)]


@pytest.mark.parametrize("axes", ROOMS)
def test_regression_beats_constant_velocity_at_the_last_step(axes):
    model, examples = shipped("regression", axes)
    here, before = examples.past[:, -1], examples.past[:, -2]
    guesses = np.array([model.forecast(examples.windows()).best[:, 4], here + 4 * (here - before)])
    ours, straight_on = ((guesses - examples.future[:, 3]) ** 2).sum(axis=2).mean(axis=1)
    assert ours < 0.9 * straight_on


@pytest.mark.parametrize("axes", ROOMS)
def test_classification_names_the_right_cell_nearly_as_often_as_constant_velocity(axes):
    model, examples = shipped("classification", axes)
    forecast = model.forecast(examples.windows())
    assert forecast.weights.sum(axis=2) == pytest.approx(1, abs=1e-4)
    misses = np.abs(forecast.means[:, 1:] - examples.future[:, :, None]).max(axis=3)
    likeliest = forecast.weights[:, 1:].argmax(axis=2)[..., None]
    hits = np.take_along_axis(misses, likeliest, axis=2) <= model.cell / 2
    here = examples.past[:, -1:]
    straight_on = (here - examples.past[:, -2:-1]) * np.arange(1, 5)[:, None]
    cells = np.floor(np.array([straight_on, examples.future - here]) / model.cell)
    assert hits.mean() > 0.8 * (cells[0] == cells[1]).all(axis=2).mean() > 0.4


def test_what_is_masked_cannot_reach_the_forecast():
    model, examples = shipped("regression", 2)
    examples = examples[~examples.seen[:, 0]]
    before = model.forecast(examples.windows()).best
    examples.past[~examples.seen] = 1e3
    assert len(examples) > 20
    assert np.array_equal(model.forecast(examples.windows()).best, before)


def test_the_cells_lie_around_the_body():
    moves = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [1.0, 7.0]])
    assert cell_of(moves, ahead=1).tolist() == [0, 1, 2, 3]


def test_training_learns_and_its_file_gives_the_same_forecasts(tmp_path):
    torch.manual_seed(0)
    _, examples = shipped("regression", 2)
    model = PcmpForecaster("regression", 2, 1.0, 1.0, np.zeros(3), MAP)
    model.fit(examples, 25, np.random.default_rng(0))
    model.save(tmp_path / "model.npz")
    loaded = PcmpForecaster.load(tmp_path / "model.npz", np.zeros(3), MAP)
    best = loaded.forecast(examples.windows()).best
    assert np.array_equal(best, model.forecast(examples.windows()).best)
    assert np.linalg.norm(best[:, 1] - examples.future[:, 0], axis=1).mean() < 0.6  # it moves 1


@pytest.mark.parametrize(
    ("used", "cut"), [((1, 2.49), False), ((1, 2.51), True), ((2.51, 4), False)]
)
def test_a_collision_is_a_cut_while_the_edge_is_in_use(used, cut):
    truth = np.zeros((1, 5 * SAMPLES, 3))
    truth[0, :, 0] = np.arange(5 * SAMPLES) / SAMPLES
    assert is_cut(truth, np.array([2.5, -1, 0]), np.array([2.5, 1, 0]), *map(float, used)) == cut


def test_the_benchmark_prints_rows_and_draws(tmp_path, monkeypatch, capsys):
    words = ["--scenario", "c", "--seeds", "1", "--goals", "40", "--json", "--plot"]
    monkeypatch.setattr(sys, "argv", ["pcmp", *words, str(tmp_path / "plot.png")])
    monkeypatch.setattr(benchmark, "on_all_cores", map)  # a worker would import torch anew
    benchmark.main()
    rows = {(row["method"], row["r"]): row for row in json.loads(capsys.readouterr().out)}
    assert len({rows[method, 0]["collisions"] for method in benchmark.METHODS}) == 1
    for method in benchmark.METHODS:
        assert rows[method, 100]["avoided_pct"] > 30
        assert rows[method, 100]["detour_pct"] > 0
    assert (tmp_path / "plot.png").stat().st_size
