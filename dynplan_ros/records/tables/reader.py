"""From a table's rows to each body's track."""

import math
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path

import numpy as np

from dynplan_ros.records import samples
from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.samples import Remarks
from dynplan_ros.records.tables.cells import clock_seconds, is_missing, to_number, to_numbers
from dynplan_ros.records.tables.columns import Columns, find_columns
from dynplan_ros.records.tables.layout import Row, Table, is_comment, used_width
from dynplan_ros.records.tables.units import check_plausible, find_up, in_radians, scales
from dynplan_ros.records.text import name_in_cell, open_text
from dynplan_ros.tracking.hindsight import UNKNOWN, Setting, facing, placed
from dynplan_ros.tracking.past_motion import APART, FEW
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.errors import InputError, slips, suggestion
from dynplan_ros.world.frames import Up
from dynplan_ros.world.tracks import Recording

MAX_BYTES = 2**30  # an hour of 10 bodies at 100 Hz takes an eighth of this
NOT_MEASURED = 1e30  # a number beyond this is a tool's mark for a missing value
MOST_DAMAGE = 0.2  # share of unreadable rows, past which the rest cannot be trusted either
_UNREADABLE = "that cannot be read"


def read_table(path: Path, options: ReadOptions, setting: Setting = UNKNOWN) -> Recording:
    """Times stay on the file's own clock."""
    with open_text(path, MAX_BYTES, options.encoding) as file, Remarks(path, "row") as remarks:
        table = Table(file)
        columns = find_columns(table, path.stem, options, remarks)
        remarks.noun = "sample" if len(columns.positions) > 1 else "row"
        rows = _Rows(table, columns, remarks)
        usual = setting.frame.up if setting.frame else options.up or "z"  # that a yaw is about
        recording = _tracks(rows, options, remarks, usual, is_a_run=path.name == "tracks.csv")
        up = options.up or (columns.up and find_up(recording, columns.up, remarks))
        upright = {name: placed(track, UNKNOWN.transform(up)) for name, track in recording.items()}
        check_plausible(upright, columns, options)
    return {name: placed(track, setting.transform(up)) for name, track in recording.items()}


class _Rows:
    """The usable samples: `values` has time, position and attitude; `bodies` indexes `names`."""

    def __init__(self, table: Table, columns: Columns, remarks: Remarks) -> None:
        self.columns, self._table, self._remarks = columns, table, remarks
        self.names = {n: i for i, n in enumerate(columns.positions) if columns.body is None}
        self._code = cache(self._code_of)
        self._count = self._frames = 0  # so far: all samples, and the rows that are not blank
        self._sets, self._width = list(columns.positions.values()), len(columns.titles)
        parts = [self._parse(first, rows) for first, rows in table.blocks()]
        self.values, self.bodies = map(np.concatenate, zip(*parts, strict=True))
        if not len(self.values) or remarks.skipped[_UNREADABLE] > 3 + MOST_DAMAGE * self._count:
            raise InputError(
                f"too few of its rows are usable: {remarks}; mend them, or name the right columns "
                "with --time and --position"
            )

    def _parse(self, first_line: int, block: list[Row]) -> tuple[Array, IntArray]:
        if not self._table.ends_in_newline and _is_cut(block):
            self._remarks.skip("cut short", example=f"line {first_line + len(block) - 1}")
            block = block[:-1]
        if self.columns.up and any(row[1:2] == ["Sub Frame"] for row in block):
            raise InputError("it holds several tables; export the objects or the markers alone")
        sets, time = self._sets, self.columns.time
        self._count += len(block) * len(sets)
        samples.refuse_too_many(self._count)
        rows, kept = block, list(range(len(block)))
        if set(map(len, block)) != {self._width}:
            kept = [i for i in kept if self._is_whole(first_line + i, block[i])]
            rows = [block[i] + [""] * self._width for i in kept]
        times = self._row_numbers(block)[kept] if time is None else self._times(rows, time)
        cells = list(chain.from_iterable(map(itemgetter(*chain(*sets)), rows)))
        points = to_numbers(cells, self._table.thousands).reshape(-1, len(sets[0]))
        values = np.column_stack([times.repeat(len(sets)), points])
        bodies = np.arange(len(values)) % len(sets)
        if self.columns.body is not None:
            codes = map(self._code, map(itemgetter(self.columns.body), rows))
            bodies = np.fromiter(codes, np.int64).repeat(len(sets))
        usable = (abs(values) < NOT_MEASURED).all(axis=1) & (bodies >= 0)
        for i, which in np.argwhere(~usable.reshape(-1, len(sets))).tolist():
            self._explain(first_line + kept[i], rows[i], sets[which])
        for column in self.columns.attitude:  # a row is as usable without it
            turns = to_numbers([row[column] for row in rows], self._table.thousands)
            values = np.column_stack([values, turns])
        return values[usable], bodies[usable]

    def _times(self, rows: list[Row], column: int) -> Array:
        times = to_numbers([row[column] for row in rows], self._table.thousands)
        if np.isnan(times).all():
            return np.array([clock_seconds(row[column]) for row in rows])
        if (fraction := self.columns.nanoseconds) is not None:
            times += 1e-9 * to_numbers([row[fraction] for row in rows], self._table.thousands)
        return times

    def _row_numbers(self, block: list[Row]) -> Array:
        """A sample that is lost or damaged still takes its time. A blank row takes none."""
        counted = np.array([used_width(row) > 0 and not is_comment(row) for row in block], bool)
        empty = np.array([len(row) > 1 and not used_width(row) for row in block], bool)
        if self.columns.up:  # in an export, a frame in which nothing was seen
            counted |= empty
        self._remarks.skip("of empty cells, taken to last no time", int((empty & ~counted).sum()))
        numbers = self._frames + np.cumsum(counted, dtype=float)
        self._frames += int(counted.sum())
        return numbers

    def _is_whole(self, line: int, row: Row) -> bool:
        """Whether each value is under its title. Between blanks, a missing one shifts the rest."""
        used, width = used_width(row), self._width
        if not used or is_comment(row):
            return False
        if any("\n" in cell for cell in row) and len(row) < width:
            raise InputError(f"line {line}: a quote is never closed; close or remove it")
        if used == width or (used < width and self._table.separator != " "):
            return True
        if used > width and is_comment(row[width:]):
            return True
        self._remarks.skip(_UNREADABLE, len(self._sets), f"line {line}: {used} values of {width}")
        return False

    def _code_of(self, cell: str) -> int:
        name = name_in_cell(cell)
        return self.names.setdefault(name, len(self.names)) if name else -1

    def _explain(self, line: int, row: Row, position: tuple[int, ...]) -> None:
        if not any(map(str.strip, row)) or is_comment(row):
            return
        numeric = (self.columns.time, *position, self.columns.nanoseconds)
        for cell in (row[i] for i in numeric if i is not None and not is_missing(row[i])):
            if math.isnan(to_number(cell)) and math.isnan(clock_seconds(cell)):
                self._remarks.skip(_UNREADABLE, example=f"line {line}: {cell[:40]!r} is no number")
                return
        self._remarks.skip("with a value missing", example=f"line {line}")


