"""The arguments of every command that reads recordings."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pydantic import ValidationError

from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.recording import read_recording
from dynplan_ros.records.run import MANIFEST
from dynplan_ros.records.validation import describe
from dynplan_ros.tracking.hindsight import UNKNOWN, Setting, stretches
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Recording


def add_reading_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="a table, a ROS 2 bag or a run's folder",
    )
    group = parser.add_argument_group("reading", "needed only where a message asks for one")
    for name, field in ReadOptions.model_fields.items():
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, dest=f"read_{name}", metavar=name.upper(), help=field.description)


def read_recordings(arguments: Namespace, setting: Setting = UNKNOWN) -> list[Recording]:
    flags = {name: getattr(arguments, f"read_{name}") for name in ReadOptions.model_fields}
    try:
        options = ReadOptions(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        name, _, cause = describe(error).partition(":")
        raise InputError(f"--{name.replace('_', '-')}:{cause}") from None
    return [read_recording(path, options, setting) for path in arguments.recordings]


def read_stretches(arguments: Namespace, setting: Setting) -> list[Recording]:
    """To learn from: found plausible, and cut wherever nobody was recording."""
    parts = []
    for path, whole in zip(arguments.recordings, read_recordings(arguments, setting), strict=True):
        is_a_run = any((folder / MANIFEST).is_file() for folder in (path, path.parent))
        setting.check(path, whole, knows_up=bool(arguments.read_up) or is_a_run)
        parts += stretches(path, whole)
    return parts
