"""A published benchmark, the code that its result depends on, and its place in the docs.

A page marks the place with `<!-- benchmark: NAME -->`, and a later `<!-- end -->`. All that the
part prints goes between them, and then its command. `<!-- benchmark: NAME 2 -->` takes only the
second of the blocks that it prints, which blank lines set apart. The end mark is given a hash of
the code that made the result, so any clone can tell which tables are stale.
"""

import hashlib
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

_PLACE = re.compile(
    r"(?P<marker><!-- benchmark: (?P<name>[\w-]+)(?: (?P<block>[1-9]))? -->\n)"
    r"(?:(?!<!-- benchmark:).)*?<!-- end ?(?P<made_by>\w*) -->",
    re.DOTALL,
)
_MENTION = re.compile(r"benchmarks((?:\.\w+)+)(?: import ([\w, ]+))?")
_PROSE = re.compile(r'^ *""".*?"""\n|(?:^ *|  )# [^\n]*', re.DOTALL | re.MULTILINE)
_SOURCES = (".py", ".c", ".npz", ".yaml", ".xml")
_OUTER_LAYERS = ("cli", "nodes", "crazyflie")  # no layer imports one that is before it here


@dataclass(frozen=True)
class Part:
    name: str
    command: str  # what follows `python -m benchmarks.`
    minutes: float  # of one core, or of the whole machine if it runs alone
    alone: bool = False  # it measures time, or runs in real time

    @property
    def words(self) -> list[str]:
        return shlex.split(f"benchmarks.{self.command}")


def fingerprint(root: Path, part: Part) -> str:
    """A hash of the command, and of all that it can run. Comments and docstrings do not count."""
    used, unread = {}, [f"benchmarks.{part.command}"]
    while unread:
        for dotted, names in _MENTION.findall(unread.pop()):
            module = root.joinpath("benchmarks", *dotted[1:].split("."))
            stems = [module, module / "__main__", *(module / n for n in re.findall(r"\w+", names))]
            for file in {stem.with_suffix(".py") for stem in stems} - used.keys():
                if file.is_file():
                    used[file] = _code(file)
                    unread.append(used[file].decode())
    files = _sources(root / "dynplan_ros") | _sources(root / "config")
    for layer in _OUTER_LAYERS:
        if any(f"dynplan_ros.{layer}".encode() in code for code in used.values()):
            break
        files -= _sources(root / "dynplan_ros" / layer)
    digest = hashlib.sha256(part.command.encode())
    for file in sorted(files | used.keys()):
        digest.update(bytes(file.relative_to(root)) + _code(file))
    return digest.hexdigest()[:10]


def makers(page: str, part: Part) -> set[str]:
    """The fingerprint at each of the part's places; empty text for one that was never filled."""
    return {place["made_by"] for place in _PLACE.finditer(page) if place["name"] == part.name}


def fill_in(page: str, part: Part, output: str, made_by: str) -> str:
    def filled(place: re.Match[str]) -> str:
        if place["name"] != part.name:
            return place[0]
        text = output.strip()
        if place["block"]:
            blocks, number = re.split(r"\n{2,}", text), int(place["block"])
            if number > len(blocks):
                raise SystemExit(f"{part.name} prints no block {number}; mend its marker")
            text = blocks[number - 1]
        command = f"`python -m benchmarks.{part.command}`"
        return f"{place['marker']}{text}\n\n{command} <!-- end {made_by} -->"

    return _PLACE.sub(filled, page)


def _code(file: Path) -> bytes:
    if file.suffix != ".py":
        return file.read_bytes()
    lines = _PROSE.sub("", file.read_text(encoding="utf-8")).splitlines()
    return "\n".join(filter(None, lines)).encode()


def _sources(folder: Path) -> set[Path]:
    return {file for file in folder.rglob("*") if file.suffix in _SOURCES}
