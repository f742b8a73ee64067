"""The log port, after `log.c`: blocks of variables that are sent at a fixed period."""

import errno
import math
import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from dynplan_ros.crazyflie.emulator.hardware import STEP, Hardware
from dynplan_ros.crazyflie.emulator.toc import LOG_VARIABLES, Toc, padded

MAX_BYTES, MAX_BLOCKS, MAX_VARIABLES = 26, 16, 128
DATA_CHANNEL = 2
_TOC, _CONTROL = 0, 1
_DELETE, _START, _STOP, _RESET, _CREATE, _APPEND, _START_IN_MS = range(2, 9)
_FORMATS = dict(enumerate("BHIbhife", start=1))  # struct formats, by the type on the wire
_TYPES = {kind: number for number, kind in _FORMATS.items()}

Variable = tuple[str, Callable[[], float]]  # a struct format, and how to read the value


@dataclass
class _LogBlock:
    variables: list[Variable] = field(default_factory=list)
    period: float = 0.0  # s; 0 sends once
    due: float = math.inf


class LogBlocks:
    def __init__(self, hardware: Hardware, variables: Mapping[str, Variable]) -> None:
        self._hardware = hardware
        variables = padded(variables, LOG_VARIABLES, ("f", lambda: 0.0))
        variables = {name: each for name, each in variables.items() if name not in hardware.lacks}
        self._readers = [read for _, read in variables.values()]
        self._toc = Toc(
            ((name, _TYPES[kind]) for name, (kind, _) in variables.items()),
            limits=bytes([MAX_BLOCKS, MAX_VARIABLES]),
        )
        self._blocks: dict[int, _LogBlock] = {}

    def answer(self, channel: int, request: bytes, now: float) -> bytes | None:
        if channel == _TOC:
            return self._toc.answer(request)
        if channel == _CONTROL:
            command, number = request.ljust(2, b"\0")[:2]
            return bytes([command, number, self._control(command, number, request[2:], now)])
        return None

    def packets_due(self, now: float, connected: bool) -> Iterator[bytes]:
        """`now` is the time since boot. A block that is due with no client erases them all."""
        for number, block in self._blocks.items():
            if block.due > now + STEP / 2:
                continue
            if not connected:
                self._blocks.clear()
                return
            block.due += block.period or math.inf
            values = (_packed(kind, read()) for kind, read in block.variables)
            stamp = (round(1000 * now) % 2**24).to_bytes(3, "little")
            yield bytes([number]) + stamp + b"".join(values)

    def _control(self, command: int, number: int, body: bytes, now: float) -> int:
        """An errno, or 0."""
        if not _DELETE <= command <= (_APPEND if self._hardware.is_legacy else _START_IN_MS):
            return errno.ENOEXEC
        if command == _RESET:
            self._blocks.clear()
            return 0
        if command == _CREATE:
            if number in self._blocks:
                return errno.EEXIST
            if len(self._blocks) == MAX_BLOCKS:
                return errno.ENOMEM
            self._blocks[number] = _LogBlock()
        if (block := self._blocks.get(number)) is None:
            return errno.ENOENT
        if command in (_CREATE, _APPEND):
            return self._append(block, body)
        if command == _DELETE:
            del self._blocks[number]
        elif command == _STOP:
            block.due = math.inf
        else:
            milliseconds = 10 * body[0] if command == _START else struct.unpack_from("<H", body)[0]
            block.period = milliseconds and max(milliseconds / 1000, STEP)
            block.due = now + block.period
        return 0

    def _append(self, block: _LogBlock, body: bytes) -> int:
        whole = body[: len(body) - len(body) % 3]  # cflib leaves a stray byte after nine variables
        for wire_type, index in struct.iter_unpack("<BH", whole):
            kind = _FORMATS.get(wire_type & 0x0F)
            if kind is None or index >= len(self._readers):
                return errno.ENOENT
            if struct.calcsize("<" + kind + "".join(k for k, _ in block.variables)) > MAX_BYTES:
                return errno.E2BIG
            if sum(len(other.variables) for other in self._blocks.values()) == MAX_VARIABLES:
                return errno.ENOMEM
            block.variables.append((kind, self._readers[index]))
        return 0


def _packed(kind: str, value: float) -> bytes:
    """Convert as the drone's processor does: NaN becomes 0, and narrow integers wrap."""
    if kind in "fe":
        try:
            return struct.pack(f"<{kind}", value)
        except OverflowError:
            return struct.pack(f"<{kind}", math.copysign(math.inf, value))
    size = struct.calcsize(f"<{kind}")
    return ((int(value) if math.isfinite(value) else 0) % 256**size).to_bytes(size, "little")
