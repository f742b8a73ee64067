"""What one drone is sent, and when: the firmware's rules for arming, flying and stopping."""

import math

from cflib.crazyflie import Crazyflie

from dynplan_ros.crazyflie.telemetry import Health, Supervisor
from dynplan_ros.flight.pilot import SINK_SPEED
from dynplan_ros.world.arrays import Array

ORPHANED_AFTER = 2.0  # s without a new setpoint, after which the sender lands the drone itself
RAMP_ENDS_BELOW = 1.0  # m under the floor: the drone trails the ramp, and its height may be off
STOP_FOR = (2.5, 6.0)  # s of stop setpoints, least and most; "flying" ends 2 s after thrust does
RELEASES = 5  # times that the priority is given back, since nothing acknowledges it
ARMED_FOR = 0.5  # s that one call of `arm` lasts
REQUEST_EVERY = 0.1  # s between requests to the supervisor


class Commands:
    """Any thread says what it wants, and the drone's sender calls `send`. Only the latest counts.

    Until it is first told to arm or fly, it sends nothing that could disturb a drone.
    """

    def __init__(self, floor: float) -> None:
        self.is_orphaned = False  # it is landing by itself, and ignores further setpoints
        self.is_emergency = False
        self._floor = floor
        self._wanted: tuple[Array, float, float] | None = None  # position, yaw in rad, and when
        self._orphaned_at = math.inf
        self._thrust_at = -math.inf  # when the last position went out
        self._releases_left = 0
        self._armed_until = self._requested_at = -math.inf
        self._has_armed = False

    @property
    def in_the_air(self) -> bool:
        return self._wanted is not None

    @property
    def is_at_rest(self) -> bool:
        """Nothing is owed to the drone, so the link may close."""
        return not (self.in_the_air or self._releases_left or self._has_armed)

    def arm(self, now: float) -> None:
        """Call it again and again until takeoff: a drone that is not asked any more disarms."""
        self._armed_until = now + ARMED_FOR

    def fly(self, position: Array, yaw: float, now: float) -> None:
        # The firmware takes NaN as it comes.
        if not (self.is_orphaned or self.is_emergency) and math.isfinite(position.sum() + yaw):
            self._wanted = position, yaw, now

    def cut(self) -> None:
        """Motors off."""
        self._wanted = None

    def orphan(self, now: float) -> None:
        """Come straight down from the last setpoint, since no more will follow."""
        if self.in_the_air and not self.is_orphaned:
            self._orphaned_at, self.is_orphaned = now, True

    def send(self, cf: Crazyflie, health: Health, now: float) -> bool:
        """Send what is due, and say whether that was a setpoint."""
        if self.is_emergency:
            cf.supervisor.send_emergency_stop()  # unacknowledged, so it is sent every time
            self._wanted, self._has_armed = None, False
        if wanted := self._wanted:
            self._send_position(cf, *wanted, now)
            return True
        if self._releases_left:
            self._wind_down(cf, health, now)
            return True
        if not self.is_emergency and now - self._requested_at >= REQUEST_EVERY:
            self._requested_at = now
            self._arm_or_disarm(cf, health, now)
        return False

    def _send_position(
        self, cf: Crazyflie, position: Array, yaw: float, given_at: float, now: float
    ) -> None:
        if now - given_at > ORPHANED_AFTER:
            self.orphan(now)
        x, y, z = position
        z -= SINK_SPEED * max(now - self._orphaned_at, 0.0)
        self._thrust_at, self._releases_left = now, RELEASES
        cf.commander.send_position_setpoint(x, y, z, math.degrees(yaw))
        if self.is_orphaned and z < self._floor - RAMP_ENDS_BELOW:
            self.cut()

    def _wind_down(self, cf: Crazyflie, health: Health, now: float) -> None:
        """Silence while the firmware still counts as flying would lock it until a reboot."""
        since = now - self._thrust_at
        if since < STOP_FOR[0] or (since < STOP_FOR[1] and health.shows(Supervisor.FLYING)):
            cf.commander.send_stop_setpoint()
        else:
            cf.commander.send_notify_setpoint_stop()  # or the next script's commands are ignored
            self._releases_left -= 1

    def _arm_or_disarm(self, cf: Crazyflie, health: Health, now: float) -> None:
        if now < self._armed_until:
            if health.shows(Supervisor.CRASHED):
                cf.supervisor.send_crash_recovery_request()
            elif not health.shows(Supervisor.ARMED):
                self._has_armed = True
                cf.supervisor.send_arming_request(True)
        elif self._has_armed:
            # An armed Brushless spins its propellers. Old firmware locks if disarmed in flight.
            leave_be = health.shows(Supervisor.AUTO_ARM | Supervisor.FLYING)
            self._has_armed = health.shows(Supervisor.ARMED) and not leave_be
            if self._has_armed:
                cf.supervisor.send_arming_request(False)
