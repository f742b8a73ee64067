"""A gamepad's buttons, numbered as in Crazyswarm2."""

import math
import time
from collections.abc import Callable

from sensor_msgs.msg import Joy

RED, BACK, START = 1, 6, 7  # cut the motors, land, take off
HEARD_FOR = 1.0  # s; the driver repeats itself at 20 Hz


def pressed(message: Joy) -> set[int]:
    return {button for button, value in enumerate(message.buttons) if value}


class Gamepad:
    """Lands and takes off. The red button is `EmergencyStop`'s, which has its own thread."""

    def __init__(self, land: Callable[[], None], take_off: Callable[[], None]) -> None:
        self._land, self._take_off = land, take_off
        self._held = {START}  # one that is down from the first message on starts no motor
        self._heard_at = -math.inf

    @property
    def health(self) -> str:
        return "ok" if time.monotonic() - self._heard_at < HEARD_FOR else "silent"

    def hear(self, message: Joy) -> None:
        before, self._held, self._heard_at = self._held, pressed(message), time.monotonic()
        if BACK in self._held - before:
            self._land()
        elif START in self._held - before and not self._held & {RED, BACK}:
            self._take_off()
