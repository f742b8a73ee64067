"""Tables of bodies as point clouds: one message for all of them, which rviz can draw as it is."""

from collections.abc import Mapping, Sequence
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.motion import BadMessageError, checked, header_at, read_header
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import Traits, are_boxes, default_radii
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

NAME_BYTES = 16  # the `name` field is the least multiple of this that holds every name
BODY_FIELDS = ("name", "shape", "radius", "box")

_TRACKED = ("velocity", "unseen")
_OPTIONAL = ("radius", "box", *_TRACKED)  # older messages and bags have none
_DATATYPES: dict[np.dtype, int] = {
    np.dtype("u1"): PointField.UINT8,
    np.dtype("<i4"): PointField.INT32,
    np.dtype("<u4"): PointField.UINT32,
    np.dtype("<f4"): PointField.FLOAT32,
    np.dtype("<f8"): PointField.FLOAT64,
}
_DTYPES = {datatype: dtype for dtype, datatype in _DATATYPES.items()}


def cloud_message(header: Header, positions: Array, **columns: NDArray) -> PointCloud2:
    """`positions` are (width, 3) or (height, width, 3). A column may have one more axis."""
    shape = positions.shape[:-1]
    columns = {axis: positions[..., i].astype("<f4") for i, axis in enumerate("xyz")} | columns
    layout = np.dtype(
        [(name, column.dtype, column.shape[len(shape) :]) for name, column in columns.items()],
        align=True,
    )
    points = np.zeros(shape, layout)
    places: Any = layout.fields
    fields = []
    for name, column in columns.items():
        points[name] = column
        count, offset = layout[name].itemsize // column.itemsize, places[name][1]
        fields.append(
            PointField(name=name, offset=offset, datatype=_DATATYPES[column.dtype], count=count)
        )
    height, width = (1, *shape)[-2:]
    message = PointCloud2(header=header, height=height, width=width, fields=fields, is_dense=True)
    message.point_step, message.row_step = layout.itemsize, layout.itemsize * width
    message.data.frombytes(points.tobytes())  # assigning would check each byte in Python
    return message


def read_cloud(message: PointCloud2, *names: str) -> dict[str, NDArray]:
    """`positions` and the named fields, each of shape (height, width, count)."""
    fields = {field.name: field for field in message.fields}
    names = tuple(name for name in names if name in fields or name not in _OPTIONAL)
    if missing := [name for name in ("x", "y", "z", *names) if name not in fields]:
        raise BadMessageError(f"has no field '{missing[0]}'")
    try:
        rows = np.frombuffer(message.data, "u1").reshape(
            message.height, message.width, message.point_step
        )
        columns = {name: _column(rows, fields[name]) for name in ("x", "y", "z", *names)}
    except (KeyError, ValueError):
        raise BadMessageError("has fields that do not fit its data") from None
    if message.is_bigendian:
        raise BadMessageError("is big-endian")
    positions = np.stack([columns.pop(axis)[..., 0] for axis in "xyz"], axis=-1)
    return {"positions": checked(positions), **columns}


def _column(rows: NDArray, field: PointField) -> NDArray:
    dtype = _DTYPES[field.datatype]
    end = field.offset + field.count * dtype.itemsize
    if not field.offset < end <= rows.shape[-1]:
        raise ValueError
    return np.ascontiguousarray(rows[..., field.offset : end]).view(dtype)


def tracks_message(clock: SteadyClock, now: float, bodies: Snapshot) -> PointCloud2:
    """For the bridge, whose clock is the run's."""
    picture = Picture.from_snapshot(bodies)
    return cloud_message(
        header_at(clock, now),
        bodies.positions,
        t=bodies.stamps.astype("<f8"),
        **_identities(now, bodies),
        velocity=picture.velocities.astype("<f4"),
        unseen=picture.unseen.astype("<f4"),
    )


def read_tracks(clock: SteadyClock, message: PointCloud2) -> tuple[float, Picture]:
    """When the message was made, and the bodies, on the reader's clock."""
    now = read_header(clock, message.header)
    return now, _bodies(now, _flat(read_cloud(message, "age", *BODY_FIELDS, *_TRACKED)))


def read_run_tracks(message: PointCloud2) -> tuple[float, Picture]:
    """The same on the run's clock, however old the message is."""
    columns = _flat(read_cloud(message, "t", "age", *BODY_FIELDS, *_TRACKED))
    now = float((columns["t"][:, 0] + columns["age"][:, 0]).max(initial=0.0))
    return now, _bodies(now, columns)


