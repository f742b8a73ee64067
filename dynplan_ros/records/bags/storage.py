"""A bag's messages as arrays, whether it is a folder or a bare file, sqlite3 or MCAP."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.rosbag2 import Reader
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from dynplan_ros.records.samples import Remarks, refuse_too_many
from dynplan_ros.tracking import sightings
from dynplan_ros.tracking.sightings import ARRAYS, CRAZYSWARM, POSE, TRANSFORMS, XYZ, XYZW
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError

CLOUD = "sensor_msgs/msg/PointCloud2"
SAME_STAMP = 1e-5  # s: a slow sensor's measurement is sent again, with its age rounded anew

_UNTURNED = (0.0, 0.0, 0.0, 1.0)
_Samples = Iterator[tuple[str, Any, float, Sequence[float]]]  # name, header, age in s, values


class Series(NamedTuple):
    """The poses of one body or TF frame, in the order of their arrival."""

    frame: str  # that they are given in
    received: Array  # (n,) s, on the bag's clock
    stamps: Array  # (n,) s, from the headers
    values: Array  # (n, 7) positions and quaternions

    @property
    def is_stamped(self) -> bool:
        return bool(np.ptp(self.stamps) > 0 if len(self.stamps) > 1 else self.stamps[0] != 0)


class Bag:
    """`types` has the message type of each topic that has any messages."""

    def __init__(self, parts: list[Path], remarks: Remarks) -> None:
        self._parts, self._remarks = parts, remarks
        self.types: dict[str, str] = {}
        self.members: dict[str, dict[str, Series]] = defaultdict(dict)  # of the arrays read so far
        self._store = get_typestore(Stores.ROS2_JAZZY)  # ours are the same in every distribution
        layouts = dict(sightings.LAYOUTS)  # for a bag from before Iron, which defines no types
        for part in parts:
            with _opened(part) as reader:
                self.types |= {c.topic: c.msgtype for c in reader.connections if c.msgcount}
                own = (c for c in reader.connections if c.msgdef.format.name == "MSG")
                layouts |= {c.msgtype: c.msgdef.data for c in own if c.msgtype in layouts}
        parsed = (get_types_from_msg(text, kind).items() for kind, text in layouts.items())
        self._store.register({k: v for each in parsed for k, v in each if CRAZYSWARM in k})

    def topics(self, *kinds: str) -> list[str]:
        return [topic for topic, kind in self.types.items() if kind in kinds]

    def positions(self, topics: Collection[str]) -> dict[str, Series]:
        """An array's own series has only the times of its messages. The rest are `members`."""
        found = self._series(topics, _poses, 3)
        for key in [key for key in found if key not in topics]:
            topic, _, name = key.partition(" ")
            self.members[topic][name] = found.pop(key)
        return found

    def tracked(self) -> dict[str, Series]:
        """By the body's name, if dynplan's nodes were recorded."""
        topics = [topic for topic in self.topics(CLOUD) if topic.split("/")[-1] == "tracks"]
        found = self._series(topics, _bodies, 3)
        for name, (frame, *columns) in found.items():
            is_new = abs(np.diff(columns[1], prepend=np.inf)) > SAME_STAMP
            found[name] = Series(frame, *(column[is_new] for column in columns))
        return found

    @cached_property
    def moving(self) -> dict[str, Series]:
        return self.transforms(static=False)

    def transforms(self, *, static: bool) -> dict[str, Series]:
        """By the child's frame."""
        topics = [topic for topic in self.topics(TRANSFORMS) if topic.endswith("_static") == static]
        return self._series(topics, _poses, 7)

    def _series(
        self, topics: Collection[str], unpack: Callable[[str, Any], _Samples], needed: int
    ) -> dict[str, Series]:
        """Each name keeps the rows in its usual frame whose first `needed` values are finite."""
        rows: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
        count = 0
        for topic, received, data in self._messages(topics):
            try:
                message = self._store.deserialize_cdr(data, self.types[topic])
                for name, header, age, values in unpack(topic, message):
                    stamp = header.stamp.sec + 1e-9 * header.stamp.nanosec - age
                    rows[name, header.frame_id.lstrip("/")].fromlist([received, stamp, *values])
                    count += 1
            except (SerdeError, KeyError, ValueError):
                self._remarks.skip("that cannot be decoded", example=topic)
            refuse_too_many(count)
        found: dict[str, Series] = {}
        for name, frame in sorted(rows, key=lambda key: (key[0], -len(rows[key]))):
            table = np.frombuffer(rows.pop((name, frame))).reshape(-1, 9)
            if name in found:
                self._remarks.skip("in another frame than the rest", len(table), name)
                continue
            usable = np.isfinite(table[:, : 2 + needed]).all(axis=1)
            self._remarks.skip("with no position", int((~usable).sum()), name)
            if len(table := table[usable]):
                found[name] = Series(frame, table[:, 0], table[:, 1], table[:, 2:])
        return found

    def _messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, bytes]]:
        for part in self._parts if topics else ():
            with _opened(part) as reader:
                if chosen := [each for each in reader.connections if each.topic in topics]:
                    for connection, nanoseconds, data in reader.messages(chosen):
                        yield connection.topic, nanoseconds * 1e-9, data


def _poses(topic: str, message: Any) -> _Samples:
    for kind, header, poses, names in sightings.read_sightings(message.__msgtype__, message):
        prefix = f"{topic} " if kind in ARRAYS else "" if kind == TRANSFORMS else topic
        if kind in ARRAYS:  # even an empty message says that the tracker has looked
            yield topic, header, 0.0, (1.0, 1.0, 1.0, *_UNTURNED)
        for name, pose in zip(names or map(str, range(len(poses))), poses, strict=True):
            values = XYZ(pose.position) + (XYZW(turn) if (turn := pose.orientation) else _UNTURNED)
            is_lost = kind == POSE and not any(values)
            yield prefix + name, header, 0.0, [np.nan] * 7 if is_lost else values


def _bodies(_: str, cloud: Any) -> _Samples:
    """The points of our own `/tracks`. Another tool's cloud has no `name` and `age`."""
    fields, names = {field.name: field for field in cloud.fields}, ("name", "age", *"xyz")
    if fields.keys() >= set(names):
        floats = [{7: "<f4", 8: "<f8"}[fields[name].datatype] for name in names[1:]]
        layout: Any = {"names": names, "formats": [f"S{fields['name'].count}", *floats]}
        layout |= {"offsets": [fields[name].offset for name in names], "itemsize": cloud.point_step}
        for name, age, *point in np.frombuffer(cloud.data, np.dtype(layout)).tolist():
            yield name.decode(errors="replace"), cloud.header, age, (*point, *_UNTURNED)


@contextmanager
def _opened(path: Path) -> Iterator[Reader]:
    try:
        with Reader(path) as reader:
            yield reader
    except Exception as error:  # damage surfaces as the errors of sqlite, zstd, lz4, YAML and more
        detail = " ".join(str(error).split())[:120].rstrip(".")
        raise InputError(
            f"the bag is damaged, or its recording was killed ({detail}); "
            "repair it with `mcap recover` or `ros2 bag reindex`"
        ) from None
