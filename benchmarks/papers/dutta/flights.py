"""One flight of each policy through the same traffic, and what sets them apart."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.papers.terms import without_help
from benchmarks.rigs.figures import avoided
from dynplan_ros.papers.dutta.counting import edge_distances
from dynplan_ros.papers.dutta.route import plan_route
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot


@dataclass(frozen=True)
class Flight:
    struck: Counter[str]  # collisions, by the obstacle's name
    closest: float  # m
    time: float  # s
    off_route: float  # m, the furthest from the fixed route
    goals_missed: int


def fly(scenario: Scenario, policy: str) -> Flight:
    """The closed loop from takeoff to the last goal, where the paper's flights end."""
    scenario = scenario.changed(policy=policy)
    simulation = without_help(scenario)
    ((name, mission),) = simulation.fleet.missions.items()
    path = []
    while mission.goals_left and not simulation.fleet.outcome:
        simulation.step()
        if mission.target is not None:
            path.append(tuple(simulation.world.drones[name].position))
    count, score = len(path), simulation.score
    places = Snapshot(
        ("",) * count, np.zeros(count), np.reshape(path, (-1, 3)), np.zeros(count, int)
    )
    off_route = edge_distances(np.vstack(plan_route(scenario, name)), places).min(axis=1)
    return Flight(
        Counter(other for _, _, other in score.collisions),
        score.closest,
        score.flight_time,
        float(off_route.max(initial=0.0)),
        mission.goals_left,
    )


def compare(flights: Sequence[Flight], controls: Sequence[Flight]) -> dict[str, Any]:
    """A collision of the control is gone if the same flight no longer has it with that obstacle."""
    collisions = sum(flight.struck.total() for flight in flights)
    control = sum(flight.struck.total() for flight in controls)
    gone = sum((b.struck - a.struck).total() for a, b in zip(flights, controls, strict=True))
    net, *interval = avoided(collisions, control)
    return {
        "flights": len(flights),
        "control_collisions": control,
        "gone_pct": 100 * gone / control if control else math.nan,
        "collisions": collisions,
        "net_avoided_pct": net,
        "net_avoided_interval": interval,
        "closest_m": float(np.mean([flight.closest for flight in flights])),
        "time_s": float(np.mean([flight.time for flight in flights])),
        "time_ratio": sum(each.time for each in flights) / sum(each.time for each in controls),
        "off_route_m": max(flight.off_route for flight in flights),
        "goals_missed": sum(flight.goals_missed for flight in flights),
    }
