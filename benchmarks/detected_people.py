"""People who come from one nameless topic with a detector's faults, beside the `direct` control."""

import argparse
import math
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.harness import (
    FIRST_SEED,
    Result,
    avoided,
    extra_time,
    fly_control,
    on_all_cores,
    table,
    with_interval,
)
from benchmarks.worlds import _replay
from dynplan_ros.sim.loop import TICK, Simulation
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracker import Tracker
from dynplan_ros.world.tracks import Recording, Snapshot, Track

SIDE = 6.0  # m, of the arena
ROOM = {
    "arena": {"min": (0, 0, 0), "max": (SIDE, SIDE, 2.5)},
    "frames": {"map": {"up": "y", "offset": (3.0, 3.0, 0.0)}},
}
GOALS = 30  # for each seed
ARRIVE_EVERY = 4.0  # s, on average
PERIOD, LATENCY = 2 * TICK, 0.06  # s, of the detector
SEES_BEYOND = 1.5  # m outside the arena
NOISE = 0.03  # m on each axis
MISSING = 0.1
OCCLUDED_FOR, OCCLUDED_EVERY = 1.0, 8.0  # s, for each person
FALSE_RATE = 1.0  # detections a second


def walkers(seed: int, seconds: float) -> Recording:
    """Each walks in, curves through two points at 0.6 to 1.4 m/s, and leaves. None gives way."""
    rng, people = np.random.default_rng([seed, 21]), {}
    for start in np.sort(rng.uniform(0, seconds, round(seconds / ARRIVE_EVERY))):
        angles = rng.uniform(0, math.tau) + np.array([0, rng.uniform(0.5, 1.5) * math.pi])
        door, exit_ = SIDE / 2 + 6.5 * np.column_stack([np.cos(angles), np.sin(angles)])
        stops = sorted(rng.uniform(0.5, SIDE - 0.5, (2, 2)), key=lambda p: math.dist(p, door))
        points = np.array([door, *stops, exit_])
        walked = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        knots = start + walked / rng.uniform(0.6, 1.4)
        times = np.arange(knots[0], knots[-1], 0.1)
        path = CubicSpline(knots, points, bc_type="natural")(times)
        heads = np.full(len(times), rng.uniform(1.5, 1.9))
        people[f"person{len(people)}"] = Track(times, np.column_stack([path, heads]))
    first = people["person0"].times[0]
    return {name: Track(track.times - first, track.positions) for name, track in people.items()}


class Detector:
    """What a camera reports of some people: in no order, with y up, from the room's centre."""

    def __init__(self, people: Recording, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 22])
        self._people = [(each, self._rng.uniform(0, OCCLUDED_EVERY)) for each in people.values()]

    def __call__(self, now: float) -> Array:
        rng = self._rng
        there = [
            track.at(now)
            for track, phase in self._people
            if track.times[0] <= now <= track.times[-1]
            and (now + phase) % OCCLUDED_EVERY >= OCCLUDED_FOR
            and rng.random() >= MISSING
        ]
        false = rng.uniform((0, 0, 1), (SIDE, SIDE, 2), (rng.poisson(FALSE_RATE * PERIOD), 3))
        points = np.vstack([*there, false]) - (SIDE / 2, SIDE / 2, 0)
        points = points[np.abs(points[:, :2]).max(axis=1) < SIDE / 2 + SEES_BEYOND]
        x, y, z = rng.permutation(rng.normal(points, NOISE)).T
        return np.column_stack([x, z, -y])


class DetectedFlight(Simulation):
    """The people are scored where they are, and known only through the bridge's own Tracker."""

    def __init__(self, scenario: Scenario, people: Recording) -> None:
        super().__init__(scenario)
        self._detector, self._people = Detector(people, scenario.seed), tuple(people)
        self._tracker = Tracker("people", scenario.obstacles["people"].body, scenario.room)

    def sense(self, now: float):
        estimates, bodies, _ = super().sense(now)
        tracker, stamp = self._tracker, now - LATENCY
        if self._is_due(PERIOD):
            tracker.hear(stamp, self._detector(stamp), frame=self.scenario.transforms["map"])
        bodies = Snapshot.join([bodies.without(self._people), tracker.snapshot()])
        return estimates, bodies, {"people": tracker.heard_at}


ROWS = {
    "default": DetectedFlight,
    "cautious": lambda scenario, people: DetectedFlight(scenario.changed(risk=1000), people),
    "clean-tracks": lambda scenario, people: Simulation(scenario),
}


def room_with(people: Recording, seed: int) -> Scenario:
    goals = np.random.default_rng([seed, 23]).uniform(
        (0.5, 0.5, 0.6), (SIDE - 0.5, SIDE - 0.5, 1.8), (GOALS, 3)
    )
    return Scenario.model_validate(
        {
            **ROOM,
            "drones": {"drone": {"start": (0.5, 0.5, 0), "goals": goals.tolist()}},
            "obstacles": {"people": _replay(people, loop=False)["recorded"] | {"shape": "person"}},
            "seed": seed,
        }
    )


def fly_seed(seed: int, rows: Sequence[str]) -> list[Result]:
    """The control, and then each row's flight among the same people."""
    people = walkers(seed, 15.0 * GOALS)
    scenario = room_with(people, seed)
    results = [fly_control(scenario)]
    for row in rows:
        flight = ROWS[row](scenario, people)
        flight.run()
        results.append(Result.of(flight))
    return results


def _row(name: str, results: Sequence[Result], controls: Sequence[Result]) -> dict[str, object]:
    control, collisions = (sum(len(r.collisions) for r in rs) for rs in (controls, results))
    goals, outcomes = GOALS * len(results), Counter(result.outcome for result in results)
    return {
        "Setting": name,
        "Goals reached": f"{goals - sum(r.goals_missed for r in results)} of {goals}",
        "Flights": ", ".join(f"{count} `{outcome}`" for outcome, count in outcomes.items()),
        "Collisions: `fused`, `direct`": f"{collisions}, {control}",
        "Fewer, %": with_interval(avoided(collisions, control)),
        "More time, %": with_interval(extra_time(results, controls)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=["default"])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    controls, *flown = zip(
        *on_all_cores(partial(fly_seed, rows=arguments.rows), seeds), strict=True
    )
    print(table(_row(*row, controls) for row in zip(arguments.rows, flown, strict=True)))
