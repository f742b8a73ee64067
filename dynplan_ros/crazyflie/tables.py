"""A firmware's tables of log variables and parameters: downloaded once, and kept on disk.

cflib's own cache evaluates the text that it loads, and confuses two tables with one checksum.
"""

import json
import struct
import tempfile
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import ClassVar
from weakref import WeakValueDictionary

from cflib.crazyflie.toc import CMD_TOC_INFO_V2, CMD_TOC_ITEM_V2

from dynplan_ros.support.share import user_cache

# Sends requests to one table of a drone, and yields each with the rest of its reply.
Ask = Callable[[Iterable[bytes]], Iterator[tuple[bytes, bytes]]]


def cache_folder() -> Path:
    return user_cache() / "tables"


def fetch_table(kind: str, ask: Ask) -> list[bytes]:
    """The entries in the order of their ids: a type byte, then a group and a name in C strings."""
    [(_, info)] = ask([bytes([CMD_TOC_INFO_V2])])
    count, checksum = struct.unpack_from("<HI", info)
    file_name = f"{kind}-{count}-{checksum:08X}.json"
    entries = _load(file_name)
    if len(entries) != count or not _agrees_with_drone(entries, ask):
        entries = _Download.shared(file_name, count).join(ask)
        _store(file_name, entries)
    return entries


class _Download:
    """Drones with the same firmware each fetch a part. Any of them can finish it alone."""

    _running: ClassVar["WeakValueDictionary[str, _Download]"] = WeakValueDictionary()
    _lock = threading.Lock()

    def __init__(self, count: int) -> None:
        self._requests = [_request(index) for index in range(count)]
        self._turns = deque(self._requests)
        self._entries: dict[bytes, bytes] = {}

    @classmethod
    def shared(cls, name: str, count: int) -> "_Download":
        with cls._lock:
            return cls._running.setdefault(name, cls(count))

    def join(self, ask: Ask) -> list[bytes]:
        for request, entry in ask(iter(self._next_missing, None)):
            self._entries[request] = entry
        return [self._entries[request] for request in self._requests]

    def _next_missing(self) -> bytes | None:
        with self._lock:
            while self._turns:
                if (request := self._turns.popleft()) not in self._entries:
                    self._turns.append(request)  # its drone may never answer
                    return request
            return None


def _request(index: int) -> bytes:
    return struct.pack("<BH", CMD_TOC_ITEM_V2, index)


def _agrees_with_drone(entries: list[bytes], ask: Ask) -> bool:
    """A sample, in case a build's checksum does not follow its table."""
    ends = {0, len(entries) // 2, len(entries) - 1} if entries else set()
    sample = {_request(index): entries[index] for index in ends}
    return dict(ask(sample)) == sample


def _seal(file_name: str, entries: list[str]) -> int:
    return zlib.crc32(json.dumps([file_name, entries]).encode())


def _load(file_name: str) -> list[bytes]:
    """Nothing, unless the file is just as it was stored, under this name."""
    with suppress(OSError, ValueError, LookupError, TypeError, RuntimeError):
        content = json.loads((cache_folder() / file_name).read_bytes())
        if content["seal"] == _seal(file_name, content["entries"]):
            return [bytes(entry, "latin-1") for entry in content["entries"]]
    return []


def _store(file_name: str, entries: list[bytes]) -> None:
    """Readers see the whole file or none. Without a folder to write in, every start is a first."""
    texts = [entry.decode("latin-1") for entry in entries]
    with suppress(OSError, RuntimeError):  # the latter if there is no home folder
        folder = cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, file_name)
            draft.write_text(json.dumps({"seal": _seal(file_name, texts), "entries": texts}))
            draft.replace(folder / file_name)
