"""One real drone, and the thread that talks to it. A bad link holds up that thread alone."""

import math
import threading
import time
from collections.abc import Iterator, Mapping

from transforms3d.euler import quat2euler

from dynplan_ros.crazyflie import tuning
from dynplan_ros.crazyflie.addresses import claim, cure_for_silence
from dynplan_ros.crazyflie.battery import BatteryWatch
from dynplan_ros.crazyflie.budget import LADDER, Demand
from dynplan_ros.crazyflie.commands import Commands
from dynplan_ros.crazyflie.dongle import Dongles, Seat
from dynplan_ros.crazyflie.findings import HEARD_WITHIN
from dynplan_ros.crazyflie.link import Link, cure_for
from dynplan_ros.crazyflie.poses import PoseFeed
from dynplan_ros.crazyflie.positioning import positioning_of
from dynplan_ros.crazyflie.positioning.interface import ESTIMATOR
from dynplan_ros.crazyflie.telemetry import USUAL_DEMAND, Health, SupervisorInfo, Telemetry
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.positioning import System

ANSWER_WITHIN = 4.0  # s of silence, while connecting, after which the drone counts as off
CONNECT_WITHIN = 60.0  # s; unknown tables take a thousand exchanges of a shared dongle
REOPEN_AFTER = 1.5  # s of silence while connecting; cflib never repeats its first two requests
IDLE_PERIOD = 0.05  # s between sends when no setpoint comes
PING_EVERY = 0.1  # s, in place of setpoints; a drone that hears nothing stops its telemetry
RESET = "kalman.resetEstimation"
# On TDoA, about 1 reset in 50 meets a measurement that throws the estimate tens of metres off.
WRECKED, WRECK_SHOWS_AFTER, MOST_RESETS = 5.0, 3.0, 3  # m from the start; s, before any takeoff


class Connection:
    """All that is known of a drone through one link. A new link starts from nothing."""

    def __init__(self, link: Link, poses: PoseFeed | None) -> None:
        self.link = link
        self.positioning = positioning_of(link.cf, link.parameters, poses)
        self.telemetry = Telemetry(link.cf, self.positioning.logged)
        self.positioning.signals = self.telemetry.signals
        self.own_gains = tuning.own_gains(link.parameters)
        self.battery = BatteryWatch(link.parameters)
        self.protocol: int = link.cf.platform.get_protocol_version()
        self.opened_at = time.monotonic()
        self.was_reset = False
        self.resting_since: float | None = None  # once set up; a landing starts it again

    def quality(self, now: float) -> float:
        """0 to 1: the worse of the telemetry that arrives, and the radio's own measure."""
        return min(self.telemetry.delivered(now), self.link.acknowledged)

    def systems(self, now: float) -> frozenset[System] | None:
        """None while the telemetry, which has Loco's mode, is still expected."""
        is_known = self.telemetry.is_flowing or now - self.opened_at > HEARD_WITHIN
        return self.positioning.systems if is_known else None

    def untuned(self, flying: tuning.Flying | None) -> dict[str, float]:
        """The parameters that a takeoff still needs, or with None a drone at rest."""
        motion = self.telemetry.motion
        heading = quat2euler(motion.attitude)[2] if motion else 0.0
        systems = self.positioning.systems
        return tuning.due(self.link.parameters, systems, self.own_gains, flying, heading)


