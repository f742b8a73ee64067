"""How inner loops are compiled, and where their machine code is kept.

numba files it beside the source and by that file's date. It would miss a change in a kernel that
another file calls, and compile again for each colcon build. So here it is filed by content.
"""

import hashlib
import logging
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from dynplan_ros.support.share import PACKAGE, user_cache

Function = TypeVar("Function", bound=Callable[..., object])

# Everything that fastmath allows except assuming finite numbers: infinity means "no way" here.
_RELAXED = {"nsz", "arcp", "contract", "afn", "reassoc"}
_IMPORT = re.compile(r"^from dynplan_ros\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep on disk."""
    kernel = numba.njit(fastmath=_RELAXED, error_model="numpy", **options)(function)
    kernel._cache = _Cache(function)
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """`compiled`, for a function that makes no array and returns none.

    numba then counts no references to its arguments, which would else take most of a small
    function's time.
    """
    return compiled(function, _nrt=False)


@cache
def folder_for(*sources: Path) -> Path:
    """It is named for the text of these files, and of all of ours that they import."""
    reached, unread = set(), set(sources)
    while unread:
        reached |= unread
        unread = set().union(*(_read(file)[1] for file in unread)) - reached
    digest = hashlib.sha256(b"".join(sorted(_read(file)[0] for file in reached)))
    digest.update(f"{sys.version} {numba.__version__}".encode())
    is_our_own = sys.prefix != sys.base_prefix and os.access(sys.prefix, os.W_OK)
    home = numba.config.CACHE_DIR or (Path(sys.prefix, "var") if is_our_own else user_cache())
    return Path(home, "kernels", f"{sources[0].stem}-{digest.hexdigest()[:16]}")


@cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    text, modules = file.read_text(encoding="utf-8"), set()
    for module, names in _IMPORT.findall(text):
        path = PACKAGE.joinpath(*module.split("."))
        within = ("__init__", *re.findall(r"\w+", names)) if path.is_dir() else ()
        modules |= {path.with_suffix(".py"), *(path / f"{name}.py" for name in within)}
    return text.encode(), set(filter(Path.is_file, modules))


class _ByContent(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(folder_for(Path(self._py_file).resolve()))

    def get_source_stamp(self) -> int:
        return 0


class _Cache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):  # noqa: N801
        _locator_classes = (_ByContent, *caching.CompileResultCacheImpl._locator_classes)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba's own first loads its whole compiler, which takes half a second in each node."""
        rtsys.initialize(target_context)
        if (found := self._load_overload(sig, target_context)) is None:
            _say_that_it_compiles()
        return found


@cache
def _say_that_it_compiles() -> None:
    logging.getLogger(__name__).info("Compiling for this machine, once: about a minute")
