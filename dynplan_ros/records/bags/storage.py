"""A bag's messages as arrays, whether it is a folder or a bare file, sqlite3 or MCAP."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import Reader
from rosbags.serde import SerdeError

from dynplan_ros.records.bags import cdr, clouds
from dynplan_ros.records.samples import Skipped, refuse_too_many
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError


@dataclass(frozen=True)
class Series:
    """One topic's positions, or one TF frame's transforms, in the order of their arrival."""

    frame: str  # that they are given in
    received: Array  # (n,) s, on the bag's clock
    stamps: Array  # (n,) s, from the headers
    values: Array  # (n, 3) positions, or (n, 7) translations and quaternions


class Bag:
    """`types` has the message type of each topic that has any messages."""

    def __init__(self, parts: list[Path], skipped: Skipped) -> None:
        self._parts, self._skipped = parts, skipped
        self.types: dict[str, str] = {}
        self._counts: dict[str, int] = defaultdict(int)
        for part in parts:
            with _opened(part) as reader:
                for connection in reader.connections:
                    if connection.msgcount:
                        self.types[connection.topic] = connection.msgtype
                        self._counts[connection.topic] += connection.msgcount

    def positions(self, topics: Collection[str]) -> dict[str, Series]:
        has_child = {topic: cdr.HAS_CHILD[self.types[topic]] for topic in topics}
        rows: dict[tuple[str, bytes], array[float]] = defaultdict(lambda: array("d"))
        for topic, received, data in self._messages(topics):
            try:
                stamp, frame, point = cdr.position(data, has_child[topic])
            except (struct.error, IndexError):
                self._skipped.add("that cannot be decoded", example=topic)
                continue
            rows[topic, frame].fromlist([received, stamp, *point])
        return self._series(rows, 3)

    def tracked(self) -> dict[str, Series]:
        """By the body's name, if dynplan's nodes were recorded."""
        topics = [
            topic
            for topic, kind in self.types.items()
            if kind == clouds.CLOUD and topic.rpartition("/")[2] == "tracks"
        ]
        rows: dict[tuple[str, bytes], array[float]] = defaultdict(lambda: array("d"))
        count = 0
        for topic, received, data in self._messages(topics):
            try:
                for name, frame, sample in clouds.bodies(data):
                    row = rows[name, frame]
                    if not row or abs(sample[0] - row[-4]) > clouds.SAME_STAMP:
                        row.fromlist([received, *sample])
                        count += 1
            except (SerdeError, KeyError, ValueError):
                self._skipped.add("that cannot be decoded", example=topic)
            refuse_too_many(count)
        return self._series(rows, 3)

    def transforms(self, *, static: bool) -> dict[str, Series]:
        """By the child's frame."""
        topics = [
            topic
            for topic, kind in self.types.items()
            if kind == cdr.TRANSFORMS and topic.endswith("_static") == static
        ]
        rows: dict[tuple[bytes, bytes], array[float]] = defaultdict(lambda: array("d"))
        count = 0
        for topic, received, data in self._messages(topics):
            try:
                for stamp, parent, child, transform in cdr.transforms(data):
                    rows[child, parent].fromlist([received, stamp, *transform])
                    count += 1
            except (struct.error, IndexError):
                self._skipped.add("that cannot be decoded", example=topic)
            refuse_too_many(count)
        named = {(cdr.frame_name(child), parent): row for (child, parent), row in rows.items()}
        return self._series(named, 7)

    def _messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, bytes]]:
        if not topics:
            return
        refuse_too_many(sum(self._counts[topic] for topic in topics))
        for part in self._parts:
            with _opened(part) as reader:
                if chosen := [each for each in reader.connections if each.topic in topics]:
                    for connection, nanoseconds, data in reader.messages(chosen):
                        yield connection.topic, nanoseconds * 1e-9, bytes(data)

    def _series(
        self, rows: "dict[tuple[str, bytes], array[float]]", size: int
    ) -> dict[str, Series]:
        """Each name keeps the finite rows in the frame that it uses most."""
        found: dict[str, Series] = {}
        for name, frame in sorted(rows, key=lambda key: (key[0], -len(rows[key]))):
            table = np.frombuffer(rows.pop((name, frame))).reshape(-1, 2 + size)
            usable = np.isfinite(table).all(axis=1)
            if name in found:
                self._skipped.add("in another frame than the rest", len(table), name)
                continue
            self._skipped.add("that are not finite", int((~usable).sum()), name)
            if len(table := table[usable]):
                found[name] = Series(cdr.frame_name(frame), table[:, 0], table[:, 1], table[:, 2:])
        return found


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
