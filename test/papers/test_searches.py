"""Each search against trying everything, where it claims to be optimal."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.papers.dutta.timetable import EAGERNESS, STEP, fastest_safe
from dynplan_ros.papers.hahn.astar import HALF_LIFE, PATIENCE, Escape, timed_astar
from dynplan_ros.papers.hahn.edge_risk import Prediction, edge_risk
from dynplan_ros.planning.roadmap import Roadmap

SEEDS = st.integers(0, 2**32 - 1)


def graph(points, pairs):
    nodes = np.column_stack([np.array(points, float), np.zeros(len(points))])
    return Roadmap.from_pairs(nodes, np.array(pairs))


def random_graph(rng, count):
    """A ring with chords, and no edge so short that there are too many ways to try."""
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    ring = [(i, (i + 1) % count) for i in range(count)]
    chords = [rng.choice(count, 2, replace=False) for _ in range(4)]
    return graph(1.2 * np.column_stack([np.cos(angles), np.sin(angles)]), ring + chords)


def distances_to(roadmap, goal):
    return roadmap.costs_to(np.array([goal]), np.zeros(1), roadmap.lengths)[0]


def edges_from(roadmap, node):
    return np.flatnonzero(roadmap.sources == node)


def outlook_of(grids, cell=1.0):
    """Bodies at the origin, with grids (bodies, steps, nx, ny, 1)."""
    count, steps = grids.shape[:2]
    return Prediction(np.zeros((count, steps + 1, 3)), grids, cell, np.full((count, 2), 1e-9))


def astar(roadmap, outlook, goal, r, t0=0.0):
    way, cost = timed_astar(roadmap, outlook, 0, goal, distances_to(roadmap, goal), t0, 1.0, r)
    return way.tolist(), cost


@pytest.mark.parametrize(("r", "way"), [(1000.0, [0, 2, 1]), (100.0, [0, 1])])
def test_one_percent_of_risk_against_a_detour_of_eight(r, way):
    roadmap = graph([(-1, 0.5), (1, 0.5), (0, 0.5 + math.sqrt(24))], [(0, 1), (0, 2), (2, 1)])
    grids = np.zeros((1, 4, 8, 8, 1))
    grids[0, :, 4, 4] = 0.01
    # The ends of the detour must miss that cell, so the cells are small.
    found, cost = astar(roadmap, outlook_of(grids, cell=0.6), 1, r)
    assert (found, cost) == (way, pytest.approx(10 if r == 1000 else 3))


@pytest.mark.parametrize(("t0", "way"), [(0.0, [0, 2, 1]), (0.9, [0, 1])])
def test_the_time_since_the_observation_decides(t0, way):
    roadmap = graph([(-0.2, 0.1), (0.6, 0.1), (0.2, 2)], [(0, 1), (0, 2), (2, 1)])
    grids = np.zeros((1, 4, 8, 8, 1))
    grids[0, 0, 4, 4] = 1.0
    assert astar(roadmap, outlook_of(grids, cell=0.3), 1, 10.0, t0)[0] == way


@given(SEEDS)
def test_the_papers_astar_is_optimal_while_risk_does_not_change(seed):
    rng = np.random.default_rng(seed)
    roadmap, r = random_graph(rng, 7), rng.uniform(0, 40)
    cells = rng.dirichlet(np.full(64, 0.1)).reshape(8, 8, 1)
    outlook = outlook_of(np.tile(cells, (1, 30, 1, 1, 1)), cell=0.4)

    def least(way):
        if way[-1] == 3:
            return 0.0
        costs = [math.inf]
        for target in set(roadmap.targets[edges_from(roadmap, way[-1])]) - set(way):
            a, b = roadmap.nodes[way[-1]], roadmap.nodes[target]
            cost = math.dist(a, b) + r * edge_risk(outlook, a, b, 0.0, 1.0)
            costs.append(cost + least([*way, target]))
        return min(costs)

    assert astar(roadmap, outlook, 3, r)[1] == pytest.approx(least([0]))


def test_one_label_a_node_misses_a_later_and_safer_arrival():
    roadmap = graph(
        [(-1, 0.5), (-0.5, 0.5), (0.5, 0.5), (-0.75, 1.6)], [(0, 1), (1, 2), (0, 3), (3, 1)]
    )
    grids = np.zeros((1, 4, 8, 8, 1))
    grids[0, :2, 4, 4] = 1.0  # on the last edge until t = 2
    assert astar(roadmap, outlook_of(grids), 2, 100.0) == ([0, 1, 2], pytest.approx(101.5))


def test_the_search_gives_no_way_to_an_island():
    roadmap = graph([(0, 0), (1, 0), (2, 0), (3, 0)], [(0, 1), (2, 3)])
    assert astar(roadmap, outlook_of(np.zeros((1, 4, 8, 8, 1))), 3, 1.0) == ([], math.inf)


def test_a_trapped_agent_lowers_r_until_it_makes_progress():
    escape = Escape()
    assert escape.risk_weight(100, to_go=5, now=0) == 100
    assert escape.risk_weight(100, to_go=6, now=PATIENCE) == 100
    assert escape.risk_weight(100, to_go=5, now=PATIENCE + 2 * HALF_LIFE) == 25
    assert escape.risk_weight(100, to_go=4, now=PATIENCE + 3 * HALF_LIFE) == 100


@given(SEEDS)
def test_the_timetable_is_the_cheapest_of_all_sequences_of_gears(seed):
    rng, steps, last, gears = np.random.default_rng(seed), 6, 9, 2
    tolls = 30 * rng.random((steps, last + 1)) * (rng.random((steps, last + 1)) < 0.3)

    def cost_of(reached):
        return sum(
            STEP * (1 + tolls[step, a : b + 1].mean()) + EAGERNESS * (last - a) / (2 * gears)
            for step, (a, b) in enumerate(itertools.pairwise(reached))
            if a < last
        )

    runs = []
    for changes in itertools.product((-1, 0, 1), repeat=steps):
        gear = np.cumsum([0, *changes])
        reached = np.cumsum([0, *(gear[:-1] + gear[1:])]).clip(max=last)
        if gear.min() >= 0 and gear.max() <= gears and reached[-1] == last:
            runs.append(reached)
    found = fastest_safe(tolls, np.ones(last + 1), np.full(last + 1, 99), gears, 0)
    assert found[-1] == last
    assert cost_of(found) == pytest.approx(min(map(cost_of, runs)))


def test_a_stretch_that_is_never_clear_is_not_put_off():
    tolls = np.zeros((40, 30))
    tolls[:, 10:20] = 1000.0
    found = fastest_safe(tolls, np.ones(30), np.full(30, 99), 2, 0)
    assert found[-1] == 29
    assert len(found) < 15
