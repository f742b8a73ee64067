"""What a forecast may know of the room: its walls and solids, and the flow learned in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dynplan_ros.traffic.flow import Flow
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room

_OPEN_AIR = Room(np.full(3, -np.inf), np.full(3, np.inf))
_NO_FLOW = Flow.empty(Room(np.zeros(3), np.zeros(3)))


class Place(NamedTuple):
    """Plain arrays, for compiled code."""

    low: Array
    high: Array
    solids: Array
    flow_low: Array
    flow_cell: float
    flow_sums: Array
    flow_totals: Array  # (sectors, sums), over the whole room

    @staticmethod
    def of(room: Room | None, flow: Flow | None) -> Place:
        room, flow = room or _OPEN_AIR, flow or _NO_FLOW
        low, high, solids = (np.array(a, dtype=float) for a in (room.low, room.high, room.solids))
        return Place(low, high, solids, flow.low, flow.cell, flow.sums, flow.sums.sum(axis=(0, 1)))


NOWHERE = Place.of(None, None)
