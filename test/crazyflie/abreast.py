"""Runs tests in worker processes, where nothing else competes for the interpreter's lock."""

import io
import os
import threading
from contextlib import redirect_stdout
from multiprocessing import current_process, parent_process

import pytest

WORKER = "abreast"


def in_worker():
    return current_process().name == WORKER


def become_worker():
    """Linux shares the processor out by session, and an emulator needs as much as any node."""
    current_process().name = WORKER
    os.setsid()
    threading.Thread(target=lambda: (parent_process().join(), os._exit(1)), daemon=True).start()


def run_test(test):
    """Its exit status, and what pytest said."""
    with redirect_stdout(io.StringIO()) as said:
        status = pytest.main([test, "-q", "--capture=sys", "-p", "no:cacheprovider"])
    return int(status), said.getvalue()
