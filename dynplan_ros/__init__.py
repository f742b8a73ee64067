"""Fly Crazyflie drones among moving obstacles.

The names in `__all__` are the public Python interface; every submodule is private. Each is imported
on first use, because numba is slow to load, and `ros2 launch` has none of our libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dynplan_ros.forecast.forecast import Forecast as Forecast
    from dynplan_ros.forecast.forecast import Forecaster as Forecaster
    from dynplan_ros.forecast.forecast import Windows as Windows
    from dynplan_ros.forecast.predictor import Predictor as Predictor
    from dynplan_ros.nodes.scripting.client import DroneClient as DroneClient
    from dynplan_ros.planning.planner import Plan as Plan
    from dynplan_ros.planning.planner import Planner as Planner
    from dynplan_ros.planning.policy import Policy as Policy
    from dynplan_ros.planning.policy import Situation as Situation
    from dynplan_ros.planning.route import Route as Route
    from dynplan_ros.records.scenario_file import load_scenario as load_scenario
    from dynplan_ros.sim.loop import Simulation as Simulation
    from dynplan_ros.world.errors import FlightError as FlightError
    from dynplan_ros.world.errors import InputError as InputError
    from dynplan_ros.world.scenario import Scenario as Scenario
    from dynplan_ros.world.shapes import Shape as Shape
    from dynplan_ros.world.tracks import Estimate as Estimate
    from dynplan_ros.world.tracks import Snapshot as Snapshot
    from dynplan_ros.world.trajectory import Trajectory as Trajectory

__version__ = "0.1.0"

_MODULES = {
    "DroneClient": "nodes.scripting.client",
    "Estimate": "world.tracks",
    "FlightError": "world.errors",
    "Forecast": "forecast.forecast",
    "Forecaster": "forecast.forecast",
    "InputError": "world.errors",
    "Plan": "planning.planner",
    "Planner": "planning.planner",
    "Policy": "planning.policy",
    "Predictor": "forecast.predictor",
    "Route": "planning.route",
    "Scenario": "world.scenario",
    "Shape": "world.shapes",
    "Simulation": "sim.loop",
    "Situation": "planning.policy",
    "Snapshot": "world.tracks",
    "Trajectory": "world.trajectory",
    "Windows": "forecast.forecast",
    "load_scenario": "records.scenario_file",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
