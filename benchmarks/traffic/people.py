"""`fused` and `direct` fly the same goals among real people, replayed from ETH and UCY."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import bootstrap

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import on_all_cores, parsed, unaided
from benchmarks.rigs.worlds import World
from dynplan_ros import Scenario, Simulation
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.intervals import with_interval

NEW_FOR = 1.0  # s of being tracked, before which a person is counted apart
STRETCH = 25.0  # s of a recording, by which time most of its people have changed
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


class Pass(NamedTuple):
    time: float  # s from the takeoff
    person: str
    is_new: bool


class Flown(NamedTuple):
    arrivals: list[float]  # s from the takeoff to each goal
    passes: list[Pass]
    gave_up: bool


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
    seconds = min(seconds, max(track.times[-1] for track in tracks.values()))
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
        Pass(time - scenario.observe, f"{scene} {name}", time - tracks[name].times[0] < NEW_FOR)
        for time, _, name in simulation.score.collisions
    ]
    return Flown(arrivals, passes, simulation.fleet.missions["drone"].blocked)


def row(title: str, flights: Sequence[tuple[str, Flown, Flown]]) -> dict[str, object]:
    """The control's passes and time count only up to the last goal that `fused` reached.

    All the seeds of a scene meet the same people. So the passes are counted person by person, and
    the times are resampled by the stretch of the recording in which `fused` flew each leg.
    """
    ours, theirs, seconds = [], [], defaultdict(lambda: np.zeros(2))
    for scene, fused, control in flights:
        arrivals = np.array([(0, 0), *zip(fused.arrivals, control.arrivals, strict=False)])
        ours += fused.passes
        theirs += [each for each in control.passes if each.time <= arrivals[-1, 1]]
        for start, leg in zip(arrivals[:, 0], np.diff(arrivals, axis=0), strict=False):
            seconds[scene, start // STRETCH] += leg
    known = [Counter(each.person for each in side if not each.is_new) for side in (ours, theirs)]
    people = sorted(known[0] | known[1])
    counts = [[side[person] for person in people] for side in known]
    # Most people are never passed. With those, the dispersion is the usual size of a bunch.
    padded = [[*side, *[0] * 100 * len(side)] for side in counts]
    times = np.array(list(seconds.values())).T
    found = bootstrap(times, _more_time, paired=True, method="percentile", rng=0)
    reached, possible = (sum(len(each[side].arrivals) for each in flights) for side in (1, 2))
    return {
        "Scene": title,
        "Passes: ours, the control's": "{}, {}".format(*map(sum, counts)),
        "Fewer, %": with_interval(avoided(*padded)),
        "The same of new people": ", ".join(str(sum(p.is_new for p in s)) for s in (ours, theirs)),
        "More time, %": with_interval((_more_time(*times), *found.confidence_interval)),
        "Goals: ours, the control's": f"{reached}, {possible}",
        "Flights that gave up": f"{sum(each[1].gave_up for each in flights)} of {len(flights)}",
    }


def _more_time(ours: np.ndarray, control: np.ndarray, axis: int = -1) -> np.ndarray:
    return 100 * (ours.sum(axis=axis) / control.sum(axis=axis) - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scenes", nargs="*", metavar="SCENE", help=", ".join(SCENES | TUNING_SCENES)
    )
    parser.add_argument("--seconds", type=float, default=420, help="of each flight, at most")
    arguments = parsed(parser, seeds=4)
    if unknown := set(arguments.scenes) - {*SCENES, *TUNING_SCENES}:
        parser.error(f"unknown scene {min(unknown)}")
    seeds = arguments.seeds
    rows, every = [], []
    for scene in arguments.scenes or SCENES:
        runs = [(scene, p, seed, arguments.seconds) for p in ("fused", "direct") for seed in seeds]
        flown = on_all_cores(fly, *zip(*runs, strict=True))
        flights = [(scene, *pair) for pair in zip(flown, flown[len(seeds) :], strict=False)]
        rows.append(row(f"`{scene}`", flights))
        every += flights
    print(table([*rows, row("All", every)]))


if __name__ == "__main__":
    main()
