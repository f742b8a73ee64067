"""A run read back from its folder, as far as it got, and measured again from its tracks."""

import csv
import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.records import run
from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.score import Score
from dynplan_ros.records.tables.reader import MAX_BYTES, read_table
from dynplan_ros.records.text import name_in_cell, open_text
from dynplan_ros.records.validation import validating
from dynplan_ros.records.yaml_file import read_yaml
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.roster import body_named
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Recording, Snapshot, Track

_log = logging.getLogger(__name__)

GAP = 0.5  # s without a sample, after which a body counts as gone
SPEED_SPAN = 0.3  # s over which speed is averaged, so that noise does not look like motion
ON_THE_GROUND = ("grounded", "stopped")  # the states whose motors are off


class StatusRow(NamedTuple):
    t: float
    state: str
    reason: str
    risk: float


@dataclass(frozen=True)
class PastRun:
    folder: Path
    scenario: Scenario
    tracks: Recording  # on the run's clock
    bodies: dict[str, Body]
    statuses: dict[str, list[StatusRow]]  # by drone
    summary: dict[str, Any]  # empty if the run was killed before it wrote one

    @property
    def drones(self) -> list[str]:
        return [name for name in self.scenario.drones if name in self.tracks]

    @property
    def span(self) -> tuple[float, float]:
        tracks = self.tracks.values()
        return min(track.times[0] for track in tracks), max(track.times[-1] for track in tracks)

    def body(self, name: str) -> Body:
        """As it was recorded, or else as the scenario has it: older runs list no bodies."""
        return self.bodies.get(name) or body_named(self.scenario, name)

    def positions(self, times: Array) -> Array:
        """Shape (times, bodies, 3), with NaN where a body is not there."""
        return np.stack([sampled(track, times) for track in self.tracks.values()], axis=1)

    def headings(self, name: str, times: Array) -> Array:
        """Only a box has any. It looks the same half a turn on, and may be reported either way."""
        track = self.tracks[name]
        if self.body(name).shape is not Shape.BOX:
            return np.zeros(len(times))
        headings = np.unwrap(track.headings_at(track.times), period=np.pi)
        return np.asarray(np.interp(times, track.times, headings))

    def airborne(self, drone: str, times: Array) -> BoolArray:
        if statuses := self.statuses.get(drone):
            flying = np.array([False, *(status.state not in ON_THE_GROUND for status in statuses)])
            return flying[np.searchsorted([status.t for status in statuses], times, side="right")]
        return self.tracks[drone].at(times)[:, 2] > self.scenario.room.floor + DRONE_RADIUS

    def speed(self, drone: str, times: Array) -> Array:
        track = self.tracks[drone]
        moves = track.at(times + SPEED_SPAN / 2) - track.at(times - SPEED_SPAN / 2)
        return np.asarray(np.linalg.norm(moves, axis=1) / SPEED_SPAN)

    def sketches(self) -> Iterator[tuple[float, run.Sketch]]:
        """With their times. Older runs have none."""
        for row in _whole_rows(self.folder / run.PLANS):
            with suppress(ValueError):  # the header, or a damaged row
                t, kind, name, spread, path = row
                numbers = np.array([t, spread, *path.split()], dtype=float)
                sketch = run.Sketch(
                    kind, name_in_cell(name), numbers[1], numbers[2:].reshape(-1, 3)
                )
                if np.isfinite(numbers).all():
                    yield float(t), sketch

    def events(self) -> Iterator[tuple[str, StatusRow]]:
        """Each drone's changes of state or of reason."""
        for drone, statuses in self.statuses.items():
            for last, status in zip([None, *statuses], statuses, strict=False):
                if last is None or (last.state, last.reason) != (status.state, status.reason):
                    yield drone, status


