"""Scenario files: load one with everything that it refers to, and save one resolved."""

import os
from pathlib import Path
from typing import Any

from dynplan_ros.plugins.registry import require_installed
from dynplan_ros.records.lab_files import read_arena, read_drones
from dynplan_ros.records.options import ReadOptions
from dynplan_ros.records.validation import minding_lengths, validating
from dynplan_ros.records.yaml_file import dump_yaml, read_yaml, walk
from dynplan_ros.support.share import config_file
from dynplan_ros.world.errors import InputError, naming, suggestion
from dynplan_ros.world.scenario import VERSION, Scenario

_SWITCHES = ("local_layer", "loop", "range_sensor")  # the only keys that take true or false
_SIZES = (".shape", ".radius")  # not even null may stand for these: the default is the smallest
_SECTIONS = ("static", "obstacles", "frames", "limits")  # empty, these can mean only "none"


def load_scenario(path: Path | str, **overrides: Any) -> Scenario:
    """The scenario in a file, or the shipped one of that name, with absolute paths.

    `overrides` replace top-level keys, except where they are None.
    """
    file = _find(path)
    keys = read_yaml(file)
    with naming(file), validating():
        _refuse_misleading_values(keys)
        keys = _with_lab_files(keys, file.parent)
        with minding_lengths(walk(keys)):
            scenario = _with_absolute_paths(Scenario.model_validate(keys), file.parent)
        require_installed(scenario)
    with validating():
        scenario = _with_absolute_paths(scenario.changed(**overrides), Path.cwd())
    require_installed(scenario)
    return scenario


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


def _refuse_misleading_values(keys: dict[str, Any]) -> None:
    """pydantic would take `true` for the number 1, and a forgotten value for the default."""
    for key, value in walk(keys):
        if isinstance(value, bool) and not key.endswith(_SWITCHES):
            raise InputError(f"{key}: this is not a switch; give a value in place of true or false")
        if (value == "" and key not in _SECTIONS) or (value is None and key.endswith(_SIZES)):
            raise InputError(f"{key}: it is empty; give it a value, or remove it for the default")


def _with_lab_files(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Replace `anchors` and a drones' file by what they hold. An empty section is left out."""
    keys = {key: value for key, value in given.items() if value not in ("", None)}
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
    for key, section in walk(keys):
        for name, value in section.items() if isinstance(section, dict) else ():
            if isinstance(value, Path):
                section[name] = _existing(value, folder, key or name)
            elif name == "read" and key.endswith(".replay"):
                with naming(f"{key}.read"), validating():
                    ReadOptions.model_validate(value)
    return Scenario.model_validate(keys)


def _existing(given: Any, folder: Path, key: str) -> Path:
    if not isinstance(given, str | Path):
        raise InputError(f"{key}: expected a file's path")
    try:
        return (folder / Path(given).expanduser()).resolve(strict=True)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"{key}: no such file {str(given)!r}; paths start from {folder.absolute()}"
        ) from None
