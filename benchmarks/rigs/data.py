"""The public recordings, which may not be redistributed. docs/data.md says how to lay them out."""

import os
import sys
from pathlib import Path

import numpy as np

from dynplan_ros.world.tracks import Recording

VARIABLE = "DYNPLAN_DATA"


def public_data(*parts: str) -> Path:
    folder = os.environ.get(VARIABLE)
    if not (folder and Path(folder, *parts).exists()):
        sys.exit(f"This needs {'/'.join(parts)} in the folder ${VARIABLE}; see docs/data.md")
    return Path(folder, *parts).resolve()


def write_tracks(path: Path, recording: Recording) -> None:
    with path.open("w") as file:
        file.write("t,id,x,y,z\n")
        for name, track in recording.items():
            rows = np.column_stack([track.times, track.positions])
            np.savetxt(file, rows, f"%.3f,{name},%.4f,%.4f,%.4f")
