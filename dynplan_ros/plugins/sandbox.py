"""Calls into a user's policy or forecaster, which may raise, hang or return nonsense.

This guards against mistakes, and not against malice: the code runs in our process.
"""

import logging
import math
import sys
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from numbers import Real
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.errors import InputError, in_one_line

_log = logging.getLogger(__name__)
_logged: set[tuple[str, type]] = set()  # each kind of traceback is shown once

TIME_LIMIT = 10.0  # s for one call, unless the class has its own `time_limit`
STARTS_WITHIN = 60.0  # s for its constructor, which may load a network
HUNG_THREADS_TURN = 1e-5  # s; an abandoned loop would else hold us up for 5 ms at a time
LIVE_PATIENCE = 1.0  # s that a node waits for a call, so that it can say why the drone holds

Result = TypeVar("Result")
_Jobs = SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]


class PluginError(Exception):
    """Its words follow the name of the policy or the forecaster: "returned ..."."""


class Sandbox:
    """One thread, on which all of an object's calls run in turn while the caller waits."""

    def __init__(self, name: str, patience: float = math.inf) -> None:
        """A call that outlasts `patience` seconds is a fault, but may finish within its limit."""
        self.name, self.time_limit, self._patience = name, TIME_LIMIT, patience
        self._jobs: _Jobs = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._pending: Future[Any] | None = None  # a call that we have stopped waiting for
        self._gives_up_at = math.inf
        self._hung: PluginError | None = None
        weakref.finalize(self, self._jobs.put, None)

    def start(self, make: Callable[[], Result]) -> Result:
        """Make the object and read its settings. That is before flight, so failing is an error."""
        try:
            return self._call(make, STARTS_WITHIN, STARTS_WITHIN)
        except PluginError as error:
            raise InputError(f"{self.name} cannot start: it {error}") from error.__cause__

    def read_time_limit(self, plugin: object) -> None:
        self.time_limit = number(getattr(plugin, "time_limit", TIME_LIMIT), "time_limit", 0.01)

    def call(self, function: Callable[[], Result]) -> Result:
        """Raises PluginError alone. A call that overruns is abandoned, and later ones fail."""
        return self._call(function, self.time_limit, min(self.time_limit, self._patience))

    def _call(self, function: Callable[[], Result], limit: float, patience: float) -> Result:
        if self._hung:
            raise PluginError(*self._hung.args)
        if not self._pending or self._pending.done():
            self._pending, self._gives_up_at = self._submit(function), time.monotonic() + limit
            if wait([self._pending], min(patience, threading.TIMEOUT_MAX)).done:
                return self._result(self._pending)
        if patience >= limit or time.monotonic() >= self._gives_up_at:
            self._hung = PluginError(f"hangs: it gave no answer within {limit:g} s")
            sys.setswitchinterval(min(sys.getswitchinterval(), HUNG_THREADS_TURN))
            raise PluginError(*self._hung.args)
        raise PluginError(f"hangs or is too slow: it gave no answer within {patience:g} s")

    def _submit(self, function: Callable[[], Result]) -> Future[Result]:
        if not (self._thread and self._thread.is_alive()):  # a forked process has lost it
            self._thread = threading.Thread(target=_serve, args=[self._jobs], daemon=True)
            self._thread.start()
        future: Future[Result] = Future()
        self._jobs.put((function, future))
        return future

    def _result(self, future: Future[Result]) -> Result:
        self._pending = None
        if (error := future.exception()) is None or isinstance(error, PluginError):
            return future.result()
        if (self.name, type(error)) not in _logged:
            _logged.add((self.name, type(error)))
            _log.error("%s raised:", self.name, exc_info=error)
        raise PluginError(f"raised {in_one_line(error)}") from error


def _serve(jobs: _Jobs) -> None:
    """A daemon, unlike an executor's thread, so that a call that hangs cannot hold up the exit."""
    while job := jobs.get():
        function, future = job
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)
        del job, function, future  # or the sandbox would never be collected


def number(value: object, name: str, least: float, most: float = math.inf) -> float:
    """A setting of the object's."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        bounds = f"{least:g} to {most:g}" if most < math.inf else f"{least:g} or more"
        raise PluginError(f"has a `{name}` of {value!r:.40}, where {bounds} is needed")
    return float(value)


def numbers(value: Any, name: str, shape: tuple[int | str, ...], largest: float = LARGEST) -> Array:
    """A finite copy that is safe for compiled code. A text in `shape` stands for any size."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise PluginError(f"returned {name} that are not an array of real numbers")
    if array.ndim != len(shape) or any(
        size != wanted and not isinstance(wanted, str)
        for size, wanted in zip(array.shape, shape, strict=True)
    ):
        needed = str(shape).replace("'", "")
        raise PluginError(f"returned {name} of shape {array.shape}, where {needed} is needed")
    copy = np.array(array, dtype=float, order="C")
    if not (np.abs(copy) < largest).all():
        raise PluginError(f"returned {name} that are not finite, or far too large")
    return copy
