"""Which columns hold the time, the body and the position. What is in doubt is asked."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.samples import Remarks
from dynplan_ros.records.tables.cells import to_number
from dynplan_ros.records.tables.layout import Table
from dynplan_ros.records.tables.mocap import Export, find_export
from dynplan_ros.records.tables.titles import Title, attitude_columns, known_unit, position_sets
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.frames import Up

ETH_STEP, ETH_RATE = 10, 25.0  # frames between samples, and frames a second: a step is 0.4 s

# Patterns for a title without its punctuation. A later one counts only if no earlier one matches.
_TIME = (r"t|ts|time|timestamp|stamp", r"secs?|seconds|.*(time|stamp|elapsed).*|millis|micros")
_FRAME = (r"frame(id|no|nr|num|number|index|idx)?",)
_BODY = r"(rigid)?body|drone|agent|ped|pedestrian|person|track|object|obstacle|robot|vehicle|cf|tag"
_ID = (rf"id|({_BODY})id", rf"name|({_BODY}|uav|subject|marker)(name|id)?|childframeid")


@dataclass(frozen=True)
class Columns:
    titles: list[Title]
    positions: dict[str, tuple[int, ...]]  # x, y and perhaps z, by the name of their body
    body: int | None  # the column that names the body in place of that
    time: int | None  # seconds, or frames if there is a `rate`; None counts the rows
    nanoseconds: int | None  # the second half of a ROS stamp
    rate: float | None  # frames or rows a second
    time_unit: str | None  # as the file declares it
    up: Up | None  # the usual axis, if these are positions of a motion capture export
    attitude: tuple[int, ...]  # a quaternion's x, y, z and w, or a yaw, or none


def find_columns(table: Table, name: str, options: ReadOptions, remarks: Remarks) -> Columns:
    """`name` is for the one body of a table that names none."""
    export = find_export(table)
    if export and not (options.columns or options.position):
        titles = [Title.parse(f"x [{export.unit}]")] * export.width
        for i, title in enumerate(map(Title.parse, export.titles)):
            titles[i] = title if title.key in ("frame", "time") else titles[i]
        rate = export.rate if export.rate > 0 else None
        positions = {n or name: p for n, p in _export_positions(export, options, remarks).items()}
    else:
        titles, rate = _titles(table, options)
        positions = {name: _position(titles, options)}
    position = next(iter(positions.values()))
    body = _one_column(titles, "id", options.id, _ID)
    time = _one_column(titles, "time", options.time, _TIME)
    rate = options.rate or (rate if time is None else None)
    if not options.time and (time is None or rate):
        time = _frame_column(table, titles)
        if rate is None:
            raise InputError(
                f"it has no time column; give its {'rows' if time is None else 'frames'} a second "
                f"with {option('rate', 'NUMBER')}, or name the column with --time"
            )
    if len(position) == 2 and not (options.position or options.columns):
        if any(title.key for i, title in enumerate(titles) if i not in (*position, body, time)):
            floor = ",".join(titles[column].text for column in position)
            offer = option("position", f"{floor},COLUMN")
            raise InputError(
                f"it has no z column; name it with {offer}, or only {floor} for the floor"
            )
        if not rate:
            remarks.warn("it has no z column, so its bodies are on the floor")
    if titles[position[0]].key not in ("x", "tx") and not options.position:
        remarks.note(f"positions are from {', '.join(titles[i].text for i in position)}")
    nanoseconds, unit = None, None
    if time is not None:
        nanoseconds = _nanoseconds_of(titles, time)
        unit = titles[time].unit or known_unit(titles[time].key)
        if _is_from_cfclient(table, time, titles[time], titles[position[0]]):
            unit = unit or "ms"
    # Whoever names an export's axes in another order has turned them already.
    is_exported = export and any(position == (x, x + 1, x + 2) for *_, x in export.points)
    up = export.up if export and is_exported else None
    attitude = attitude_columns(titles) if position_sets(titles) == [position] else ()
    return Columns(titles, positions, body, time, nanoseconds, rate, unit, up, attitude)


def _export_positions(
    export: Export, options: ReadOptions, remarks: Remarks
) -> dict[str, tuple[int, ...]]:
    """Markers count only where there is no rigid body, or where they are asked for."""
    if not export.points:
        raise InputError("this export has no positions; export rigid bodies or markers")
    points: dict[str, tuple[int, ...]] = {}
    first_kind = min(export.points)[0]
    for kind, name, x in sorted(export.points, key=lambda point: point[0]):
        if kind == first_kind or name in options.bodies:
            points[f"{name} ({x + 1})" if name in points else name] = (x, x + 1, x + 2)
    if (unread := len(export.points) - len(points)) and not options.bodies:
        remarks.note(f"not reading {unread} markers and bones; --bodies chooses")
    return points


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
    if _is_tum(table):
        return [*map(Title.parse, ("t", "x", "y", "z", "qx", "qy", "qz", "qw"))], None
    if step := _eth_step(table):
        return [*map(Title.parse, ("frame", "id", *"xy"))], ETH_RATE if step == ETH_STEP else None
    raise InputError(
        f"it has no header, so the order of its {table.width} columns is unknown; name each as t, "
        f"frame, id, x, y, z or _ (to skip it), with {option('columns', 'NAME,NAME,...')}"
    )


def _header(table: Table) -> list[Title]:
    """The nearest line above the data that names positions, or else that could be a header."""
    lines, units = list(table.above), []
    last = lines[-1][1] if len(lines) > 1 else []
    if sum(map(bool, map(known_unit, last))) >= 2 and not position_sets([*map(Title.parse, last)]):
        units = lines.pop()[1]
    fallback: list[Title] = []
    for is_comment, cells in reversed(lines):
        titles = [Title.parse(cell) for cell in cells]
        for i, unit in enumerate(map(known_unit, units[: len(titles)])):
            titles[i] = replace(titles[i], unit=titles[i].unit or unit)
        is_prose = (is_comment or table.separator == " ") and len(titles) != table.width
        if position_sets(titles) and not is_prose:
            return titles
        if len(titles) == table.width and not fallback and not _is_tum(table):
            fallback = [] if is_comment and _eth_step(table) else titles
    return fallback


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
    if len(sets) > 1:
        offers = " or ".join(option("position", each) for each in names[:3])
        if len(set(names)) < len(names):
            offers = "--columns, which renames columns that have the same titles (_ skips one)"
        raise InputError(f"it has {len(sets)} sets of positions; choose one with {offers}")
    if not sets:
        listed = ", ".join(repr(title.text) for title in titles[:8]) + " ..." * (len(titles) > 8)
        raise InputError(
            f"it has no positions among its columns ({listed}); log x, y and z (in cfclient, "
            f"stateEstimate.x and so on), or name them with {option('position', 'A,B,C')}"
        )
    return sets[0]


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
            names = " and ".join(repr(titles[i].text) for i in found)
            raise InputError(f"{names} could each be the {role}; use {option(role, 'COLUMN')}")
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
