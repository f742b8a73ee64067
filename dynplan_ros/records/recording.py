"""The one reader of recordings: for training, evaluating and replay alike."""

import os
from dataclasses import replace
from pathlib import Path

from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.run import TRACKS
from dynplan_ros.records.tables.reader import read_table
from dynplan_ros.records.validation import validating
from dynplan_ros.tracking.hindsight import UNKNOWN, Setting
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.sections import Replay
from dynplan_ros.world.tracks import Recording

__all__ = ["ReadOptions", "read_recording", "read_replay"]

LONGEST = 30 * 86400  # s

_NO_OPTIONS = ReadOptions()
_BAG_FILES = (".mcap", ".db3")
_BAG_INDEX = "metadata.yaml"
_OTHER_FORMATS = {
    ".bag": "this is a ROS 1 bag; convert it with `rosbags-convert --src FILE --dst FOLDER`",
    ".xlsx .xls .ods": "this is a workbook; export the sheet as CSV",
    ".zip .gz .zstd .xz .bz2": "it is compressed; unpack it first",
    ".npy .npz": "this is a NumPy file; write t,id,x,y,z as CSV with numpy.savetxt",
    ".mat": "this is a MATLAB file; write t,id,x,y,z as CSV with writetable",
    ".c3d .tak .qtm .x2d": "this is a binary motion capture file; export it as CSV or TSV",
    ".ulg": "this is a PX4 log; convert it with `ulog2csv`",
    ".h5 .hdf5 .parquet .pkl .json": "{} files are not read; write t,id,x,y,z as CSV",
    ".yaml .yml": "YAML is no recording; a scenario takes `anchors: FILE` and `drones: FILE`",
}


def read_recording(
    path: Path | str, options: ReadOptions = _NO_OPTIONS, setting: Setting = UNKNOWN
) -> Recording:
    """Every body in a table, a ROS 2 bag or a run's folder, in metres and in seconds from 0.

    What is ambiguous raises an InputError that names the option to settle it. What was skipped is
    logged.
    """
    path = Path(path)
    if path.name == _BAG_INDEX:
        path = path.parent
    if os.path.isfile(path / TRACKS):  # noqa: PTH113 - unlike pathlib's, it never raises
        path = path / TRACKS
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path}: no such file; check the path")
    for suffixes, cure in _OTHER_FORMATS.items():
        if path.suffix.lower() in suffixes.split() and path.is_file():
            raise InputError(f"{path}: {cure.format(path.suffix)}")
    if path.is_dir() or path.suffix in _BAG_FILES:
        from dynplan_ros.records.bags.reader import read_bag  # rosbags is slow to import

        recording = read_bag(path, _bag_parts(path), options, setting)
    else:
        recording = read_table(path, options, setting)
    start = min(track.times[0] for track in recording.values())
    if (span := max(track.times[-1] for track in recording.values()) - start) > LONGEST:
        raise InputError(
            f"{path}: its times span {span / 86400:,.0f} days; remove the stray ones, or give "
            "their true unit with --time-unit"
        )
    return {name: replace(track, times=track.times - start) for name, track in recording.items()}


def read_replay(replay: Replay, upright: bool = True, setting: Setting = UNKNOWN) -> Recording:
    """With its options and its offset. Without `upright`, a y-up export keeps its own axes."""
    with naming("read"), validating():
        options = ReadOptions.model_validate(replay.read | ({} if upright else {"up": "z"}))
    return read_recording(replay.file, options, replace(setting, offset=replay.offset))


def _bag_parts(path: Path) -> list[Path]:
    """The bag itself or, if a folder has lost its index, the files in it."""
    if path.is_file() or any(path.glob(_BAG_INDEX)):
        return [path]
    if files := sorted(file for file in path.glob("*") if file.suffix in _BAG_FILES):
        return files
    if len(inner := [index.parent for index in path.glob(f"*/{_BAG_INDEX}")]) == 1:
        return inner
    raise InputError(f"{path}: this folder is neither one bag nor a run; name the files in it")