def _is_cut(rows: list[Row]) -> bool:
    """Whether the last row stops short of the decimals that the rows before it are padded to."""
    *before, last = ([cell.partition(".")[2] for cell in row or [""]] for row in rows[-20:])
    decimals = {len(row[-1]) for row in before}
    padded = {len(digits) for row in before for digits in row if digits.endswith("0")}
    return len(decimals) == 1 and decimals <= padded and min(decimals) > max(len(last[-1]), 1)


def _tracks(
    rows: _Rows, options: ReadOptions, remarks: Remarks, up: Up, is_a_run: bool
) -> Recording:
    columns = rows.columns
    if columns.time is None and columns.body is not None and len(rows.names) > 1:
        raise InputError("it has several bodies and no time column; add a time or a frame column")
    seconds, metres = scales(columns, options)
    order = np.argsort(rows.bodies, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(rows.bodies, minlength=len(rows.names)))[:-1])
    found = {name: group for name, group in zip(rows.names, groups, strict=True) if len(group)}
    if garbled := [n for n in found if "\ufffd" in n and (columns.body is not None or columns.up)]:
        raise InputError(
            f"the name {garbled[0]!r} is not UTF-8; give the file's code page (cp1252 in western "
            f"Europe) with {option('encoding', 'NAME')}"
        )
    for warning in slips({} if is_a_run else {name: len(group) for name, group in found.items()}):
        remarks.warn(warning)
    recording, turns = {}, in_radians(rows.values[:, 1 + len(metres) :], columns, remarks)
    for name in options.bodies or found:
        if name not in found:
            raise InputError(f"--bodies: it has no '{name}'; {suggestion(name, [*found][:50])}")
        values = rows.values[found[name]]
        times, positions = values[:, 0] * seconds, np.zeros((len(values), 3))
        positions[:, : len(metres)] = values[:, 1 : 1 + len(metres)] * metres
        track = samples.in_time_order(times, facing(positions, turns[found[name]], up), remarks)
        apart = positions - track.positions[track.times.searchsorted(times), :3]
        if np.mean(np.linalg.norm(apart, axis=1) > APART) > 0.25:
            raise InputError(
                "it has several positions for each time; name the column that tells the bodies "
                f"apart with {option('id', 'COLUMN')}, or if the times are rounded, use --rate"
            )
        # Only in a run, or in a few waypoints, does a body really stay at the origin.
        never_seen = len(times) > FEW and not positions.any() and not is_a_run
        track = samples.without_zeros(track, remarks, never_seen or bool(columns.up))
        if len(track.times):
            recording[name] = track
    if not recording:
        raise InputError("all its positions are zeros; the tracker never saw a body")
    return recording
