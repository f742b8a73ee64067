"""Four planned drones swap places across the middle of a room, beside the `direct` control."""

import argparse

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED, unaided
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import DOWNWASH_RADII

CORNERS = np.array([(1, 1), (4, 1), (4, 4), (1, 4)], dtype=float)


def swap(seed: int, swaps: int = 1, **keys: object) -> Scenario:
    """Each drone goes to the corner opposite and back: all four at one height, and at one time."""
    drones = {
        f"cf{i}": {
            "start": (*corner, 0),
            "goals": [(*CORNERS[(i + 2 + 2 * turn) % 4], 1.0) for turn in range(swaps)],
        }
        for i, corner in enumerate(CORNERS)
    }
    room = {"arena": {"min": (0, 0, 0), "max": (5, 5, 2.5)}, "observe": 0.5}
    return Scenario.model_validate({**room, "drones": drones, "seed": seed, **keys})


def measure(scenario: Scenario) -> dict[str, object]:
    simulation = Simulation(scenario)
    if scenario.policy == "direct":
        unaided(simulation)
    downwash = 2 * np.array(DOWNWASH_RADII)[[0, 0, 1]]
    pairs, least = np.triu_indices(len(CORNERS), 1), np.inf
    while not simulation.fleet.outcome:
        simulation.step()
        scaled = simulation.world.truth().positions / downwash
        least = min(least, np.linalg.norm(scaled[pairs[0]] - scaled[pairs[1]], axis=1).min())
    summary = simulation.summary()
    return {
        "policy": f"`{scenario.policy}`",
        "sensing": scenario.sensing,
        "outcome": summary["outcome"],
        "goals reached": summary["goals_reached"],
        "collisions": summary["collisions"],
        "closest, m": f"{summary['closest_m']:.2f}",
        "closest, in downwash radii": f"{least:.2f}",
        "flight, s": f"{summary['flight_s']:.0f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--swaps", type=int, default=50)
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    settings = [("direct", "mocap"), ("fused", "mocap"), ("fused", "loco")]
    scenarios = [swap(arguments.seed, arguments.swaps, policy=p, sensing=s) for p, s in settings]
    print(table(map(measure, scenarios)))
