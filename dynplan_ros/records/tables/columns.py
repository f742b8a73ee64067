"""Which columns hold the time, the body and the position. What is in doubt is asked."""

import math
import re
from dataclasses import dataclass

import numpy as np

from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.tables.cells import to_number
from dynplan_ros.records.tables.layout import Table
from dynplan_ros.records.tables.titles import Title, known_unit, position_sets
from dynplan_ros.world.errors import InputError, suggestion

ETH_STEP, ETH_RATE = 10, 25.0  # frames between samples, and frames a second: a step is 0.4 s

# Patterns for a title without its punctuation. A later one counts only if no earlier one matches.
_TIME = (r"t|ts|time|timestamp|stamp", r"secs?|seconds|.*(time|stamp|elapsed).*|millis|micros")
_FRAME = (r"frame(id|no|nr|num|number|index|idx)?",)
_BODY = r"(rigid)?body|drone|agent|ped|pedestrian|person|track|object|obstacle|robot|vehicle|cf|tag"
_ID = (rf"id|({_BODY})id", rf"name|({_BODY}|uav|subject|marker)(name|id)?|childframeid")


@dataclass(frozen=True)
class Columns:
    titles: list[Title]
    position: tuple[int, ...]  # x, y and perhaps z
    body: int | None
    time: int | None  # seconds, or frames if there is a `rate`; None counts the rows
    nanoseconds: int | None  # the second half of a ROS stamp
    rate: float | None  # frames or rows a second
    time_unit: str | None  # as the file declares it


def find_columns(table: Table, options: ReadOptions) -> Columns:
    titles, rate = _titles(table, options)
    position = _position(titles, options)
    body = _one_column(titles, "id", options.id, _ID)
    time = _one_column(titles, "time", options.time, _TIME)
    if options.rate and options.time:
        rate = options.rate
    elif time is None or options.rate:
        time, rate = _frame_column(table, titles), options.rate or rate
        if rate is None:
            raise InputError(
                f"it has no time column; give its {'rows' if time is None else 'frames'} a second "
                f"with {option('rate', 100)}, or name the column with --time"
            )
    if len(position) == 2 and not (options.position or options.columns):
        _require_no_height(titles, position, {*position, body, time})
    nanoseconds, unit = None, None
    if time is not None:
        nanoseconds = _nanoseconds_of(titles, time)
        unit = titles[time].unit or known_unit(titles[time].key)
        if _is_from_cfclient(table, time, titles[time], titles[position[0]]):
            unit = unit or "ms"
    return Columns(titles, position, body, time, nanoseconds, rate, unit)


def _is_from_cfclient(table: Table, column: int, time: Title, x: Title) -> bool:
    """Its `Timestamp` counts whole milliseconds, and the rest are the firmware's `group.name`."""
    stamps = (to_number(row[column], table.thousands) for row in table.sample if row[column:])
    is_logged = re.match(r"stateestimate|kalman|lighthouse|locsrv|extpos|tdoa|gps", x.key)
    return bool(time.key == "timestamp" and is_logged) and not any(t % 1 > 0 for t in stamps)


def _titles(table: Table, options: ReadOptions) -> tuple[list[Title], float | None]:
    """The titles, and the frame rate if the format fixes one."""
    if options.columns:
        if not table.width <= len(options.columns) <= max(map(len, table.sample)):
            raise InputError(
                f"it has {table.width} columns, and --columns names {len(options.columns)}; "
                "name each, with _ for one to skip"
            )
        return [Title.parse(name) for name in options.columns], None
    if titles := _header(table):
        if table.width > len(titles):
            raise InputError(
                f"its rows have {table.width} values, and its header {len(titles)} titles; with "
                "decimal commas save it with semicolons, or else name each column with --columns"
            )
        return titles, None
    names, rate = _standard_format(table)
    return [Title.parse(name) for name in names], rate


def _header(table: Table) -> list[Title]:
    """The nearest line above the data that names positions, or else that could be a header."""
    lines, units = list(table.above), []
    if len(lines) > 1 and _is_units(lines[-1][1]):
        units = lines.pop()[1]
    fallback: list[Title] = []
    for is_comment, cells in reversed(lines):
        titles = [Title.parse(cell) for cell in cells]
        for i, unit in enumerate(map(known_unit, units[: len(titles)])):
            titles[i] = Title(titles[i].text, titles[i].words, titles[i].unit or unit)
        is_prose = (is_comment or table.separator == " ") and len(titles) != table.width
        if position_sets(titles) and not is_prose:
            return titles
        if len(titles) == table.width and not fallback and not _is_tum(table):
            fallback = [] if is_comment and _eth_step(table) else titles
    return fallback


def _is_units(cells: list[str]) -> bool:
    has_lengths = sum(known_unit(cell) is not None for cell in cells) >= 2
    return has_lengths and not position_sets([Title.parse(cell) for cell in cells])


