"""A bag's topics, taken as they would have been live: the same frames, and the same `Source`."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dynplan_ros.tracking.hindsight import Setting, placed
from dynplan_ros.tracking.source import MOST_BODIES, Source
from dynplan_ros.world.errors import InputError, slips
from dynplan_ros.world.frames import ARENA_FRAME, MOCAP_FRAME, Up
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.tracks import Recording, Track

_ARENAS = ("", ARENA_FRAME, MOCAP_FRAME)  # the names that need no entry under `frames`
Warn = Callable[[str], None]


class PastTopic(NamedTuple):
    """Or a TF frame. None of its tracks is placed yet."""

    frame: str
    track: Track  # of its one body; of an array, only the times of its messages count
    members: Recording | None = None  # an array's poses, by name, or else by place in the message
    are_named: bool = False


def bodies_on(
    topics: Mapping[str, PastTopic],
    setting: Setting,
    up: Up | None,
    asked: Collection[str],
    warn: Warn,
) -> tuple[Recording, set[str]]:
    """The bodies in the arena, and every name by which one can be asked for, less a leading slash.

    Of an array, those are kept that are `asked` for: by its topic, or each by its own name.
    """
    has_arrays = any(topic.members is not None for topic in topics.values())
    recording, known = {}, {name.lstrip("/") for name in topics}
    for name, topic in topics.items():
        key, live = _as_live(setting, name, topic.frame)
        is_framed = live.frame is not setting.frame
        is_foreign = setting.scenario and not live.frame and topic.frame not in _ARENAS
        if is_foreign or (is_framed and not has_arrays):
            warn(f"{name} is taken as it is, with none of the scenario's `frames` applied")
        if topic.members is None:
            key, live = (key, live) if has_arrays else (name, setting)
            recording[key] = placed(topic.track, live.transform(up))
            continue
        drones = _drones(setting).difference(asked)  # a drone must not dodge itself
        others = {own: track for own, track in topic.members.items() if own not in drones}
        for body, track in _follow(key, topic._replace(members=others), live, up, warn).items():
            own = body[len(key) + 1 :]
            aliases = {each.lstrip("/") for each in (name, body, own, f"{name}/{own}")}
            known |= aliases
            if aliases.intersection(asked):
                recording[body] = track
    return recording, known


def _as_live(setting: Setting, topic: str, frame: str) -> tuple[str, Setting]:
    """The key of the obstacle that listens to a topic, and its frame or else the headers' one."""
    key, scenario = topic, setting.scenario
    if not scenario or setting.frame:
        return key, setting
    for name, obstacle in () if setting.is_replay else scenario.obstacles.items():
        if obstacle.is_on_topic and str(obstacle.topic).lstrip("/") == topic.lstrip("/"):
            key, frame = name, obstacle.frame or frame
    if frame in scenario.frames:
        return key, replace(setting, frame=scenario.transforms[frame])
    return key, setting


def _drones(setting: Setting) -> set[str]:
    if not (scenario := setting.scenario):
        return set()
    return {*scenario.drones, *(key for key, body in scenario.obstacles.items() if body.uri)}


def _follow(key: str, topic: PastTopic, setting: Setting, up: Up | None, warn: Warn) -> Recording:
    """With no arena, bodies come and go at the recording's own bounds."""
    members, times, are_named = topic.members or {}, topic.track.times, topic.are_named
    if not any(len(track.times) for track in members.values()):
        return {}
    if len(members) > MOST_BODIES and not are_named:
        raise InputError(f"a message of {key} has over {MOST_BODIES} poses, which are no bodies")
    stamps = np.concatenate([track.times for track in members.values()])
    rows = np.concatenate([track.positions for track in members.values()])
    names = np.repeat(list(members), [len(track.times) for track in members.values()])
    order, frame = stamps.argsort(kind="stable"), setting.transform(up)
    stamps, rows, names = stamps[order], rows[order], names[order].tolist()
    positions, scenario = frame(rows[:, :3]), setting.scenario
    room = scenario.room if scenario else Room(*np.percentile(positions, [0.1, 99.9], axis=0))
    source, samples, warnings = Source(key, setting.body_of(key), room), defaultdict(list), set()
    firsts, ends = stamps.searchsorted(times), stamps.searchsorted(times, side="right")
    for stamp, first, end in zip(times.tolist(), firsts, ends, strict=True):
        heard = slice(first, end)
        warnings.update(
            source.hear(stamp, rows[heard, :3], names[heard] if are_named else None, frame)
        )
        bodies = source.picture(stamp)
        for row in np.flatnonzero(bodies.stamps == stamp):
            nearest = np.abs(positions[heard] - bodies.positions[row]).sum(axis=1).argmin()
            samples[bodies.names[row]].append(first + nearest)
    for warning in (*sorted(warnings), *slips({name: len(i) for name, i in samples.items()})):
        warn(warning)
    return {name: placed(Track(stamps[i], rows[i]), frame) for name, i in samples.items()}
