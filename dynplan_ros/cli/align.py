"""`dynplan align`."""

import argparse
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from dynplan_ros.cli.reading import add_reading_arguments, read_recordings
from dynplan_ros.records.past_run import read_run_scenario
from dynplan_ros.records.recording import read_replay
from dynplan_ros.records.run import MANIFEST, SCENARIO, TRACKS
from dynplan_ros.tracking.alignment import CARRY, align
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.frames import ARENA_FRAME
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import FRAME_NAME, Replay
from dynplan_ros.world.tracks import Recording

GOOD_OFFSET, GOOD_YAW = 0.015, math.radians(0.5)  # standard errors, for 3 cm and 1° nearly always


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Give one recording that holds both paths, such as a run of `dynplan observe`; or the "
        "drone's and then the tracker's, whose clocks need not agree."
    )
    parser.add_argument("--drone", metavar="BODY", help="the path in the arena's frame")
    parser.add_argument("--markers", metavar="BODY", help="the same path in the tracker's frame")
    parser.add_argument("--name", default="map", help="of the frame (default: %(default)s)")
    parser.add_argument(
        "--tracker-read",
        type=_mapping,
        default={},
        metavar="YAML",
        help="the reading options of a second recording, such as '{rate: 100}'",
    )
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    first, *others = arguments.recordings
    if arguments.name == ARENA_FRAME or not re.fullmatch(FRAME_NAME, arguments.name):
        raise InputError(f"--name: give a frame's name such as map, and not '{arguments.name}'")
    if len(others) > 1:
        raise InputError("give one recording, or the drone's and then the tracker's")
    (ours,) = read_recordings(argparse.Namespace(**vars(arguments) | {"recordings": [first]}))
    theirs = _read_tracker(others[0], arguments.tracker_read) if others else ours
    scenario = _scenario_of(first)
    planned = scenario.drones if scenario else {}
    drones = [name for name in ours if name in (planned or ours)]
    drone = _choose("--drone", arguments.drone, ours, drones)
    rest = [name for name in theirs if others or name not in (drone, *planned)]
    markers = _choose("--markers", arguments.markers, theirs, rest)
    if not others:
        if markers == drone:
            raise InputError("--drone and --markers are the same body; name two")
        if scenario:
            _require_raw(scenario, markers, first)

    found = align(ours[drone], theirs[markers])
    median, high = np.percentile(100 * found.residuals, [50, 95])
    offset = ", ".join(f"{value:.3f}" for value in found.offset.round(3) + 0.0)
    deviations = ", ".join(f"{value:.3f}" for value in found.deviations)
    print(
        "frames:\n"
        f"  {arguments.name}: {{up: {found.up}, yaw: {found.yaw:.4f}, offset: [{offset}]}}\n"
        f"sensing_error: [{deviations}]  # of the drone's positioning, if the tracker is better\n"
        f"# Fitted to {found.seconds:.0f} s of {drone} and {markers}, with a clock offset of "
        f"{found.clock_offset:.2f} s{' from the start of each file' if others else ''}.\n"
        f"# Residual: {median:.1f} cm at the median, {high:.1f} cm at the 95th percentile.\n"
        f"# Standard error: {100 * found.offset_error:.1f} cm in the offset, "
        f"{math.degrees(found.yaw_error):.2f} degrees in the yaw."
    )
    if found.offset_error > GOOD_OFFSET or found.yaw_error > GOOD_YAW:
        print(f"# For a better fit, record for longer, and {CARRY}.")
    return 0


def _mapping(text: str) -> dict[str, Any]:
    try:
        keys = yaml.safe_load(text)
    except yaml.YAMLError:
        keys = None
    if not isinstance(keys, dict):
        raise argparse.ArgumentTypeError("write it like '{rate: 100, length_unit: mm}'")
    return {str(name): value for name, value in keys.items()}


def _read_tracker(path: Path, options: dict[str, Any]) -> Recording:
    """In the file's own axes, which are those of the tracker's topic."""
    try:
        return read_replay(Replay(file=path, read=options), upright=False)
    except InputError as error:
        raise InputError(f"{error}. This file takes its `read` options as --tracker-read") from None


def _scenario_of(recording: Path) -> Scenario | None:
    run = recording.parent if recording.name == TRACKS else recording
    is_run = (run / MANIFEST).is_file() and (run / SCENARIO).is_file()
    return read_run_scenario(run) if is_run else None


def _choose(flag: str, given: str | None, recording: Recording, likely: Collection[str]) -> str:
    if given is not None and given not in recording:
        raise InputError(f"{flag}: no body is called '{given}'; {suggestion(given, recording)}")
    if given is not None:
        return given
    if not likely:
        raise InputError(f"{flag}: the recording has no path for it; add the tracker's recording")
    if len(likely) > 1:
        raise InputError(f"say which body with {flag}; {suggestion('', likely)}")
    return next(iter(likely))


def _require_raw(scenario: Scenario, markers: str, run: Path) -> None:
    """A run holds positions in the arena's frame, so any frame that it had is applied already."""
    obstacle = scenario.obstacles.get(markers.partition("/")[0])
    if scenario.frames and not (obstacle and obstacle.frame == ARENA_FRAME):
        raise InputError(
            f"{run}: its scenario's `frames` may have moved {markers} already; record again, with "
            f"`frame: {ARENA_FRAME}` on that obstacle"
        )