def forecast_message(clock: SteadyClock, now: float, forecast: Forecast) -> PointCloud2:
    """A row for each body, and in it a point for each lead, at the best guess."""
    bodies, leads, modes = forecast.weights.shape
    return cloud_message(
        header_at(clock, now),
        forecast.best,
        lead=forecast.leads.astype("<f4")[None],
        weights=forecast.weights.astype("<f4"),
        means=forecast.means.astype("<f4").reshape(bodies, leads, 3 * modes),
        sigmas=forecast.sigmas.astype("<f4").reshape(bodies, leads, 2 * modes),
        **{name: column[:, None] for name, column in _identities(now, forecast).items()},
    )


def read_forecast(clock: SteadyClock, message: PointCloud2) -> tuple[float, Forecast]:
    """The time of the tracks that it was made from, and the forecast."""
    now = read_header(clock, message.header)
    columns = read_cloud(message, "lead", "weights", "means", "sigmas", "age", *BODY_FIELDS)
    weights, means, sigmas = (checked(columns[name]) for name in ("weights", "means", "sigmas"))
    count, steps, modes = weights.shape
    leads = checked(columns["lead"][0, :, 0] if count else np.linspace(0.0, 1.0, steps))
    if steps < 2 or leads[0] != 0 or (np.diff(leads) <= 0).any():
        raise BadMessageError("has leads that do not increase from 0")
    if (means.shape[-1], sigmas.shape[-1]) != (3 * modes, 2 * modes):
        raise BadMessageError("does not have 3 means and 2 sigmas for each weight")
    if (sigmas < 0).any() or (weights < 0).any() or (abs(weights.sum(axis=-1) - 1) > 0.01).any():
        raise BadMessageError("is not a probability distribution")
    bodies = _bodies(now, {name: column[:, 0] for name, column in columns.items()})
    return now, Forecast.of(
        bodies,
        leads,
        weights,
        means.reshape(count, steps, modes, 3),
        sigmas.reshape(count, steps, modes, 2),
        columns["positions"],
    )


def _identities(now: float, bodies: Snapshot | Forecast) -> dict[str, NDArray]:
    return {
        "age": (now - bodies.stamps).astype("<f4"),
        "id": np.array([crc32(name.encode()) for name in bodies.names], "<u4"),
        "shape": bodies.shapes.astype("u1"),
        "name": _name_bytes(bodies.names),
        "radius": bodies.radii.astype("<f4"),
    } | ({"box": bodies.boxes.astype("<f4")} if bodies.boxes.any() else {})


def _name_bytes(names: Sequence[str]) -> NDArray:
    encoded = [name.encode() for name in names]
    size = NAME_BYTES * (max(map(len, encoded), default=0) // NAME_BYTES + 1)
    return np.array(encoded, f"S{size}").view("u1").reshape(-1, size)


def read_identities(columns: Mapping[str, NDArray]) -> tuple[tuple[str, ...], Traits]:
    """The names and traits in the `BODY_FIELDS`, from columns with a row for each body."""
    names = tuple(row.tobytes().rstrip(b"\0").decode(errors="replace") for row in columns["name"])
    shapes: IntArray = checked(columns["shape"][:, 0]).astype(np.int64)
    if not ((shapes >= 0) & (shapes < len(Shape))).all():
        raise BadMessageError("has a body of unknown shape")
    radii = checked(columns["radius"][:, 0]) if "radius" in columns else default_radii(shapes)
    if (radii < 0).any():
        raise BadMessageError("has a body with a radius below 0")
    boxes = checked(columns["box"]) if "box" in columns else np.zeros((len(names), 5))
    if not are_boxes(boxes):
        raise BadMessageError("has a box without three sides, a heading and a rate of turn")
    return names, {"shapes": shapes, "radii": radii, "boxes": boxes}


def _bodies(now: float, columns: Mapping[str, NDArray]) -> Picture:
    ages = columns["age"][:, 0].astype(float)
    if not ((ages > -STALE_AFTER) & (ages < np.inf)).all():
        raise BadMessageError("has a body that is measured in the future, or never")
    names, traits = read_identities(columns)
    bodies = Snapshot(names, now - ages, columns["positions"], **traits)
    if not columns.keys() >= {*_TRACKED}:  # another's tracks, or an old bag's
        return Picture.from_snapshot(bodies, unseen=np.maximum(ages - STALE_AFTER, 0.0))
    velocities, unseen = checked(columns["velocity"]), columns["unseen"][:, 0].astype(float)
    if velocities.shape[1] != 3 or not ((unseen >= 0) & (unseen < np.inf)).all():
        raise BadMessageError("has a body without three velocities, or unseen for under 0 s")
    return Picture.from_snapshot(bodies, velocities=velocities, unseen=unseen)


def _flat(columns: Mapping[str, NDArray]) -> dict[str, NDArray]:
    return {name: column.reshape(-1, column.shape[-1]) for name, column in columns.items()}
