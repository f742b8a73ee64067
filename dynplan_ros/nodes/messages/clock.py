"""A node's steady time, and its conversion to and from the wall-clock stamps of messages."""

import math
import time

from builtin_interfaces.msg import Time

SMALLEST_STEP = 1_000_000  # ns; slewing moves both clocks alike, so only a step parts them
NOTABLE_STEP = 500_000_000  # ns


class SteadyClock:
    """Seconds from `origin`. A step of the wall clock spoils only the messages on their way."""

    def __init__(self) -> None:
        self.origin = time.monotonic()
        self.stepped_at = -math.inf  # by time.monotonic(), when the wall clock last stepped
        self._wall_ahead = 0  # ns; it is kept, so that a stamp always converts to the same time

    def now(self) -> float:
        return time.monotonic() - self.origin

    def restart(self) -> None:
        self.origin = time.monotonic()

    def stamp(self, seconds: float) -> Time:
        sec, nanosec = divmod(self._wall_origin() + round(seconds * 1e9), 10**9)
        return Time(sec=sec, nanosec=nanosec)

    def seconds(self, stamp: Time) -> float:
        """A stamp of zero means now, as it does to most ROS tools."""
        if not stamp.sec and not stamp.nanosec:
            return self.now()
        return float(stamp.sec * 10**9 + stamp.nanosec - self._wall_origin()) / 1e9

    def _wall_origin(self) -> int:
        before, wall, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        # Between two readings, because this thread may lose the processor at any point.
        if not before - SMALLEST_STEP <= wall - self._wall_ahead <= after + SMALLEST_STEP:
            ahead = wall - (before + after) // 2
            if self._wall_ahead and abs(ahead - self._wall_ahead) > NOTABLE_STEP:
                self.stepped_at = after / 1e9
            self._wall_ahead = ahead
        return round(self.origin * 1e9) + self._wall_ahead
