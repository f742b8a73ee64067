"""Obstacles whose poses come from other nodes, such as a motion capture driver or a detector."""

import math
from collections.abc import Iterator

from std_msgs.msg import Header

from dynplan_ros.nodes.bridge import sightings
from dynplan_ros.nodes.bridge.frames import Frames
from dynplan_ros.nodes.bridge.sightings import Sighting, listen_for_sightings
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.diagnostics import TRACKER, UNSEEN, Level, Status
from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.tracking.source import MOST_BODIES
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.world.frames import is_fixed_to_the_room
from dynplan_ros.world.periods import STALE_AFTER

SIMULATED_BEFORE = 10**9  # s: no wall clock is still in 2001


class TopicObstacles:
    """Feeds the tracker's sources. They keep `time.monotonic()`, since the run's clock restarts."""

    def __init__(self, node: BaseNode, tracker: Tracker) -> None:
        self._node, self._tracker, scenario = node, tracker, node.scenario
        self.frames = Frames(node)
        obstacles = scenario.obstacles
        self._topics = {
            k: body.topic for k, body in obstacles.items() if body.topic and not body.uri
        }
        self._drones = {*scenario.drones, *(k for k, body in obstacles.items() if body.uri)}
        self._refusals: dict[str, str] = {}  # why a topic's latest message was refused
        self._offsets: dict[str, float] = {}  # s from each latest stamp to its arrival
        listen_for_sightings(node, self._topics, sightings.OF_OBSTACLES, self.hear)

    def objection(self) -> str | None:
        """Why no drone may take off, with the cure."""
        return next(filter(None, map(self._objection_to, self._tracker.sources)), None)

    def statuses(self, now: float) -> Iterator[Status]:
        silences = self._tracker.silences(now)
        for key in self._tracker.sources:
            picture, silence = self._tracker.picture_of(key, now), silences[key]
            lost, problem = picture.lost(), self._objection_to(key)
            if silence > STALE_AFTER:
                problem = problem or ("silent" if silence < math.inf else "not heard yet")
            values = {
                "bodies": len(picture.names),
                "age_s": silence if silence < math.inf else None,
                "clock_offset_s": self._offsets.get(key),
                **{f"{UNSEEN}{name}": seconds for name, seconds in lost.items()},
            }
            message = problem or (f"unseen: {', '.join(lost)}" if lost else "ok")
            level = Level.WARN if problem or lost else Level.OK
            yield Status(TRACKER, key, level, message, values, self._topics.get(key, ""))

    def _objection_to(self, key: str) -> str | None:
        return self._refusals.get(key) or self._tracker.sources[key].objection()

    def hear(self, key: str, sighting: Sighting) -> None:
        if sighting.kind == sightings.TRANSFORMS and not self._is_a_body(sighting):
            return
        try:
            self._track(key, sighting)
        except BadMessageError as error:
            self._refusals[key] = f"the latest message on {self._topics[key]} {error}"
            raise
        self._refusals.pop(key, None)

    def _track(self, key: str, sighting: Sighting) -> None:
        node, names = self._node, sighting.names
        frame = self.frames.to_arena(sighting.header, node.scenario.obstacles[key].frame)
        stamp = node.clock.origin + self._measured_at(key, sighting.header)
        if len(sighting.poses) > MOST_BODIES:
            raise BadMessageError(f"has over {MOST_BODIES} bodies")
        positions, attitudes = sighting.positions, sighting.attitudes
        is_odometry = sighting.kind == sightings.ODOMETRY and bool(attitudes.any())
        if names:  # a drone must not dodge itself
            rows = [row for row, name in enumerate(names) if name not in self._drones]
            names = tuple(names[row] for row in rows)
            positions, attitudes = positions[rows], attitudes[rows]
        for warning in self._tracker.sources[key].hear(
            stamp, positions, names, frame, attitudes=attitudes, is_odometry=is_odometry
        ):
            node.complain(warning)

    def _measured_at(self, key: str, header: Header) -> float:
        clock, obstacle = self._node.clock, self._node.scenario.obstacles[key]
        stamp, now = clock.seconds(header.stamp), clock.now()
        offset = self._offsets[key] = now - stamp
        if obstacle.clock == "arrival":
            return now - obstacle.latency
        if abs(offset) > STALE_AFTER:
            cause = "synchronise the clocks"
            if header.stamp.sec < SIMULATED_BEFORE:
                cause = "turn its `use_sim_time` off"
            seconds = float(f"{abs(offset):.2g}")  # so that it is the same complaint each time
            raise BadMessageError(
                f"is stamped {seconds:.1f} s {'behind' if offset > 0 else 'ahead of'} this "
                f"computer's clock; {cause}, or give the obstacle `clock: arrival` and `latency`"
            )
        return min(stamp, now) - obstacle.latency

    def _is_a_body(self, link: Sighting) -> bool:
        """No wheel or map, and no drone: its link is ours, and no sign that the tracker lives."""
        assert link.names
        (child,), parent = link.names, link.header.frame_id.lstrip("/")
        known = self._node.scenario.transforms
        is_place = child in known or is_fixed_to_the_room(child)
        is_in_the_room = parent in known or is_fixed_to_the_room(parent)
        is_drone = child.removesuffix("_mocap") in self._drones  # as Crazyswarm2 names one
        return is_in_the_room and not (is_place or is_drone)
