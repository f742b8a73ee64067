"""A benchmark's rows as JSON."""

import json
import math
from collections.abc import Iterable
from typing import Any

Row = dict[str, Any]


def as_json(rows: Iterable[Row]) -> str:
    """A list with a row on each line. NaN, such as the interval of one seed, becomes null."""
    lines = (json.dumps({key: _plain(value) for key, value in row.items()}) for row in rows)
    return "[\n" + ",\n".join(lines) + "\n]"


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return round(value, 3) if math.isfinite(value) else None
    return value
