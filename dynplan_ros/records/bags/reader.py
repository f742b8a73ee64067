"""Which of a bag's topics and frames are bodies, on which clock, and in which frame."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from dynplan_ros.records.bags.storage import Bag, Series
from dynplan_ros.records.options import ReadOptions, option
from dynplan_ros.records.samples import Remarks, in_time_order, without_zeros
from dynplan_ros.tracking.hindsight import Setting
from dynplan_ros.tracking.past_frames import Links, in_root, moving_bodies, of_frame
from dynplan_ros.tracking.past_topics import PastTopic, bodies_on
from dynplan_ros.tracking.sightings import ARRAYS, NAMED, ODOMETRY, POSE, POSE_IN, TRANSFORMS
from dynplan_ros.world.errors import InputError, naming, suggestion
from dynplan_ros.world.frames import is_fixed_to_the_room
from dynplan_ros.world.tracks import Recording, Track

MAX_SKEW = 5.0  # s between the clocks of two topics; more than any delay on a network
_COMMAND = re.compile(r"goal|setpoint|target|cmd|command|desired|initialpose|clicked_point")
_STATE = re.compile(r"(.*)/(pose|odom|odometry)")
_BY_ARRIVAL = f"use the times of arrival, with {option('clock', 'bag')}"


def read_bag(path: Path, parts: list[Path], options: ReadOptions, setting: Setting) -> Recording:
    with naming(path), Remarks(path, "message") as remarks:
        for name in options.model_dump(exclude_defaults=True, exclude={"up", "bodies", "clock"}):
            remarks.warn(f"--{name.replace('_', '-')} is for tables, and has no effect on a bag")
        bag = Bag(parts, remarks)
        recording = _read(bag, options, setting, remarks)
        if arrays := [] if options.bodies else _measured(bag, *ARRAYS):
            if recording:
                remarks.warn(f"left out {', '.join(arrays)}; {_choice(bag, [recording])}")
            elif len(arrays) > 1:
                raise InputError(f"it has several arrays of poses; {_choice(bag, [])}")
            else:
                options = options.model_copy(update={"bodies": arrays})
                recording = _read(bag, options, setting, remarks)
        if not recording:
            kinds = sorted({kind.rpartition("/")[2] for kind in bag.types.values()})
            raise InputError(
                f"it has no positions (its messages: {', '.join(kinds) or 'none'}); record bodies "
                "as poses, arrays of poses, Odometry or TF, or name a topic with --bodies"
            )
    return recording


def _read(bag: Bag, options: ReadOptions, setting: Setting, remarks: Remarks) -> Recording:
    series, frames = _chosen(bag, options, remarks)
    arrays = [topic for topic in bag.topics(*ARRAYS) if topic in series]
    needs_tf = frames or len({each.frame for each in series.values()}) != 1
    needs_tf = needs_tf or (arrays and not setting.frame)
    moving = bag.moving if needs_tf else {}
    by_stamp = _trusts_stamps(series or moving, bag, options, remarks)

    def timed(name: str, each: Series, is_member: bool = False) -> Track:
        track = in_time_order(each.stamps if by_stamp else each.received, each.values, remarks)
        return track if is_fixed_to_the_room(name) else without_zeros(track, remarks, is_member)

    def rooted(each: Series, is_member: bool = False) -> tuple[str, Track]:
        return in_root(links, each.frame, timed("", each, is_member))

    still = {f: each for f, each in moving.items() if by_stamp and not each.is_stamped}
    links: Links = {
        frame: (each.frame, Track(np.zeros(1), each.values[-1:]))
        for frame, each in (bag.transforms(static=True) | still if needs_tf else {}).items()
    }
    links |= {f: (each.frame, timed(f, each)) for f, each in moving.items() if f not in still}
    if arrays:  # as on a live topic, the scenario's frames have the last word
        links = {frame: link for frame, link in links.items() if frame not in setting.frames}
    found = {name: PastTopic(*rooted(each)) for name, each in series.items()}
    for name in arrays:
        members = {own: rooted(each, True)[1] for own, each in bag.members[name].items()}
        found[name] = found[name]._replace(members=members, are_named=bag.types[name] in NAMED)
    for name in filter(links.get, frames) if series or options.bodies else moving_bodies(links):
        found[name] = PastTopic(*of_frame(links, name))
    if len(roots := sorted({each.frame for each in found.values() if each.frame})) > 1:
        problem = f"its bodies are in frames that no TF joins ({', '.join(roots)})"
        if not options.bodies:
            groups = [[name for name in found if found[name].frame == root] for root in roots]
            raise InputError(f"{problem}; {_choice(bag, groups)}")
        remarks.warn(f"{problem}; taking them for one")
    asked = {name.lstrip("/") for name in options.bodies}
    recording, known = bodies_on(found, setting, options.up, asked, remarks.warn)
    for name in sorted(asked - known):
        cure = suggestion(name, {*bag.topics(*POSE_IN, *ARRAYS), *links, *known} or ["nothing"])
        raise InputError(f"--bodies: it has no body, topic or frame '{name}'; {cure}")
    return recording


def _chosen(
    bag: Bag, options: ReadOptions, remarks: Remarks
) -> tuple[dict[str, Series], list[str]]:
    """The topics to read, and the TF frames that were asked for beside them."""
    tracked = bag.tracked()
    if names := [name.lstrip("/") for name in options.bodies]:
        topics = {topic.lstrip("/"): topic for topic in bag.topics(*POSE_IN, *ARRAYS)}
        chosen = {topics[name] for name in names if name in topics}
        others = [name for name in names if name not in topics and name not in tracked]
        for name in (name for name in others if name not in bag.moving):  # so it is in an array
            owner = topics.get(name.rpartition("/")[0], "")
            chosen.update([owner] if owner in bag.topics(*ARRAYS) else bag.topics(*NAMED))
        ours = {name: tracked[name] for name in names if name in tracked and name not in topics}
        return bag.positions(chosen) | ours, others
    series = tracked or bag.positions(_likely_topics(bag, remarks))
    stamped = {name: each for name, each in series.items() if each.is_stamped}
    if options.clock == "bag" or not stamped:
        return series, []
    if left_out := ", ".join(sorted(series.keys() - stamped.keys())):
        remarks.warn(f"left out {left_out}, whose stamps never change; to read them, {_BY_ARRIVAL}")
    return stamped, []


def _likely_topics(bag: Bag, remarks: Remarks) -> list[str]:
    """Poses and odometry; failing those TF; failing that, any other stamped position."""
    moving_tf = [topic for topic in bag.topics(TRANSFORMS) if not topic.endswith("_static")]
    topics = _measured(bag, POSE, ODOMETRY) or ([] if moving_tf else _measured(bag, *POSE_IN))
    by_body = defaultdict(list)
    for topic in topics:
        by_body[state[1] if (state := _STATE.fullmatch(topic)) else topic].append(topic)
    if twins := [group for group in by_body.values() if len(group) > 1]:
        groups = [[group[i] for group in by_body.values()] for i in (0, -1)]
        problem = f"{' and '.join(twins[0])} are two sets of positions of one body"
        raise InputError(f"{problem}; {_choice(bag, groups)}")
    unread = [topic for topic in bag.topics(*POSE_IN) if topic not in topics]
    if unread := unread + (moving_tf if topics else []):
        remarks.note(f"not reading {', '.join(unread)}; --bodies chooses")
    return topics


def _measured(bag: Bag, *kinds: str) -> list[str]:
    return [topic for topic in bag.topics(*kinds) if not _COMMAND.search(topic)]


def _choice(bag: Bag, groups: Iterable[Collection[str]]) -> str:
    """Each group, and each array, since nothing in a bag says which is the better tracker's."""
    offers = [*map(",".join, groups), *_measured(bag, *ARRAYS)]
    return f"choose with {' or '.join(option('bodies', offer) for offer in offers)}"


def _trusts_stamps(
    series: dict[str, Series], bag: Bag, options: ReadOptions, remarks: Remarks
) -> bool:
    """Whether times are from the headers, rather than from the messages' arrival."""
    unstamped = [name for name, each in series.items() if not each.is_stamped]
    if options.clock == "bag" or not series:
        return False
    if len(unstamped) == len(series) and not options.clock:
        remarks.warn("its stamps never change; using the times of arrival")
        return False
    if unstamped and options.bodies and unstamped[0] in bag.types:
        raise InputError(f"the stamps of {unstamped[0]} never change; {_BY_ARRIVAL}")
    lags = sorted((np.median(s.received - s.stamps), n) for n, s in series.items() if s.is_stamped)
    if not options.clock and lags[-1][0] - lags[0][0] > MAX_SKEW:
        raise InputError(f"{lags[0][1]} and {lags[-1][1]} have different clocks; {_BY_ARRIVAL}")
    return True
