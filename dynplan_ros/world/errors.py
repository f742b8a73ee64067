"""The exceptions that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user gave us cannot be used. The message names the file, the key and the cure."""


class FlightError(RuntimeError):
    """A live drone refused a script's request, or could not carry it out. The message says why."""


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest known one, or else all of them."""
    choices = sorted(known)
    nearest = get_close_matches(unknown.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"


def in_one_line(error: BaseException) -> str:
    """Another package's exception, short enough for a status."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:160].removesuffix(":")
