"""What one drone is sent, and when: the firmware's rules for arming, flying and stopping."""

import math
import threading
import time

from cflib.crazyflie import Crazyflie

from dynplan_ros.crazyflie.stream import Stream
from dynplan_ros.crazyflie.telemetry import Health, SupervisorInfo
from dynplan_ros.crazyflie.uploads import Uploads
from dynplan_ros.flight.course import Course

ARMED_FOR = 0.5  # s that one call of `arm` lasts
REQUEST_EVERY = 0.1  # s between requests to the supervisor


class Commands:
    """Any thread says what it wants, and the drone's sender calls `send`. Only the latest counts.

    Until it is first told to arm or fly, it sends nothing that could disturb a drone. Times are
    those of `time.monotonic()`.
    """

    def __init__(self, floor: float, *, streamed: bool) -> None:
        self.is_emergency = False
        self.was_restarted = False  # in the air
        self.given_at = -math.inf  # when the latest course was
        self._woken = threading.Event()
        self._feed = Stream(floor) if streamed else Uploads(self.wake)
        self._order: Course | None = None
        self._is_winding_down = False
        self._armed_until = self._requested_at = -math.inf
        self._has_armed = False

    @property
    def in_the_air(self) -> bool:
        return self._order is not None

    @property
    def is_at_rest(self) -> bool:
        """Nothing is owed to the drone, so the link may close."""
        return not (self.in_the_air or self._is_winding_down or self._has_armed)

    @property
    def is_prepared(self) -> bool:
        """What `arm` asked for is done, but for the arming itself."""
        return self._feed.is_ready

    @property
    def down_at(self) -> float:
        """When the drone will be on the floor if it is given no other course."""
        return self._feed.down_at

    def is_arming(self, now: float) -> bool:
        return now < self._armed_until

    def arm(self, now: float) -> None:
        """Call it again and again until takeoff: a drone that is not asked any more disarms."""
        self._armed_until, self.was_restarted = now + ARMED_FOR, False

    def fly(self, course: Course, now: float) -> None:
        total = course.origin.sum() + sum(piece.points.sum() for piece in course.pieces)
        # The firmware takes NaN as it comes.
        if not (self.is_emergency or self.was_restarted) and math.isfinite(total):
            self._order, self.given_at = course, now
            self.wake()

    def cut(self) -> None:
        """Motors off."""
        self._order = None

    def was_left_alone(self, now: float) -> bool:
        """Whether the drone has begun a landing of its own. A later course takes it over again."""
        if not (order := self._order) or now < self._feed.alone_at:
            return False
        self._feed.resume(order)
        return True

    def note_restart(self) -> None:
        self.was_restarted = self.was_restarted or self.in_the_air
        self.cut()

    def wake(self) -> None:
        self._woken.set()

    def wait(self, longest: float) -> None:
        """For the sender: until there may be something to send."""
        self._woken.wait(min(max(self._feed.due_at - time.monotonic(), 0.001), longest))
        self._woken.clear()

    def send(self, cf: Crazyflie, health: Health, now: float) -> bool:
        """Send what is due, and say whether the drone needs no ping to keep its telemetry going."""
        if self.is_emergency:
            cf.supervisor.send_emergency_stop()  # unacknowledged, so it is sent every time
            self._order, self._has_armed = None, False
        if order := self._order:
            self._is_winding_down = True
            has_sent = self._feed.fly(cf, order, now)
            if now > self._feed.down_at:
                self.cut()
            return has_sent
        if self._is_winding_down:
            self._is_winding_down = self._feed.wind_down(cf, health, now)
        elif not self.is_emergency and now - self._requested_at >= REQUEST_EVERY:
            self._requested_at = now
            self._arm_or_disarm(cf, health, now)
        return False

    def _arm_or_disarm(self, cf: Crazyflie, health: Health, now: float) -> None:
        if self.is_arming(now):
            self._feed.prepare(cf, now)
            if health.shows(SupervisorInfo.CRASHED):
                cf.supervisor.send_crash_recovery_request()
            elif not health.shows(SupervisorInfo.ARMED):
                self._has_armed = True
                cf.supervisor.send_arming_request(True)
            return
        self._feed.forget()
        if self._has_armed:
            # An armed Brushless spins its propellers. Old firmware locks if disarmed in flight.
            leave_be = health.shows(SupervisorInfo.AUTO_ARM | SupervisorInfo.FLYING)
            self._has_armed = health.shows(SupervisorInfo.ARMED) and not leave_be
            if self._has_armed:
                cf.supervisor.send_arming_request(False)
