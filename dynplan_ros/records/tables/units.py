"""Units and the up axis, and whether the motion that results is believable."""

import numpy as np

from dynplan_ros.records.options import METRES, SECONDS, ReadOptions, option
from dynplan_ros.records.samples import Remarks
from dynplan_ros.records.tables.columns import Columns
from dynplan_ros.tracking.hindsight import HALL
from dynplan_ros.tracking.past_motion import FEW, MotionFigures, thinned
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import Up
from dynplan_ros.world.tracks import Recording

DENSEST, SPARSEST = 2e-4, 2.5  # s between the samples of a tracker
CREEP, SPRINT = 0.01, 25.0  # m/s
ROOM = (30.0, 30.0, 6.0)  # m from the origin that bodies must be within for a unit to be proposed
TINY = 0.02  # m: no recording stays this near the origin
UNDERGROUND = -0.2  # m: lower than a poorly levelled floor


def scales(columns: Columns, options: ReadOptions) -> tuple[float, Array]:
    """Seconds, and metres for each axis. A unit that only one title gives holds for all."""
    declared = [columns.titles[i].unit for i in next(iter(columns.positions.values()))]
    units = [options.length_unit or unit or next(filter(None, declared), "m") for unit in declared]
    metres = np.array([_scale(unit, METRES, "length_unit") for unit in units])
    if columns.rate:
        return 1 / columns.rate, metres
    return _scale(options.time_unit or columns.time_unit or "s", SECONDS, "time_unit"), metres


def in_radians(turns: Array, columns: Columns, remarks: Remarks) -> Array:
    """A table's attitudes. A yaw with no unit is in radians, unless it goes past a full turn."""
    title = columns.titles[columns.attitude[0]].text.lower() if turns.shape[1] == 1 else "rad"
    if "deg" in title or "°" in title:
        return np.radians(turns)
    if "rad" not in title and (abs(turns) > 6.3).any():
        remarks.warn("not reading its yaw; title that `yaw [deg]` or `yaw [rad]`")
        return turns[:, :0]
    return turns


def _scale(unit: str, known: dict[str, float], name: str) -> float:
    if unit not in known:
        raise InputError(f"the unit '{unit}' is unknown; convert it, or {_cure(name, known, [])}")
    return known[unit]


def _cure(name: str, known: dict[str, float], fitting: list[str]) -> str:
    """A unit is proposed only if no other one fits."""
    unit = fitting[0] if len(fitting) == 1 else "UNIT"
    return f"give the true unit ({', '.join(known)}) with {option(name, unit)}"


def find_up(recording: Recording, usual: Up, remarks: Remarks) -> Up:
    """No export says which axis is up. Motive alone offers another than its usual one, z for y."""
    lowest = dict(zip("xyz", np.percentile(thinned(recording), 5, axis=0), strict=True))
    up: Up = "z" if lowest[usual] < UNDERGROUND < lowest["z"] else usual
    if lowest[usual] < UNDERGROUND:
        remarks.warn(f"with {usual} up, bodies are under the floor; taking {up} (--up chooses)")
    elif usual != "z":
        remarks.note(f"taking {usual} as up (--up chooses)")
    return up


def check_plausible(recording: Recording, columns: Columns, options: ReadOptions) -> None:
    """A wrong unit is off by a factor of 100 or more, which no room full of bodies can hide."""
    if columns.up and not (options.columns or options.position):  # its header gives the units
        return
    steps, step, speed, reach, hops = MotionFigures.of(recording)
    seconds, metres = scales(columns, options)
    creeps = step >= 1 and 0 < speed < CREEP and not columns.time_unit
    is_off = creeps or step < DENSEST or (step > SPARSEST and steps >= FEW * len(recording))
    if steps and is_off and not (options.time_unit or columns.rate):
        ks = {unit: k / seconds for unit, k in SECONDS.items() if k != seconds}
        fits = [u for u, k in ks.items() if DENSEST <= step * k <= SPARSEST and speed < SPRINT * k]
        cure = _cure("time_unit", SECONDS, fits)
        raise InputError(f"its samples are {step:.3g} s apart, which is implausible; {cure}")
    if hops and columns.body is None:
        raise InputError(
            "its positions hop to and fro, as if several bodies took turns; name the column that "
            f"tells them apart with {option('id', 'COLUMN')}"
        )
    is_tiny = 0 < reach.max() < TINY and metres.max() < 1
    if not options.length_unit and ((reach > HALL.high).any() or speed > SPRINT or is_tiny):
        ends = {unit: reach * k / metres.max() for unit, k in METRES.items() if k != metres.max()}
        fits = [unit for unit, end in ends.items() if (end < ROOM).all() and end.max() > TINY]
        raise InputError(
            f"its bodies are {reach.max():.3g} m out and move at {speed:.3g} m/s, which is "
            f"implausible; {_cure('length_unit', METRES, fits)}"
        )
