"""Crazyswarm's trajectories: a row is a duration, then 8 coefficients each for x, y, z and yaw."""

import logging

import numpy as np

from dynplan_ros.records.tables.cells import to_numbers
from dynplan_ros.records.tables.layout import Table, is_comment, used_width
from dynplan_ros.records.tables.titles import Title
from dynplan_ros.records.text import open_text
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.sections import MotionFile
from dynplan_ros.world.tracks import Track

_log = logging.getLogger(__name__)

MAX_BYTES = 2**24
MAX_DURATION = 3600.0  # s
MAX_REACH = 1000.0  # m
MAX_JUMP = 0.1  # m between the end of one piece and the start of the next
RATE = 50.0  # Hz: at 5 m/s², chords stay within 0.3 mm of the curve
POWERS = 8
TITLES = ["duration", *(f"{axis}{power}" for axis in "xyz" for power in range(POWERS))]


def read_polynomial(motion: MotionFile) -> Track:
    with open_text(motion.file, MAX_BYTES) as file:
        pieces = _pieces(Table(file))
        durations, coefficients = pieces[:, 0], pieces[:, 1:].reshape(-1, 3, POWERS)
        ends = np.cumsum(durations)
        if ends[-1] > MAX_DURATION:
            raise InputError(f"it lasts over {MAX_DURATION:.0f} s; are its durations in seconds?")
        times = np.linspace(0, ends[-1], int(ends[-1] * RATE) + 2)
        piece = ends[:-1].searchsorted(times, side="right")
        positions = _evaluate(coefficients[piece], times - (ends - durations)[piece])
        if not (abs(positions) < MAX_REACH).all():
            raise InputError(f"it goes over {MAX_REACH:.0f} m; are the lowest powers first?")
    jumps = np.linalg.norm(_evaluate(coefficients, durations)[:-1] - coefficients[1:, :, 0], axis=1)
    for i in np.flatnonzero(jumps > MAX_JUMP)[:1]:
        _log.warning("%s: the path jumps %.2f m after piece %d", motion.file, jumps[i], i + 1)
    return Track(times, positions + motion.offset)


def _evaluate(coefficients: Array, times: Array) -> Array:
    return np.einsum("nak,nk->na", coefficients, times[:, None] ** np.arange(POWERS))


def _pieces(table: Table) -> Array:
    """Rows in the order of TITLES. Yaw is dropped: an obstacle has no heading."""
    columns = list(range(len(TITLES)))
    for _, cells in table.above:
        keys = [Title.parse(cell).key for cell in cells]
        if set(TITLES) <= set(keys):
            columns = [keys.index(title) for title in TITLES]
            break
    else:
        if table.width not in (len(TITLES), len(TITLES) + POWERS):
            raise InputError(
                f"it has {table.width} columns, and Crazyswarm's polynomials have 33 (a duration, "
                "then 8 coefficients each for x, y, z and yaw); for positions, use `replay`"
            )
    pieces = []
    for first_line, rows in table.blocks():
        for line, row in enumerate(rows, first_line):
            if not used_width(row) or is_comment(row):
                continue
            piece = to_numbers([row[i] for i in columns if i < len(row)], table.thousands)
            if len(piece) < len(TITLES) or not np.isfinite(piece).all() or piece[0] <= 0:
                raise InputError(
                    f"line {line}: a duration above 0 and a number for every coefficient are "
                    "expected; mend or remove it"
                )
            pieces.append(piece)
    return np.array(pieces)
