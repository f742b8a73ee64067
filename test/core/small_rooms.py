"""Scenarios and measurements that the tests of the core share."""

import numpy as np

from dynplan_ros import Scenario, Shape, Snapshot
from dynplan_ros.planning.risk_model import RiskModel
from dynplan_ros.planning.weights import Weights
from dynplan_ros.world.sections import Limits

# It adds nothing to a forecast's own spread, and leaves nothing out.
BARE_MODEL = RiskModel(Weights(), Limits().dynamics, 0.3, {}, (0.0, 0.0), 0.0, 0.2, 5.0, 1e-9)


def room(goals=((3.5, 1.5, 1.0),), start=(0.5, 1.5, 0.0), **keys):
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (4, 3, 2)},
            "drones": {"cf": {"start": start, "goals": goals}},
            "observe": 0.5,
            **keys,
        }
    )


def sighting(stamp, shape=Shape.SPHERE, **positions):
    count = len(positions)
    points = np.array(list(positions.values()), dtype=float).reshape(-1, 3)
    return Snapshot(tuple(positions), np.full(count, float(stamp)), points, np.full(count, shape))


def parked(point, **keys):
    return {"shuttle": {"path": [point]}, **keys}
