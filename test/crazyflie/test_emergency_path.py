"""The emergency stop reaches the radios, whatever the bridge's own loop is doing."""

import subprocess
import sys
from contextlib import ExitStack

import pytest
from crazyflie.rooms import SHUTTLE, room

from benchmarks.rigs.live_graph import Probe, own_domain
from dynplan_ros.crazyflie.emulator import Emulator, State
from dynplan_ros.records.scenario_file import save_scenario
from dynplan_ros.world.scenario import Scenario

pytestmark = pytest.mark.abreast(3)

# The real bridge, but for a fault that sets in once its obstacle drone is up.
FAULTY_BRIDGE = """
import pathlib, threading
from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.crazyflie_bridge import CrazyflieBridge

class Faulty(CrazyflieBridge):
    def sense(self, now):
        estimate = self.fleet.pilots["cf2"].estimate
        if estimate and estimate.position[2] > 1.4:
            pathlib.Path({marker!r}).touch()
            {fault}
        return super().sense(now)

run(Faulty)
"""
FAULTS = {
    "hangs": "threading.Event().wait()",
    "raises": "1 / 0",
    "is on its way out": "self.exit_status = 1",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_answered_while_the_bridge(fault, tmp_path):
    high = {**SHUTTLE, "shuttle": {"path": [[2, 3, 1.8]]}}
    scenario = Scenario.model_validate(room(obstacles={"cf2": high}))
    with ExitStack() as stack:
        emulator = stack.enter_context(Emulator(scenario, free_ports=True))
        environment, marker = stack.enter_context(own_domain()), tmp_path / "broken"
        save_scenario(emulator.scenario, tmp_path / "room.yaml")
        code = FAULTY_BRIDGE.format(marker=str(marker), fault=FAULTS[fault])
        settings = (f"scenario:={tmp_path / 'room.yaml'}", "auto_takeoff:=true", "wait_s:=0.0")
        words = [word for setting in settings for word in ("-p", setting)]
        command = [sys.executable, "-c", code, "--ros-args", *words]
        bridge = subprocess.Popen(command, env=environment, start_new_session=True)
        stack.callback(bridge.wait)
        stack.callback(bridge.kill)
        probe, drone = Probe(environment), emulator.drones["cf2"]
        stack.callback(probe.close)

        probe.until(marker.exists)
        assert probe.call("emergency").success
        probe.until(lambda: drone.state is State.LOCKED and drone.position[2] == 0)
        assert drone.hardest_touchdown > 2  # it fell: its own landing would have been soft
