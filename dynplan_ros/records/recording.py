"""The one reader of recordings."""

import csv
from pathlib import Path

import numpy as np

from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.text import name_in_cell, open_text
from dynplan_ros.world.scenario import Replay
from dynplan_ros.world.tracks import Recording, Track

__all__ = ["ReadOptions", "read_recording", "read_replay"]
_NO_OPTIONS = ReadOptions()


def read_recording(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> Recording:
    path = Path(path) / "tracks.csv" if Path(path).is_dir() else Path(path)
    rows: dict[str, list[list[float]]] = {}
    with open_text(path, 2**31, options.encoding) as file:
        if path.suffix == ".txt":
            for frame, name, *xy in map(str.split, file):
                row = [float(frame) * 0.04, *map(float, xy), 0.0]
                rows.setdefault(name_in_cell(name), []).append(row)
        else:
            for t, name, *xyz in list(csv.reader(file))[1:]:
                rows.setdefault(name_in_cell(name), []).append([float(t), *map(float, xyz)])
    start = min(samples[0][0] for samples in rows.values())
    arrays = {name: np.array(samples) for name, samples in rows.items()}
    return {name: Track(a[:, 0] - start, a[:, 1:]) for name, a in arrays.items()}


def read_replay(replay: Replay) -> Recording:
    recording = read_recording(replay.file, ReadOptions.model_validate(replay.read))
    return {name: Track(t.times, t.positions + replay.offset) for name, t in recording.items()}
