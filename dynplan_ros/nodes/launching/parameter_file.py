"""The user's file of ROS parameters: checked, and kept with the run in a form that rcl reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dynplan_ros.nodes.launching.graph import BRIDGES, NODES, PARAMETERS
from dynplan_ros.records.yaml_file import dump_yaml, read_yaml
from dynplan_ros.world.errors import InputError, suggestion

SECTION = "ros__parameters"
NAMES = (*(f"{bridge}_bridge" for bridge in BRIDGES), *(set(NODES) - {"bridge"}))


def read_parameters(path: Path) -> dict[str, Any]:
    """rcl would pass over a misspelt node, and over a bare name once the run has a namespace."""
    sections = {}
    for node, values in _sections(path, read_yaml(path), ""):
        name = node.rpartition("/")[2]
        if name not in (*NAMES, "*", "**"):
            raise InputError(f"{path}: unknown node '{name}'; {suggestion(name, NAMES)}")
        sections[f"/**/{node}" if node in NAMES else node] = {SECTION: values}
    return sections


def save_parameters(sections: dict[str, Any], folder: Path) -> None:
    try:
        (folder / PARAMETERS).write_text(dump_yaml(sections), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write a run here ({error.strerror})") from None


def _sections(path: Path, keys: Any, node: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """A node's name may be nested under its namespaces."""
    if not isinstance(keys, dict) or not keys:
        top = node.split("/")[0] or node
        raise InputError(f"{path}: {top}: no {SECTION} under it; follow config/nodes.yaml")
    for key, inner in keys.items():
        if key == SECTION and isinstance(inner, dict):
            yield node, inner
        else:
            yield from _sections(path, inner, f"{node}/{key}" if node else str(key))
