"""Single position setpoints, at 50 Hz. Half a second of silence levels a drone, and two drop it."""

import math

from cflib.crazyflie import Crazyflie

from dynplan_ros.crazyflie.telemetry import Health, SupervisorInfo
from dynplan_ros.crazyflie.uploads import STOP_FOR
from dynplan_ros.flight.course import SINK_SPEED, Course
from dynplan_ros.flight.follower import ENDS_BELOW

ORPHANED_AFTER = 2.0  # s without a new setpoint, after which the sender lands the drone itself
STOP_AT_LEAST_FOR = 2.5  # s; "flying" ends 2 s after thrust does
RELEASES = 5  # times that the priority is given back, since nothing acknowledges it


class Stream:
    """It has the interface of `Uploads`."""

    is_ready, due_at = True, math.inf

    def __init__(self, floor: float) -> None:
        self.alone_at = self.down_at = math.inf
        self._floor = floor
        self._flown_at = -math.inf
        self._releases_left = 0

    def prepare(self, cf: Crazyflie, now: float) -> None:
        """A stream needs nothing."""

    def forget(self) -> None:
        """Nor does it leave anything on the drone."""

    def fly(self, cf: Crazyflie, course: Course, now: float) -> bool:
        """If no other course comes, it stops where this one ends, and sinks straight down."""
        self.alone_at = course.start + ORPHANED_AFTER
        x, y, z = course.at(now)
        self.down_at = self.alone_at + max(z - self._floor + 2 * ENDS_BELOW, 0.0) / SINK_SPEED
        z -= SINK_SPEED * max(now - self.alone_at, 0.0)
        self._flown_at, self._releases_left = now, RELEASES
        cf.commander.send_position_setpoint(x, y, z, 0.0)
        return True

    def resume(self, last: Course) -> None:
        """The next setpoint takes over in any case."""

    def wind_down(self, cf: Crazyflie, health: Health, now: float) -> bool:
        """Silence while the firmware still counts as flying would lock it until a reboot."""
        self.alone_at = self.down_at = math.inf
        since = now - self._flown_at
        if not self._releases_left:
            return False
        if since < STOP_AT_LEAST_FOR or (since < STOP_FOR and health.shows(SupervisorInfo.FLYING)):
            cf.commander.send_stop_setpoint()
        else:
            cf.commander.send_notify_setpoint_stop()  # or the next script's commands are ignored
            self._releases_left -= 1
        return True
