"""YAML without its traps, and validation errors as one line each."""

import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import yaml

from dynplan_ros.records.text import open_text
from dynplan_ros.world.errors import InputError

MAX_BYTES = 2**20  # a room with 2000 listed obstacles takes a quarter of this
MAX_VALUES = 200_000  # with aliases expanded
MAX_KEY = 1000  # characters in a full key: an alias of itself has no end


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: 1e-3 is a number, 010 is ten, and `no`, 1:30 and a blank are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        """Keys are the text that was typed, and may not repeat."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(None, None, problem, key.start_mark, "keep one")
                seen.add(key.value)
        self.flatten_mapping(node)
        return {
            str(self.construct_scalar(key)): self.construct_object(value, deep=deep)
            for key, value in node.value
        }


class _Dumper(yaml.SafeDumper):
    """Quotes whatever either version of YAML would take for something other than text."""


for _tag, _pattern in {
    "null": r"~|null|Null|NULL",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}.items():
    for _side in (_Loader, _Dumper):
        _side.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's top-level mapping."""
    with open_text(path, MAX_BYTES) as file:
        text = file.read().replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
        try:
            documents = [found for found in yaml.load_all(text, _Loader) if found not in ("", None)]
        except yaml.MarkedYAMLError as error:
            raise InputError(_describe_syntax(error)) from None
        except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError):
            raise InputError("this is not plain YAML; check that it is the right file") from None
        if len(documents) > 1:
            raise InputError(f"it holds {len(documents)} documents; remove the --- between")
        if not documents or not isinstance(documents[0], dict):
            found = "not a mapping" if documents else "empty"
            raise InputError(f"it is {found}; lines of `key: value` are expected")
        for count, (key, value) in enumerate(walk(documents[0])):
            if count > MAX_VALUES or len(key) > MAX_KEY:
                raise InputError("it nests too deep or expands too far; use fewer aliases")
            if "\ufffd" in key or (isinstance(value, str) and "\ufffd" in value):
                raise InputError(f"{key} is in an unknown code page; save the file as UTF-8")
        return documents[0]


def walk(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every value at any depth, with its full key, such as `drones.cf1.goals[0]`."""
    yield key.removeprefix("."), value
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from walk(inner, f"{key}.{name}")
    elif isinstance(value, list):
        for i, inner in enumerate(value):
            yield from walk(inner, f"{key}[{i}]")


def dump_yaml(keys: dict[str, Any]) -> str:
    return yaml.dump(keys, Dumper=_Dumper, sort_keys=False, default_flow_style=None)


def _describe_syntax(error: yaml.MarkedYAMLError) -> str:
    problem, mark = error.problem or "", error.problem_mark
    cure = error.note or "check the indentation, brackets and quotes up to there"
    if r"'\t'" in problem:
        problem, cure = "YAML allows no tab here", "use spaces"
    return f"line {mark.line + 1 if mark else 1}: {problem}; {cure}"
