"""The tapes that the planner is tuned on."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.lab import detected_people, sorties
from benchmarks.learning import rates
from benchmarks.public.crowd import world as crowd
from benchmarks.public.crowd.robots import SCENARIO, sighting
from benchmarks.rigs.worlds import WORLDS
from benchmarks.traffic import people
from benchmarks.tuning.tapes import Frame, Tape, watched
from dynplan_ros import Predictor, Scenario

SEEDS = range(3)
SECONDS = 300.0  # of each tape
EPISODES = range(60)
GOALS = 200


def _cube(name: str) -> list[Tape]:
    return [watched(WORLDS[name](seed, GOALS), SECONDS) for seed in SEEDS]


def _replayed(scenes: dict[str, float]) -> list[Tape]:
    tapes = [watched(people.scene_world(n)(0, GOALS), s) for n, s in scenes.items()]
    for tape in tapes:
        tape.counts_the_new = False
    return tapes


def _detected() -> list[Tape]:
    detector = detected_people.FAIR
    rooms = [
        detected_people.room_with(detected_people.walkers(seed, SECONDS), seed, detector)
        for seed in range(8)
    ]
    return [watched(room, SECONDS) for room in rooms]


def _with_goals(scenario: Scenario, low: tuple, high: tuple) -> Scenario:
    points = np.random.default_rng(scenario.seed).uniform(low, high, (GOALS, 3))
    goals = [p.tolist() for p in points if scenario.room.static_distance(p) > 0.3]
    return scenario.changed(drones={"drone": {"start": (0.6, 0.6, 0), "goals": goals}})


def _pacing() -> list[Tape]:
    rooms = [sorties.sortie(list(sorties.ROWS)[2 + seed % 2], seed) for seed in range(8)]
    rooms = [_with_goals(room, (0.6, 0.6, 0.6), (4.4, 3.4, 1.9)) for room in rooms]
    return [watched(room, SECONDS / 2) for room in rooms]


def _walled() -> list[Tape]:
    """Two rooms and two doors, with bodies that roam, and one that stands in a doorway."""
    spans = (0, 0.8), (1.8, 3.2), (4.2, 5)
    walls = [{"box": {"min": (3.4, a, 0), "max": (3.6, b, 2.2)}} for a, b in spans]
    walls += [{"cylinder": {"center": (x, 2.5), "radius": 0.3, "height": 2.2}} for x in (1.8, 5.2)]
    stander = {"shuttle": {"path": [(3.5, 1.3, 1.7)]}, "shape": "person"}
    keys = {"arena": {"min": (0, 0, 0), "max": (7, 5, 2.2)}, "static": walls}
    keys["drones"] = {"drone": {"start": (0.6, 0.6, 0)}}
    tapes = []
    for seed in SEEDS:
        bodies = {"crowd": {"random": {"count": 15}}} | ({} if seed else {"stander": stander})
        room = Scenario.model_validate(keys | {"obstacles": bodies, "seed": seed})
        tapes.append(watched(_with_goals(room, (0.5, 0.5, 0.5), (6.5, 4.5, 1.7)), SECONDS))
    return tapes


def _doors() -> list[Tape]:
    with tempfile.TemporaryDirectory() as folder:
        rooms = [
            rates.scenario_of(place, GOALS, 2 * SECONDS, 0, Path(folder, name)).changed(observe=200)
            for name, place in rates.PLACES.items()
        ]
        return [watched(room, 2 * SECONDS) for room in rooms]


def _episode(seed: int) -> Tape:
    """Of CrowdNav++. Where the robot will be is not known, so it is shown everyone."""
    walkers, forecaster = crowd.Crowd(seed), Predictor(None, SCENARIO)
    trips = np.random.default_rng(seed).uniform(-crowd.SQUARE, crowd.SQUARE, (GOALS, 2, 2))
    trips = trips[np.linalg.norm(trips[:, 0] - trips[:, 1], axis=1) > crowd.SHORTEST_TRIP]
    ends = [(*end, crowd.HEIGHT) for end in trips.reshape(-1, 2).tolist()]
    frames = []
    while walkers.now < 35:
        seen = sighting(walkers.now, walkers.people)
        frames.append(
            Frame(walkers.now, forecaster.update(walkers.now, seen).select(seen.names), None, seen)
        )
        walkers.step(np.zeros(2))
    scenario = SCENARIO.changed(drones={"robot": {"start": (0, 0, 0), "goals": ends}})
    return Tape(scenario, frames, is_an_episode=True)


def _episodes() -> list[Tape]:
    return [_episode(seed) for seed in EPISODES]


_SPARSE = {"crowds_zara01": 350.0, "crowds_zara03": 295.0, "uni_examples": 290.0}
RECORDERS: dict[str, Callable[[], list[Tape]]] = {
    **{name: partial(_cube, name) for name in ("random50", "loco20", "real", "fast")},
    "walkers": partial(_replayed, _SPARSE),
    "students": partial(_replayed, {"students001": 175.0}),
    "crowd": _episodes,
    "detected": _detected,
    "pacing": _pacing,
    "walls": _walled,
    "doors": _doors,
}