class RealDrone:
    """It reconnects after a loss, as when a battery is changed. Times are `time.monotonic()`."""

    def __init__(
        self,
        name: str,
        uri: str,
        commands: Commands,
        dongles: Dongles,
        *,
        start: Array,
        speed: float | None,
        poses: PoseFeed | None = None,
    ) -> None:
        """One without a `speed` limit is only listened to, and its estimator is left alone."""
        self.name, self.uri, self.speed, self.is_flown = name, uri, speed, speed is not None
        self.commands, self.poses, self.start = commands, poses, start
        self.flying: tuning.Flying | None = None  # it is set before each takeoff
        self.connection: Connection | None = None
        self.loss: str | None = None  # why the last connection ended, until the next one is up
        self.error: str | None = None  # the kind of exception that the sender met in flight
        self.rates = LADDER[-1 if uri.startswith("radio") else 0]  # until a dongle is measured
        self.seat: Seat | None = None  # the latest that it had at a dongle
        self.upkeep = USUAL_DEMAND + Demand(is_sent_poses=bool(poses))  # besides its commands
        self._dongles = dongles
        self._cure: str | None = None
        self._sent_at = -math.inf
        self._started_at = time.monotonic()
        self._heard_at: float | None = None
        self._claim = claim(name, uri)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"sender {name}", daemon=True)
        self._thread.start()

    @property
    def health(self) -> Health:
        connection = self.connection
        return connection.telemetry.health if connection else Health()

    @property
    def is_owed(self) -> bool:
        """Closing its link now would leave it flying, armed, or without its own gains."""
        connection, commands = self.connection, self.commands
        is_calm = connection and self.flying and connection.untuned(None).keys() & tuning.GAINS
        return bool(
            connection and (not commands.is_at_rest or (is_calm and not commands.is_emergency))
        )

    def failure_to_connect(self, now: float) -> str | None:
        """Why waiting any longer for the first connection is pointless, with the cure."""
        if self._cure:
            return self._cure
        if now - (self._heard_at or self._started_at) > ANSWER_WITHIN:
            if self._heard_at:
                return "stopped answering while connecting; check its battery, and restart it"
            return f"no answer; {cure_for_silence(self.name, self.uri)}"
        if now - self._started_at > CONNECT_WITHIN:
            return "is too slow to connect; move it nearer to the dongle, or change the channel"
        return None

    def close(self) -> None:
        """Let go at once. Whoever calls it has first waited while it `is_owed`."""
        self._closing.set()
        self.commands.wake()
        self._thread.join(1.0)
        self._claim.close()

    def _run(self) -> None:
        while not self._closing.is_set():
            link = Link(self.uri, self._dongles)
            self.seat = link.seat or self.seat
            try:
                if self._await_tables(link):
                    self._serve(Connection(link, self.poses))
            except Exception as error:  # cflib raises all sorts when a link dies under it
                link.error = link.error or repr(error)
            self._cure = cure_for(link.error or "")
            if self.connection:
                self.loss = self._cure or ("link lost" if link.error else "the drone restarted")
                if self.connection.telemetry.clock.has_rebooted:
                    self.commands.note_restart()
                self.connection = None
            link.close(patience=0.5)
            self._closing.wait(0.5 if link.error else 0.0)

    def _await_tables(self, link: Link) -> bool:
        while not (link.is_up or link.error or self._closing.wait(0.02)):
            self._heard_at = link.heard_at or self._heard_at
            if self.commands.is_emergency and link.heard_at:  # it may be flying on by itself
                link.cf.supervisor.send_emergency_stop()
            if time.monotonic() - (link.heard_at or link.opened_at) > REOPEN_AFTER:
                break
        return link.is_up

    def _serve(self, connection: Connection) -> None:
        link, telemetry = connection.link, connection.telemetry
        self.upkeep = telemetry.demand + connection.positioning.demand
        self.connection, self.loss = connection, None
        setting_up = self._set_up(connection)
        while not (link.error or telemetry.clock.has_rebooted or self._closing.is_set()):
            self.commands.wait(IDLE_PERIOD)
            try:
                self._take_turn(connection, setting_up, time.monotonic())
            except Exception as error:
                if not self.commands.in_the_air:
                    raise
                self.error = type(error).__name__  # the link must stay open for the landing

    def _take_turn(self, connection: Connection, setting_up: Iterator[None], now: float) -> None:
        link, commands = connection.link, self.commands
        if commands.send(link.cf, connection.telemetry.health, now):
            self._sent_at = now
        elif now - self._sent_at >= PING_EVERY:
            self._sent_at = now
            link.ping()
        connection.telemetry.maintain(now, self.rates)
        connection.positioning.maintain(now, commands.in_the_air, self.rates)
        if commands.in_the_air:
            connection.resting_since = now
        else:
            self._tune(connection, now)
            next(setting_up, None)

    def _tune(self, connection: Connection, now: float) -> None:
        link, telemetry = connection.link, connection.telemetry
        in_use = telemetry.health.shows(SupervisorInfo.FLYING)
        if self.is_flown and telemetry.is_flowing and not in_use:
            due = connection.untuned(self.flying if self.commands.is_arming(now) else None)
            for name in due.keys() - link.unconfirmed:
                link.write(name, due[name])

    def _set_up(self, connection: Connection) -> Iterator[None]:
        """Reset the estimator. It yields wherever it has to wait."""
        link, telemetry = connection.link, connection.telemetry
        while not telemetry.is_flowing:
            yield
        while (settings := connection.positioning.reset_parameters(time.monotonic())) is None:
            if not connection.resting_since:  # the checks can then say what is awaited
                connection.resting_since = time.monotonic()
            yield
        connection.resting_since = None
        for _ in range(MOST_RESETS):
            in_use = telemetry.health.shows(SupervisorInfo.FLYING)
            if in_use or not (self.is_flown or ESTIMATOR in settings):
                break
            yield from _write(link, settings)
            for value in (1, 0):
                yield from _write(link, {RESET: value}, at_least=0.1)
            connection.was_reset = RESET in link.parameters
            connection.resting_since = since = time.monotonic()
            while time.monotonic() < since + WRECK_SHOWS_AFTER:
                yield
            motion, is_tdoa = telemetry.motion, "tdoa" in connection.positioning.systems
            if not is_tdoa or (
                motion and math.dist(motion.estimate.position, self.start) < WRECKED
            ):
                return
        connection.resting_since = connection.resting_since or time.monotonic()


def _write(link: Link, values: Mapping[str, float], at_least: float = 0.0) -> Iterator[None]:
    """Those that the firmware has. It yields until they are confirmed, and so many seconds pass."""
    until = time.monotonic() + at_least
    for name in values.keys() & link.parameters.keys():
        link.write(name, values[name])
    while link.unconfirmed or time.monotonic() < until:
        yield
