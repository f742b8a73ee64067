"""Rerun Tables 1 to 6 of the PCMP paper, on its own map and under its own rules."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.papers.hahn.paper import GOALS, REFERENCE, TABLES
from benchmarks.papers.hahn.plot import draw
from benchmarks.papers.hahn.world import METHODS, SCENARIOS, Tour, travel
from benchmarks.papers.terms import FIRST_SEED, Row, as_json
from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import on_all_cores
from dynplan_ros.sim.intervals import mean_interval, with_interval


def measure(
    scenarios: Sequence[str], methods: Sequence[str], seeds: Sequence[int], goals: int
) -> Iterator[Row]:
    """A row for each scenario, method and r, with r = 0 first."""
    jobs = list(product(scenarios, methods, seeds))
    toured = on_all_cores(partial(travel, goals=goals), *zip(*jobs, strict=True))
    runs = dict(zip(jobs, toured, strict=True))
    for scenario, method in product(scenarios, methods):
        by_seed = [runs[scenario, method, seed] for seed in seeds]
        for r in by_seed[0]:
            paper = TABLES[scenario][method].get(r, (None, None))
            yield (
                {"scenario": scenario, "method": method, "r": r}
                | _against([run[r] for run in by_seed], [run[0] for run in by_seed])
                | {"paper_avoided_pct": paper[0], "paper_detour_pct": paper[1]}
            )


def _against(tours: Sequence[Tour], controls: Sequence[Tour]) -> Row:
    """Collisions are pooled over the seeds; the detour is their mean."""
    collisions = sum(tour.collisions for tour in tours)
    fewer, *fewer_interval = avoided(collisions, sum(each.collisions for each in controls))
    detour, *detour_interval = mean_interval(
        [100 * (a.distance / b.distance - 1) for a, b in zip(tours, controls, strict=True)]
    )
    return {
        "avoided_pct": fewer,
        "detour_pct": detour,
        "avoided_interval": fewer_interval,
        "detour_interval": detour_interval,
        "collisions": collisions,
        "distance": sum(tour.distance for tour in tours),
    }


def _readable(row: Row) -> Row:
    nodes, obstacles = SCENARIOS[row["scenario"]]
    return {
        "Nodes, obstacles": f"({row['scenario']}) {nodes}, {obstacles}",
        "Model": METHODS[row["method"]],
        "r": row["r"],
        "Avoided, %": with_interval((row["avoided_pct"], *row["avoided_interval"]), 0),
        "Paper: avoided, %": row["paper_avoided_pct"] or "",
        "Detour, %": with_interval((row["detour_pct"], *row["detour_interval"])),
        "Paper: detour, %": row["paper_detour_pct"] or "",
    }


def _controls(rows: Sequence[Row], goals: int) -> str:
    """How near the rebuilt map is to the paper's, from `goals` goals in all."""
    controls, scale = {row["scenario"]: row for row in rows if not row["r"]}, GOALS / goals
    counts = [
        f"{scale * row['collisions']:.0f} in ({scenario}) (paper: {REFERENCE[scenario][1]})"
        for scenario, row in controls.items()
    ]
    off = max(abs(scale * row["distance"] / REFERENCE[s][0] - 1) for s, row in controls.items())
    return (
        f"At r = 0, the collisions in {GOALS:,} goals are {', '.join(counts)}.\n"
        f"The distance is within {100 * off:.1f}% of the paper's."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers.hahn", description=__doc__)
    parser.add_argument("--scenario", nargs="+", choices=SCENARIOS, default=["a"])
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="how many (default: 3)")
    parser.add_argument("--goals", type=int, default=GOALS, metavar="N", help="for each seed")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--show", nargs="+", type=int, metavar="R", help="in the table, only these")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    parser.add_argument("--plot", type=Path, default=Path("runs/pcmp.png"), metavar="FILE")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.goals) < 1:
        parser.error("--seeds and --goals must be at least 1")

    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    rows = list(measure(arguments.scenario, arguments.methods, seeds, arguments.goals))
    careful = [row for row in rows if row["r"]]
    if arguments.json:
        print(as_json(rows))
    else:
        shown = [row for row in careful if row["r"] in (arguments.show or ())] or careful
        print(table(map(_readable, shown)), end="\n\n")
        print(_controls(rows, len(seeds) * arguments.goals))
    draw(arguments.plot, careful)
    print(f"Drew {arguments.plot}", file=sys.stderr)


if __name__ == "__main__":
    main()
