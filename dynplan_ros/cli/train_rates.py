"""`dynplan train rates`."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dynplan_ros.cli.reading import add_reading_arguments, read_stretches
from dynplan_ros.papers import MOST_DEMANDING
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.tracking.hindsight import Setting
from dynplan_ros.traffic.grid import CELL
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.traffic.room_learner import RoomLearner
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.periods import PERIOD
from dynplan_ros.world.roster import body_named
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Recording, Snapshot, Track

LONGEST_GAP = 2.0  # s between samples, beyond which a body counts as absent
PAUSE = 10.0  # s between two recordings, after which every learner has forgotten a body
GLITCHES = 0.001  # share of the samples, at each end of each axis, that do not set the bounds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--scenario",
        metavar="FILE",
        help="learn for its arena and its route, and leave out its planned drones "
        "(default: every body, within the recordings' own bounds)",
    )


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario) if arguments.scenario else None
    recordings = read_stretches(arguments, Setting(scenario))
    if scenario:
        traffic = _learn_for(arguments.scenario, scenario, recordings)
    else:
        traffic = learn_anywhere(recordings)
    grid = traffic.grid
    if not grid.watched:
        raise InputError(f"{arguments.recordings[0]}: too short to hold traffic; record for longer")
    traffic.save(arguments.out)
    busiest = grid.centres().reshape(-1, 3)[grid.rates.argmax()].round(1).tolist()
    print(
        f"Watched {grid.watched:.0f} s. Busiest: {grid.rates.max():.3f} encounters/s at {busiest}"
    )
    for name, cycle in traffic.cycles.items():
        print(name, "is parked" if cycle.is_parked else f"repeats every {cycle.period:.2f} s")
    print(f"Wrote {arguments.out}")
    return 0


def _learn_for(path: str, scenario: Scenario, recordings: Sequence[Recording]) -> Traffic:
    samples = _samples(recordings)
    if not ((samples >= scenario.room.low) & (samples <= scenario.room.high)).all(axis=1).any():
        raise InputError(f"{path}: arena: nothing recorded is inside it; check units and origin")
    # Whatever the scenario's policy, the file serves them all, and the route is watched throughout.
    duration = sum(map(_duration, recordings))
    keys = {"policy": MOST_DEMANDING, "observe": duration, "rates": None}
    with naming(path):
        learner = TrafficLearner(scenario.model_copy(update=keys))
    for now, bodies in _snapshots(recordings, partial(body_named, scenario)):
        learner.observe(now, bodies)
    return learner.traffic()


def learn_anywhere(recordings: Sequence[Recording]) -> Traffic:
    extent = np.quantile(_samples(recordings), [GLITCHES, 1 - GLITCHES], axis=0)
    room = Room(extent[0] - CELL / 2, extent[1] + CELL / 2)
    learner = RoomLearner(room, Scenario.model_fields["collision_distance"].default)
    for now, bodies in _snapshots(recordings, lambda _: Body.of(Shape.SPHERE)):
        learner.observe(now, bodies)
    return replace(learner.traffic(), extent=extent)


def _snapshots(
    recordings: Sequence[Recording], body_of: Callable[[str], Body]
) -> Iterator[tuple[float, Snapshot]]:
    """The recordings in turn, with a pause between them that nothing is joined across."""
    start = 0.0
    for recording in recordings:
        tracks, bodies = recording.values(), {name: body_of(name) for name in recording}
        everyone = Snapshot.of(bodies, np.zeros(len(bodies)), np.zeros((len(bodies), 3)))
        moments = np.arange(0.0, _duration(recording), PERIOD)
        for times in np.array_split(moments, 1 + len(moments) * len(bodies) // 1_000_000):
            positions = np.stack([track.at(times) for track in tracks], axis=1)
            presence = np.stack([_is_present(track, times) for track in tracks], axis=1)
            for now, places, present in zip(start + times, positions, presence, strict=True):
                yield now, everyone.moved(np.full(len(bodies), now), places).select(present)
        start += _duration(recording) + PAUSE


def _is_present(track: Track, times: Array) -> BoolArray:
    gaps = np.diff(track.times, prepend=-np.inf, append=np.inf)
    return np.asarray(gaps[track.times.searchsorted(times, side="right")] <= LONGEST_GAP)


def _samples(recordings: Sequence[Recording]) -> Array:
    return np.vstack([track.positions for recording in recordings for track in recording.values()])


def _duration(recording: Recording) -> float:
    return float(max(track.times[-1] for track in recording.values()))
