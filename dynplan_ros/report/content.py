"""The numbers that the page draws, thinned so that a long run stays a small file."""

import logging
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.records.past_run import Encounters, PastRun, sampled
from dynplan_ros.records.run import RATES
from dynplan_ros.report.scenery import COLOURS, drone_colour, fence_edges, prisms
from dynplan_ros.report.sketches import SKETCH_EVERY
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError

_log = logging.getLogger(__name__)

FRAME_STEP = 0.1  # s between the replay's frames, or more if there would be over MOST_POSITIONS
MOST_POSITIONS = 200_000  # about 2.5 MB; the page interpolates between frames
MOST_SKETCHES = 20_000  # about 2 MB
SPELL_GAP = 0.7  # s without a mark, after which the next one begins another spell
MOST_POINTS = 3000  # on each line of a chart


class Spell(NamedTuple):
    kind: str  # shield or unseen
    name: str
    start: float
    end: float


def spells(past: PastRun) -> list[Spell]:
    """When the shield stepped in for each drone, and when each body was unseen."""
    found: dict[tuple[str, str], list[Spell]] = defaultdict(list)
    for t, (kind, name, _, _) in past.sketches():
        if kind in ("shield", "unseen"):
            own = found[kind, name]
            start = own.pop().start if own and t - own[-1].end < SPELL_GAP else t - SKETCH_EVERY
            own.append(Spell(kind, name, round(start, 3), t))
    return [spell for own in found.values() for spell in own]


def page_content(past: PastRun, encounters: Encounters) -> dict[str, Any]:
    room = past.scenario.room
    return {
        "colours": COLOURS,
        "room": {
            "low": _listed(room.low),
            "high": _listed(room.high),
            "edges": _listed(fence_edges(room)),
            "prisms": [_listed(prism) for prism in prisms(room)],
        },
        "collisionDistance": past.scenario.collision_distance,
        "speedLimit": past.scenario.limits.speed,
        "replay": _replay(past),
        "drones": [_drone(past, encounters, i, name) for i, name in enumerate(past.drones)],
        "collisions": [
            {"t": t, "at": _listed(past.tracks[drone].at(t))}
            for t, drone, _ in encounters.score.collisions
        ],
        "traffic": _traffic(past),
        "sketches": _sketches(past),
        "spells": [spell._asdict() for spell in spells(past)],
        "closest": encounters.closest_moment,
    }


def _sketches(past: PastRun) -> dict[str, Any]:
    """Each moment's kind, name, spread and path, in centimetres, and the s for which they hold."""
    moments, count = defaultdict(list), 0
    for t, (kind, name, spread, path) in past.sketches():
        centimetres = (100 * path).round().astype(int).tolist()
        moments[t].append([kind, name, round(100 * spread), centimetres])
        count += 1
    every = count // MOST_SKETCHES + 1
    kept = [{"t": t, "rows": moments[t]} for t in sorted(moments)[::every]]
    return {"last": (every + 1) * SKETCH_EVERY, "moments": kept}


def _replay(past: PastRun) -> dict[str, Any]:
    """Each body's centimetres from its `first` frame to its last; null while it is not there."""
    start, end = past.span
    lifetimes = sum(track.times[-1] - track.times[0] for track in past.tracks.values())
    step = max(FRAME_STEP, lifetimes / MOST_POSITIONS, (end - start) / MOST_POSITIONS)
    bodies = []
    for name, track in past.tracks.items():
        first, last = (track.times[[0, -1]] - start) / step
        frames = np.arange(math.ceil(first), math.floor(last + 1e-6) + 1)
        points = 100 * sampled(track, np.minimum(start + frames * step, track.times[-1]))
        centimetres = [None if math.isnan(v) else round(v) for v in points.ravel().tolist()]
        body = past.body(name)
        traits = {**body._asdict(), "shape": body.shape.name.lower()}
        if any(body.size):
            traits["yaws"] = past.headings(name, start + frames * step).round(2).tolist()
        bodies.append({"name": name, **traits, "first": math.ceil(first), "cm": centimetres})
    return {"start": start, "end": end, "step": step, "bodies": bodies}


def _drone(past: PastRun, encounters: Encounters, index: int, name: str) -> dict[str, Any]:
    times, statuses = encounters.times, past.statuses.get(name, [])
    risks = np.array([(status.t, status.risk) for status in statuses]).reshape(-1, 2)
    return {
        "name": name,
        "colour": drone_colour(index),
        "goals": past.scenario.drones[name].goals,
        "clearance": _line(times, encounters.clearance[name]),
        "speed": _line(times, past.speed(name, times)),
        "risk": _line(risks[:, 0], risks[:, 1]),
    }


def _line(times: Array, values: Array) -> dict[str, Any]:
    """Thinning keeps the least and the greatest of each stretch, so no close call is lost."""
    if len(times) > MOST_POINTS:
        low, high = (np.where(np.isnan(values), fill, values) for fill in (np.inf, -np.inf))
        stretches = np.array_split(np.arange(len(times)), MOST_POINTS // 2)
        kept = np.unique([(i[low[i].argmin()], i[high[i].argmax()]) for i in stretches])
        times, values = times[kept], values[kept]
    return {"x": _listed(times), "y": _listed(values)}


def _traffic(past: PastRun) -> dict[str, Any] | None:
    if not (past.folder / RATES).exists():
        return None
    try:
        grid = Traffic.load(past.folder / RATES).grid
    except InputError as error:
        _log.warning("%s; the report has no traffic map", error)
        return None
    centres = grid.centres()
    return {
        "x": _listed(centres[:, 0, 0, 0]),
        "y": _listed(centres[0, :, 0, 1]),
        "z": _listed(centres[0, 0, :, 2]),
        "perMinute": _listed(60 * grid.rates.T),  # by height, then y, then x
    }


def _listed(values: Array) -> Any:
    return np.where(np.isfinite(values), values.round(4).astype(object), np.array(None)).tolist()
