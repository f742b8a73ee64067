"""Rerun Tables I and II of the Poisson paper, and then fly among shuttles."""

import argparse
import math
from collections.abc import Iterator, Sequence
from itertools import product

from benchmarks.papers.dutta.flights import Flight, compare, fly
from benchmarks.papers.dutta.rooms import SHUTTLE_ROOMS, cube
from benchmarks.papers.terms import FIRST_SEED, Row, as_json
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import on_all_cores
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.world.scenario import Scenario

POLICIES = ("poisson-slow", "poisson", "fused")
OBSTACLES = range(5, 55, 5)
POOLED = "all"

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
    rooms = [cube(obstacles, snapshots, seed) for obstacles in OBSTACLES for seed in seeds]
    flights = _fly_all(rooms, policies)
    for i, obstacles in enumerate(OBSTACLES):
        yield from _rows(_share(flights, i, seeds), obstacles, 100 * avoided[i] / possible[i])
    yield from _rows(flights, POOLED, 100 * sum(avoided) / sum(possible))


def shuttle_rows(seeds: range) -> Iterator[Row]:
    rooms = [room(seed) for room in SHUTTLE_ROOMS.values() for seed in seeds]
    flights = _fly_all(rooms, ["poisson"])
    for i, name in enumerate(SHUTTLE_ROOMS):
        yield from _rows(_share(flights, i, seeds), name)


def _fly_all(scenarios: Sequence[Scenario], policies: Sequence[str]) -> Flights:
    policies = ("direct", *policies)
    flights = on_all_cores(fly, *zip(*product(scenarios, policies), strict=True))
    return {policy: flights[i :: len(policies)] for i, policy in enumerate(policies)}


def _share(flights: Flights, room: int, seeds: range) -> Flights:
    """Those of one kind of room."""
    return {policy: each[room * len(seeds) :][: len(seeds)] for policy, each in flights.items()}


def _rows(flights: Flights, obstacles: int | str, paper: float = math.nan) -> Iterator[Row]:
    for policy, some in flights.items():
        yield {
            "obstacles": obstacles,
            "policy": policy,
            **compare(some, flights["direct"]),
            "paper_avoided_pct": paper if policy == "poisson-slow" else math.nan,
        }


def _cube_line(row: Row) -> Row:
    def percent(key: str) -> str:
        return "" if row["policy"] == "direct" or math.isnan(row[key]) else f"{row[key]:.0f}"

    return {
        "Snapshots": TABLES[row["table"]],
        "Obstacles": row["obstacles"],
        "Policy": f"`{row['policy']}`",
        "Gone, %": percent("gone_pct"),
        "Paper, %": percent("paper_avoided_pct"),
        "Collisions": row["collisions"],
        "Avoided, %": percent("net_avoided_pct") and _net(row),
        "Closest, m": f"{row['closest_m']:.2f}",
        "Time, s": f"{row['time_s']:.1f}",
        "Goals missed": row["goals_missed"],
    }


def _shuttle_line(row: Row) -> Row:
    return {
        "Room": f"`{row['obstacles']}`",
        "Collisions: `direct`": row["control_collisions"],
        "Collisions: `poisson`": row["collisions"],
        "Avoided, %": _net(row),
        "More time, %": f"{100 * (row['time_ratio'] - 1):.0f}",
        "Furthest off the route, m": f"{row['off_route_m']:.2f}",
        "Goals missed": row["goals_missed"],
    }


def _net(row: Row) -> str:
    return with_interval((row["net_avoided_pct"], *row["net_avoided_interval"]), 0)


def main() -> None:
    parts = [*TABLES, "shuttles"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers.dutta", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--policies", nargs="+", choices=POLICIES, default=POLICIES, help="in Tables I and II"
    )
    parser.add_argument("--seeds", type=int, default=8, metavar="N", help="flights for each row")
    parser.add_argument("--pooled", action="store_true", help="no row for each obstacle count")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")

    seeds, policies = range(FIRST_SEED, FIRST_SEED + arguments.seeds), arguments.policies
    rows = [
        {"table": name, **row}
        for name in arguments.tables
        for row in (cube_rows(name, policies, seeds) if name in TABLES else shuttle_rows(seeds))
    ]
    if arguments.json:
        print(as_json(rows))
        return
    in_cube = [
        _cube_line(row)
        for row in rows
        if row["table"] in TABLES and (row["obstacles"] == POOLED or not arguments.pooled)
    ]
    among_shuttles = [
        _shuttle_line(row)
        for row in rows
        if row["table"] not in TABLES and row["policy"] != "direct"
    ]
    print("\n\n".join(table(lines) for lines in (in_cube, among_shuttles) if lines))


if __name__ == "__main__":
    main()
