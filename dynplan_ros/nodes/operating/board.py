"""A run in words, which the console, its plain lines and the page all show."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from dynplan_ros.nodes.messages.diagnostics import Level, Report, Status
from dynplan_ros.nodes.operating.desk import LOST_AFTER, shown_point

COLUMNS = ("drone", "state", "position", "goal", "battery", "link", "nearest")
COLOURS = {Level.OK: "", Level.WARN: "#d98e00", Level.ERROR: "#ff4040"}  # on dark or on light
SHIELD_SHOWN_FOR = 1.0  # s after it stepped in


class Line(NamedTuple):
    text: str
    level: int = Level.OK

    @property
    def colour(self) -> str:
        return COLOURS[Level(min(self.level, Level.ERROR))]


def is_lost(report: Report) -> bool:
    return bool(report.run.subject) and report.silence > LOST_AFTER and not report.is_over


def headline(report: Report) -> Line:
    run = report.run
    if not run.subject:
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        return Line(f"Waiting for a run on ROS_DOMAIN_ID {domain}", Level.WARN)
    if is_lost(report):
        text = f"LOST THE RUN: nothing heard for {report.silence:.0f} s. A stop may not arrive."
        return Line(text, Level.ERROR)
    facts = [f"{'Simulated run' if run.text('simulated') == 'True' else 'Run'}: {run.message}"]
    if (now := run.number("t")) is not None:
        facts += [f"{now:.0f} s", f"goals reached: {run.text('goals_reached')}"]
    return Line(" | ".join(facts), run.level)


def cells(report: Report, drone: Status) -> tuple[str, ...]:
    """One for each of COLUMNS."""

    def figure(key: str, layout: str) -> str:
        return "-" if (value := drone.number(key)) is None else layout.format(value)

    return (
        drone.subject,
        "unknown" if is_lost(report) else drone.text("state"),
        shown_point(drone.point("position")),
        shown_point(drone.point("goal")),
        figure("battery_v", "{:.2f} V"),
        figure("link_quality", "{:.0%}"),
        f"{figure('nearest_m', '{:.2f} m')} {drone.text('nearest')}".strip(),
    )


def why(report: Report, drone: Status) -> str:
    shield_at, now = drone.number("shield_at_s"), report.time
    is_shielded = shield_at is not None and now - shield_at < SHIELD_SHOWN_FOR
    return "; ".join(filter(None, [drone.text("reason"), "the shield steps in" * is_shielded]))


def summed_up(report: Report, drone: Status) -> Line:
    """A drone's row, for where there is no table."""
    name, state, *figures = cells(report, drone)
    facts = [f"{key} {cell}" for key, cell in zip(COLUMNS[2:], figures, strict=True) if cell != "-"]
    told = ": ".join(filter(None, [f"{name} {state}", why(report, drone)]))
    return Line(" | ".join([told, *facts]), drone.level)


def health(report: Report) -> Iterator[Line]:
    """The gamepad, each tracker, and the bodies that it has lost."""
    if gamepad := report.run.text("gamepad"):
        yield Line(f"gamepad: {gamepad}", Level.OK if gamepad == "ok" else Level.WARN)
    for tracker in report.trackers:
        unseen = [f"{body} for {seconds:.0f} s" for body, seconds in tracker.unseen().items()]
        told = "ok" if tracker.message.startswith("unseen") else tracker.message
        level = Level.OK if told == "ok" else tracker.level
        yield Line(f"tracker {tracker.subject}: {told} | bodies: {tracker.text('bodies')}", level)
        if unseen:
            yield Line(f"unseen: {', '.join(unseen)}", Level.WARN)
