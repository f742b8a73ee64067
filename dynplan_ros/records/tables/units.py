"""Units, from the options or the header, and whether the motion that results is believable."""

import numpy as np

from dynplan_ros.records.options import METRES, SECONDS, ReadOptions, option
from dynplan_ros.records.tables.columns import Columns
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Recording

STEPS = (2e-4, 2.5)  # s between the samples of a tracker
TYPICAL_STEP = 0.02  # s
FEW = 20  # steps: a list this short may be waypoints, typed by hand and far apart
CREEP, SPRINT = 0.01, 25.0  # m/s
APART = 0.1  # m: positions further apart at one time are not one body's
WIDEST, HIGHEST = 200.0, 15.0  # m from the origin, indoors


def seconds_per_unit(columns: Columns, options: ReadOptions) -> float:
    if columns.rate:
        return 1 / columns.rate
    return _scale(options.time_unit or columns.time_unit or "s", SECONDS, "time_unit")


def metres_per_unit(columns: Columns, options: ReadOptions) -> Array:
    """For each axis. A unit that only one title gives holds for all."""
    declared = [columns.titles[column].unit for column in columns.position]
    shared = next(filter(None, declared), "m")
    units = [options.length_unit or unit or shared for unit in declared]
    return np.array([_scale(unit, METRES, "length_unit") for unit in units])


def _scale(unit: str, known: dict[str, float], name: str) -> float:
    if unit not in known:
        raise InputError(
            f"the unit '{unit}' is not one of {', '.join(known)}; convert the values, or if they "
            f"are in one of these, say so as in {option(name, next(iter(known)))}"
        )
    return known[unit]


@np.errstate(all="ignore")
def check_plausible(recording: Recording, columns: Columns, options: ReadOptions) -> None:
    """A wrong unit is off by a factor of 100 or more, which no room full of bodies can hide."""
    tracks = recording.values()
    steps = np.concatenate([np.diff(track.times[:5000]) for track in tracks])
    moves = np.concatenate([np.diff(track.positions[:5000], axis=0) for track in tracks])
    speed = np.percentile(np.linalg.norm(moves, axis=1) / steps, 90) if len(steps) else 0.0
    if len(steps) and not (options.time_unit or columns.rate):
        step, unit = float(np.median(steps)), columns.time_unit or "s"
        creeps = step >= 1 and 0 < speed < CREEP and not columns.time_unit
        is_sparse = step > STEPS[1] and len(steps) >= FEW * len(tracks)
        if creeps or is_sparse or step < STEPS[0]:
            raw = step / SECONDS[unit]
            likely = min(SECONDS, key=lambda u: abs(np.log(raw * SECONDS[u] / TYPICAL_STEP)))
            raise InputError(
                f"read in {unit}, its samples are {step:.3g} s apart, which is implausible; "
                f"give the true unit of time, probably {option('time_unit', likely)}"
            )
    if columns.body is None and len(steps) >= FEW and _hops(moves, steps):
        raise InputError(
            "its positions hop to and fro, as if several bodies took turns; name the column that "
            f"tells them apart with {option('id', 'COLUMN')}"
        )
    if not options.length_unit:
        thinned = [track.positions[:: len(track.times) // 5000 + 1] for track in tracks]
        reach = np.percentile(abs(np.concatenate(thinned)), 95, axis=0)
        is_tiny = 0 < reach.max() < 0.02 and metres_per_unit(columns, options).max() < 1
        if reach.max() > WIDEST or reach[2] > HIGHEST or speed > SPRINT or is_tiny:
            likely = "m" if is_tiny else "mm" if reach.max() > 600 or reach[2] > 300 else "cm"
            raise InputError(
                f"its bodies are {reach.max():.3g} m out and move at {speed:.3g} m/s, which is "
                f"implausible; give the true unit of length, as in {option('length_unit', likely)}"
            )


def _hops(moves: Array, steps: Array) -> bool:
    """Whether the typical move is fast, a fair share of the whole range, and undone by the next."""
    lengths = np.linalg.norm(moves, axis=1)
    extent = np.linalg.norm(np.ptp(np.cumsum(moves, axis=0), axis=0))
    is_leap = np.median(lengths) > max(APART, 0.05 * extent) and np.median(lengths / steps) > 3
    return bool(is_leap and np.mean((moves[1:] * moves[:-1]).sum(axis=1) < 0) > 0.5)
