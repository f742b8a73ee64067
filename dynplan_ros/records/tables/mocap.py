"""The headers of motion capture exports, which have a row for each frame and columns for each body.

OptiTrack Motive's CSV, Vicon Tracker's CSV, and Qualisys Track Manager's 3D and 6D TSV.
"""

import re
from typing import NamedTuple

from dynplan_ros.records.tables.cells import to_number
from dynplan_ros.records.tables.layout import Row, Table
from dynplan_ros.world.frames import Up

BODY, MARKER, STRAY = range(3)  # a file is read for the first of these that it has
QUALISYS_6D = 17  # columns a body: position, angles, residual, rotation matrix and a blank
_X = re.compile(r"(?i)(.* )?X")


class Export(NamedTuple):
    titles: Row  # as far as it has any; `Frame` and `Time` count
    width: int
    points: list[tuple[int, str, int]]  # the kind, the name and x's column, which y and z follow
    unit: str
    rate: float = 0.0  # frames a second, if it says
    up: Up = "z"  # unless the lab has changed it, which no export records


def find_export(table: Table) -> Export | None:
    rows = [cells for _, cells in table.above]
    return _motive(rows) or _vicon(rows) or _qualisys(rows, table.sample)


def _motive(rows: list[Row]) -> Export | None:
    """Settings; then for each column its type, name, id, perhaps parent, quantity and axis."""
    rows = rows[_find(rows, 0, "format version") :]
    if not 5 <= (axes := _find(rows, 0, "frame")) < len(rows):
        return None
    settings = dict(zip(map(str.casefold, rows[0]), rows[0][1:], strict=False))
    points, skeletons = [], set()
    for x, (kind, name, quantity) in enumerate(zip(*rows[1:3], rows[axes - 1], strict=False)):
        if quantity.casefold() == "position" and _is_point(rows[axes], x):
            kind, owner = kind.casefold(), name.partition(":")[0]
            is_body = kind == "rigid body" or (kind == "bone" and owner not in skeletons)
            is_marker = kind == "marker" and not name.casefold().startswith("unlabeled")
            points.append((BODY if is_body else MARKER if is_marker else STRAY, name, x))
            skeletons |= {owner} if kind == "bone" else set()  # the first bone is the hip
    width = max(map(len, rows[1 : axes + 1]))
    return Export(rows[axes], width, points, settings.get("length units", "m"), up="y")


def _vicon(rows: list[Row]) -> Export | None:
    """A rate, then rows of names, axes and units. Tracker 4 has no rate, and `Frame` a row up."""
    at = _find(rows, 1, "sub frame")
    at += _find(rows, 2, "tx") == at + 1
    if not 0 < at < len(rows) - 1:
        return None
    names, axes, units = rows[at - 1 : at + 2]
    columns = [x for x in range(len(units)) if _is_point(axes, x) and units[x].endswith("m")]
    points = []
    for x in columns:
        label = next(filter(None, names[x:1:-1]), "")  # it stands over the body's first column
        name = re.sub(r"(?i)^Global Angle( \(.*?\))? |^\w+ Position - ", "", label)
        kind = STRAY if re.match(r"(?i)unlabel|\*\d", name) else BODY
        points.append((kind, re.sub(r"^(.+):\1$", r"\1", name), x))
    rate = to_number(",".join(rows[at - 2])) if at > 1 else 0.0
    return Export(["frame"], len(axes), points, units[columns[0]] if columns else "", rate)


def _qualisys(rows: list[Row], sample: list[Row]) -> Export | None:
    """A line for each setting. The titles, and the frame and time columns, are optional."""
    settings = {row[0].upper(): row[1:] for row in rows if row}
    names = settings.get("BODY_NAMES") or settings.get("MARKER_NAMES")
    if not names:
        return None
    titled = (row for row in rows if row[1:] != names and any(map(_X.fullmatch, row)))
    titles = next(titled, [])
    columns = [x for x in range(len(titles)) if _is_point(titles, x)]
    points = [(BODY, titles[x][:-1].strip(), x) for x in columns]
    stride = QUALISYS_6D if "BODY_NAMES" in settings else 3
    if not titles:
        is_numbered = len({row[0] for row in sample if row[0].isdigit()}) == len(sample)
        titles = ["frame", "time"] * is_numbered
        points = [(BODY, "", len(titles))]
    if points and not points[0][1]:  # older versions title one body alone, without its name
        points = [(BODY, name, points[0][2] + stride * i) for i, name in enumerate(names)]
    width = max([len(titles), *(x + stride for *_, x in points)])
    points = [point for point in points if point[1]] if len(points) >= len(names) else []
    return Export(titles, width, points, "mm", to_number("".join(settings.get("FREQUENCY", []))))


def _find(rows: list[Row], column: int, word: str) -> int:
    """The first row with this word in this column, or else one past the last."""
    found = (i for i, row in enumerate(rows) if "".join(row[column:][:1]).casefold() == word)
    return next(found, len(rows))


def _is_point(titles: Row, x: int) -> bool:
    return bool(re.fullmatch(r"(?i)(.* |T)?X\n(.* |T)?Y\n(.* |T)?Z", "\n".join(titles[x : x + 3])))
