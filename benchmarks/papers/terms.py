"""What the two papers' benchmarks share: seeds, the terms of a flight, and rows as JSON."""

import json
import math
from collections.abc import Iterable
from typing import Any

from benchmarks.rigs.flights import unaided
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario

FIRST_SEED = 1000  # the papers' methods were tuned on seeds under 100

Row = dict[str, Any]


def without_help(scenario: Scenario) -> Simulation:
    """A flight in which only the policy dodges, and never the bridge."""
    reads_forecast = scenario.policy == "fused" or scenario.local_layer  # others skip its cost
    return unaided(Simulation(scenario, forecaster=None if reads_forecast else ConstantVelocity()))


def as_json(rows: Iterable[Row]) -> str:
    """A list with a row on each line. NaN, such as the interval of one seed, becomes null."""
    lines = (json.dumps({key: _plain(value) for key, value in row.items()}) for row in rows)
    return "[\n" + ",\n".join(lines) + "\n]"


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return round(value, 3) if math.isfinite(value) else None
    return value
