"""The exceptions that users see."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from unicodedata import normalize


class InputError(ValueError):
    """Something a user gave us cannot be used. The message names the file, the key and the cure."""


class FlightError(RuntimeError):
    """A live drone refused a script's request, or could not carry it out. The message says why."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file's name, or a key, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest known one, or else all of them."""
    choices = sorted(known)
    nearest = get_close_matches(unknown.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"


def slips(uses: Mapping[str, int]) -> Iterator[str]:
    """A warning for each body's name that looks like a commoner one with the same numbers in it.

    They differ in case, punctuation or leading zeros; or in a letter or so, if one is used once.
    """
    by_numbers: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for name in sorted(uses, key=uses.__getitem__, reverse=True):
        known = by_numbers[tuple(digits.lstrip("0") for digits in re.findall(r"\d+", name))]
        letters = re.sub(r"[\W\d_]", "", normalize("NFKC", name).casefold())
        if alike := get_close_matches(letters, known, 1, 0.8 if uses[name] == 1 else 1.0):
            yield f"'{name}' and '{known[alike[0]]}' count as two bodies; are they one, misspelt?"
        elif len(known) < 50:  # each name is compared with all of these
            known[letters] = name


def in_one_line(error: BaseException) -> str:
    """Another package's exception, short enough for a status."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:160].removesuffix(":")
