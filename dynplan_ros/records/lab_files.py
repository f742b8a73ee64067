"""Parts of a scenario that a lab already has: cfclient's anchors, and Crazyswarm2's drones."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter

from dynplan_ros.records.validation import validating
from dynplan_ros.records.yaml_file import read_yaml
from dynplan_ros.world.errors import InputError, naming, suggestion
from dynplan_ros.world.scenario import SHORTEST_SIDE
from dynplan_ros.world.sections import Coordinate, Point, Uri

_log = logging.getLogger(__name__)

OUT_OF_LINE = 0.3  # m that a corner of the arena may lie outside the anchors without a warning


class _Anchor(BaseModel):
    x: Coordinate
    y: Coordinate
    z: Coordinate


class _Robot(BaseModel):
    enabled: bool = True
    uri: Uri
    initial_position: Point


def read_arena(path: Path) -> dict[str, list[float]]:
    """The box around the anchors, from the floor up."""
    keys = read_yaml(path)
    with naming(f"{path}, as a file of anchors"), validating():
        if "n_anchors" in keys or "anchor0_pos" in keys:  # the older layout, of lps-ros
            count = int(n) if (n := str(keys.get("n_anchors"))).isdecimal() else len(keys)
            names = (f"anchor{i}_pos" for i in range(min(count, 256)))
            used = {name: keys[name] for name in names if name in keys}
            points = np.array([*TypeAdapter(dict[str, Point]).validate_python(used).values()])
        else:
            anchors = TypeAdapter(dict[int, _Anchor]).validate_python(keys).values()
            points = np.array([[anchor.x, anchor.y, anchor.z] for anchor in anchors])
    if len(points) < 4:
        raise InputError(f"{path}: {len(points)} anchors enclose no room; list 4 or more")
    low, high = points.min(axis=0), points.max(axis=0)
    low[2] = min(low[2], 0.0)
    if (high - low).min() < SHORTEST_SIDE:
        axis = "xyz"[int((high - low).argmin())]
        raise InputError(f"{path}: the anchors span no room along {axis}; give `arena` instead")
    if (gap := _corner_gap(points[:, :2], low[:2], high[:2])) > OUT_OF_LINE:
        _log.warning(
            "%s: the anchors form no box: a corner of the arena lies %.1f m outside them, where "
            "positions are less accurate; give `arena` to keep further in",
            *(path, gap),
        )
    return {"min": low.tolist(), "max": high.tolist()}


def _corner_gap(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """How far the footprint's corners reach past the points' convex hull, in any direction."""
    angles = np.radians(np.arange(360))
    directions = np.array([np.cos(angles), np.sin(angles)])
    corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    return float(((corners @ directions).max(axis=0) - (points @ directions).max(axis=0)).max())


def read_drones(path: Path, additions: dict[str, Any]) -> dict[str, Any]:
    """The enabled robots as a scenario's drones, each with its `additions`, such as goals."""
    listed = read_yaml(path).get("robots")
    if not isinstance(listed, dict):
        raise InputError(f"{path}: robots: missing; name Crazyswarm2's crazyflies.yaml here")
    with naming(f"{path}: robots"), validating():
        robots = TypeAdapter(dict[str, _Robot]).validate_python(listed)
    drones = {
        name: {"uri": robot.uri, "start": robot.initial_position}
        for name, robot in robots.items()
        if robot.enabled
    }
    if not drones:
        raise InputError(f"{path}: no robot is enabled; set `enabled: true` for one")
    for name, keys in additions.items():
        if name not in drones:
            cure = "set `enabled: true` for it" if name in robots else suggestion(name, drones)
            raise InputError(f"{path}: it has no enabled robot '{name}'; {cure}")
        drones[name] = {**drones[name], **keys} if isinstance(keys, dict) else keys
    return drones
