"""Courses flown by the drone's high-level commander, so that it always holds one that lands."""

import math
import struct
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from cflib.crazyflie import Crazyflie
from cflib.crazyflie.high_level_commander import HighLevelCommander as HighLevel
from cflib.crazyflie.mem import CHAN_WRITE, MemoryElement
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from dynplan_ros.crazyflie.compressed import compress
from dynplan_ros.crazyflie.telemetry import Health, SupervisorInfo
from dynplan_ros.flight.course import Course

SLOTS, SLOT_BYTES = 8, 512  # they fill the firmware's trajectory memory
CHUNK = 25  # bytes in one write
ASK_AGAIN_AFTER = (0.02, 0.2)  # s, least and most; between them, two round trips
TOO_LATE = 0.3  # s after its start, when a course is no longer worth starting
FIRST_WITHIN = 1.0  # s for a drone to take its first course
STOP_FOR = 6.0  # s at most that a stop is repeated; "flying" ends 2 s after thrust does
_STARTS = (HighLevel.COMMAND_START_TRAJECTORY, HighLevel.COMMAND_START_TRAJECTORY_2)


@dataclass
class _Upload:
    course: Course
    slot: int
    chunks: dict[int, bytes]  # by address: those that the drone has not confirmed
    asked_at: float = -math.inf
    attempts: int = 0
    is_running: bool = False