def _standard_format(table: Table) -> tuple[list[str], float | None]:
    if _is_tum(table):
        return ["t", "x", "y", "z", "qx", "qy", "qz", "qw"], None
    if step := _eth_step(table):
        return ["frame", "id", "x", "y"], ETH_RATE if step == ETH_STEP else None
    example = ["_"] * (table.width - 4) + ["t", "x", "y", "z"][-table.width :]
    no_time = ", and --rate for its rows a second" if table.width < 4 else ""
    raise InputError(
        f"it has no header, so the order of its {table.width} columns is unknown; name them, "
        f"with _ for one to skip, as in {option('columns', ','.join(example))}{no_time}"
    )


def _values(table: Table, width: int) -> np.ndarray:
    """The sample's complete rows as numbers, if the table is this wide."""
    rows = [row[:width] for row in table.sample if len(row) >= width == table.width]
    values = np.array([[to_number(cell, table.thousands) for cell in row] for row in rows])
    values = values.reshape(-1, width)
    return values[np.isfinite(values).all(axis=1)]


def _is_tum(table: Table) -> bool:
    """Eight columns, of which the last four are a unit quaternion."""
    quaternions = _values(table, 8)[:, 4:].clip(-2, 2)
    return bool(len(quaternions) and np.median(abs(np.linalg.norm(quaternions, axis=1) - 1)) < 0.02)


def _eth_step(table: Table) -> int:
    """The frames between samples if the columns are whole frames, whole ids, x and y; else 0."""
    values = _values(table, 4)
    frames, ids = values[:, 0], values[:, 1]
    if (values[:, :2] % 1).any() or not (values[:, 2:] % 1).any() or ids.min() < 0:
        return 0
    return math.gcd(*(int(step) for step in np.diff(np.unique(frames)))) or ETH_STEP


def _position(titles: list[Title], options: ReadOptions) -> tuple[int, ...]:
    if options.position:
        return tuple(_named(titles, "position", name) for name in options.position)
    if {"duration", "x0", "x7"} <= {title.key for title in titles}:
        raise InputError(
            "this is a Crazyswarm trajectory, not a recording; give it to an obstacle in a "
            "scenario, as `polynomial: FILE`"
        )
    sets = position_sets(titles)
    names = [",".join(titles[column].text for column in columns) for columns in sets]
    if len(set(names)) < len(names):
        raise InputError(
            f"it has several sets of positions with the same titles; name its {len(titles)} "
            "columns in order with --columns, with _ for one to skip"
        )
    if len(sets) > 1:
        raise InputError(
            f"it has {len(sets)} sets of positions ({' and '.join(names[:4])}); "
            f"choose one, as in {option('position', names[0])}"
        )
    if not sets:
        listed = ", ".join(repr(title.text) for title in titles[:8]) + " ..." * (len(titles) > 8)
        raise InputError(
            f"it has no positions among its columns ({listed}); log x, y and z (in cfclient, "
            f"stateEstimate.x and so on), or name them with {option('position', 'A,B,C')}"
        )
    return sets[0]


def _require_no_height(
    titles: list[Title], position: tuple[int, ...], used: set[int | None]
) -> None:
    """Positions lie on the floor only if no column is left that could be their height."""
    if spare := [title.text for i, title in enumerate(titles) if i not in used and title.key]:
        names = ",".join(titles[column].text for column in position)
        raise InputError(
            f"it has no z column; name it, as in {option('position', f'{names},{spare[-1]}')}, "
            f"or put the bodies on the floor with --position {names}"
        )


def _one_column(
    titles: list[Title], role: str, name: str | None, patterns: tuple[str, ...]
) -> int | None:
    if name:
        return _named(titles, role, name)
    for pattern in patterns:
        found = [i for i, title in enumerate(titles) if re.fullmatch(pattern, title.key)]
        fractions = {_nanoseconds_of(titles, i) for i in found}
        found = [i for i in found if i not in fractions]
        if len(found) > 1:
            names = [titles[i].text for i in found]
            raise InputError(
                f"{' and '.join(map(repr, names))} could each be the {role}; "
                f"choose one, as in {option(role, names[0])}"
            )
        if found:
            return found[0]
    return None


def _frame_column(table: Table, titles: list[Title]) -> int | None:
    """A frame's number, as opposed to the name of a coordinate frame."""
    column = _one_column(titles, "time", None, _FRAME)
    cells = [] if column is None else table.sample[0][column : column + 1]
    return column if cells and math.isfinite(to_number(cells[0])) else None


def _nanoseconds_of(titles: list[Title], seconds: int) -> int | None:
    wanted = re.sub(r"secs?$", "(nano|n)secs?", re.escape(titles[seconds].text.lower()))
    matches = (i for i, title in enumerate(titles) if re.fullmatch(wanted, title.text.lower()))
    return next((i for i in matches if titles[i].text != titles[seconds].text), None)


def _named(titles: list[Title], role: str, name: str) -> int:
    exact = [i for i, title in enumerate(titles) if title.text == name]
    found = exact or [i for i, title in enumerate(titles) if title.key == Title.parse(name).key]
    if len(found) > 1:
        raise InputError(f"--{role}: several columns are '{name}'; rename them with --columns")
    if not found:
        cure = suggestion(name, (title.text for title in titles))
        raise InputError(f"--{role}: it has no column '{name}'; {cure}")
    return found[0]
