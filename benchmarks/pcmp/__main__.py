"""Rerun Tables 1 to 6 of the PCMP paper, with `fused` under the same rules."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from tqdm import tqdm

from benchmarks.harness import avoided, mean_interval, table, with_interval
from benchmarks.pcmp.fused import Fused
from benchmarks.pcmp.paper import REFERENCE, TABLES
from benchmarks.pcmp.plot import draw
from benchmarks.pcmp.published import Published
from benchmarks.pcmp.world import GOALS, SCENARIOS, Agent, Method, World, travel
from benchmarks.rows import Row, as_json

FIRST_SEED = 1000  # everything was tuned on seeds under 100

# Values of r beside the paper's, which step over the knee of the classification curve.
MORE_WEIGHTS = {"pcmp-classification": (7,), "fused": (3, 10, 30, 100, 300, 500)}

METHODS: dict[str, Callable[[World], Method]] = {
    "pcmp-regression": partial(Published, kind="regression"),
    "pcmp-classification": partial(Published, kind="classification"),
    "fused": Fused,
}


def measure(scenario: str, method: str, seeds: Sequence[int], goals: int) -> list[Row]:
    """A row for each r, with r = 0 first."""
    weights = sorted([0, *TABLES[scenario].get(method, ()), *MORE_WEIGHTS.get(method, ())])
    runs = []
    for seed in tqdm(seeds, desc=method, unit="seed", leave=False, disable=None):
        world = World(scenario, seed, goals)
        runs.append(travel(world, METHODS[method](world), weights))
    by_weight = list(zip(*runs, strict=True))
    rows = []
    for r, agents in zip(weights, by_weight, strict=True):
        paper = TABLES[scenario].get(method, {}).get(r, (None, None))
        rows.append(
            {"method": method, "r": r}
            | _against(agents, by_weight[0])
            | {"paper_avoided_pct": paper[0], "paper_detour_pct": paper[1]}
        )
    return rows


def _against(agents: Sequence[Agent], controls: Sequence[Agent]) -> Row:
    """Collisions are pooled over the seeds; the detour is their mean."""
    collisions = sum(agent.collisions for agent in agents)
    fewer, *fewer_interval = avoided(collisions, sum(each.collisions for each in controls))
    detour, *detour_interval = mean_interval(
        [100 * (a.distance / b.distance - 1) for a, b in zip(agents, controls, strict=True)]
    )
    return {
        "avoided_pct": fewer,
        "detour_pct": detour,
        "avoided_interval": fewer_interval,
        "detour_interval": detour_interval,
        "collisions": collisions,
        "distance": sum(agent.distance for agent in agents),
    }


def _readable(row: Row) -> Row:
    paper = row["paper_avoided_pct"], row["paper_detour_pct"]
    return {
        "Method": row["method"],
        "r": row["r"],
        "Collisions": row["collisions"],
        "Avoided, %": with_interval((row["avoided_pct"], *row["avoided_interval"])),
        "Detour, %": with_interval((row["detour_pct"], *row["detour_interval"]), 2),
        "Paper": "" if paper[0] is None else "{} at {}".format(*paper),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pcmp", description=__doc__)
    parser.add_argument("--scenario", choices=SCENARIOS, default="a")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="how many (default: 3)")
    parser.add_argument("--goals", type=int, default=GOALS, metavar="N", help="for each seed")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="default: under runs/")
    arguments = parser.parse_args()
    scenario, count, goals = arguments.scenario, arguments.seeds, arguments.goals
    if min(count, goals) < 1:
        parser.error("--seeds and --goals must be at least 1")

    seeds = range(FIRST_SEED, FIRST_SEED + count)
    rows = [row for method in arguments.methods for row in measure(scenario, method, seeds, goals)]
    if arguments.json:
        print(as_json(rows))
    else:
        print(
            f"Scenario ({scenario}), {count} × {goals} goals. At r = 0 a seed has a distance of "
            f"{rows[0]['distance'] / count:,.0f} and {rows[0]['collisions'] / count:.0f} "
            "collisions (the paper: {:,} and {}).\n".format(*REFERENCE[scenario])
        )
        print(table(_readable(row) for row in rows if row["r"]))
    plot = arguments.plot or Path("runs", f"pcmp_{scenario}.png")
    draw(plot, scenario, [row for row in rows if row["r"]])
    print(f"Drew {plot}", file=sys.stderr)


if __name__ == "__main__":
    main()
