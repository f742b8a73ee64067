"""From a table's rows to each body's track."""

import logging
import math
from operator import itemgetter
from pathlib import Path

import numpy as np

from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.samples import Skipped, in_time_order, refuse_too_many
from dynplan_ros.records.tables.cells import clock_seconds, is_missing, to_number, to_numbers
from dynplan_ros.records.tables.columns import Columns, find_columns
from dynplan_ros.records.tables.layout import Row, Table, is_comment, used_width
from dynplan_ros.records.tables.units import (
    APART,
    check_plausible,
    metres_per_unit,
    seconds_per_unit,
)
from dynplan_ros.records.text import name_in_cell, naming, open_text
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.tracks import Recording, Track

_log = logging.getLogger(__name__)

MAX_BYTES = 2**30  # an hour of 10 bodies at 100 Hz takes an eighth of this
LARGEST = 1e30  # beyond this, a number is a tool's mark for "not measured"
MOST_DAMAGE = 0.2  # share of unreadable rows, past which the rest cannot be trusted either
_UNREADABLE = "that cannot be read"


def read_table(path: Path, options: ReadOptions) -> Recording:
    """Times stay on the file's own clock."""
    skipped = Skipped(path, "row")
    with open_text(path, MAX_BYTES, options.encoding) as file, naming(path):
        table = Table(file)
        columns = find_columns(table, options)
        recording = _tracks(_Rows(table, columns, path.stem, skipped), options, skipped)
        check_plausible(recording, columns, options)
    if columns.titles[columns.position[0]].key not in ("x", "tx") and not options.position:
        titles = ", ".join(columns.titles[column].text for column in columns.position)
        _log.info("%s: positions are from %s", path, titles)
    if len(columns.position) == 2 and not (options.position or options.columns or columns.rate):
        _log.warning("%s: it has no z column, so its bodies are on the floor", path)
    skipped.report()
    return recording


class _Rows:
    """The usable rows: `values` holds time, x, y and perhaps z, and `bodies` indexes `names`."""

    def __init__(self, table: Table, columns: Columns, default_name: str, skipped: Skipped) -> None:
        self.columns, self._table, self._skipped = columns, table, skipped
        self.names = {default_name: 0} if columns.body is None else {}
        self._codes: dict[str, int] = {}  # by the cell as it was typed; -1 for no name
        self._count = self._samples = 0  # rows so far: all, and those that are not blank
        self._numeric = [
            column
            for column in (columns.time, *columns.position, columns.nanoseconds)
            if column is not None
        ]
        self._width = len(columns.titles)
        parts = [self._parse(first, rows) for first, rows in table.blocks()]
        self.values = np.concatenate([values for values, _ in parts])
        self.bodies = np.concatenate([bodies for _, bodies in parts])
        if not len(self.values) or skipped.counts[_UNREADABLE] > 3 + MOST_DAMAGE * self._count:
            raise InputError(
                f"too few of its rows are usable: {skipped}; mend them, or name the right columns "
                "with --time and --position"
            )

    def _parse(self, first_line: int, block: list[Row]) -> tuple[Array, IntArray]:
        if not self._table.ends_in_newline and _is_cut(block):
            self._skipped.add("cut short", example=f"line {first_line + len(block) - 1}")
            block = block[:-1]
        self._count += len(block)
        refuse_too_many(self._count)
        rows, kept = block, list(range(len(block)))
        if set(map(len, block)) != {self._width}:
            kept = [i for i in kept if self._is_whole(first_line + i, block[i])]
            rows = [block[i] + [""] * self._width for i in kept]
        time = self.columns.time
        times = self._row_numbers(block)[kept] if time is None else self._times(rows, time)
        values = np.column_stack([times, *(self._numbers(rows, c) for c in self.columns.position)])
        bodies = self._bodies(rows)
        usable = (abs(values) < LARGEST).all(axis=1) & (bodies >= 0)
        for i in np.flatnonzero(~usable).tolist():
            self._explain(first_line + kept[i], rows[i])
        return values[usable], bodies[usable]

    def _numbers(self, rows: list[Row], column: int) -> Array:
        return to_numbers(list(map(itemgetter(column), rows)), self._table.thousands)

    def _times(self, rows: list[Row], column: int) -> Array:
        times = self._numbers(rows, column)
        if np.isnan(times).all():
            return np.array([clock_seconds(row[column]) for row in rows])
        if self.columns.nanoseconds is not None:
            return times + 1e-9 * self._numbers(rows, self.columns.nanoseconds)
        return times

    def _row_numbers(self, block: list[Row]) -> Array:
        """A sample that is lost or damaged still takes its time. A blank row takes none."""
        counted = [used_width(row) > 0 and not is_comment(row) for row in block]
        empty = sum(len(row) > 1 and not used_width(row) for row in block)
        self._skipped.add("of empty cells, taken to last no time", empty)
        numbers = self._samples + np.cumsum(counted, dtype=float)
        self._samples += sum(counted)
        return numbers

    def _is_whole(self, line: int, row: Row) -> bool:
        """Whether each value is under its title. Between blanks, a missing one shifts the rest."""
        used = used_width(row)
        if not used or is_comment(row):
            return False
        if any("\n" in cell for cell in row) and len(row) < self._width:
            raise InputError(f"line {line}: a quote is never closed; close or remove it")
        if used == self._width or (used < self._width and self._table.separator != " "):
            return True
        if used > self._width and is_comment(row[self._width :]):
            return True
        self._skipped.add(_UNREADABLE, example=f"line {line}: {used} values of {self._width}")
        return False

    def _bodies(self, rows: list[Row]) -> IntArray:
        if self.columns.body is None:
            return np.zeros(len(rows), dtype=np.int64)
        cells = list(map(itemgetter(self.columns.body), rows))
        for cell in dict.fromkeys(cells):
            if cell not in self._codes:
                name = name_in_cell(cell)
                self._codes[cell] = self.names.setdefault(name, len(self.names)) if name else -1
        return np.fromiter(map(self._codes.__getitem__, cells), np.int64, len(cells))

    def _explain(self, line: int, row: Row) -> None:
        if not used_width(row) or is_comment(row):
            return
        for cell in (row[column] for column in self._numeric):
            if (
                not is_missing(cell)
                and math.isnan(to_number(cell))
                and math.isnan(clock_seconds(cell))
            ):
                self._skipped.add(_UNREADABLE, example=f"line {line}: {cell[:40]!r} is no number")
                return
        self._skipped.add("with a value missing", example=f"line {line}")


