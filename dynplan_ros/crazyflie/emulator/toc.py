"""A table of contents: how a client learns the names and types of variables."""

import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import TypeVar

from cflib.crazyflie.toc import CMD_TOC_INFO_V2, CMD_TOC_ITEM_V2

LOG_VARIABLES, PARAMETERS = 630, 390  # about as many as a stock firmware has

Entry = TypeVar("Entry")


def padded(table: Mapping[str, Entry], size: int, spare: Entry) -> dict[str, Entry]:
    """With entries that do nothing, so that connecting takes as many packets as in a lab.

    They come first, which gives the others ids of more than one byte, as on a real drone.
    """
    return {**{f"spare{i // 10}.v{i % 10}": spare for i in range(size - len(table))}, **table}


class Toc:
    def __init__(self, types_by_name: Iterable[tuple[str, int]], limits: bytes = b"") -> None:
        self._items = [
            bytes([kind]) + name.replace(".", "\0").encode() + b"\0" for name, kind in types_by_name
        ]
        checksum = zlib.crc32(b"".join(self._items))  # the key of cflib's cache
        self._info = struct.pack("<BHI", CMD_TOC_INFO_V2, len(self._items), checksum) + limits

    def answer(self, request: bytes) -> bytes | None:
        if request[0] == CMD_TOC_INFO_V2:
            return self._info
        if request[0] == CMD_TOC_ITEM_V2:
            (index,) = struct.unpack_from("<H", request, 1)
            return request[:3] + self._items[index] if index < len(self._items) else request[:1]
        return None
