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