def _is_cut(rows: list[Row]) -> bool:
    """Whether the last row stops short of the decimals that the rows before it are padded to."""
    *before, last = ([cell.partition(".")[2] for cell in row or [""]] for row in rows[-20:])
    decimals = {len(row[-1]) for row in before}
    padded = {len(digits) for row in before for digits in row if digits.endswith("0")}
    return len(decimals) == 1 and decimals <= padded and min(decimals) > max(len(last[-1]), 1)


def _tracks(rows: _Rows, options: ReadOptions, skipped: Skipped) -> Recording:
    columns = rows.columns
    if columns.time is None and len(rows.names) > 1:
        raise InputError("it has several bodies and no time column; add a time or a frame column")
    seconds, metres = seconds_per_unit(columns, options), metres_per_unit(columns, options)
    order = np.argsort(rows.bodies, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(rows.bodies, minlength=len(rows.names)))[:-1])
    found = {name: group for name, group in zip(rows.names, groups, strict=True) if len(group)}
    for name in found:
        if "\ufffd" in name and columns.body is not None:
            raise InputError(
                f"the name {name!r} is not UTF-8; give the file's code page, "
                f"as in {option('encoding', 'cp1252')}"
            )
    for name in options.bodies:
        if name not in found:
            raise InputError(f"--bodies: it has no '{name}'; {suggestion(name, [*found][:50])}")
    recording = {}
    for name in options.bodies or found:
        values = rows.values[found[name]]
        times, positions = values[:, 0] * seconds, np.zeros((len(values), 3))
        positions[:, : len(metres)] = values[:, 1:] * metres
        kept = in_time_order(times, skipped)
        recording[name] = track = Track(times[kept], positions[kept])
        if len(kept) < 0.75 * len(times):
            _require_one_body(track, times, positions)
    return recording


def _require_one_body(track: Track, times: Array, positions: Array) -> None:
    if np.mean(np.linalg.norm(positions - track.at(times), axis=1) > APART) > 0.25:
        raise InputError(
            "it has several positions for each time; name the column that tells the bodies apart "
            f"with {option('id', 'COLUMN')}, or if the times are rounded, use --rate"
        )
