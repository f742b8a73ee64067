"""Which of a bag's topics and frames are bodies, on which clock, and in which frame."""

import logging
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dynplan_ros.records.bags import cdr
from dynplan_ros.records.bags.frames import Frames, Link
from dynplan_ros.records.bags.storage import Bag, Series
from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.samples import Skipped, in_time_order
from dynplan_ros.records.text import naming
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.tracks import Recording, Track

_log = logging.getLogger(__name__)

MAX_SKEW = 5.0  # s between the clocks of two topics; more than any delay on a network
_COMMAND = re.compile(r"goal|setpoint|target|cmd|command|desired|initialpose|clicked_point")
_STATE = re.compile(r"(.*)/(pose|odom|odometry)")


def read_bag(path: Path, parts: list[Path], options: ReadOptions) -> Recording:
    skipped = Skipped(path, "message")
    with naming(path):
        recording = _BagReading(path, Bag(parts, skipped), options, skipped).recording()
    skipped.report()
    return recording


class _BagReading:
    def __init__(self, path: Path, bag: Bag, options: ReadOptions, skipped: Skipped) -> None:
        self._path, self._bag, self._options, self._skipped = path, bag, options, skipped
        self._topics = [topic for topic, kind in bag.types.items() if kind in cdr.HAS_CHILD]

    def recording(self) -> Recording:
        series, frame_names = self._chosen()
        stamped = {topic: each for topic, each in series.items() if _is_stamped(each)}
        if stamped and self._options.clock != "bag" and not self._options.bodies:
            if left_out := sorted(series.keys() - stamped.keys()):
                _log.warning(
                    "%s: left out %s, whose stamps never change; to read them, use %s",
                    *(self._path, ", ".join(left_out), option("clock", "bag")),
                )
            series = stamped
        needs_tf = bool(frame_names) or len({each.frame for each in series.values()}) != 1
        moving = self._bag.transforms(static=False) if needs_tf else {}
        clock = self._clock(series or moving)
        frames = self._frames(moving, clock) if needs_tf else Frames({})
        for name in frame_names:
            if name not in frames.links:
                cure = suggestion(name, [*self._topics, *frames.links] or ["nothing"])
                raise InputError(
                    f"--bodies: it has no body, position topic or frame '{name}'; {cure}"
                )
        placed = {
            topic: frames.in_root(each.frame, Track(*self._timed(each, clock)))
            for topic, each in series.items()
        }
        for name in frame_names if series or self._options.bodies else frames.bodies():
            placed[name] = frames.in_root(name, frames.origin(name))
        if not placed:
            kinds = sorted({kind.rpartition("/")[2] for kind in self._bag.types.values()})
            raise InputError(
                f"it has no positions (its messages: {', '.join(kinds) or 'none'}); record "
                "PoseStamped, Odometry or TF, or name a topic with --bodies"
            )
        self._require_one_frame({name: root for name, (root, _) in placed.items() if root})
        return {name: track for name, (_, track) in placed.items()}

    def _chosen(self) -> tuple[dict[str, Series], list[str]]:
        """The positions to read, and the TF frames that were asked for beside them."""
        tracked = self._bag.tracked()
        if not self._options.bodies:
            return tracked or self._bag.positions(self._likely()), []
        topics, others = self._named()
        series = self._bag.positions(topics) | {n: tracked[n] for n in others if n in tracked}
        return series, [name for name in others if name not in tracked]

    def _named(self) -> tuple[list[str], list[str]]:
        """The topics among `--bodies`, and the other names."""
        topics = {topic.lstrip("/"): topic for topic in self._topics}
        names = [name.lstrip("/") for name in self._options.bodies]
        return [topics[n] for n in names if n in topics], [n for n in names if n not in topics]

    def _likely(self) -> list[str]:
        """Poses and odometry; failing those TF; failing that, any other stamped position."""
        types = self._bag.types
        measured = [topic for topic in self._topics if not _COMMAND.search(topic)]
        moving_tf = [t for t in types if types[t] == cdr.TRANSFORMS and not t.endswith("_static")]
        topics = [topic for topic in measured if types[topic] in (cdr.POSE, cdr.ODOMETRY)]
        if not topics and not moving_tf:
            topics = measured
        by_body = defaultdict(list)
        for topic in topics:
            by_body[state[1] if (state := _STATE.fullmatch(topic)) else topic].append(topic)
        if twins := [group for group in by_body.values() if len(group) > 1]:
            one_each = ",".join(group[0] for group in by_body.values())
            raise InputError(
                f"{' and '.join(twins[0])} are two sets of positions of one body; "
                f"choose, as in {option('bodies', one_each)}"
            )
        unread = [topic for topic in self._topics if topic not in topics]
        if unread := unread + (moving_tf if topics else []):
            _log.info("%s: not reading %s; --bodies chooses", self._path, ", ".join(unread))
        return topics

    def _clock(self, series: dict[str, Series]) -> str:
        unstamped = [name for name, each in series.items() if not _is_stamped(each)]
        if self._options.clock == "bag" or not series:
            return "bag"
        if len(unstamped) == len(series) and not self._options.clock:
            _log.warning("%s: its stamps never change; using the times of arrival", self._path)
            return "bag"
        cure = f"use the times of arrival, with {option('clock', 'bag')}"
        if unstamped and self._options.bodies and unstamped[0] in self._bag.types:
            raise InputError(f"the stamps of {unstamped[0]} never change; {cure}")
        lags = {
            name: float(np.median(each.received - each.stamps))
            for name, each in series.items()
            if name not in unstamped
        }
        if not self._options.clock and max(lags.values()) - min(lags.values()) > MAX_SKEW:
            early, late = (pick(lags, key=lags.__getitem__) for pick in (min, max))
            raise InputError(f"{early} and {late} are stamped by different clocks; {cure}")
        return "header"

    def _timed(self, series: Series, clock: str) -> tuple[Array, Array]:
        times, values = series.received if clock == "bag" else series.stamps, series.values
        kept = in_time_order(times, self._skipped)
        return times[kept], values[kept]

    def _frames(self, moving: dict[str, Series], clock: str) -> Frames:
        still = {frame: each for frame, each in moving.items() if len(each.stamps) == 1}
        if clock == "header":
            still |= {frame: each for frame, each in moving.items() if not _is_stamped(each)}
        links = {
            frame: Link(each.frame, np.zeros(1), each.values[-1:], is_static=True)
            for frame, each in (self._bag.transforms(static=True) | still).items()
        }
        for frame, each in moving.items():
            if frame not in still:
                links[frame] = Link(each.frame, *self._timed(each, clock), is_static=False)
        return Frames(links)

    def _require_one_frame(self, roots: dict[str, str]) -> None:
        if len(frames := sorted(set(roots.values()))) < 2:
            return
        problem = f"its bodies are in frames that no TF joins ({', '.join(frames)})"
        if not self._options.bodies:
            together = ",".join(name for name, root in roots.items() if root == frames[0])
            raise InputError(f"{problem}; choose the bodies, as in {option('bodies', together)}")
        _log.warning("%s: %s; taking them for one", self._path, problem)


def _is_stamped(series: Series) -> bool:
    stamps = series.stamps
    return bool(np.ptp(stamps) > 0 if len(stamps) > 1 else stamps[0] != 0)
