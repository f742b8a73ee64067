"""The operator's terminal: a screen with keys, or plain lines where there can be none."""

import asyncio
import os
import sys
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TextIO

from prompt_toolkit import Application
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings
from prompt_toolkit.layout import FormattedTextControl, Layout, Window

from dynplan_ros.nodes.messages.diagnostics import Level
from dynplan_ros.nodes.operating import board
from dynplan_ros.nodes.operating.board import Line
from dynplan_ros.nodes.operating.desk import CLEAR, STOP, Desk, shown_point

POLL_EVERY, DRAW_EVERY, PRINT_EVERY = 0.1, 0.2, 2.0  # s
KEYS = {" ": STOP, "t": "takeoff", "h": "hold", "r": "resume", "l": "land", "c": CLEAR}
# A goal is moved and not typed, since a space between its numbers would cut the motors.
NUDGES = {
    "right": (0, 1),
    "left": (0, -1),
    "up": (1, 1),
    "down": (1, -1),
    "+": (2, 1),
    "-": (2, -1),
}
NUDGE = 0.2  # m


def operate(
    desk: Desk, goes_on: Callable[[], bool], end: Callable[[], None] | None = None, hint: str = ""
) -> None:
    """Show the run while `goes_on()`, which is asked ten times a second.

    With `end` the run is the caller's own, and q or Ctrl-C asks for its end. Without, they leave.
    """
    if has_terminal():
        with suppress(EOFError, OSError, termios.error):  # the terminal has gone
            _Screen(desk, end, hint).run(goes_on)
            if not end:
                return
        if end:  # the screen is gone, and the nodes' words must not go with it
            end()
    _print_lines(desk, goes_on, sys.stderr if end else sys.stdout)


def has_terminal() -> bool:
    with suppress(OSError):
        if os.tcgetpgrp(0) != os.getpgrp():
            return False  # a background job is frozen when it reads a key
    return os.isatty(0) and os.isatty(1) and os.environ.get("TERM") != "dumb"


def _print_lines(desk: Desk, goes_on: Callable[[], bool], out: TextIO) -> None:
    printed, due_at, was_lost, is_going = 0, time.monotonic() + PRINT_EVERY, False, True
    while is_going:
        time.sleep(POLL_EVERY)
        is_going, report = goes_on(), desk.report
        lines = [event for _, event in desk.events[printed:]]
        printed += len(lines)
        if is_going and (time.monotonic() > due_at or board.is_lost(report) != was_lost):
            due_at, was_lost = time.monotonic() + PRINT_EVERY, board.is_lost(report)
            drones = [board.summed_up(report, each) for each in report.drones]
            below = [] if was_lost else [*drones, *board.health(report)]
            lines += [board.headline(report).text, *(f"  {line.text}" for line in below)]
        with suppress(OSError):  # a reader that has gone must not end a flight
            print(*(f"{line}\n" for line in lines), sep="", end="", file=out, flush=True)


class _Screen:
    def __init__(self, desk: Desk, end: Callable[[], None] | None, hint: str) -> None:
        self._desk, self._end, self._hint = desk, end, hint
        self._drone: str | None = None  # the one that the keys are for, or all
        self._goal: list[float] = []  # not sent yet
        actions: dict[str, Callable[[], None]] = {
            **{k: partial(self._order, KEYS[key]) for key in KEYS for k in (key, key.upper())},
            **{key: partial(self._nudge, *move) for key, move in NUDGES.items()},
            **{str(number): partial(self._choose, number) for number in range(10)},
            **dict.fromkeys(("q", "Q", "c-c"), self._quit),
            "enter": self._send_goal,
            "backspace": self._goal.clear,
            "<bracketed-paste>": lambda: None,  # pasted text is no command
        }
        keys = KeyBindings()
        for key, action in actions.items():
            keys.add(key, eager=True)(partial(lambda act, _: act(), action))
        text = FormattedTextControl(lambda: self._keys() + self._state(), show_cursor=False)
        self._app: Application[None] = Application(
            Layout(Window(text, wrap_lines=True)),
            key_bindings=keys,
            full_screen=True,
            refresh_interval=DRAW_EVERY,
        )

    def run(self, goes_on: Callable[[], bool]) -> None:
        async def watch() -> None:
            try:
                while goes_on():
                    await asyncio.sleep(POLL_EVERY)
            finally:
                self._leave()

        def start() -> None:
            termios.tcflush(0, termios.TCIFLUSH)  # what was typed ahead was meant for the shell
            self._app.create_background_task(watch())

        self._app.run(pre_run=start, handle_sigint=False, set_exception_handler=False)

    def _leave(self) -> None:
        if self._app.is_running and not self._app.is_done:
            self._app.exit()

    def _quit(self) -> None:
        (self._end or self._leave)()

    def _order(self, service: str) -> None:
        self._desk.order(service, self._drone)

    def _choose(self, number: int) -> None:
        names = [None, *(status.subject for status in self._desk.report.drones)]
        self._drone = names[number] if number < len(names) else self._drone
        self._goal.clear()

    def _nudge(self, axis: int, sign: int) -> None:
        """It starts from where the drone is."""
        chosen = [s for s in self._desk.report.drones if self._drone in (None, s.subject)]
        if chosen and not self._goal:
            self._goal += [round(each, 1) for each in chosen[0].point("position")]
        if self._goal:
            self._goal[axis] += sign * NUDGE

    def _send_goal(self) -> None:
        if self._goal:
            self._desk.send_goal(self._goal, self._drone)
            self._goal.clear()

    def _keys(self) -> StyleAndTextTuples:
        leave = "land and end" if self._end else "leave"
        goal = f"goal {shown_point(self._goal)}: Enter sends it, Backspace drops it"
        return [
            ("bold #ffffff bg:#c01010", " SPACE cuts all motors "),
            ("", f"  q {leave}\n{self._hint}".rstrip() + "\n"),
            ("bold", f"For {self._drone or 'all'}: "),
            ("", "t take off  h hold  r resume  l land  c clear lost bodies\n"),
            ("reverse", goal)
            if self._goal
            else ("", "1-9 one drone, 0 all   arrows and + - move a new goal in x, y and z"),
        ]

    def _state(self) -> StyleAndTextTuples:
        top = board.headline(self._desk.report)
        alarm = " reverse" * (top.level >= Level.ERROR)
        return [
            (f"bold {top.colour}{alarm}", f"\n\n{top.text}\n\n"),
            *((line.colour, f"{line.text}\n") for line in self._table()),
            ("#8a8f98", "".join(f"\n{event}" for event in self._desk.latest_events(100))),
        ]

    def _table(self) -> Iterator[Line]:
        report = self._desk.report
        rows = [board.COLUMNS, *(board.cells(report, each) for each in report.drones)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        title, *texts = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        yield Line(f"  {title}")
        for number, (drone, text) in enumerate(zip(report.drones, texts, strict=True), 1):
            yield Line(f"{'>' if drone.subject == self._drone else number} {text}", drone.level)
            yield Line(f"  {'':{widths[0]}}  {board.why(report, drone)}", drone.level)
        yield from board.health(report)
