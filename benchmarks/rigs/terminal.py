"""A `dynplan` command in a real pseudo-terminal, and the screen that its user would see."""

import os
import select
import subprocess
import sys
import termios
from contextlib import suppress

import pyte

DYNPLAN = [sys.executable, "-m", "dynplan_ros.cli.main"]


class Terminal:
    def __init__(self, environment, *words):
        self._keyboard, self.device = os.openpty()
        self.settings = termios.tcgetattr(self.device)  # as they were before the command
        self.screen = pyte.Screen(80, 24)  # the size that is assumed where none is set
        self._stream = pyte.ByteStream(self.screen)
        self.output = b""
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *DYNPLAN, *map(str, words)],
            env=environment | {"TERM": "xterm-256color"},
            **dict.fromkeys(("stdin", "stdout", "stderr"), self.device),
        )

    def press(self, keys):
        os.write(self._keyboard, keys.encode())

    def text(self):
        while select.select([self._keyboard], [], [], 0)[0]:
            self.output += (chunk := os.read(self._keyboard, 65536))
            self._stream.feed(chunk)
        return "\n".join(self.screen.display)

    def shows(self, words):
        """However they are spaced."""
        return words in " ".join(self.text().split())

    def hang_up(self):
        """As when its window is closed."""
        with suppress(OSError):
            os.close(self._keyboard)
        self._keyboard = -1

    def close(self):
        self.process.kill()
        self.process.wait()
        self.hang_up()
        os.close(self.device)
