"""What is wrong with a scenario's keys, in one line. A wrong unit is the likeliest cause."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from dynplan_ros.world.errors import InputError, suggestion

_log = logging.getLogger(__name__)

BEYOND = 20.0  # m past the arena's furthest coordinate; a metre in centimetres is well over that
_UNITS = {  # by a key's last word
    "metres": r"min|max|start|goals|route|center|radius|height|size|path|offset|noise|[xyz]"
    r"|collision_distance|sensing_error|initial_position|anchor\d+_pos",
    "metres a second": r"speed",
    "seconds": r"observe|latency|delay|\w+_every|longest_occlusion",
}


def unit_of(key: str) -> str | None:
    word = key.rpartition(".")[2].partition("[")[0]
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, word)), None)


@contextmanager
def minding_lengths(values: Iterable[tuple[str, Any]]) -> Iterator[None]:
    """Ask about a length that dwarfs the arena: with the error that it may cause, or as a warning.

    `values` have their full keys. A replay's offset may be any size, as its file's origin may.
    """
    numbers = {key: value for key, value in values if isinstance(value, int | float)}
    bounds = [abs(value) for key, value in numbers.items() if key.startswith("arena.")]
    limit = max(bounds, default=math.inf) + BEYOND
    doubts = [
        f"{key}: {value} is far beyond the arena; are these metres?"
        for key, value in numbers.items()
        if abs(value) > limit and unit_of(key) == "metres" and ".replay." not in key
    ]
    try:
        yield
    except ValidationError as error:
        problem = describe(error)
        if doubts and not problem.endswith("metres?"):
            problem += f". {doubts[0]}"
        raise InputError(problem) from None
    for doubt in doubts[:1]:
        _log.warning("warning: %s", doubt)


@contextmanager
def validating() -> Iterator[None]:
    """Turn pydantic's errors into an InputError of one line."""
    try:
        yield
    except ValidationError as error:
        raise InputError(describe(error)) from None


def describe(error: ValidationError) -> str:
    """The first thing wrong, as `key: cause; cure`."""
    problems = error.errors(include_url=False)
    problem = problems[0]
    if "str" in problem["loc"][-1:]:  # of the two forms of a key, the user meant the list
        problem = problems[min(1, len(problems) - 1)]
    steps = [step for step in problem["loc"] if not re.match(r"(tuple)?\[", str(step))]
    kind, given, message = problem["type"], problem["input"], problem["msg"]
    shown = repr(given) if len(repr(given)) < 60 else f"{repr(given)[:56]} ..."
    if kind == "value_error":
        cause = message.removeprefix("Value error, ")
    elif kind == "missing" and isinstance(steps[-1], int):
        cause = f"{shown} is too short; add value number {int(steps.pop()) + 1}"
    elif kind == "missing":
        cause = "missing; add it"
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", message)
        cause = f"{shown} is unknown; {suggestion(str(given), choices)}"
    elif kind == "string_pattern_mismatch":
        cause = f"{shown} is not valid; {_PATTERN_CURES.get(str(steps[-1]), _NAME_CURE)}"
    elif kind in _EXPECTED:
        cause = f"expected {_EXPECTED[kind]}, not {'nothing' if given is None else shown}"
    else:
        wanted = re.sub(r"^\w+ should|after validation.*", "", message).strip()
        cause = f"{shown} should {wanted}"
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    is_huge = kind == "less_than_equal" or problem.get("ctx", {}).get("ge", 0) < 0
    if is_huge and (unit := unit_of(key)):
        cause += f"; are these {unit}?"
    return " ".join(f"{key[1:]}: {cause}".removeprefix(": ").splitlines())


_NAME_CURE = "start a name with a letter, and use letters, digits and _ only"
_PATTERN_CURES = {
    "uri": "write it like radio://0/80/2M/E7E7E7E701, usb://0 or udp://127.0.0.1:19850",
    "topic": "write it like /tool/pose",
}
_EXPECTED = {
    "model_type": "`key: value` pairs",
    "dict_type": "`name: value` pairs",
    "tuple_type": "a list in [brackets]",
    "path_type": "a file's path",
    "float_type": "a number",
    "float_parsing": "a bare number such as 0.5 (metres and seconds)",
}
