"""The container for learned rates and weights: NumPy's .npz, read without unpickling."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynplan_ros.world.errors import InputError

MAX_BYTES = 512 * 2**20  # unpacked; shipped models are under 1 MB


def save_model(
    path: Path, kind: str, version: int, settings: Mapping[str, Any], arrays: Mapping[str, NDArray]
) -> None:
    """Write the file whole or not at all."""
    header = json.dumps({"kind": kind, "version": version, "settings": dict(settings)})
    content: dict[str, Any] = {"header": np.array(header), **arrays}
    partial = path.with_name(path.name + ".partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez_compressed(file, **content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); choose another place"
        ) from None


def load_model(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, NDArray]]:
    """The settings and arrays of a `kind` file of at most this format version."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; make one with `dynplan train`")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays.pop("header")))
        found, found_version, settings = header["kind"], int(header["version"]), header["settings"]
        finite = all(np.isfinite(a).all() for a in arrays.values() if a.dtype.kind == "f")
    except (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        MemoryError,
        NotImplementedError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(
            f"{path}: truncated, or not a {kind} file of dynplan_ros; make one with `dynplan train`"
        ) from None
    if found != kind:
        raise InputError(f"{path}: this is a {found} file, and a {kind} file is needed")
    if found_version > version:
        raise InputError(
            f"{path}: format version {found_version} is newer than {version}; upgrade dynplan_ros"
        )
    if not finite:
        raise InputError(f"{path}: holds numbers that are not finite; train it again")
    return settings, arrays
