"""Algorithm 1 in the real node."""

import pytest

pytest.importorskip("rclpy")

from benchmarks.rigs.live_graph import live_graph
from dynplan_ros.nodes.messages.traffic import ROUTE_RATES, read_legs
from dynplan_ros.traffic.rates import Traffic

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [4, 4, 2]},
    "drones": {"cf1": {"start": [2, 0.5, 0], "route": [[2, 0.5, 1]], "goals": [[2, 3.5, 1]]}},
    "obstacles": {"parked": {"shuttle": {"path": [[2, 2, 1]]}}},
    "policy": "poisson-slow",
    "observe": 1,
    "snapshots": 4,
}


def test_the_trainer_publishes_and_saves_the_rates_of_each_edge(tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("sim_bridge: {ros__parameters: {wait_s: 0.0}}")
    with live_graph(ROOM, tmp_path, params=params, nodes=("bridge", "poisson_trainer")) as live:
        heard = live.heard(ROUTE_RATES)
        live.until(lambda: heard and read_legs(heard[-1])[0].snapshots == 4)
        trainer = live.monitor.children["poisson_trainer"]
        trainer.terminate()
        live.until(lambda: trainer.poll() is not None)
        for (leg,) in (read_legs(heard[-1]), Traffic.load(live.folder / "rates.npz").legs):
            assert leg.per_edge.tolist() == [0, 1]
            assert leg.per_metre == pytest.approx(1 / leg.lengths.sum())
