"""The checks before a takeoff. They only look: nothing here sends a packet."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dynplan_ros.crazyflie.compressed import is_within_reach
from dynplan_ros.crazyflie.drone import RESET, Connection
from dynplan_ros.crazyflie.findings import (
    HEARD_WITHIN,
    SETTLES_WITHIN,
    Check,
    Finding,
    Verdict,
    unless_soon,
)
from dynplan_ros.crazyflie.positioning.interface import Standing
from dynplan_ros.crazyflie.telemetry import HISTORY, SupervisorInfo
from dynplan_ros.crazyflie.tuning import FILTER_DRAGS, SPEED_CAPS, calm_gains
from dynplan_ros.flight import firmware
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario

STEADY = 0.001  # by which a converged `kalman.varPX` may still change: cflib's own test
WANDER = 0.5  # m that a resting drone's estimate may range over, on top of the sensing's error
NEAR_START, DEVIATIONS = 0.5, 3.5  # m, or so many of the sensing's error if that is more
TOO_HIGH = 1.0  # m above anything that it could stand on
LINK_QUALITY = (0.9, 0.5)  # a warning, then a failure
PID_CONTROLLERS = (0, 1)  # values of stabilizer.controller; 0 is the default, which is the PID
BEYOND_REACH = (
    "it is over 32 m from the origin, which no uploaded trajectory reaches. Setpoints are "
    "streamed, so the drone FALLS if its link dies; move the origin into the room"
)


@dataclass(frozen=True)
class Inspection:
    """One look at one drone on the ground."""

    scenario: Scenario
    name: str
    connection: Connection
    now: float
    drones_in_room: int
    speed: float | None  # m/s that it will fly at; None if it is only tracked
    start: Array  # where it should stand, unless it has flown
    has_flown: bool

    def checks(self) -> Iterator[Check]:
        yield Check(self.name, "link", *self._link())
        connection, telemetry = self.connection, self.connection.telemetry
        if (since := connection.resting_since) is None:
            return
        estimate = telemetry.motion.estimate if telemetry.motion else None
        standing = Standing(
            self.scenario.room,
            self.drones_in_room,
            self.now,
            self.now - since,
            estimate,
        )
        for subject, finding in connection.positioning.checks(standing):
            yield Check(self.name, subject, *finding)
        looks: dict[str, Callable[[], Finding]] = {"estimator": self._estimator}
        if self.speed is not None:
            looks |= {"position": self._position, "battery": self._battery}
            looks |= {"controller": self._controller, "supervisor": self._supervisor}
        for subject, look in looks.items():
            yield Check(self.name, subject, *look())
        if self.speed is not None and not is_within_reach(self.scenario.room):
            yield Check(self.name, "arena", Verdict.WARN, BEYOND_REACH)

    def _unless_soon(self, patience: float) -> Verdict:
        since = self.connection.resting_since or self.connection.opened_at
        return unless_soon(self.now - since, patience)

    def _link(self) -> Finding:
        connection, telemetry = self.connection, self.connection.telemetry
        if {"position", "velocity"} & {*telemetry.missing}:
            return Verdict.FAIL, "the firmware logs no state estimate; flash a standard release"
        if connection.resting_since is None:
            return self._unless_soon(2 * HEARD_WITHIN), "no telemetry yet; restart it if this lasts"
        quality = connection.quality(self.now)
        found = f"protocol {connection.protocol}, quality {quality:.0%}"
        if quality < LINK_QUALITY[0]:
            poor = self._unless_soon(HEARD_WITHIN) if quality < LINK_QUALITY[1] else Verdict.WARN
            return poor, f"{found}; move the dongle nearer, or change the channel"
        if lacking := [each for each in ("attitude", "turn rates") if each in telemetry.missing]:
            return Verdict.WARN, f"{found}; odometry will lack {' and '.join(lacking)}"
        return Verdict.OK, found

    def _estimator(self) -> Finding:
        connection, late = self.connection, self._unless_soon(SETTLES_WITHIN)
        since = max(connection.resting_since or 0.0, self.now - HISTORY)
        window = [each for each in connection.telemetry.history.copy() if each[0].stamp >= since]
        if not window:
            return late, "no estimate is arriving"
        positions = np.array([estimate.position for estimate, _ in window])
        variances = np.array([v for _, each in window if (v := each.velocity_variance) is not None])
        if not np.isfinite(positions[-1]).all():
            return late, "the estimate is not finite; restart the drone"
        if window[-1][1].is_unsure:  # a steady variance can be a large one
            return late, "not converged: its variance is large; check the positioning"
        if self.speed is None:  # it may well be moving
            return Verdict.OK, "tracked only"
        if since > self.now - HISTORY:
            return Verdict.WAIT, "converging"
        if len(variances) and not np.ptp(variances, axis=0).max() < STEADY:
            return late, "not converged: its variance still changes; keep the drone still"
        wander = np.ptp(positions, axis=0)
        if not (wander < WANDER + 3 * np.array(self.scenario.sensor.errors)).all():
            return late, f"wanders by {wander.max():.1f} m at rest; check the positioning"
        if not len(variances):
            return Verdict.WARN, "steady, but the firmware does not log kalman.varPX"
        if not connection.was_reset:
            why = (
                "its motors ran" if RESET in connection.link.parameters else f"there is no {RESET}"
            )
            return Verdict.WARN, f"converged, but not reset: {why}"
        return Verdict.OK, "reset and converged"

    def _position(self) -> Finding:
        recent = list(self.connection.telemetry.history.copy())[-10:]
        position = np.mean([estimate.position for estimate, _ in recent], axis=0)
        found = f"at {_shown(position)}"
        verdict = Verdict.WAIT if self._estimator()[0] is Verdict.WAIT else Verdict.FAIL
        room, near = (
            self.scenario.room,
            max(NEAR_START, DEVIATIONS * max(self.scenario.sensor.errors)),
        )
        above = position[2] - max(self.start[2], room.floor)
        is_adrift = min(above, room.static_distance(position)) > TOO_HIGH
        if is_adrift and "tdoa" in self.connection.positioning.systems:
            return verdict, (
                f"{found}, {above:.1f} m too high, as TDoA does on the floor if the low anchors "
                "are hidden; put it on a stand 0.3 m high, and give `start` that height"
            )
        if self.has_flown or (off := math.dist(position, self.start)) <= near:
            return Verdict.OK, found
        found += f", {off:.1f} m from its start {_shown(self.start)}"
        obstacle = self.scenario.obstacles.get(self.name)
        if obstacle and not obstacle.start and abs(position[2] - self.start[2]) <= near:
            return Verdict.WARN, f"{found}; it will cross to its path at the path's height"
        return verdict, f"{found}; put it there, or correct `start` or the positioning's origin"

    def _battery(self) -> Finding:
        return self.connection.battery.at_rest(self.connection.telemetry.health.battery)

    def _controller(self) -> Finding:
        """Setpoints lead the drone by what the default PID needs, which would mislead another."""
        parameters = self.connection.link.parameters
        if parameters.get("stabilizer.controller", 1) not in PID_CONTROLLERS:
            return Verdict.FAIL, "not the PID; set the parameter stabilizer.controller to 1"
        calm, stock = calm_gains(firmware.gains_for(self.scenario, self.name)), firmware.STOCK
        if lacking := [name for name in (*calm, *SPEED_CAPS) if calm and name not in parameters]:
            return (
                Verdict.FAIL,
                f"there is no {lacking[0]} to set for Loco; flash a standard release",
            )
        for name in (f"posCtlPid.{axis}Kp" for axis in "xyz"):
            if (
                name not in calm
                and abs(self.connection.own_gains.get(name, stock.position) - stock.position) > 0.2
            ):
                return Verdict.WARN, f"{name} is not {stock.position:g}; tracking suffers"
        assert self.speed is not None
        if self.speed > firmware.DEFAULT_SPEED_CAP and SPEED_CAPS[0] not in parameters:
            return Verdict.WARN, f"there is no {SPEED_CAPS[0]} to raise; lower limits.speed to 1"
        if FILTER_DRAGS[0] not in parameters:
            return Verdict.WARN, (
                f"there is no {FILTER_DRAGS[0]}, so it strays up to twice as far from its plan; "
                "update to 2026.04 or later, or on Loco keep to 0.5 m/s"
            )
        return Verdict.OK, "PID"

    def _supervisor(self) -> Finding:
        health = self.connection.telemetry.health
        if health.supervisor is None:
            return Verdict.WARN, "not checked: no supervisor.info; update to 2023.06 or later"
        if health.shows(SupervisorInfo.LOCKED):
            return Verdict.FAIL, "locked, by an emergency stop or a lost link; restart the drone"
        if health.shows(SupervisorInfo.TUMBLED):
            return Verdict.FAIL, "tumbled; set the drone upright"
        if health.shows(SupervisorInfo.DECK_FAULT):
            return Verdict.FAIL, "a deck reports a fault; reseat it, and restart the drone"
        if health.shows(SupervisorInfo.FLYING):
            return self._unless_soon(HEARD_WITHIN), "its motors are running; land it first"
        if health.shows(SupervisorInfo.CRASHED):
            return Verdict.WARN, "it has crashed, and will be recovered; look at the propellers"
        if not health.shows(
            SupervisorInfo.CAN_ARM | SupervisorInfo.ARMED | SupervisorInfo.AUTO_ARM
        ):
            return self._unless_soon(SETTLES_WITHIN), "cannot be armed; restart it, level and still"
        return Verdict.OK, "armed" if health.shows(SupervisorInfo.ARMED) else "can be armed"


def _shown(point: Array) -> str:
    return "[" + ", ".join(f"{axis:.2f}" for axis in point) + "]"
