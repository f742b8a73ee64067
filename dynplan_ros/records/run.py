"""A run's folder: claimed once, and written so that a kill or a full disk leaves it readable."""

import json
import logging
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros import __version__
from dynplan_ros.records.scenario_file import save_scenario
from dynplan_ros.records.text import cell_for_name
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import HEADING, Body
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot

_log = logging.getLogger(__name__)

FORMAT = 1
MANIFEST, SCENARIO, SUMMARY = "run.json", "scenario.yaml", "summary.json"
TRACKS, BODIES, STATUS, RATES = "tracks.csv", "bodies.csv", "status.csv", "rates.npz"
PLANS = "plans.csv"
HEADERS = {TRACKS: "t,id,x,y,z", BODIES: "id,shape,radius", STATUS: "t,drone,state,reason,risk"}
HEADERS[PLANS] = "t,kind,id,spread,path"
OF_BOXES = {TRACKS: ",yaw", BODIES: ",length,width,height"}  # columns of a run that has any
SUMMARY_RESERVE = 64 * 1024  # bytes held back on the disk for the next summary


class Sketch(NamedTuple):
    kind: str  # plan, forecast, unseen or shield
    name: str
    spread: float  # m around the end of the path
    path: Array  # (n, 3)


def new_run_folder(out: Path | None, scenario: Scenario) -> Path:
    """Claim `out`, or else a new `runs/<timestamp>`, and keep the scenario in it."""
    now = datetime.now().astimezone()
    first = Path(out) if out else Path("runs", f"{now:%Y-%m-%d_%H-%M-%S}")
    manifest = {"format": FORMAT, "dynplan_ros": __version__, "started": f"{now:%FT%T%z}"}
    folder, attempts = first, count(2)
    try:
        while taken := _claim(folder, manifest):
            if out:
                raise InputError(
                    f"{out}: it already holds a run's {taken}, which is never overwritten; "
                    "choose another folder"
                )
            folder = first.with_name(f"{first.name}_{next(attempts)}")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write a run here ({error.strerror}); choose another folder"
        ) from None
    save_scenario(scenario, folder / SCENARIO)
    return folder.absolute()


def _claim(folder: Path, manifest: dict[str, Any]) -> str | None:
    """The name of a file in the way, if any. Of two rivals, only one can create the manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (TRACKS, SUMMARY, STATUS, SCENARIO):
        if (folder / name).exists():
            return name
    try:
        with (folder / MANIFEST).open("x", encoding="utf-8") as file:
            file.write(json.dumps(manifest, indent=2) + "\n")
    except FileExistsError:
        return MANIFEST
    return None


class RunWriter:
    """Writes through to the system at once, and never raises: a flight outlives its log.

    `problem` says what went wrong first, if anything has.
    """

    def __init__(self, folder: Path, *, has_boxes: bool = False) -> None:
        self.folder, self._has_boxes = Path(folder), has_boxes
        self.problem: str | None = None
        self._next_summary = self.folder / f".{SUMMARY}.partial"
        self._tables: dict[str, int] = {}  # file descriptors, while they can be written
        self._described: set[str] = set()
        self._reserve()
        for name, header in HEADERS.items():
            with self._noting_failure(name):
                flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
                self._tables[name] = os.open(self.folder / name, flags, 0o666)
                if not os.fstat(self._tables[name]).st_size:
                    self._append(name, header + OF_BOXES.get(name, "") * has_boxes + "\n")

    def write_snapshot(self, t: float, bodies: Snapshot) -> None:
        """Where each body is, and what it is when it first appears."""
        if not self._described.issuperset(bodies.names):
            new = [
                (row, name) for row, name in enumerate(bodies.names) if name not in self._described
            ]
            self._append(BODIES, "".join(self._row(name, bodies.body(row)) for row, name in new))
            self._described.update(bodies.names)
        yaws = (
            (bodies.boxes[:, HEADING] + math.pi) % math.tau - math.pi if self._has_boxes else None
        )
        self.write_tracks(t, bodies.names, bodies.positions, yaws)

    def write_tracks(
        self, t: float, names: Iterable[str], positions: Array, yaws: Array | None = None
    ) -> None:
        ends = repeat("\n") if yaws is None else (f",{yaw:.4f}\n" for yaw in yaws.tolist())
        rows = (
            f"{t:.3f},{cell_for_name(name)},{x:.4f},{y:.4f},{z:.4f}{end}"
            for name, (x, y, z), end in zip(
                names, np.asarray(positions).tolist(), ends, strict=False
            )
        )
        self._append(TRACKS, "".join(rows))

    def write_status(self, t: float, drone: str, state: str, reason: str, risk: float) -> None:
        """`risk` is the probability of a collision along the drone's present plan."""
        cells = map(cell_for_name, (drone, state, reason))
        self._append(STATUS, f"{t:.3f},{','.join(cells)},{risk:.4g}\n")

    def write_sketches(self, t: float, sketches: Iterable[Sketch]) -> None:
        for kind, name, spread, path in sketches:
            corners = " ".join(f"{value:.2f}" for value in path.ravel().tolist())
            self._append(PLANS, f"{t:.3f},{kind},{cell_for_name(name)},{spread:.2f},{corners}\n")

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        """Replace the summary whole, or leave the last one."""
        text = json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n"
        with self._noting_failure(SUMMARY):
            self._next_summary.touch()
            with self._next_summary.open("r+b") as file:  # over the reserve: it needs no new space
                file.write(text.encode())
                file.truncate()
            self._next_summary.replace(self.folder / SUMMARY)
        if self._tables:
            self._reserve()

    def close(self) -> None:
        while self._tables:
            name, descriptor = self._tables.popitem()
            with self._noting_failure(name):
                os.close(descriptor)
        with suppress(OSError):
            self._next_summary.unlink()

    def _row(self, name: str, body: Body) -> str:
        sizes = (f"{each:.4f}" for each in (body.radius, *body.size * self._has_boxes))
        return f"{cell_for_name(name)},{body.shape.name.lower()},{','.join(sizes)}\n"

    def _reserve(self) -> None:
        with suppress(OSError), self._next_summary.open("ab") as file:
            file.write(b" " * (SUMMARY_RESERVE - file.tell()))

    def _append(self, name: str, text: str) -> None:
        """After a failure the table ends for good, so only its last line can be cut."""
        if (descriptor := self._tables.pop(name, None)) is None:
            return
        data = text.encode(errors="replace")
        with self._noting_failure(name):
            try:
                while data:
                    data = data[os.write(descriptor, data) :]
            except OSError:
                os.close(descriptor)
                raise
            self._tables[name] = descriptor

    @contextmanager
    def _noting_failure(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if self.problem is None:
                self.problem = f"{self.folder / name}: cannot write it ({error.strerror})"
                _log.warning("%s; the run goes on, and its record is incomplete", self.problem)


def _plain(value: Any) -> Any:
    """As strict JSON has it: no NumPy types, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
