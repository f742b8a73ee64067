"""What a column's title says: its words, its unit, and whether it is a position."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dynplan_ros.records.options import SECONDS

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uμ]s|usecs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanosecs?|nanos|nanoseconds?",
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|feet",
    "in": r"inch(es)?",
    "px": r"pixels?",
    "min": r"minutes",
}
_AXIS = re.compile(r"(p|t|pos|position|state|est|estimate|coord|loc)?([xyz])(pos|est|coord)?")
_NOT_A_POSITION = re.compile(
    r"[vaqwd]|vel\w*|speed|acc\w*|gyro?\w*|imu|mag\w*|quat\w*|orient\w*|rot\w*|euler|att\w*|ang\w*"
    r"|omega|twist|linear|torque|force|jerk|var\w*|cov\w*|std\w*|sigma|err\w*|bias|delta|dot|size"
    r"|\w*target|setpoint|sp|ref\w*|des|desired|cmd|goal|posctl|min|max"
)


@dataclass(frozen=True)
class Title:
    text: str
    words: tuple[str, ...]  # in lower case, without the unit
    unit: str | None

    @staticmethod
    def parse(text: str) -> Title:
        name, unit = text.casefold().strip(), None
        if bracketed := re.fullmatch(r"(.+?)\s*[\[(](?:in )?([^\[(]*)[\])]\W*", name):
            name, unit = bracketed[1], known_unit(bracketed[2]) or bracketed[2]
        words = re.findall(r"[^\W\d_]+|\d+", name)
        if unit is None and len(words) > 1 and (unit := known_unit(words[-1])):
            words = words[: -2 if len(words) > 2 and words[-2] == "in" else -1]
        return Title(text, tuple(words), unit)

    @property
    def key(self) -> str:
        return "".join(self.words)

    @property
    def may_be_a_position(self) -> bool:
        is_a_rate = self.unit in SECONDS or re.search(r"/|\^|rad|deg", self.unit or "")
        return not (is_a_rate or any(map(_NOT_A_POSITION.fullmatch, self.words)))


def known_unit(text: str) -> str | None:
    word = text.casefold().strip("[]() ")
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), None)


def attitude_columns(titles: Sequence[Title]) -> tuple[int, ...]:
    """Those of the only quaternion, as x, y, z and w, or else that of the only yaw."""
    turn = r"(.*(orientation|rotation)|q|quat|quaternion|rot)"
    for patterns in ([turn + axis for axis in "xyzw"], [r"yaw(rad(ians)?|deg(rees)?)?"]):
        found = [[i for i, t in enumerate(titles) if re.fullmatch(p, t.key)] for p in patterns]
        if all(len(each) == 1 for each in found):
            return tuple(each[0] for each in found)
    return ()


def position_sets(titles: Sequence[Title]) -> list[tuple[int, ...]]:
    """The columns of each x, y and perhaps z whose titles differ in nothing else."""
    sets: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for column, title in enumerate(titles):
        for i, word in enumerate(title.words if title.may_be_a_position else ()):
            if axis := _AXIS.fullmatch(word):
                stem = (*title.words[:i], f"{axis[1]}*{axis[3]}", *title.words[i + 1 :])
                while axis[2] in sets[stem]:  # the same title again begins another set
                    stem = (*stem, "again")
                sets[stem][axis[2]] = column
    found = [
        tuple(axes[axis] for axis in "xyz" if axis in axes)
        for axes in sets.values()
        if "x" in axes and "y" in axes
    ]
    return [columns for columns in found if len(columns) == 3] or found