class Uploads:
    """A course is written into a slot that the drone is not flying, and started only once every
    part is confirmed. So a lost packet or a half-written course leaves the last one in force.

    The drone's sender calls the methods. Replies come from cflib's thread, through a queue.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self.due_at = math.inf  # when there is next something to send
        self.alone_at = math.inf  # when the drone sets off on its course's own landing
        self.down_at = math.inf  # when that landing is over
        self._wake = wake
        self._cf: Crazyflie | None = None
        self._memory: int | None = None  # its id
        self._replies: deque[tuple[float, CRTPPacket]] = deque()
        self._undefined = set(range(SLOTS))
        self._upload: _Upload | None = None
        self._started: _Upload | None = None  # the latest
        self._in_use: list[int] = []  # slots that the drone may be flying; the first was confirmed
        self._turn = 0
        self._taken: Course | None = None
        self._round_trip = 0.01  # s, smoothed
        self._asked_at = self._flown_at = -math.inf
        self._is_stopped = True

    @property
    def is_ready(self) -> bool:
        return not self._undefined

    def prepare(self, cf: Crazyflie, now: float) -> None:
        """Name the slots. It is never done in flight, so a drone that restarts starts nothing."""
        self._listen(cf)
        if self._undefined and self._memory is not None and self._may_ask(now, slowly=True):
            cf.commander.send_notify_setpoint_stop()  # an earlier client's stream would outrank us
            for slot in sorted(self._undefined):
                cf.high_level_commander.define_trajectory(
                    slot, slot * SLOT_BYTES, 0, HighLevel.TRAJECTORY_TYPE_POLY4D_COMPRESSED
                )

    def forget(self) -> None:
        """Name the slots again before the next flight: the drone may restart meanwhile."""
        self._undefined = set(range(SLOTS))

    def fly(self, cf: Crazyflie, course: Course, now: float) -> bool:
        """Take the next step towards having the drone fly this. True if a packet was sent."""
        self._listen(cf)
        self._flown_at, self._is_stopped = now, False
        if self._upload and now > self._upload.course.start + TOO_LATE:
            self._upload = None
        if not self._upload and course is not self._taken and now < self.alone_at:
            self._upload = self._begin(course)
            if self.alone_at == math.inf:
                self.alone_at = now + FIRST_WITHIN
            if self.down_at == math.inf:
                self.down_at = _down_at(course)
        if not (upload := self._upload):
            return self._start_again(cf, now)
        if upload.chunks:
            return self._write(cf, upload, now)
        self.due_at = upload.course.start - self._round_trip / 2
        if now < self.due_at:
            return False
        cf.high_level_commander.start_trajectory(upload.slot)
        self._in_use = [*self._in_use[:1], *self._in_use[1:][3 - SLOTS :], upload.slot]
        self._started, self._upload, upload.asked_at = upload, None, now
        self.down_at = max(self.down_at, _down_at(upload.course))
        return True

    def resume(self, last: Course) -> None:
        """Take courses again after the drone was left alone, but only those that follow `last`."""
        self._taken, self._upload, self.alone_at = last, None, math.inf

    def wind_down(self, cf: Crazyflie, health: Health, now: float) -> bool:
        """Idle the commander, which then keeps the motors off. False once that is over."""
        self._listen(cf)
        self._upload = self._started = None
        self.due_at = self.alone_at = self.down_at = math.inf
        if now > self._flown_at + STOP_FOR:
            return False
        if not self._is_stopped and self._may_ask(now):
            cf.high_level_commander.stop()
        return not self._is_stopped or health.shows(SupervisorInfo.FLYING)

    def _start_again(self, cf: Crazyflie, now: float) -> bool:
        """The start was lost, or refused while the supervisor was passing through a reset."""
        started, self.due_at = self._started, math.inf
        if not started or started.is_running or now > started.course.start + TOO_LATE:
            return False
        self.due_at = started.asked_at + self._patience
        if now < self.due_at:
            return False
        started.asked_at = now
        cf.high_level_commander.start_trajectory(started.slot)
        return True

    def _begin(self, course: Course) -> _Upload:
        """The slots take turns, so that a late reply cannot be taken for a new course's."""
        self._taken, self._turn = course, self._turn + 1
        while self._turn % SLOTS in self._in_use:
            self._turn += 1
        slot, data = self._turn % SLOTS, compress(course)
        offsets = range(0, len(data), CHUNK)
        return _Upload(course, slot, {slot * SLOT_BYTES + i: data[i : i + CHUNK] for i in offsets})

    def _write(self, cf: Crazyflie, upload: _Upload, now: float) -> bool:
        """cflib's own writer sends one chunk at a time, and waits for ever for a lost reply."""
        self.due_at = upload.asked_at + self._patience
        if now < self.due_at:
            return False
        for address, chunk in upload.chunks.items():
            packet = CRTPPacket()
            packet.set_header(CRTPPort.MEM, CHAN_WRITE)
            packet.data = struct.pack("<BI", self._memory, address) + chunk
            cf.send_packet(packet)
        upload.asked_at, upload.attempts = time.monotonic(), upload.attempts + 1  # sending blocks
        self.due_at = upload.asked_at + self._patience
        return True

    @property
    def _patience(self) -> float:
        """A radio repeats a lost packet by itself; a second copy would only fill its queue."""
        least, most = ASK_AGAIN_AFTER
        is_lossy = self._cf and self._cf.link and self._cf.link.needs_resending
        return min(max(2 * self._round_trip, least), most) if is_lossy else most

    def _may_ask(self, now: float, *, slowly: bool = False) -> bool:
        if now < self._asked_at + (ASK_AGAIN_AFTER[1] if slowly else self._patience):
            return False
        self._asked_at = now
        return True

    def _listen(self, cf: Crazyflie) -> None:
        if cf is not self._cf:
            memories = cf.mem.get_mems(MemoryElement.TYPE_TRAJ)
            self._cf, self._memory = cf, memories[0].id if memories else None
            for port in (CRTPPort.MEM, CRTPPort.SETPOINT_HL):
                cf.add_port_callback(port, self._on_reply)
        while self._replies:
            arrival, packet = self._replies.popleft()
            if packet.port == CRTPPort.MEM:
                self._note_write(arrival, bytes(packet.data))
            else:
                self._note_command(bytes(packet.data))

    def _on_reply(self, packet: CRTPPacket) -> None:
        if packet.port != CRTPPort.MEM or packet.channel == CHAN_WRITE:
            self._replies.append((time.monotonic(), packet))
            self._wake()

    def _note_write(self, arrival: float, reply: bytes) -> None:
        if not (upload := self._upload) or len(reply) < 6:
            return
        memory, address, error = struct.unpack_from("<BIB", reply)
        is_new = memory == self._memory and not error and upload.chunks.pop(address, None)
        if is_new and not upload.chunks and upload.attempts == 1:
            self._round_trip += (max(arrival - upload.asked_at, 0.0) - self._round_trip) / 8

    def _note_command(self, reply: bytes) -> None:
        """It repeats the command's first three bytes, and adds an error number."""
        if len(reply) < 4 or reply[3]:
            return
        if reply[0] == HighLevel.COMMAND_DEFINE_TRAJECTORY:
            self._undefined.discard(reply[1])
        elif reply[0] == HighLevel.COMMAND_STOP:
            self._is_stopped = True
        elif reply[0] in _STARTS and (started := self._started):
            self._in_use, started.is_running = [started.slot], True
            self.alone_at = started.course.start + started.course.leaves_after
            self.down_at = _down_at(started.course)


def _down_at(course: Course) -> float:
    """Early enough for a stop to spare the drone its watchdog's lock, if the link is there."""
    return (course.end + course.motors_stop_at) / 2
