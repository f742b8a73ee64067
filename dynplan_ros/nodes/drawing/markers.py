"""Markers that rviz accepts, made from arrays. `Canvas` names them, and clears away the old."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dynplan_ros.nodes.messages.motion import point
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.frames import ARENA_FRAME

Colour = Sequence[float]  # red, green, blue and opacity, from 0 to 1
Layers = Mapping[str, Sequence[Marker]]  # by namespace, each of which rviz can switch off

UP = np.array([0.0, 0.0, 1.0])
_BEARINGS = np.linspace(0.0, 2 * np.pi, 25)
COMPASS = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS), 0 * _BEARINGS])  # a closed circle


def on_floor(points: Array, floor: float) -> Array:
    """Straight below them, and just clear of the floor's tiles."""
    return points * (1 - UP) + (floor + 0.015) * UP


def solid(
    kind: int, centre: Array, size: Sequence[float], colour: Colour, yaw: float = 0.0
) -> Marker:
    x, y, z = map(float, size)
    marker = Marker(type=kind, scale=Vector3(x=x, y=y, z=z), color=_rgba(colour))
    marker.header.frame_id = ARENA_FRAME  # and a stamp of zero, which rviz takes for "now"
    marker.pose.position = point(centre)
    marker.pose.orientation.z, marker.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return marker


def many(kind: int, points: Array, size: Sequence[float], colours: Colour | Array) -> list[Marker]:
    """A list marker, with one colour or one for each point. Without points there is none."""
    if not len(points):
        return []
    shades = np.asarray(colours, dtype=float)
    # rviz blends a line only if the marker's own colour is not opaque.
    marker = solid(
        kind, np.zeros(3), size, shades.tolist() if shades.ndim == 1 else (1, 1, 1, 0.99)
    )
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.astype(float).tolist()]
    if shades.ndim > 1:
        marker.colors = [_rgba(shade) for shade in shades.tolist()]
    return [marker]


def lines(paths: Array, width: float, colours: Colour | Array) -> list[Marker]:
    """`paths` are (paths, corners, 3). `colours` are one, or one for each corner of a path."""
    ends = np.arange(paths.shape[1]).repeat(2)[1:-1]
    if np.ndim(colours) > 1:
        colours = np.tile(np.asarray(colours)[ends], (len(paths), 1))
    return many(Marker.LINE_LIST, paths[:, ends].reshape(-1, 3), (width,) * 3, colours)


def label(text: str, centre: Array, height: float, colour: Colour) -> Marker:
    """Its scale in x is the width of a space. rviz's font has little but ASCII."""
    marker = solid(Marker.TEXT_VIEW_FACING, centre, (0.3 * height, height, height), colour)
    marker.text = text.encode("ascii", "replace").decode().strip() or "?"
    return marker


class Canvas:
    """Each message is the whole picture, so a viewer may join late or miss some."""

    def __init__(self, lifetime: float) -> None:
        """After `lifetime` seconds without a message rviz shows nothing, rather than the past."""
        self._lifetime = Duration(sec=int(lifetime), nanosec=int(lifetime % 1 * 1e9))
        self._shown: set[tuple[str, int]] = set()

    def message(self, layers: Layers) -> MarkerArray:
        markers = []
        for namespace, layer in layers.items():
            for number, marker in enumerate(layer):
                marker.ns, marker.id, marker.lifetime = namespace, number, self._lifetime
                markers.append(marker)
        before, self._shown = self._shown, {(marker.ns, marker.id) for marker in markers}
        for namespace, number in sorted(before - self._shown):
            markers.append(Marker(ns=namespace, id=number, action=Marker.DELETE))
            markers[-1].header.frame_id = ARENA_FRAME
        return MarkerArray(markers=markers)


def _rgba(colour: Colour) -> ColorRGBA:
    red, green, blue, opacity = map(float, colour)
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
