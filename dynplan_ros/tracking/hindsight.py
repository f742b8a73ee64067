"""What the tracker makes of a whole recording: where and when it was made, and which way is up.

Until it is `placed`, a track's three columns of position may be followed by three more: the
direction of the body's own x axis, or NaN. Unlike a heading, that can be turned into any frame.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dynplan_ros.tracking.past_motion import FEW
from dynplan_ros.tracking.placement import ON_ITS_SIDE, SWAY, flaw_among, is_on_its_side
from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import ARENA_FRAME, UPRIGHT, Transform, Up, x_axes
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.roster import body_named
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import Point
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Recording, Track

_log = logging.getLogger(__name__)

LONGEST_LULL = 60.0  # s without a sample of any body; after more, nobody was recording
HALL = Room(np.array([-200.0, -200.0, 0.0]), np.array([200.0, 200.0, 15.0]))  # the largest indoors
_Y_IS_UP = "if y is up, give --up y (in a scenario, read: {up: y}), and if not, --up z"


@dataclass(frozen=True)
class Setting:
    """What is known of a recording beforehand."""

    scenario: Scenario | None = None
    body: Body | None = None  # every one, whatever the scenario says of its name
    frame: Transform | None = None  # it takes the file's own axes
    offset: Point = (0.0, 0.0, 0.0)  # after that
    is_replay: bool = False  # its bodies are an obstacle of their own, whatever their topic

    @property
    def frames(self) -> set[str]:
        return set(self.scenario.transforms if self.scenario else [ARENA_FRAME])

    def transform(self, up: Up | None) -> Transform:
        frame = self.frame or Transform.level(up or "z", 0.0, np.zeros(3))
        return Transform(offset=np.array(self.offset)) @ frame

    def body_of(self, name: str) -> Body:
        if self.scenario and not self.body:
            return body_named(self.scenario, name)
        return self.body or Body.of(Shape.SPHERE)

    def check(self, source: object, recording: Recording, *, knows_up: bool) -> None:
        """Warn of what would stop a takeoff on a topic. Refuse bodies that lie on their side."""
        room = self.scenario.room if self.scenario else HALL
        groups = defaultdict(list)
        for name, track in recording.items():
            groups[self.body_of(name).shape is Shape.PERSON].append(track.positions)
        for is_person, parts in groups.items():
            points = np.concatenate(parts)
            flaw, cure = flaw_among(points, room, is_person), "check its units, axes and origin"
            if not (knows_up or self.frame):
                turned = (points - self.offset) @ UPRIGHT["y"].T + self.offset
                _, sway, rise = np.ptp(np.percentile(points, [10, 90], axis=0), axis=0)
                fits = len(points) > FEW and sway <= max(rise, SWAY)  # y varies as a height would
                fits = fits and not flaw_among(turned, room, is_person)
                if flaw and fits:
                    raise InputError(f"{source}: its bodies are {flaw}; {_Y_IS_UP}")
                if fits and is_on_its_side(points) and np.median(turned[:, 2]) > room.floor:
                    flaw = ON_ITS_SIDE  # only a doubt, since a drone may truly fly so
                cure += f": {_Y_IS_UP}"
            if flaw:
                _log.warning("%s: its bodies are %s; %s", source, flaw, cure)


UNKNOWN = Setting()


def facing(positions: Array, turns: Array, up: Up = "z") -> Array:
    """A track's columns, from quaternions (n, 4), yaws about `up` (n, 1), or nothing (n, 0)."""
    if turns.shape[1] == 1:
        yaws = np.where(np.abs(turns) < LARGEST, turns, np.nan)
        turns = np.hstack([np.cos(yaws), np.sin(yaws), 0 * yaws]) @ UPRIGHT[up]
    return np.hstack([positions, forwards(turns) if turns.shape[1] == 4 else turns])


def forwards(quaternions: Array) -> Array:
    """The x axes of a body's x, y, z, w. A tracker of points leaves zeros, NaN or the default."""
    axes = x_axes(quaternions)
    return axes if quaternions[np.isfinite(axes[:, 0]), :3].any() else np.full_like(axes, np.nan)


def placed(track: Track, frame: Transform) -> Track:
    """In the arena. Between the samples that have a heading, the body turns evenly."""
    times, headings = track.times, None
    if track.positions.shape[1] > 3:
        x, y, _ = frame.rotation @ track.positions[:, 3:].T
        if (known := np.hypot(x, y) > 0.1).any():  # one that points straight up has none
            headings = np.interp(times, times[known], np.unwrap(np.arctan2(y, x)[known]))
    return Track(times, frame(track.positions[:, :3]), headings)


def stretches(source: object, recording: Mapping[str, Track]) -> list[Recording]:
    """The parts between its long gaps, each with times from 0."""
    times = np.sort(np.concatenate([track.times for track in recording.values()]))
    lulls = np.diff(times)
    gaps = np.flatnonzero(lulls > LONGEST_LULL)
    if len(gaps):
        _log.warning(
            "%s: nothing was recorded for %.0f s, in %s after t = %.1f s; that time does not count "
            "as watched",
            *(source, lulls[gaps].sum(), f"{len(gaps)} gaps" if len(gaps) > 1 else "a gap"),
            times[gaps[0]],
        )
    starts = times[np.append(0, gaps + 1)]
    parts: list[Recording] = [{} for _ in starts]
    for name, track in recording.items():
        owners = starts.searchsorted(track.times, side="right") - 1
        for rows in np.split(np.arange(len(owners)), np.flatnonzero(np.diff(owners)) + 1):
            part, headings = owners[rows[0]], track.headings
            parts[part][name] = Track(
                track.times[rows] - starts[part],
                track.positions[rows],
                None if headings is None else headings[rows],
            )
    return parts
