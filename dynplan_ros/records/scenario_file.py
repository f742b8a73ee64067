"""Scenario files: load one with everything that it refers to, and save one resolved."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dynplan_ros.records.lab_files import read_arena, read_drones
from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.text import naming
from dynplan_ros.records.yaml_file import dump_yaml, read_yaml, validating
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.scenario import VERSION, Scenario
from dynplan_ros.world.share import config_file

_SWITCHES = ("local_layer", "loop")  # the only keys that take true or false


def load_scenario(path: Path | str, **overrides: Any) -> Scenario:
    """The scenario in a file, or the shipped one of that name, with absolute paths.

    `overrides` replace top-level keys, except where they are None.
    """
    file = _find(path)
    keys = read_yaml(file)
    with naming(file), validating():
        _refuse_booleans(keys, "")
        scenario = Scenario.model_validate(_with_lab_files(keys, file.parent))
        scenario = _with_absolute_paths(scenario, file.parent)
    with validating():
        return _with_absolute_paths(scenario.changed(**overrides), Path.cwd())


def save_scenario(scenario: Scenario, path: Path | str) -> None:
    """Write every setting, defaults too, so that a later release repeats the same run."""
    text = dump_yaml(scenario.model_dump(mode="json", exclude_none=True))
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); choose another place"
        ) from None


def _find(given: Path | str) -> Path:
    path = Path(os.path.expanduser(given))  # noqa: PTH111 - pathlib raises on an unknown user
    if os.path.isfile(path) or path.suffix or len(path.parts) != 1:  # noqa: PTH113 - never raises
        return path
    shipped = {file.stem: file for file in config_file("default.yaml").parent.glob("*.yaml")}
    if path.name not in shipped:
        cure = suggestion(path.name, shipped)
        raise InputError(f"{path}: no such file, and no shipped scenario of that name; {cure}")
    return shipped[path.name]


def _refuse_booleans(value: Any, key: str) -> None:
    """pydantic would take `true` for the number 1."""
    if isinstance(value, bool) and not key.endswith(_SWITCHES):
        raise InputError(f"{key[1:]}: this is not a switch; give a value in place of true or false")
    if isinstance(value, dict):
        for name, inner in value.items():
            _refuse_booleans(inner, f"{key}.{name}")
    elif isinstance(value, list):
        for i, inner in enumerate(value):
            _refuse_booleans(inner, f"{key}[{i}]")


def _with_lab_files(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Replace `anchors` and a drones' file by what they hold. A key left empty is left out."""
    keys = {key: value for key, value in given.items() if value is not None}
    if "anchors" in keys:
        if "arena" in keys:
            raise InputError("anchors and arena exclude each other; keep one")
        keys["arena"] = read_arena(_existing(keys.pop("anchors"), folder, "anchors"))
    known = [*Scenario.model_fields, "anchors"]
    unknown = [key for key in keys if key not in known]
    if unknown and keys.get("version", VERSION) == VERSION:
        raise InputError(f"unknown key {unknown[0]!r}; {suggestion(unknown[0], known)}")
    drones = keys.get("drones")
    if isinstance(drones, str):
        drones = {"file": drones}
    if isinstance(drones, dict) and isinstance(drones.get("file"), str):
        additions = {name: added for name, added in drones.items() if name != "file"}
        keys["drones"] = read_drones(_existing(drones["file"], folder, "drones"), additions)
    return keys


def _with_absolute_paths(scenario: Scenario, folder: Path) -> Scenario:
    keys = scenario.model_dump(exclude_none=True)
    for section, name, key in _paths(keys):
        section[name] = _existing(section[name], folder, key)
        with naming(f"{key}.read"), validating():
            ReadOptions.model_validate(section.get("read", {}))
    return Scenario.model_validate(keys)


def _paths(keys: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, str]]:
    """Each section that holds a path, the path's key in it, and its full key for messages."""
    for name in ("rates", "model"):
        if name in keys:
            yield keys, name, name
    for name, obstacle in keys["obstacles"].items():
        for motion in ("replay", "polynomial"):
            if motion in obstacle:
                yield obstacle[motion], "file", f"obstacles.{name}.{motion}"


def _existing(given: Any, folder: Path, key: str) -> Path:
    if not isinstance(given, str | Path):
        raise InputError(f"{key}: expected a file's path")
    try:
        return (folder / Path(given).expanduser()).resolve(strict=True)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"{key}: no such file {str(given)!r}; paths start from {folder.absolute()}"
        ) from None
