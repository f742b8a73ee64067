"""A run's topics as a rosbag2, in MCAP."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Final

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import (
    CompressionFormat,
    CompressionMode,
    StoragePlugin,
    Writer,
    WriterError,
)
from rosbags.typesys import Stores, get_typestore

from dynplan_ros.world.errors import InputError

_log = logging.getLogger(__name__)

BAG_VERSION: Final = 8  # of the two that rosbags writes, the older, for older distributions


class BagWriter:
    """Creates the bag's own folder, such as `<run>/bag`. The bag is readable once it is closed.

    A full disk ends the bag and not the flight: it sets `problem`, and nothing raises.
    """

    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Connection] = {}
        try:
            writer = Writer(folder, version=BAG_VERSION, storage_plugin=StoragePlugin.MCAP)
            writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            writer.open()
        except (WriterError, OSError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it exists already"
            raise InputError(
                f"{folder}: cannot write a bag here ({reason}); choose another folder"
            ) from None
        self._writer: Writer | None = writer

    def write(
        self, topic: str, type_name: str, stamp_ns: int, data: bytes, latched: bool = False
    ) -> None:
        """`type_name` is like `nav_msgs/msg/Odometry`, and `data` the message serialized as CDR."""
        if self._writer is None:
            return
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=self._types, offered_qos_profiles=[_qos(latched)]
            )
        try:
            self._writer.write(self._connections[topic], stamp_ns, data)
        except OSError as error:
            self._give_up(self._writer, error)

    def close(self) -> None:
        if self._writer is not None:
            try:
                self._writer.close()
            except OSError as error:
                self._give_up(self._writer, error)
            self._writer = None

    def _give_up(self, writer: Writer, error: OSError) -> None:
        self._writer = None
        self.problem = f"{self._folder}: cannot write it ({error.strerror})"
        _log.warning("%s; the run goes on without its bag", self.problem)
        with suppress(OSError):
            writer.abort()


def _qos(latched: bool) -> Qos:
    """What `ros2 bag play` will offer. Reliable suits every subscriber."""
    unlimited = QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1 if latched else 10,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
