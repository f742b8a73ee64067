"""The firmware's parameters that the bridge sets. A drone keeps them until it restarts."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from dynplan_ros.flight import firmware

SPEED_CAPS = tuple(f"posCtlPid.{axis}VelMax" for axis in "xyz")
FILTER_DRAGS = ("kalman.dragB_x", "kalman.dragB_y")  # since the firmware's release 2026.04
TDOA_NOISES = ("tdoa2.stddev", "tdoa3.stddev")  # the second is 0 until its mode has been active
_OF_THE_FILTER = ("kalman.", "locSrv.", "tdoa")  # set before its reset; the rest at takeoff
ASKEW = math.radians(20)  # from +x; the stock gains turn a drone by 5°/s for each degree


class _Row(NamedTuple):
    names: tuple[str, ...]
    value: float
    stock: tuple[float, ...] | None  # any other value is the lab's, and stays. None: only raise it.
    applies: bool = True


def _table(systems: Collection[str], speed: float, heading: float) -> list[_Row]:
    return [
        _Row(SPEED_CAPS, firmware.speed_cap(speed), None),
        _Row(FILTER_DRAGS, firmware.USUAL_DRAG, (0.0,)),
        # m. The outlier gate scales with it, and at 0.15 it shuts out real measurements.
        _Row(TDOA_NOISES, 0.30, (0.15, 0.0), "loco" in systems),
        # rad, as in Crazyswarm2. The filter takes a late attitude for the present one.
        _Row(("locSrv.extQuatStdDev",), 0.05, (0.0045,), "mocap" in systems),
        # Every course faces +x. The stock gains would spin it there, at up to 660°/s.
        _Row(("pid_attitude.yaw_kp",), 1.0, (6.0,), abs(heading) > ASKEW),
        _Row(("pid_attitude.yaw_ki",), 0.0, (1.0,), abs(heading) > ASKEW),
    ]


TUNED = frozenset(name for row in _table((), 0.0, 0.0) for name in row.names)


def due(
    parameters: Mapping[str, float], systems: Collection[str], speed: float | None, heading: float
) -> dict[str, float]:
    """What is still to be written, for a takeoff. Without a `speed` only the filter's are."""
    return {
        name: row.value
        for row in _table(systems, speed or 0.0, heading)
        for name in row.names
        if row.applies and name in parameters and _gives_way(parameters[name], row)
        if speed is not None or name.startswith(_OF_THE_FILTER)
    }


def _gives_way(present: float, row: _Row) -> bool:
    def is_near(value: float) -> bool:
        return math.isclose(present, value, rel_tol=1e-5)  # the firmware has single precision

    if is_near(row.value):
        return False
    return present < row.value if row.stock is None else any(map(is_near, row.stock))
