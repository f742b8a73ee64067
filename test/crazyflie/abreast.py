"""Runs one test in a worker process, where nothing else competes for the interpreter's lock."""

import io
from contextlib import redirect_stdout
from multiprocessing import current_process

import pytest

WORKER = "abreast"


def in_worker():
    return current_process().name == WORKER


def run_test(test):
    """Its exit status, and what pytest said."""
    current_process().name = WORKER
    with redirect_stdout(io.StringIO()) as said:
        status = pytest.main([test, "-q", "--capture=sys", "-p", "no:cacheprovider"])
    return int(status), said.getvalue()