class Encounters:
    """The run's `score`, and each drone's `clearance` at `times`.

    That is the distance to the nearest body's surface, and NaN on the ground or alone.
    """

    def __init__(self, past: PastRun) -> None:
        self.times = np.unique([t for drone in past.drones for t in past.tracks[drone].times])
        self.clearance = {drone: np.full(len(self.times), np.nan) for drone in past.drones}
        self.score = Score(past.scenario.collision_distance)
        airborne = {drone: past.airborne(drone, self.times) for drone in past.drones}
        for i, bodies in enumerate(_snapshots(past, self.times)):
            flying = [drone for drone in past.drones if airborne[drone][i]]
            self.score.update(float(self.times[i]), bodies, flying)
            for drone in flying:
                if drone in bodies.names and len(bodies.names) > 1:
                    row = bodies.names.index(drone)
                    distances = bodies.surface_distances(bodies.positions[row] - bodies.positions)
                    distances[row] = np.inf
                    self.clearance[drone][i] = distances.min()
        self.closest_moment = float(past.span[1])
        if math.isfinite(self.score.closest):
            nearest = np.fmin.reduce(list(self.clearance.values()))
            self.closest_moment = float(self.times[np.nanargmin(nearest)])


def _snapshots(past: PastRun, times: Array) -> Iterator[Snapshot]:
    bodies = {name: past.body(name) for name in past.tracks}
    listed = Snapshot.of(bodies, np.zeros(len(bodies)), np.zeros((len(bodies), 3)))
    for part in np.array_split(times, len(times) * len(bodies) // 1_000_000 + 1):  # bounds memory
        headings = np.column_stack([past.headings(name, part) for name in bodies])
        for now, positions, facing in zip(part, past.positions(part), headings, strict=True):
            everyone = listed.moved(np.full(len(bodies), now), positions, facing)
            present = np.isfinite(positions[:, 0])
            yield everyone if present.all() else everyone.select(present)


def sampled(track: Track, times: Array) -> Array:
    """Positions at these times, with NaN where the body is not there."""
    before = track.times.searchsorted(times, side="right") - 1
    is_gone = (before < 0) | (times > track.times[-1]) | (times - track.times[before] > GAP)
    return np.where(is_gone[:, None], np.nan, track.at(times))


def read_run(folder: Path | str) -> PastRun:
    folder = Path(folder)
    if not any(folder.glob(run.TRACKS)):
        raise InputError(f"{folder}: no {run.TRACKS} in it; name a run's folder, as given to --out")
    version = _read_json(folder / run.MANIFEST).get("format", run.FORMAT)
    if not isinstance(version, int) or version > run.FORMAT:
        raise InputError(
            f"{folder}: run format {version} is newer than {run.FORMAT}; upgrade dynplan_ros"
        )
    scenario = read_run_scenario(folder)
    tracks = read_table(folder / run.TRACKS, ReadOptions(time_unit="s", length_unit="m"))
    bodies, statuses = _read_bodies(folder / run.BODIES), _read_statuses(folder / run.STATUS)
    return PastRun(folder, scenario, tracks, bodies, statuses, _read_json(folder / run.SUMMARY))


def read_run_scenario(folder: Path) -> Scenario:
    """The files and the packages that it names need not exist any more."""
    keys = read_yaml(folder / run.SCENARIO)
    with naming(folder / run.SCENARIO), validating():
        return Scenario.model_validate(keys)


def _read_json(path: Path) -> dict[str, Any]:
    """Empty if the run never finished the file."""
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def _whole_rows(path: Path) -> Iterator[list[str]]:
    """Without a last line that a kill cut short. There are none if the file is missing."""
    if path.is_file():
        with open_text(path, MAX_BYTES) as file, suppress(csv.Error):
            yield from csv.reader(line for line in file if line.endswith(("\n", "\r")))


def _read_bodies(path: Path) -> dict[str, Body]:
    bodies, damaged = {}, 0
    for row in islice(filter(any, _whole_rows(path)), 1, None):
        try:
            name, shape, radius, *size = row
            kind, sides = Shape[shape.strip().upper()], [*map(float, size)]
            bodies[name_in_cell(name)] = Body.of(kind, float(radius), sides)
        except (ValueError, KeyError):
            damaged += 1
    if damaged:
        _log.warning(
            "%s: %d rows cannot be read; their sizes come from the scenario", path, damaged
        )
    return bodies


def _read_statuses(path: Path) -> dict[str, list[StatusRow]]:
    statuses = defaultdict(list)
    for row in _whole_rows(path):
        with suppress(ValueError):  # the header, or a damaged row
            t, drone, state, reason, risk = row
            status = StatusRow(float(t), name_in_cell(state), name_in_cell(reason), float(risk))
            if math.isfinite(status.t):
                statuses[name_in_cell(drone)].append(status)
    return {drone: sorted(rows, key=lambda row: row.t) for drone, rows in statuses.items()}
