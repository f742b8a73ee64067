"""How inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Everything that fastmath allows except assuming finite numbers: infinity means "no way" here.
_RELAXED = {"nsz", "arcp", "contract", "afn", "reassoc"}


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk.

    numba notices edits to the function's own file only. After changing a kernel that other files
    call, run `make setup`.
    """
    return cast(Function, numba.njit(cache=True, fastmath=_RELAXED, error_model="numpy")(function))


def inner(function: Function) -> Function:
    """`compiled`, for a function that makes no array and returns none.

    numba then counts no references to its arguments, which would else take most of a small
    function's time.
    """
    jit = numba.njit(cache=True, fastmath=_RELAXED, error_model="numpy", _nrt=False)
    return cast(Function, jit(function))
