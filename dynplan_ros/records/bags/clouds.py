"""The bodies in our own `/tracks` messages: a point each, with a `name` and an `age`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

CLOUD = "sensor_msgs/msg/PointCloud2"
SAME_STAMP = 1e-5  # s: a slow sensor's measurement is sent again, with its age rounded anew

_FIELDS = ("name", "age", "x", "y", "z")
_FORMATS = {7: "<f4", 8: "<f8"}  # by PointField's datatype
_TYPES = get_typestore(Stores.ROS2_JAZZY)


def bodies(data: bytes) -> Iterator[tuple[str, bytes, list[float]]]:
    """Each one's name, frame, and stamp followed by x, y, z. Another tool's cloud has none."""
    cloud: Any = _TYPES.deserialize_cdr(data, CLOUD)
    fields = {field.name: field for field in cloud.fields}
    if not fields.keys() >= set(_FIELDS):
        return
    layout: Any = {
        "names": _FIELDS,
        "formats": [
            f"S{fields['name'].count}",
            *(_FORMATS[fields[n].datatype] for n in _FIELDS[1:]),
        ],
        "offsets": [fields[name].offset for name in _FIELDS],
        "itemsize": cloud.point_step,
    }
    now = cloud.header.stamp.sec + 1e-9 * cloud.header.stamp.nanosec
    for name, age, *point in np.frombuffer(cloud.data, np.dtype(layout)).tolist():
        yield name.decode(errors="replace"), cloud.header.frame_id.encode(), [now - age, *point]
