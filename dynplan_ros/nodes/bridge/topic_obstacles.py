"""Obstacles whose poses come from other nodes, such as a motion capture driver or a detector."""

from dynplan_ros.nodes.bridge import sightings
from dynplan_ros.nodes.bridge.frames import Frames
from dynplan_ros.nodes.bridge.sightings import Sighting, listen_for_sightings
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.motion import BadMessageError, read_stamp, wxyz
from dynplan_ros.world.frames import is_fixed_to_the_room
from dynplan_ros.world.tracker import MOST_BODIES, Tracker
from dynplan_ros.world.tracks import NOBODY, Snapshot

KINDS = (
    sightings.POSE,
    sightings.ODOMETRY,
    sightings.POSE_ARRAY,
    sightings.NAMED_POSES,
    sightings.NAMED_POSES_V2,
    sightings.TRANSFORMS,
)


class TopicObstacles:
    """A Tracker for each topic. They keep `time.monotonic()`, since the run's clock restarts."""

    def __init__(self, node: BaseNode) -> None:
        self._node, scenario = node, node.scenario
        self.frames = Frames(node)
        obstacles = scenario.obstacles
        self._topics = {
            k: body.topic for k, body in obstacles.items() if body.topic and not body.uri
        }
        self._trackers = {k: Tracker(k, obstacles[k].body, scenario.room) for k in self._topics}
        self._drones = {*scenario.drones, *(k for k, body in obstacles.items() if body.uri)}
        self._refusals: dict[str, str] = {}  # why a topic's latest message was refused
        listen_for_sightings(node, self._topics, KINDS, self.hear)

    @property
    def heard_at(self) -> dict[str, float]:
        """The run time of each obstacle's latest message, even one that showed nobody."""
        heard = {key: tracker.heard_at for key, tracker in self._trackers.items()}
        return {key: at - self._node.clock.origin for key, at in heard.items() if at is not None}

    def snapshot(self) -> Snapshot:
        if not self._trackers:
            return NOBODY
        bodies = Snapshot.join(tracker.snapshot() for tracker in self._trackers.values())
        return bodies.moved(bodies.stamps - self._node.clock.origin, bodies.positions)

    def objection(self) -> str | None:
        """Why no drone may take off, with the cure."""
        for key, tracker in self._trackers.items():
            if objection := self._refusals.get(key) or tracker.objection():
                return objection
        return None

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
        node, clock, names = self._node, self._node.clock, sighting.names
        frame = self.frames.to_arena(sighting.header, node.scenario.obstacles[key].frame)
        stamp = clock.origin + min(read_stamp(clock, sighting.header), clock.now())
        if len(sighting.poses) > MOST_BODIES:
            raise BadMessageError(f"has over {MOST_BODIES} bodies")
        positions = sighting.positions
        if names:  # a drone must not dodge itself
            rows = [row for row, name in enumerate(names) if name not in self._drones]
            names, positions = tuple(names[row] for row in rows), positions[rows]
        is_odometry = sighting.kind == sightings.ODOMETRY and any(
            wxyz(sighting.poses[0].orientation)
        )
        tracker = self._trackers[key]
        for warning in tracker.hear(stamp, positions, names, frame, is_odometry=is_odometry):
            node.complain(warning)

    def _is_a_body(self, link: Sighting) -> bool:
        """No wheel or map, and no drone: its link is ours, and no sign that the tracker lives."""
        assert link.names
        (child,), parent = link.names, link.header.frame_id.lstrip("/")
        known = self._node.scenario.transforms
        is_place = child in known or is_fixed_to_the_room(child)
        is_in_the_room = parent in known or is_fixed_to_the_room(parent)
        return is_in_the_room and not is_place and child not in self._drones
