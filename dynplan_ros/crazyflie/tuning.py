"""The firmware's parameters that the bridge sets. A drone keeps them until it restarts.

Only its gains are put back after each flight, since other programs count on them.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from dynplan_ros.flight import firmware

SPEED_CAPS = tuple(f"posCtlPid.{axis}VelMax" for axis in "xyz")
FILTER_DRAGS = ("kalman.dragB_x", "kalman.dragB_y")  # since the firmware's release 2026.04
TDOA_NOISES = ("tdoa2.stddev", "tdoa3.stddev")  # the second is 0 until its mode has been active
GAINS = {  # the field of `firmware.Gains` for each parameter
    **{f"posCtlPid.{axis}Kp": "position" for axis in "xy"},
    **{f"velCtlPid.v{axis}Kp": "tilt" for axis in "xy"},
    **{f"velCtlPid.v{axis}Ki": "tilt_integral" for axis in "xy"},
    "posCtlPid.zKp": "height",
    "posCtlPid.zKi": "height_integral",
}
_OF_THE_FILTER = ("kalman.", "locSrv.", "tdoa")  # set before its reset; the rest at takeoff
ASKEW = math.radians(20)  # from +x; the stock gains turn a drone by 5°/s for each degree


class _Tweak(NamedTuple):
    names: tuple[str, ...]
    value: float
    stock: tuple[float, ...] | None  # any other value is the lab's, and stays. None: only raise it.
    applies: bool = True


class Flying(NamedTuple):
    """How a drone is to be flown."""

    speed: float  # m/s
    gains: firmware.Gains = firmware.STOCK


def _table(systems: Collection[str], flying: Flying, heading: float) -> list[_Tweak]:
    level, vertical = flying.gains.speed_caps(flying.speed)
    return [
        _Tweak(SPEED_CAPS[:2], level, None),
        _Tweak(SPEED_CAPS[2:], vertical, None),
        _Tweak(FILTER_DRAGS, firmware.USUAL_DRAG, (0.0,)),
        # m. The outlier gate scales with it, and at 0.15 it shuts out real measurements.
        _Tweak(TDOA_NOISES, 0.30, (firmware.TDOA_STDDEV, 0.0), "loco" in systems),
        # rad, as in Crazyswarm2. The filter takes a late attitude for the present one.
        _Tweak(("locSrv.extQuatStdDev",), 0.05, (0.0045,), "mocap" in systems),
        # Every course faces +x. The stock gains would spin it there, at up to 660°/s.
        _Tweak(("pid_attitude.yaw_kp",), 1.0, (6.0,), abs(heading) > ASKEW),
        _Tweak(("pid_attitude.yaw_ki",), 0.0, (1.0,), abs(heading) > ASKEW),
    ]


TUNED = frozenset({*GAINS, *(name for row in _table((), Flying(0.0), 0.0) for name in row.names)})


def own_gains(parameters: Mapping[str, float]) -> dict[str, float]:
    """The lab's. A calm one was left by a flight whose link died."""
    calm = calm_gains(firmware.CALM)
    was_calm = any(
        _is_near(parameters.get(n, 0), calm[n]) for n in ("posCtlPid.xKp", "posCtlPid.zKp")
    )
    present = GAINS.keys() & parameters.keys()
    return {n: getattr(firmware.STOCK, GAINS[n]) if was_calm else parameters[n] for n in present}


def calm_gains(gains: firmware.Gains) -> dict[str, float]:
    """Those that differ from the stock ones. The setpoints' lead needs them, whatever was set."""
    values = {name: (getattr(gains, f), getattr(firmware.STOCK, f)) for name, f in GAINS.items()}
    return {name: value for name, (value, stock) in values.items() if value != stock}


def due(
    parameters: Mapping[str, float],
    systems: Collection[str],
    own: Mapping[str, float],
    flying: Flying | None,
    heading: float,
) -> dict[str, float]:
    """What is still to be written: for a takeoff, or else the filter's and the `own` gains."""
    gains = {**own, **(calm_gains(flying.gains) if flying else {})}
    return {
        name: row.value
        for row in _table(systems, flying or Flying(0.0), heading)
        for name in row.names
        if row.applies and name in parameters and _gives_way(parameters[name], row)
        if flying or name.startswith(_OF_THE_FILTER)
    } | {name: gains[name] for name in own if not _is_near(parameters[name], gains[name])}


def _gives_way(present: float, row: _Tweak) -> bool:
    if _is_near(present, row.value):
        return False
    return (
        present < row.value if row.stock is None else any(_is_near(present, s) for s in row.stock)
    )


def _is_near(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-5)  # the firmware has single precision
