"""PCMP and `fused` on one drone, in the cube and the motion that PCMP's weights were trained for.

The bridge helps none of them, so only the policies differ.
"""

import argparse
from itertools import product

import numpy as np

from benchmarks.papers.hahn.motion import ROOM, parabola
from benchmarks.papers.terms import FIRST_SEED, Row, without_help
from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import Result, extra_time, on_all_cores
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.world.scenario import Scenario

EACH_PATTERN = 20  # bodies
SPEEDS = (0.3, 1.0)  # m/s
POLICIES = {  # each with its default r; the first is the control
    "`direct`": {"policy": "direct"},
    "`pcmp-classification`": {"policy": "pcmp-classification"},
    "`pcmp-regression`": {"policy": "pcmp-regression"},
    "`pcmp-regression` with `local_layer`": {"policy": "pcmp-regression", "local_layer": True},
    "`fused`": {"policy": "fused"},
}


def cube(seed: int, goals: int) -> Scenario:
    rng = np.random.default_rng([seed, 24])
    swings = {
        f"swing{i}": {
            "shuttle": {
                "path": parabola(ROOM, rng)[::8].tolist(),
                "speed": rng.uniform(*SPEEDS),
                "phase": rng.random(),
            }
        }
        for i in range(EACH_PATTERN)
    }
    points = rng.uniform(0.5, ROOM - 0.5, (goals, 3))
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": ROOM.tolist()},
            "drones": {"cf1": {"start": (0.5, 0.5, 0), "goals": points.tolist()}},
            "obstacles": {"crowd": {"random": {"count": EACH_PATTERN, "speed": SPEEDS}}, **swings},
            "observe": 10,  # s; PCMP looks back over 8
            "seed": seed,
        }
    )


def fly(scenario: Scenario, name: str) -> Result:
    simulation = without_help(scenario.changed(**POLICIES[name]))
    simulation.run()
    return Result.of(simulation)


def _collisions(results: list[Result]) -> int:
    return sum(len(result.collisions) for result in results)


def _gain(results: list[Result], controls: list[Result]) -> str:
    fewer, low, high = avoided(_collisions(results), _collisions(controls))
    longer = extra_time(results, controls)[0]
    return (
        f"avoids {fewer:.0f}% ({low:.0f} to {high:.0f}) of collisions for {longer:.0f}% more time"
    )


def _row(name: str, results: list[Result], controls: list[Result], goals: int) -> Row:
    control, collisions = _collisions(controls), _collisions(results)
    is_control = results == controls
    return {
        "Policy": name,
        "Goals reached": f"{goals - sum(result.goals_missed for result in results)} of {goals}",
        "Collisions": collisions,
        "Avoided, %": "" if is_control else with_interval(avoided(collisions, control), 0),
        "More time, %": "" if is_control else with_interval(extra_time(results, controls), 0),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.papers.hahn.flights", description=__doc__
    )
    parser.add_argument("--seeds", type=int, default=4, metavar="N", help="how many (default: 4)")
    parser.add_argument("--goals", type=int, default=40, metavar="N", help="for each seed")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.goals) < 1:
        parser.error("--seeds and --goals must be at least 1")

    rooms = [cube(FIRST_SEED + i, arguments.goals) for i in range(arguments.seeds)]
    results = on_all_cores(fly, *zip(*product(rooms, POLICIES), strict=True))
    by_policy = {name: results[i :: len(POLICIES)] for i, name in enumerate(POLICIES)}
    controls, goals = results[:: len(POLICIES)], len(rooms) * arguments.goals
    print(table(_row(name, flown, controls, goals) for name, flown in by_policy.items()))
    ours, theirs = (_gain(by_policy[name], controls) for name in ("`fused`", "`pcmp-regression`"))
    print(
        f"\nOn the same drone, among the same {2 * EACH_PATTERN} bodies, `fused` {ours}.\n"
        f"The rebuilt planner of Hahn et al. {theirs}."
    )


if __name__ == "__main__":
    main()
