"""Learned traffic as latched messages. Both ends are here, so that a new topic touches no node."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.clouds import (
    BODY_FIELDS,
    cloud_message,
    read_cloud,
    read_identities,
)
from dynplan_ros.nodes.messages.motion import BadMessageError, checked, header_at, read_header
from dynplan_ros.nodes.messages.topics import LATCHED, Topic
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.legs import LegRates
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.geometry import Room

TRAFFIC = Topic("traffic", PointCloud2, LATCHED, LATCHED)
ROUTE_RATES = Topic("traffic/route", PointCloud2, LATCHED, LATCHED)
CYCLES = Topic("traffic/cycles", PointCloud2, LATCHED, LATCHED)
ARRIVALS = Topic("traffic/arrivals", PointCloud2, LATCHED, LATCHED)
FLOW = Topic("traffic/flow", PointCloud2, LATCHED, LATCHED)
TOPICS = (TRAFFIC, ROUTE_RATES, CYCLES, ARRIVALS, FLOW)


class TrafficPublisher:
    def __init__(self, node: BaseNode) -> None:
        self._clock = node.clock
        publishers = (topic.advertise(node) for topic in TOPICS)
        self._grid, self._legs, self._cycles, self._arrivals, self._flow = publishers

    def publish(self, traffic: Traffic) -> None:
        now = self._clock.now()
        header = header_at(self._clock, now)
        self._grid.publish(grid_message(header, traffic.grid))
        self._legs.publish(legs_message(header, traffic.legs))
        self._cycles.publish(cycles_message(header, now, traffic.cycles))
        if traffic.arrivals:
            self._arrivals.publish(grid_message(header, traffic.arrivals))
        if traffic.flow:
            self._flow.publish(flow_message(header, traffic.flow, traffic.grid.low[2]))


class TrafficSubscriber:
    def __init__(self, node: BaseNode) -> None:
        room, clock = node.scenario.room, node.clock
        # None until the first rates arrive. It is a new object only when something has changed, so
        # that the planner knows when to price it again. Times in it are on the node's clock.
        self.latest: Traffic | None = None
        self._parts: dict[str, Any] = {}
        node.listen(TRAFFIC, lambda cloud: self._take(grid=read_grid(cloud, room)))
        node.listen(ARRIVALS, lambda cloud: self._take(arrivals=read_grid(cloud, room)))
        node.listen(FLOW, lambda cloud: self._take(flow=read_flow(cloud, room)))
        node.listen(ROUTE_RATES, lambda cloud: self._take(legs=read_legs(cloud)))
        node.listen(
            CYCLES,
            lambda cloud: self._take(
                cycles=read_cycles(cloud, read_header(clock, cloud.header, np.inf))
            ),
        )

    def _take(self, **part: Any) -> None:
        parts = self._parts | part
        if len({parts[key].rates.shape for key in ("grid", "arrivals") if key in parts}) > 1:
            parts.pop("arrivals")  # they are of another trainer's cells
        self._parts = parts
        self.latest = Traffic(**parts) if "grid" in parts else None


def grid_message(header: Header, grid: RateGrid) -> PointCloud2:
    """A point at the centre of each cell, with z changing fastest."""
    return cloud_message(
        header,
        grid.centres().reshape(-1, 3),
        rate=grid.rates.ravel().astype("<f4"),
        watched=np.array([grid.watched], "<f4"),
    )


def read_grid(message: PointCloud2, room: Room) -> RateGrid:
    columns = read_cloud(message, "rate", "watched")
    centres, rates = columns["positions"].reshape(-1, 3), checked(columns["rate"])
    shape = [len(np.unique(along)) for along in centres.T]
    if not 0 < rates.size == np.prod(shape) or rates.min() < 0:
        raise BadMessageError("is not a grid of rates")
    grid = RateGrid(room.low, room.high, rates.reshape(shape), float(columns["watched"].flat[0]))
    if not np.allclose(grid.centres().reshape(-1, 3), centres, atol=0.01):
        raise BadMessageError("is made for another arena")
    return grid


def flow_message(header: Header, flow: Flow, floor: float) -> PointCloud2:
    """A point on the floor for each cell and heading in which a body was seen."""
    centres, sectors, sums = flow.rows()
    points = np.column_stack([centres, np.full(len(centres), floor)])
    return cloud_message(header, points, sector=sectors.astype("u1"), sums=sums.astype("<f4"))


def read_flow(message: PointCloud2, room: Room) -> Flow:
    columns = read_cloud(message, "sector", "sums")
    table = np.dstack([columns["positions"][..., :2], columns["sector"], columns["sums"]])
    try:
        return Flow.from_table(table.reshape(-1, table.shape[-1]), room)
    except ValueError:
        raise BadMessageError("is not a flow") from None


def legs_message(header: Header, legs: Sequence[LegRates]) -> PointCloud2:
    """A point at each corner, with λ_Y of the edge that begins there."""
    per_edge = np.concatenate([[], *(np.append(leg.per_edge, 0.0) for leg in legs)])
    return _runs_message(
        header,
        [leg.corners for leg in legs],
        {
            "lambda_x": np.array([leg.per_metre for leg in legs], "<f4"),
            "snapshots": np.array([leg.snapshots for leg in legs], "<u4"),
        },
        lambda_y=per_edge.astype("<f4"),
    )


def read_legs(message: PointCloud2) -> tuple[LegRates, ...]:
    return tuple(
        LegRates(
            run["positions"],
            float(checked(run["lambda_x"])[0, 0]),
            checked(run["lambda_y"])[:-1, 0],
            int(run["snapshots"].astype("<u4")[0, 0]),
        )
        for run in _read_runs(message, "lambda_x", "lambda_y", "snapshots")
    )


def cycles_message(header: Header, now: float, cycles: Mapping[str, Cycle]) -> PointCloud2:
    """The points of each lap. `age` is the time since the body was at the first of them."""
    names, laps = np.array([name.encode() for name in cycles], "S"), cycles.values()
    return _runs_message(
        header,
        [lap.points for lap in laps],
        {
            "period": np.array([lap.period for lap in laps], "<f8"),
            "age": np.array([(now - lap.epoch) % lap.period for lap in laps], "<f8"),
            "spread": np.array([lap.spread for lap in laps], "<f4"),
            "shape": np.array([lap.body.shape for lap in laps], "u1"),
            "name": names.view("u1").reshape(-1, names.itemsize),
            "radius": np.array([lap.body.radius for lap in laps], "<f4"),
        },
    )


def read_cycles(message: PointCloud2, stamp: float) -> dict[str, Cycle]:
    cycles = {}
    for run in _read_runs(message, "period", "age", "spread", *BODY_FIELDS):
        first = {field: column[:1] for field, column in run.items()}
        period, age, spread = checked(
            [first[f][0, 0] for f in ("period", "age", "spread")]
        ).tolist()
        if period < 0.01:
            raise BadMessageError("has a lap with no period")
        (name,), traits = read_identities(first)
        body = Body.of(traits["shapes"][0], traits["radii"][0])
        cycles[name] = Cycle(body, period, stamp - age, run["positions"], spread)
    return cycles


def _runs_message(
    header: Header, runs: Sequence[Array], of_runs: Mapping[str, NDArray], **of_points: NDArray
) -> PointCloud2:
    """Runs of points of any length, one after another, told apart by the field `run`."""
    owners = np.arange(len(runs), dtype="<u4").repeat([len(run) for run in runs])
    repeated = {name: column[owners] for name, column in of_runs.items()}
    points = np.vstack([np.empty((0, 3)), *runs])
    return cloud_message(header, points, run=owners, **repeated, **of_points)


def _read_runs(message: PointCloud2, *names: str) -> list[dict[str, NDArray]]:
    columns = read_cloud(message, "run", *names)
    owners = checked(columns["run"][..., 0])
    return [
        {name: column[owners == owner] for name, column in columns.items()}
        for owner in np.unique(owners)
    ]
