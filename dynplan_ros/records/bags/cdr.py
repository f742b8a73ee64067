"""The few fields that we need of each message, straight from its CDR bytes.

This is several times faster than building whole messages, and needs no message definitions.
After four bytes that give the byte order, each value is aligned to its own size.
"""

from collections.abc import Iterator
from struct import Struct

POSE = "geometry_msgs/msg/PoseStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
# Whether a `child_frame_id` lies between the header and the position.
HAS_CHILD = {
    POSE: False,
    ODOMETRY: True,
    "geometry_msgs/msg/PoseWithCovarianceStamped": False,
    "geometry_msgs/msg/PointStamped": False,
    "geometry_msgs/msg/TransformStamped": True,
}

_START = 4
# Each is indexed by the message's second byte: 0 is big-endian, and 1 little-endian.
_HEADER, _LENGTH, _POINT, _TRANSFORM = (
    [Struct(order + fields).unpack_from for order in "><"] for fields in ("iII", "I", "3d", "7d")
)


def position(data: bytes, has_child: bool) -> tuple[float, bytes, tuple[float, ...]]:
    """The stamp in seconds, the frame and x, y, z."""
    order = data[1]
    seconds, nanoseconds, length = _HEADER[order](data, _START)
    end = 16 + length
    frame = data[16 : end - 1]
    if has_child:
        end = _string(data, end)[1]
    return seconds + 1e-9 * nanoseconds, frame, _POINT[order](data, end + (_START - end) % 8)


def transforms(data: bytes) -> Iterator[tuple[float, bytes, bytes, tuple[float, ...]]]:
    """Each one's stamp, parent and child, and its translation followed by its quaternion."""
    order, at = data[1], _START + 4
    for _ in range(_LENGTH[order](data, _START)[0]):
        seconds, nanoseconds, length = _HEADER[order](data, at)
        parent = data[at + 12 : at + 11 + length]
        child, at = _string(data, at + 12 + length)
        at += (_START - at) % 8
        yield seconds + 1e-9 * nanoseconds, parent, child, _TRANSFORM[order](data, at)
        at += 56


def frame_name(raw: bytes) -> str:
    """TF ignores a leading slash, which is left over from ROS 1."""
    return raw.decode(errors="replace").lstrip("/")


def _string(data: bytes, at: int) -> tuple[bytes, int]:
    """The next string, and where it ends."""
    at += -at % 4
    end = at + 4 + _LENGTH[data[1]](data, at)[0]
    return data[at + 4 : end - 1], end
