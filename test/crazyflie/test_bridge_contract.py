"""What either bridge promises, seen only through its topics and services."""

import math
import signal
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from crazyflie.rooms import HOVER, has_landed_softly, room

from benchmarks.rigs.live_graph import live_graph
from dynplan_ros.crazyflie.emulator import Emulator, Hardware, State
from dynplan_ros.nodes.bridge.emulated_mocap import PERIOD, EmulatedMocap
from dynplan_ros.nodes.launching.graph import BRIDGES, NEEDED_TO_FLY
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.clouds import read_cloud, read_run_tracks
from dynplan_ros.nodes.messages.diagnostics import Level
from dynplan_ros.nodes.messages.motion import read_odometry, setpoints_message
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

pytestmark = pytest.mark.abreast(4)
on_both = pytest.mark.parametrize("bridge", BRIDGES)

PLANNING_NODES = ("bridge", "obstacle_predictor", "risk_planner")
FLYING_NODES = ("bridge", *NEEDED_TO_FLY)
LIFTED = [1.0, 1.0, 0.3]  # where a takeoff ends
BALL = {"ball": {"shuttle": {"path": [[0.5, 3.5, 1], [3.5, 3.5, 1]]}}}


@contextmanager
def flight(folder, bridge, keys, nodes=("bridge",), hardware=None, **options):
    """A live graph. Its `drones` are the emulator's, if there is one."""
    with ExitStack() as stack:
        scenario, drones = Scenario.model_validate(keys), {}
        if bridge == "crazyflie":
            emulator = stack.enter_context(Emulator(scenario, hardware, free_ports=True))
            scenario, drones = emulator.scenario, emulator.drones
        if nodes != FLYING_NODES:
            options["params"] = folder / "nodes.yaml"
            options["params"].write_text(f"{bridge}_bridge: {{ros__parameters: {{wait_s: 0.0}}}}")
        live = stack.enter_context(
            live_graph(scenario, folder, bridge=bridge, nodes=nodes, **options)
        )
        live.drones = drones
        if drones and scenario.pose_topics:
            live.node.create_timer(PERIOD, EmulatedMocap(live.node, emulator).publish)
        yield live


class StandInPlanner:
    """Publishes, at 10 Hz, a plan from the drone to `move[0]` in `move[1]` seconds, or a hover."""

    def __init__(self, live):
        self.move, self._clock = None, SteadyClock()
        self._publisher = live.publisher(topics.SETPOINTS.of("cf1"))
        live.position()
        self.timer = live.node.create_timer(0.1, self._publish)

    def _publish(self):
        end, seconds = self.move or (LIFTED, 1.0)
        times = self._clock.now() + np.array([0.0, seconds])
        plan = Trajectory(times, np.array([LIFTED, end], dtype=float), np.zeros((2, 3)))
        self._publisher.publish(setpoints_message(self._clock, "cf1", plan))


def test_one_planned_drone_and_two_obstacle_drones_fly_a_whole_mission(tmp_path):
    scenario = load_scenario("emulated").changed(observe=3, sensing="mocap")
    hardware = {"cf2": Hardware(protocol=7), "cf3": Hardware(brushless=True)}
    with flight(tmp_path, "crazyflie", scenario, FLYING_NODES, hardware, auto_takeoff=True) as live:
        reaches = {name: [] for name in live.drones}
        live.node.create_timer(
            0.1, lambda: [reaches[name].append(each.position) for name, each in live.drones.items()]
        )
        summary = live.finish()
        assert (summary["outcome"], summary["goals_reached"]) == ("done", 2), live.output()
        assert summary["collisions"] == 0
        assert live.monitor.exit_statuses["crazyflie_bridge"] == 0
        for name, drone in live.drones.items():
            assert np.ptp(reaches[name], axis=0)[0] > 2
            assert has_landed_softly(drone)
            assert drone.state is not State.LOCKED
        assert "which give way only to what is real: cf2, cf3" in live.output()


def test_a_drone_without_a_deck_flies_by_its_topic(tmp_path):
    keys = room(drones={"cf1": {"start": [1, 1, 0], "goals": [HOVER], "topic": "/cf1/mocap"}})
    with flight(tmp_path, "crazyflie", keys, PLANNING_NODES, auto_takeoff=True) as live:
        live.finish()
        assert live.value("run", "outcome") == "done", live.output()
        assert has_landed_softly(live.drones["cf1"])


def test_the_planner_refuses_a_door_that_is_too_narrow_for_the_deck_that_is_found(tmp_path):
    wall = [{"box": {"min": [2, a, 0], "max": [2.1, b, 2]}} for a, b in ((0, 1.7), (2.4, 4))]
    keys = room([[3, 1, 1]], static=wall, sensing="mocap")
    with flight(tmp_path, "crazyflie", keys, PLANNING_NODES, auto_takeoff=True) as live:
        live.finish()
        assert "with loco sensing a gap must be 0.84 m wide" in live.output()
        assert live.monitor.exit_statuses["risk_planner"] == 2
        assert not live.drones["cf1"].ever_ran_motors


