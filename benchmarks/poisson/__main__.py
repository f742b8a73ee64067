"""Rerun Tables I and II of the Poisson paper, and then fly among shuttles."""

import argparse
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tqdm import tqdm

from benchmarks.harness import table, with_interval
from benchmarks.poisson.flights import Flight, compare, fly
from benchmarks.poisson.rooms import SHUTTLE_ROOMS, cube
from benchmarks.rows import Row, as_json
from dynplan_ros.world.scenario import Scenario

FIRST_SEED = 1000  # everything was tuned on seeds under 100
POLICIES = ("poisson-slow", "poisson", "fused")
OBSTACLES = range(5, 55, 5)

TABLES = {"I": 10, "II": 20}  # snapshots

# The paper's collisions, for each number of obstacles.
POSSIBLE = {
    "I": (18, 28, 41, 60, 101, 109, 129, 103, 78, 133),
    "II": (8, 35, 60, 61, 84, 93, 179, 146, 144, 164),
}
AVOIDED = {
    "I": (17, 26, 35, 60, 95, 103, 122, 97, 71, 124),
    "II": (7, 32, 56, 55, 77, 86, 162, 135, 137, 156),
}

Flights = dict[str, list[Flight]]  # by policy


def cube_rows(name: str, policies: Sequence[str], seeds: range) -> Iterator[Row]:
    snapshots, possible, avoided = TABLES[name], POSSIBLE[name], AVOIDED[name]
    pooled: Flights = {}
    for i, obstacles in enumerate(tqdm(OBSTACLES, f"Table {name}", leave=False, disable=None)):
        flights = _fly_all([cube(obstacles, snapshots, seed) for seed in seeds], policies)
        yield from _rows(flights, obstacles, 100 * avoided[i] / possible[i])
        for policy, some in flights.items():
            pooled.setdefault(policy, []).extend(some)
    yield from _rows(pooled, "all", 100 * sum(avoided) / sum(possible))


def shuttle_rows(seeds: range) -> Iterator[Row]:
    for name, room in tqdm(SHUTTLE_ROOMS.items(), "Shuttles", leave=False, disable=None):
        yield from _rows(_fly_all([room(seed) for seed in seeds], ["poisson"]), name)


def _fly_all(scenarios: Sequence[Scenario], policies: Sequence[str]) -> Flights:
    return {policy: [fly(each, policy) for each in scenarios] for policy in ("direct", *policies)}


def _rows(flights: Flights, obstacles: int | str, paper: float = math.nan) -> Iterator[Row]:
    for policy, some in flights.items():
        yield {
            "obstacles": obstacles,
            "policy": policy,
            **compare(some, flights["direct"]),
            "paper_avoided_pct": paper if policy == "poisson-slow" else math.nan,
        }


def _readable(row: Mapping[str, Any]) -> Row:
    def percent(key: str) -> str:
        return "" if row["policy"] == "direct" or math.isnan(row[key]) else f"{row[key]:.0f}"

    net = with_interval((row["net_avoided_pct"], *row["net_avoided_interval"]), 0)
    return {
        "Obstacles": row["obstacles"],
        "Policy": row["policy"],
        "Gone, %": percent("gone_pct"),
        "Paper, %": percent("paper_avoided_pct"),
        "Collisions": row["collisions"],
        "Net avoided, %": percent("net_avoided_pct") and net,
        "Closest, m": f"{row['closest_m']:.2f}",
        "Time, s": f"{row['time_s']:.1f}",
        "Off route, m": f"{row['off_route_m']:.2f}",
        "Goals missed": row["goals_missed"],
    }


def main() -> None:
    parts = [*TABLES, "shuttles"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.poisson", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--policies", nargs="+", choices=POLICIES, default=POLICIES, help="in Tables I and II"
    )
    parser.add_argument("--seeds", type=int, default=8, metavar="N", help="flights for each row")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")

    seeds, policies = range(FIRST_SEED, FIRST_SEED + arguments.seeds), arguments.policies
    everything = []
    for name in arguments.tables:
        rows = list(cube_rows(name, policies, seeds) if name in TABLES else shuttle_rows(seeds))
        everything += [{"table": name, **row} for row in rows]
        if not arguments.json:
            title = f"Table {name}: {TABLES[name]} snapshots" if name in TABLES else "Shuttles"
            print(f"{title}\n\n{table(map(_readable, rows))}\n", flush=True)
    if arguments.json:
        print(as_json(everything))


if __name__ == "__main__":
    main()
