"""From forecasts to the risk of an edge: the paper's worked values, and the geometry under them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.papers.hahn.edge_risk import (
    Prediction,
    cut_levels,
    edge_risk,
    occupied_levels,
    segment_gap,
    window_average,
)

SEEDS = st.integers(0, 2**32 - 1)


def point(x, y, z=0.0):
    return np.array([x, y, z], dtype=float)


def on_grids(*bodies):
    """Bodies at the origin of a plane. Each maps a step and a cell's low corner to a chance."""
    grids = np.zeros((len(bodies), 4, 8, 8, 1))
    for body, cells in enumerate(bodies):
        for (step, x, y), chance in cells.items():
            grids[body, step, x + 4, y + 4] = chance
    return Prediction(np.zeros((len(bodies), 5, 3)), grids, 1.0, np.full((len(bodies), 2), 1e-9))


def on_a_path(points, reach=(1e-9, 1e-9)):
    return Prediction(np.array([points], float), np.empty((1, 4, 0, 0, 0)), 1.0, np.array([reach]))


def test_an_edge_has_the_sum_of_its_cells():
    outlook = on_grids({(0, -1, 0): 0.25, (0, 0, 0): 0.009, (0, 0, -1): 0.741})
    assert edge_risk(outlook, point(-0.5, 0.5), point(0.5, 0.5), 0.0, 1.0) == pytest.approx(0.259)


def test_several_obstacles_combine_by_their_counter_probabilities():
    outlook = on_grids(*({(0, 0, 0): chance} for chance in (0.5, 0.2, 0.1)))
    risk = edge_risk(outlook, point(0.2, 0.5), point(0.8, 0.5), 0.0, 1.0)
    assert risk == pytest.approx(1 - 0.5 * 0.8 * 0.9)


@pytest.mark.parametrize(("enter", "risk"), [(0.5, 0.45), (1.0, 0.65), (3.0, 0.0), (4.5, 0.0)])
def test_classification_averages_over_the_time_of_use(enter, risk):
    outlook = on_grids({(1, 0, 0): 0.5, (2, 0, 0): 0.8})
    found = edge_risk(outlook, point(0.5, -0.5), point(0.5, 1.5), enter, enter + 2)
    assert found == pytest.approx(risk)


@pytest.mark.parametrize(
    ("cut_from", "used", "risk"), [(3, (2.9, 3.9), 1), (1, (2.3, 3.7), 0), (1, (0.1, 1.05), 1)]
)
def test_regression_takes_the_worst_of_the_time_of_use(cut_from, used, risk):
    along_x = on_a_path([point(x, 0) for x in range(5)])
    a, b = point(cut_from + 0.5, -0.5), point(cut_from + 0.5, 0.5)
    assert edge_risk(along_x, a, b, *used) == risk


@pytest.mark.parametrize(
    ("reach", "height", "is_cut"),
    [((0.3, 0.3), 0.29, 1), ((0.3, 0.3), 0.31, 0), ((0.3, 0.75), 0.7, 1), ((0.6, np.inf), 9, 1)],
)
def test_in_space_a_path_cuts_the_edges_within_its_keep_out(reach, height, is_cut):
    along_x = on_a_path([point(x, 0) for x in range(5)], reach)
    levels = cut_levels(along_x, point(2.5, -1, height), point(2.5, 1, height))
    assert levels[2] == is_cut


@given(SEEDS)
def test_the_gap_between_segments_is_the_least_of_many_samples(seed):
    a, b, c, d = np.random.default_rng(seed).uniform(-1, 1, (4, 3))
    if seed % 3 == 0:
        d = c + (seed % 2) * (b - a)  # a point, or parallel
    offsets = np.linspace(a, b, 200)[:, None] - np.linspace(c, d, 200)
    sampled = np.linalg.norm(offsets, axis=2).min()
    assert sampled - 0.015 <= segment_gap(a, b, c, d, 1.0) <= sampled + 1e-9


@given(SEEDS)
def test_the_cells_of_an_edge_in_space_are_those_that_its_points_lie_in(seed):
    rng = np.random.default_rng(seed)
    grids = rng.dirichlet(np.ones(512), 4).reshape(1, 4, 8, 8, 8)
    origin, (a, b) = rng.uniform(-1, 1, 3), rng.uniform(-3, 3, (2, 3))
    outlook = Prediction(np.tile(origin, (1, 5, 1)), grids, 0.5, np.full((1, 2), 1e-9))
    visited = np.floor((np.linspace(a, b, 50_000) - origin) / 0.5 + 4).astype(int)
    visited = visited[np.append(True, np.diff(visited, axis=0).any(axis=1))]
    x, y, z = visited[((visited >= 0) & (visited < 8)).all(axis=1)].T
    assert occupied_levels(outlook, a, b) == pytest.approx(grids[0][:, x, y, z].sum(axis=1))


@given(st.floats(0, 5), st.floats(0.05, 3))
def test_the_weighted_average_is_the_mean_of_the_step_function(enter, duration):
    levels = np.array([0.1, 0.9, 0.0, 0.4])
    steps = np.linspace(enter, enter + duration, 5000).astype(int)
    mean = np.append(levels, np.zeros(9))[steps].mean()
    assert window_average(levels, enter, enter + duration) == pytest.approx(mean, abs=1e-3)