@on_both
def test_refuses_bad_plans_then_holds_and_lands_without_one(tmp_path, bridge):
    with flight(tmp_path, bridge, room(), auto_takeoff=False) as live:
        planner = StandInPlanner(live)
        live.take_off()
        for move, words in [
            (([np.nan, 1, 1], 2), "is not finite"),
            (([5, 1, 1], 20), "is outside the fence"),
            (([3, 3, 1], 1), "is too fast"),
        ]:
            planner.move = move
            live.until(lambda words=words: live.said(f"refused a plan that {words}"))
            planner.move = None
            live.until(lambda: live.statuses["cf1"][-1].message == "flying")
        planner.timer.cancel()
        live.until(lambda: live.said("landing: stale plan"))
        assert live.statuses["cf1"][-1].level == Level.ERROR
        assert live.said("holding: stale plan")
        live.finish()
        assert live.position() == pytest.approx([1, 1, 0], abs=0.05)
        assert live.monitor.exit_statuses == {f"{bridge}_bridge": 1}
        assert all(map(has_landed_softly, live.drones.values()))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
@on_both
def test_lands_before_it_obeys_a_signal(tmp_path, bridge, number):
    with flight(tmp_path, bridge, room([[3, 1, 1]]), auto_takeoff=True) as live:
        StandInPlanner(live)
        live.until_state("flying")
        live.signal(f"{bridge}_bridge", number)
        live.until(lambda: live.said("landing: interrupted"))
        live.signal(f"{bridge}_bridge", number)  # an impatient second one changes nothing
        live.finish()
        assert live.value("run", "outcome") == "interrupted"
        assert live.position()[2] < 0.05
        for drone in live.drones.values():
            assert has_landed_softly(drone)
            assert drone.state is not State.LOCKED


def test_the_real_bridge_reports_the_drone_and_starts_no_motor_unasked(tmp_path):
    with flight(tmp_path, "crazyflie", room([[3, 1, 1]], obstacles=BALL)) as live:
        drone = live.drones["cf1"]
        StandInPlanner(live)
        live.until(lambda: float(live.value("run", "t") or 0) > 2)
        assert not drone.ever_ran_motors
        assert "VIRTUAL obstacles, which are dodged but are not in the room: ball" in live.output()
        publishers = live.node.get_publishers_info_by_topic("/cf1/odom")
        assert [each.node_name for each in publishers] == ["lps_state"]
        anchors = read_cloud(live.until(lambda: live.heard(topics.ANCHORS))[0], "id")
        assert anchors["id"].ravel().tolist() == list(range(8))
        assert anchors["positions"][0, 7] == pytest.approx([4.2, 4.2, 2.2])
        live.until(lambda: float(live.value("cf1", "link_quality")) > 0.9)

        drone.faults.battery = 3.4
        batteries = live.heard(topics.BATTERY.of("cf1"))
        live.until(lambda: batteries and batteries[-1].voltage == pytest.approx(3.4))
        live.next(topics.BATTERY.of("cf1"))
        answer = live.call("cf1/takeoff")
        assert not answer.success
        assert "low battery (3.40 V); charge it" in answer.message

        drone.faults.battery = 4.0
        live.take_off()
        drone.faults.battery = 3.1
        live.until(lambda: live.said("landing: low battery (3.10 V)"))
        live.finish()
        assert has_landed_softly(drone)


@on_both
def test_takes_off_flies_to_a_goal_lands_and_stops_when_asked(tmp_path, bridge):
    with flight(tmp_path, bridge, room(obstacles=BALL), PLANNING_NODES, auto_takeoff=False) as live:
        live.until(lambda: live.value("run", "stage") == "running")
        live.until(lambda: live.value("cf1", "plan_age_s"))
        assert live.position() == pytest.approx([1, 1, 0], abs=0.02)
        assert live.state() == "grounded"
        assert sorted(read_run_tracks(live.next(topics.TRACKS))[1].names) == ["ball", "cf1"]

        live.take_off()
        odometry, goal = live.heard(topics.ODOM.of("cf1")), [2.5, 1.0, 0.6]
        live.repeat(
            topics.GOAL.of("cf1"),
            lambda: live.pose(goal),
            lambda: math.dist(live.position(), goal) < 0.15,
        )
        assert {(each.header.frame_id, each.child_frame_id) for each in odometry} == {
            ("world", "cf1")
        }
        clock = SteadyClock()
        estimates = [read_odometry(clock, each, math.inf) for each in odometry]
        assert (np.diff([each.stamp for each in estimates]) > 0).all()
        assert 0.5 < max(each.velocity[0] for each in estimates) < 1.3

        assert live.call("cf1/land").success
        live.until_state("grounded")
        assert live.position()[2] < 0.05
        live.take_off()
        assert live.call("emergency").success
        live.finish()
        assert live.value("run", "outcome") == "emergency"
        assert live.monitor.exit_statuses[f"{bridge}_bridge"] == 1
        assert live.said("stopped: emergency stop")
        assert all(drone.state is State.LOCKED for drone in live.drones.values())


def test_a_failed_check_ends_an_automatic_run(tmp_path):
    with flight(
        tmp_path, "crazyflie", room([HOVER]), hardware=Hardware(deck=False), auto_takeoff=True
    ) as live:
        live.finish()
        assert "cf1 deck: no Loco deck" in live.output()
        assert live.monitor.exit_statuses == {"crazyflie_bridge": 1}
        assert not live.drones["cf1"].ever_ran_motors
