"""A published benchmark, the code that its result depends on, and its place in the docs.

A page marks the place with `<!-- benchmark: NAME -->`, and a later `<!-- end -->`. All that the
part prints goes between them, and then its command. `<!-- benchmark: NAME 2 -->` takes only the
second of the blocks that it prints, which blank lines set apart.
"""

from __future__ import annotations

import hashlib
import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

_PLACE = re.compile(
    r"(?P<marker><!-- benchmark: (?P<name>[\w-]+)(?: (?P<block>[1-9]))? -->\n)"
    r"(?:(?!<!-- benchmark:).)*?<!-- end -->",
    re.DOTALL,
)
_MENTION = re.compile(rb"benchmarks(?:\.| import )(\w+)")
_SOURCES = (".py", ".c", ".npz", ".yaml", ".xml")


@dataclass(frozen=True)
class Part:
    name: str
    command: str  # what follows `python -m benchmarks.`
    minutes: float  # of one core, or of the whole machine if it runs alone
    alone: bool = False  # it measures time, or runs in real time

    @property
    def words(self) -> list[str]:
        return shlex.split(f"benchmarks.{self.command}")


@dataclass(frozen=True)
class Result:
    fingerprint: str
    minutes: float
    output: str

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @staticmethod
    def load(path: Path) -> Result | None:
        """None if it is missing, or was cut short."""
        try:
            return Result(**json.loads(path.read_text()))
        except (OSError, TypeError, ValueError):
            return None


def fingerprint(root: Path, part: Part) -> str:
    """A hash of the command, the package, its scenarios and the benchmarks that the part uses."""
    files = _sources(root / "dynplan_ros") | _sources(root / "config")
    unread = [f"benchmarks.{part.command}".encode()]
    while unread:
        for name in _MENTION.findall(unread.pop()):
            module = root / "benchmarks" / name.decode()
            found = (_sources(module) | _sources(module.with_suffix(".py"))) - files
            unread += [file.read_bytes() for file in found]
            files |= found
    digest = hashlib.sha256(part.command.encode())
    for file in sorted(files):
        digest.update(bytes(file.relative_to(root)) + file.read_bytes())
    return digest.hexdigest()


def marked_parts(page: str) -> set[str]:
    return {place["name"] for place in _PLACE.finditer(page)}


def fill_in(page: str, outputs: Mapping[Part, str]) -> str:
    parts = {part.name: part for part in outputs}

    def filled(place: re.Match[str]) -> str:
        if not (part := parts.get(place["name"])):
            return place[0]
        text = outputs[part].strip()
        if place["block"]:
            blocks, number = re.split(r"\n{2,}", text), int(place["block"])
            if number > len(blocks):
                raise SystemExit(f"{part.name} prints no block {number}; mend its marker")
            text = blocks[number - 1]
        return f"{place['marker']}{text}\n\n`python -m benchmarks.{part.command}` <!-- end -->"

    return _PLACE.sub(filled, page)


def _sources(path: Path) -> set[Path]:
    found = path.rglob("*") if path.is_dir() else [path]
    return {file for file in found if file.suffix in _SOURCES and file.is_file()}
