"""`visualizer`: markers for rviz. While nobody watches, it does not even listen to its inputs."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry, Path
from rclpy.subscription import Subscription
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import Marker

from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.common.heartbeat_node import HeartbeatNode
from dynplan_ros.nodes.drawing import bodies, drones, room
from dynplan_ros.nodes.drawing.markers import Canvas
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_cloud, read_forecast, read_tracks
from dynplan_ros.nodes.messages.diagnostics import DRONE, SILENT_AFTER, Status
from dynplan_ros.nodes.messages.motion import BadMessageError, checked, read_path, read_target, xyz
from dynplan_ros.nodes.messages.traffic import TRAFFIC, read_grid
from dynplan_ros.tracking.picture import EMPTY
from dynplan_ros.world.periods import STALE_AFTER

Painter = Callable[[Any], list[Marker]]  # from a topic's message to one layer of the picture


class Visualizer(HeartbeatNode):
    def __init__(self) -> None:
        super().__init__("visualizer")
        period = 1 / self.setting("rate_hz", 10.0, "Pictures a second", (0.5, 60.0))
        self._horizon = self.setting("forecast_s", 2.0, "How far forecasts are drawn", (0.1, 10.0))
        self._canvas = Canvas(lifetime=1.0 + 2 * period)
        self._room = room.room_layers(self.scenario.room)
        self._inputs: dict[str, tuple[topics.Topic, Painter]] = {
            "obstacles": (topics.TRACKS, self._note_tracks),
            "anchors": (topics.ANCHORS, _paint_anchors),
            "traffic": (TRAFFIC, self._paint_traffic),
            "forecasts": (topics.FORECASTS, self._paint_forecast),
        }
        for name in self.scenario.drones:
            self._inputs |= {
                f"{name}/drone": (topics.ODOM.of(name), partial(self._paint_drone, name)),
                f"{name}/goal": (topics.TARGET.of(name), self._paint_goal),
                f"{name}/route": (topics.PATH.of(name), _paint_route),
                f"{name}/trajectory": (topics.RISKS.of(name), _paint_trajectory),
            }
        self._listening: list[Subscription] = []
        self._unread: dict[str, Any] = {}  # the newest message for each layer
        self._painted: dict[str, tuple[float, list[Marker]]] = {}  # and when
        self._statuses: dict[str, Status] = {}
        self._obstacles = self._planned = EMPTY
        self._markers = topics.MARKERS.advertise(self)
        self.every(period, self._draw)

    def values(self) -> Mapping[str, object]:
        return {"watched": bool(self._listening)}

    def hear(self, statuses: list[Status]) -> None:
        super().hear(statuses)
        self._statuses |= {status.subject: status for status in statuses if status.kind == DRONE}

    def _draw(self) -> None:
        self._listen_if(self._markers.get_subscription_count() > 0)
        if not self._listening:
            return
        now = self.clock.now()
        if self.bridge_silent_for > SILENT_AFTER:
            self._statuses.clear()
        while self._unread:
            layer, message = self._unread.popitem()
            topic, paint = self._inputs[layer]
            try:
                self._painted[layer] = now, paint(message)
            except BadMessageError as error:
                self.complain(f"cannot draw a message on {topic.name} that {error}")
        # A stream that has stopped is not drawn as if it still held. Its bodies stay, greyed out.
        current = {
            layer: markers
            for layer, (painted_at, markers) in self._painted.items()
            if now - painted_at < STALE_AFTER or self._inputs[layer][0].requested is topics.LATCHED
        }
        silence = now - self._painted["obstacles"][0] if self._obstacles.names else 0.0
        picture = replace(self._obstacles, unseen=np.maximum(self._obstacles.unseen, silence))
        obstacles = bodies.obstacle_layers(self.scenario, picture, self._statuses)
        self._markers.publish(self._canvas.message({**self._room, **current, **obstacles}))

    def _listen_if(self, watched: bool) -> None:
        if watched and not self._listening:
            self._listening = [
                self.listen(topic, partial(self._unread.__setitem__, layer))
                for layer, (topic, _) in self._inputs.items()
            ]
        while self._listening and not watched:
            self.destroy_subscription(self._listening.pop())
            self._unread.clear()
            self._obstacles = self._planned = EMPTY

    def _note_tracks(self, message: PointCloud2) -> list[Marker]:
        """They are painted afresh for each picture, since they age."""
        _, everyone = read_tracks(self.clock, message)
        self._obstacles = everyone.without(self.scenario.drones)
        self._planned = everyone.without(self._obstacles.names)
        return []

    def _paint_traffic(self, message: PointCloud2) -> list[Marker]:
        return room.traffic_layer(read_grid(message, self.scenario.room))

    def _paint_forecast(self, message: PointCloud2) -> list[Marker]:
        _, forecast = read_forecast(self.clock, message)
        floor = self.scenario.room.floor
        return bodies.forecast_layer(forecast, self._horizon, self._planned.positions, floor)

    def _paint_drone(self, name: str, message: Odometry) -> list[Marker]:
        pose, turn = message.pose.pose, message.pose.pose.orientation
        if abs(np.linalg.norm(checked([turn.x, turn.y, turn.z, turn.w])) - 1) > 0.01:
            raise BadMessageError("has an attitude that is not a unit quaternion")
        position = checked(xyz(pose.position))
        return drones.drone_layer(self.scenario, name, position, turn, self._statuses.get(name))

    def _paint_goal(self, message: PoseArray) -> list[Marker]:
        goal = read_target(message)
        return [] if goal is None else drones.goal_layer(goal, self.scenario.room.floor)


def _paint_anchors(message: PointCloud2) -> list[Marker]:
    columns = read_cloud(message, "id")
    ids = columns["id"][..., 0].ravel().tolist()
    return room.anchor_layer(ids, columns["positions"].reshape(-1, 3))


def _paint_route(message: Path) -> list[Marker]:
    return drones.route_layer(read_path(message))


def _paint_trajectory(message: PointCloud2) -> list[Marker]:
    columns = read_cloud(message, "risk")
    risks = checked(columns["risk"][..., 0]).ravel()
    return drones.trajectory_layer(columns["positions"].reshape(-1, 3), risks)


def main() -> int:
    return run(Visualizer)


if __name__ == "__main__":
    sys.exit(main())
