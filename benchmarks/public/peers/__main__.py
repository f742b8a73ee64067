"""`fused` beside its peers and without each of its parts, on the same obstacles and goals."""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks.public.peers.methods import METHODS
from benchmarks.public.peers.plot import Point, plot
from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import Result, extra_time, fly_control, parsed
from benchmarks.rigs.worlds import WORLDS
from dynplan_ros.sim.intervals import with_interval

Dials = Mapping[str, Sequence[float | None]]  # the settings to fly, by method

CONTESTS = {"flat": list(METHODS), "random50": [name for name in METHODS if name != "ORCA"]}


def contest(world: str, dials: Dials, seeds: range, goals: int) -> Iterator[Point]:
    scenarios = [WORLDS[world](seed, goals) for seed in seeds]
    controls = [fly_control(scenario) for scenario in scenarios]
    yield Point("direct", None, _collisions(controls), (0.0, 0.0, 0.0), 0)
    for name, settings in dials.items():
        for dial in settings:
            results = []
            for scenario in scenarios:
                simulation = METHODS[name].make(scenario, dial)
                simulation.run()
                results.append(Result.of(simulation))
            dial = simulation.planner.risk if dial is None else dial
            missed = sum(result.goals_missed for result in results)
            point = Point(name, dial, _collisions(results), extra_time(results, controls), missed)
            print(world, point, file=sys.stderr, flush=True)
            yield point


def rows(points: Sequence[Point]) -> Iterator[dict[str, object]]:
    """The last column is the slowest measured setting of `fused` that is no slower than the row."""
    control, *others = points
    for point in others:
        rivals = [p for p in others if p.method == "fused" and p.extra[0] <= point.extra[0]]
        rival = max(rivals, key=lambda p: p.extra[0], default=None)
        yield {
            "Method": point.method,
            "Dial": f"{point.dial:g}" if point.dial else "",
            f"Collisions (`direct`: {control.collisions})": point.collisions,
            "Fewer, %": with_interval(avoided(point.collisions, control.collisions), 0),
            "More time, %": with_interval(point.extra, 0),
            "Goals missed": point.goals_missed or "",
            "Collisions of `fused` when no slower": rival.collisions
            if rival and point.method != "fused"
            else "",
        }


def _collisions(results: Sequence[Result]) -> int:
    return sum(len(result.collisions) for result in results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("world", choices=CONTESTS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, metavar="METHOD")
    parser.add_argument("--dials", nargs="+", type=float, help="in place of each method's own")
    parser.add_argument("--goals", type=int, default=40, help="for each seed")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    arguments = parsed(parser, seeds=3)
    seeds = arguments.seeds
    methods = arguments.methods or CONTESTS[arguments.world]
    dials = {name: arguments.dials or METHODS[name].dials for name in methods}
    points = list(contest(arguments.world, dials, seeds, arguments.goals))
    print(table(rows(points)))
    if arguments.plot:
        plot(arguments.world, points, arguments.plot)
