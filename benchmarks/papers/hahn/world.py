"""The paper's map, and its rules. The methods are the code that the policies fly with."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from benchmarks.papers.hahn.motion import obstacle
from benchmarks.papers.hahn.paper import TABLES
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.papers.hahn.astar import Escape, timed_astar
from dynplan_ros.papers.hahn.edge_risk import Prediction, segment_gap
from dynplan_ros.papers.hahn.forecasters import OBSERVATIONS, Kind, PcmpForecaster, shipped_weights
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array

MAP = np.array([32.0, 32.0, 0.0])  # the paper gives no size; this one matches its figures at r = 0
NEIGHBOURS, LONGEST_EDGE = 10, 3.0
SCENARIOS = {"a": (900, 8), "b": (500, 8), "c": (900, 16)}  # nodes and obstacles
METHODS: dict[str, Kind] = {
    "pcmp-regression": "regression",
    "pcmp-classification": "classification",
}
KNEE = {"pcmp-classification": (7,)}  # values of r on the part of the curve that the paper skips
TOUCHING = 1e-9  # an obstacle is a point, and must cut the edge

SAMPLES = 16  # true positions a time unit, between which an obstacle counts as going straight
SPELL = 250  # time units that are forecast in one batch, since obstacles ignore the agent
LONGEST_JOURNEY = 200  # time units of obstacle motion that are drawn for each goal


class World:
    """Scenarios with the same seed and number of nodes share their graph and their goals."""

    def __init__(self, scenario: str, seed: int, goals: int) -> None:
        nodes, self.obstacles = SCENARIOS[scenario]
        rng = np.random.default_rng([seed, 0])
        self.roadmap = _random_graph(nodes, rng)
        self.distances = dijkstra(_matrix(self.roadmap))
        self.stops = rng.integers(len(self.roadmap.nodes), size=goals + 1).tolist()
        self.duration = LONGEST_JOURNEY * goals + SPELL
        self.motions = [
            obstacle(i, MAP, 1.0, self.duration, np.random.default_rng([seed, 1, i]))
            for i in range(self.obstacles)
        ]

    def windows(self, times: Array) -> Windows:
        """What was observed up to each whole time: a row for each time, then each obstacle."""
        wanted = times[:, None] - np.arange(OBSERVATIONS - 1, -1, -1)
        positions = np.stack([motion.at(wanted.clip(0)) for motion in self.motions], axis=1)
        count = len(times) * self.obstacles
        return Windows(
            ("",) * count,
            times.repeat(self.obstacles),
            positions.reshape(count, OBSERVATIONS, 3),
            (wanted >= 0).repeat(self.obstacles, axis=0),
            np.zeros(count, dtype=np.int64),
        )

    def truth(self, start: float, duration: float) -> Array:
        """Positions (obstacles, samples, 3). They decide collisions, and no method sees them."""
        times = start + np.arange(duration * SAMPLES + 2) / SAMPLES
        return np.stack([motion.at(times) for motion in self.motions])


class Tour(NamedTuple):
    distance: float
    collisions: int


class Agent:
    """It moves at speed 1 and never waits, so its clock is also the distance that it has gone."""

    def __init__(self, world: World, risk_weight: float) -> None:
        self.distance, self.collisions = 0.0, 0
        self._world, self._risk_weight = world, risk_weight
        self._node, *self._goals = world.stops
        self._escape = Escape()

    def advance(self, outlook: Prediction, start: int, truth: Array) -> bool:
        """Travel through the spell that begins at `start`. Whether any goal is left after it.

        `outlook` has a row for each time of the spell and each obstacle; only the latest are used.
        """
        world, nodes = self._world, self._world.roadmap.nodes
        while self._goals and (now := self.distance - start) < SPELL:
            node, goal = self._node, self._goals[0]
            if node == goal:
                self._goals.pop(0)
                self._escape = Escape()
                continue
            risk = self._escape.risk_weight(
                self._risk_weight, world.distances[goal, node], self.distance
            )
            known = outlook.select(
                slice(int(now) * world.obstacles, int(now + 1) * world.obstacles)
            )
            way, _ = timed_astar(
                world.roadmap, known, node, goal, world.distances[goal], now % 1, 1.0, risk
            )
            self._node = int(way[1])
            length = float(world.distances[node, self._node])
            self.collisions += is_cut(truth, nodes[node], nodes[self._node], now, now + length)
            self.distance += length
        return bool(self._goals)


def travel(scenario: str, method: str, seed: int, goals: int) -> dict[float, Tour]:
    """Send one agent for each r through all the goals. They share the forecasts."""
    world = World(scenario, seed, goals)
    forecaster = PcmpForecaster.load(shipped_weights(METHODS[method], axes=2), np.zeros(3), MAP)
    reach = np.full((SPELL * world.obstacles, 2), TOUCHING)
    risk_weights = sorted([0, *TABLES[scenario][method], *KNEE.get(method, ())])
    agents = {r: Agent(world, float(r)) for r in risk_weights}
    for start in range(0, world.duration - SPELL, SPELL):
        truth = world.truth(start, SPELL + LONGEST_EDGE)
        forecast = forecaster.forecast(world.windows(start + np.arange(float(SPELL))))
        outlook = Prediction.of(forecast, 2, forecaster.cell, reach)
        travelling = [agent.advance(outlook, start, truth) for agent in agents.values()]
        if not any(travelling):
            return {r: Tour(agent.distance, agent.collisions) for r, agent in agents.items()}
    raise RuntimeError("an agent has outlasted the obstacles' motion")


@compiled
def is_cut(truth: Array, a: Array, b: Array, enter: float, leave: float) -> bool:
    """Whether any obstacle crosses the edge between two times from the start of `truth`."""
    first, last = enter * SAMPLES, leave * SAMPLES
    for path in truth:
        here = path[int(first)]
        if np.hypot(here[0] - a[0], here[1] - a[1]) > 2 * LONGEST_EDGE + 1:
            continue
        for i in range(int(first), int(last) + 1):
            if segment_gap(a, b, path[i], path[i + 1], 1.0) <= TOUCHING:
                move = path[i + 1] - path[i]
                c, d = path[i] + max(first - i, 0.0) * move, path[i] + min(last - i, 1.0) * move
                if segment_gap(a, b, c, d, 1.0) <= TOUCHING:
                    return True
    return False


def _random_graph(count: int, rng: np.random.Generator) -> Roadmap:
    """Each node is joined to its nearest. A graph that falls apart is drawn again."""
    while True:
        nodes = rng.uniform(0, MAP, (count, 3))
        gaps, near = KDTree(nodes).query(nodes, NEIGHBOURS + 1, distance_upper_bound=LONGEST_EDGE)
        joined = np.isfinite(gaps) & (gaps > 0)
        roadmap = Roadmap.from_pairs(nodes, np.column_stack([joined.nonzero()[0], near[joined]]))
        if connected_components(_matrix(roadmap))[0] == 1:
            return roadmap


def _matrix(roadmap: Roadmap) -> csr_array:
    shape = (len(roadmap.nodes),) * 2
    return csr_array((roadmap.lengths, roadmap.targets, roadmap.first_edge), shape=shape)
