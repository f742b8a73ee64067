"""`fused`, with its default settings, beside the `direct` control on the same obstacles."""

import argparse
import itertools
import zlib
from collections import Counter

import numpy as np

from benchmarks.causes import ExplainedFlight
from benchmarks.harness import (
    FIRST_SEED,
    Result,
    avoided,
    extra_time,
    fly_control,
    table,
    with_interval,
)
from benchmarks.worlds import WORLDS
from dynplan_ros.world.tracks import Estimate, Snapshot

GOALS = 100  # for each seed
TITLES = {
    "random20": "20 random bodies",
    "random50": "50 random bodies",
    "loco20": "20 random bodies, on Loco",
    "real": "Five real Loco flights",
    "dropouts": "20 random bodies, each unseen for 1 s in 5",
    "circles": "20 bodies on tilted circles",
    "stop-start": "20 bodies that halt or turn every 0.5 to 2 s",
    "zigzag": "20 bodies that turn every 0.5 to 2 s",
    "appearing": "20 bodies that appear anywhere, for 20 s each",
}


class FlightWithDropouts(ExplainedFlight):
    """Every obstacle goes unseen for one second in five, each at its own time."""

    _last: Snapshot | None = None

    def sense(self, now: float) -> tuple[dict[str, Estimate], Snapshot, dict[str, float]]:
        """The planner and the guard alike get its last sighting, as from a real tracker."""
        estimates, bodies, heard_at = super().sense(now)
        phases = np.array([zlib.crc32(name.encode()) % 50 / 10 for name in bodies.names])
        is_seen = np.array([name in estimates for name in bodies.names]) | ((now + phases) % 5 >= 1)
        last = self._last or bodies
        self._last = bodies.moved(
            np.where(is_seen, bodies.stamps, last.stamps),
            np.where(is_seen[:, None], bodies.positions, last.positions),
        )
        return estimates, self._last, heard_at


def measure(name: str, least: int, first_seed: int) -> dict[str, object]:
    """Fly seed after seed, until the control has collided `least` times."""
    world, flight = WORLDS.get(name), ExplainedFlight
    if name == "dropouts":
        world, flight = WORLDS["random20"], FlightWithDropouts
    controls: list[Result] = []
    results: list[Result] = []
    causes: Counter[str] = Counter()
    for seed in itertools.count(first_seed):
        scenario = world(seed, GOALS)
        controls.append(fly_control(scenario))
        simulation = flight(scenario)
        simulation.run()
        results.append(Result.of(simulation))
        causes += simulation.causes
        control, collisions = (sum(len(r.collisions) for r in rs) for rs in (controls, results))
        if control >= least and len(results) > 1:
            break
    goals = GOALS * len(results)
    return {
        "Among": TITLES.get(name, name),
        "Goals reached": f"{goals - sum(r.goals_missed for r in results)} of {goals}",
        "Collisions of `direct`": control,
        "Of `fused`": collisions,
        "Fewer, %": with_interval(avoided(collisions, control)),
        "More time, %": with_interval(extra_time(results, controls)),
        "Causes": ", ".join(f"{count} {cause}" for cause, count in causes.most_common()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", metavar="WORLD", help=", ".join(TITLES))
    parser.add_argument("--collisions", type=int, default=300, help="of the control, at least")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    if unknown := set(arguments.worlds) - {*WORLDS, *TITLES}:
        parser.error(f"unknown world {min(unknown)}")
    names = arguments.worlds or list(TITLES)[:4]
    print(table(measure(name, arguments.collisions, arguments.first_seed) for name in names))
