"""Learned traffic keeps its meaning on the way from `poisson_trainer` to the planner."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from dynplan_ros.nodes.messages import traffic as messages
from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.nodes.messages.traffic import flow_message, read_flow
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.legs import LegRates
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.geometry import Room

RNG = np.random.default_rng(0)
LEGS = [LegRates(RNG.random((n + 1, 3)), 0.1 * n, RNG.random(n), 20) for n in (1, 4)]
CYCLES = {
    "Wagen für Kisten Nr. 1": Cycle(Body.of(1, 0.5), 7.3, 1e6, RNG.random((73, 3)), 0.01),
    "parked": Cycle(Body.of(2, 0.25), 0.1, 3.0, RNG.random((1, 3)), 0.0),
}
GRID = RateGrid(np.zeros(3), np.array([2, 3, 1.0]), RNG.random((4, 6, 2)), 20.0)


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_the_routes_rates_arrive():
    for leg, read in zip(
        LEGS, messages.read_legs(sent(messages.legs_message(Header(), LEGS))), strict=True
    ):
        assert read.corners == pytest.approx(leg.corners)
        assert read.per_edge == pytest.approx(leg.per_edge)
        assert (read.per_metre, read.snapshots) == (pytest.approx(leg.per_metre), 20)


def test_laps_keep_their_phase_on_another_clock():
    read = messages.read_cycles(sent(messages.cycles_message(Header(), 2e6, CYCLES)), stamp=50.0)
    later = np.arange(0, 30, 0.7)
    for name, cycle in CYCLES.items():
        assert read[name].at(50 + later) == pytest.approx(cycle.at(2e6 + later), abs=1e-5)
        assert read[name].body == cycle.body


def test_no_legs_and_no_laps_arrive_as_such():
    assert messages.read_legs(sent(messages.legs_message(Header(), []))) == ()
    assert messages.read_cycles(sent(messages.cycles_message(Header(), 0.0, {})), 0.0) == {}


def test_a_grid_arrives_only_in_its_own_arena():
    message = sent(messages.grid_message(Header(), GRID))
    assert messages.read_grid(message, Room(GRID.low, GRID.high)).rates == pytest.approx(GRID.rates)
    with pytest.raises(BadMessageError, match="another arena"):
        messages.read_grid(message, Room(GRID.low, GRID.high + 1))


def test_spoilt_messages_are_refused():
    with pytest.raises(BadMessageError, match="has no field"):
        messages.read_legs(messages.grid_message(Header(), GRID))
    for cycle in (
        Cycle(Body(9, 0.0), 1.0, 0.0, np.ones((1, 3)), 0.0),
        Cycle(Body(0, -1.0), 1.0, 0.0, np.ones((1, 3)), 0.0),
        Cycle(Body.of(0), 1.0, 0.0, np.ones((1, 3)), np.nan),
    ):
        with pytest.raises(BadMessageError):
            messages.read_cycles(messages.cycles_message(Header(), 0.0, {"body": cycle}), 0.0)


@pytest.mark.parametrize("passages", [0, 30])
def test_a_flow_survives_its_message(passages):
    rng, room = np.random.default_rng(0), Room(np.zeros(3), np.full(3, 4.0))
    flow = Flow.empty(room)
    flow.count(rng.uniform(0, 4, (passages, 2)), *rng.normal(size=(2, passages, 2)))
    again = read_flow(flow_message(Header(), flow, 0.0), room)
    np.testing.assert_allclose(again.sums, flow.sums, atol=1e-5)
