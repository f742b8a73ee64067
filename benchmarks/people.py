"""`fused` and `direct` fly the same goals among real people, replayed from ETH and UCY."""

import argparse
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.harness import FIRST_SEED, on_all_cores, public_data, table, unaided
from benchmarks.worlds import World
from dynplan_ros import Scenario, Simulation
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.intervals import avoided, mean_interval, with_interval

NEW_FOR = 1.0  # s of being tracked, before which a person is counted apart
HEIGHT = 1.5  # m, of the goals
AROUND = 3.0  # m from the goals' box to the fence
GOALS_A_SECOND = 1  # more than any flight reaches

# Where the goals lie, in x and y: among the people, and clear of the camera's edges.
_SQUARE = ((3.0, 2.0), (12.5, 11.0))
SCENES = {
    "crowds_zara02": _SQUARE,
    "biwi_hotel": ((-1.5, -8.0), (3.5, 2.0)),
    "students003": _SQUARE,
}
TUNING_SCENES = {
    "crowds_zara01": _SQUARE,
    "crowds_zara03": _SQUARE,
    "students001": _SQUARE,
    "uni_examples": _SQUARE,
    "biwi_eth": ((0.0, 2.0), (11.0, 9.0)),
}


class Flown(NamedTuple):
    arrivals: list[float]  # s from the takeoff to each goal
    passes: list[tuple[float, bool]]  # the same for each pass, and whether the person was new
    gave_up: bool

    def count(self, goals: int | None, *, new: bool) -> int:
        """The passes up to so many goals, or in the whole flight."""
        until = np.inf if goals is None else [0.0, *self.arrivals][goals]
        return sum(time <= until and is_new == new for time, is_new in self.passes)


def scene_world(scene: str) -> World:
    low, high = np.array((SCENES | TUNING_SCENES)[scene])

    def world(seed: int, goals: int) -> Scenario:
        points = np.random.default_rng([seed, 15]).uniform(low, high, (goals, 2))
        replay = {"replay": public_data("people", f"{scene}.txt"), "shape": "person"}
        return Scenario.model_validate(
            {
                "arena": {"min": (*low - AROUND, 0), "max": (*high + AROUND, 2.5)},
                "drones": {"drone": {"start": (*low, 0), "goals": [(*p, HEIGHT) for p in points]}},
                "obstacles": {"people": replay},
                "seed": seed,
            }
        )

    return world


def fly(scene: str, policy: str, seed: int, seconds: float) -> Flown:
    """For so long, or until the recording ends."""
    tracks = read_recording(public_data("people", f"{scene}.txt"))
    zero = min(track.times[0] for track in tracks.values())
    seconds = min(seconds, max(track.times[-1] for track in tracks.values()) - zero)
    scenario = scene_world(scene)(seed, int(GOALS_A_SECOND * seconds)).changed(policy=policy)
    if policy == "direct":
        simulation = unaided(Simulation(scenario, forecaster=ConstantVelocity()))
    else:
        simulation = Simulation(scenario)
    arrivals = []
    while simulation.world.now < seconds and not simulation.fleet.outcome:
        simulation.step()
        if simulation.fleet.goals_reached > len(arrivals):
            arrivals.append(simulation.world.now - scenario.observe)
    passes = [
        (time - scenario.observe, time - (tracks[name].times[0] - zero) < NEW_FOR)
        for time, _, name in simulation.score.collisions
    ]
    return Flown(arrivals, passes, simulation.fleet.missions["drone"].blocked)


def row(scene: str, ours: Sequence[Flown], controls: Sequence[Flown]) -> dict[str, object]:
    """The control's passes and time count only up to the last goal that `fused` reached."""
    pairs = list(zip(ours, controls, strict=True))
    shared = [min(len(a.arrivals), len(b.arrivals)) for a, b in pairs]

    def passes(new: bool) -> tuple[int, int]:
        theirs = sum(b.count(goals, new=new) for b, goals in zip(controls, shared, strict=True))
        return sum(a.count(None, new=new) for a in ours), theirs

    def percent(ratios: Iterable[float]) -> str:
        return with_interval(mean_interval([100 * ratio for ratio in ratios]))

    times = [
        (a.arrivals[n - 1], b.arrivals[n - 1]) for (a, b), n in zip(pairs, shared, strict=True) if n
    ]
    return {
        "Scene": f"`{scene}`",
        "Passes within 0.6 m: `fused`, `direct`": "{}, {}".format(*passes(new=False)),
        "Fewer, %": with_interval(avoided(*passes(new=False))),
        f"The same, of people tracked under {NEW_FOR:g} s": "{}, {}".format(*passes(new=True)),
        "More time, %": percent(a / b - 1 for a, b in times),
        "Goals, % of `direct`'s": percent(len(a.arrivals) / len(b.arrivals) for a, b in pairs),
        "Flights that gave up a goal": f"{sum(a.gave_up for a in ours)} of {len(ours)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scenes", nargs="*", metavar="SCENE", help=", ".join(SCENES | TUNING_SCENES)
    )
    parser.add_argument("--seeds", type=int, default=4, help="flights in each scene")
    parser.add_argument("--seconds", type=float, default=420, help="of each flight, at most")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenes) - {*SCENES, *TUNING_SCENES}:
        parser.error(f"unknown scene {min(unknown)}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    rows = []
    for scene in arguments.scenes or SCENES:
        runs = [(scene, p, seed, arguments.seconds) for p in ("fused", "direct") for seed in seeds]
        flown = on_all_cores(fly, *zip(*runs, strict=True))
        rows.append(row(scene, flown[: len(seeds)], flown[len(seeds) :]))
    print(table(rows))


if __name__ == "__main__":
    main()
