"""Listening to trackers. A type is imported only once a topic is found to have it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from dynplan_ros.nodes.bridge.frames import TF
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.nodes.messages.topics import Topic
from dynplan_ros.tracking.sightings import (
    NAMED_POSES,
    NAMED_POSES_V2,
    ODOMETRY,
    POSE,
    POSE_ARRAY,
    TRANSFORMS,
    Sighting,
    read_sightings,
)

LOOK_EVERY = 0.5  # s between looks for a publisher, whose type says how to subscribe

# No drone is given TF, on which the bridge publishes its estimate: it would be fed its own belief.
OF_DRONES = (POSE, ODOMETRY, NAMED_POSES, NAMED_POSES_V2)
OF_OBSTACLES = (*OF_DRONES, POSE_ARRAY, TRANSFORMS)


def listen_for_sightings(
    node: BaseNode,
    topics: Mapping[str, str],
    kinds: Collection[str],
    callback: Callable[[str, Sighting], None],
    refuse: Callable[[str, str], None] = lambda *_: None,
) -> None:
    """`topics` has each listener's, and both callbacks are given the listener's name.

    `refuse` is told what is wrong with the topic or a message, in words that follow its name.
    """
    unheard = dict(topics)

    def receive(name: str, kind: str, message: Any) -> None:
        for sighting in read_sightings(kind, message):
            try:
                callback(name, sighting)
            except BadMessageError as error:
                refuse(name, str(error))
                raise

    def complain(name: str, problem: str) -> None:
        node.complain(f"{topics[name]} {problem}")
        refuse(name, problem)

    def subscribe() -> None:
        for name, topic in list(unheard.items()):
            publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
            found = [each.topic_type for each in publishers]
            if kind := next((each for each in found if each in kinds), None):
                package, _, type_name = kind.split("/")
                try:
                    listened = Topic(topic, getattr(import_module(f"{package}.msg"), type_name))
                except (ImportError, AttributeError):
                    complain(name, f"is {kind}; source a workspace that has {package}")
                    continue
                if kind == TRANSFORMS:
                    listened = listened._replace(requested=TF.requested)
                node.listen(listened, partial(receive, name, kind))
                del unheard[name]
            elif found:
                choices = ", ".join(each.rpartition("/")[2] for each in kinds)
                complain(name, f"is {found[0]}; publish one of {choices}")

    if unheard:
        node.every(LOOK_EVERY, subscribe)
