"""The live page: the visualizer's markers, the console's words and its keys as buttons."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import trimesh
import viser
from rclpy.subscription import Subscription
from visualization_msgs.msg import Marker, MarkerArray

from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import wxyz, xyz
from dynplan_ros.nodes.operating import board
from dynplan_ros.nodes.operating.board import Line
from dynplan_ros.nodes.operating.desk import CLEAR, STOP, Desk

BUTTONS = {"Take off": "takeoff", "Hold": "hold", "Resume": "resume", "Land": "land"}
BACKGROUND = np.array([0.11, 0.12, 0.14])  # viser's lines are opaque, so they are mixed with this
ALL, EVENTS = "all", 6
_BALL, _BOX = trimesh.creation.icosphere(2, 0.5), trimesh.creation.box()
MESHES = {
    **dict.fromkeys((Marker.SPHERE, Marker.SPHERE_LIST), _BALL),
    **dict.fromkeys((Marker.CUBE, Marker.CUBE_LIST), _BOX),
    Marker.CYLINDER: trimesh.creation.cylinder(0.5, 1.0),
}


class Page:
    def __init__(self, server: viser.ViserServer, desk: Desk) -> None:
        self._server, self._desk, gui = server, desk, server.gui
        self._markers: list[Marker] = []  # the latest picture
        self._drawn: dict[str, tuple[Marker, Any]] = {}  # and each one's handle
        self._subscription: Subscription | None = None
        self._drone: str | None = None  # the one that the buttons are for, or all
        self._arena: list[Any] = []
        gui.configure_theme(
            control_layout="fixed", dark_mode=True, show_logo=False, show_share_button=False
        )
        gui.set_panel_label("dynplan")
        gui.add_button("STOP: cut all motors (space)", color="red").on_click(self._order(STOP))
        gui.add_command("Cut all motors", hotkey="space").on_trigger(self._order(STOP))
        self._choice = gui.add_button_group("For", [ALL])
        self._choice.on_click(self._choose)
        for label, service in (BUTTONS | {"Clear lost bodies": CLEAR}).items():
            gui.add_button(label).on_click(self._order(service))
        self._words = gui.add_html("")
        self._goal = server.scene.add_transform_controls(
            "/goal", 0.7, disable_rotations=True, depth_test=False, visible=False
        )
        self._goal.on_update(self._on_drag)
        desk.node.create_timer(0.5, self._listen_while_watched)

    def draw(self) -> None:
        report = self._desk.report
        if self._choice.options != (names := (ALL, *(each.subject for each in report.drones))):
            self._choice.options, self._drone = names, None
        lines = [
            Line(f"The buttons are for {self._drone or ALL}. Drag the arrows to send a goal."),
            board.headline(report),
            *(board.summed_up(report, each) for each in report.drones),
            *board.health(report),
        ]
        events = "<br>".join(map(escape, self._desk.events[: -EVENTS - 1 : -1]))
        rows = (f'<p style="color:{line.colour}">{escape(line.text)}</p>' for line in lines)
        words = f"{''.join(rows)}<small>{events}</small>"
        self._words.content = f'<div style="padding:0 12px;font-size:13px">{words}</div>'

        # A picture that has stopped is not shown as if it still held.
        shown = [] if board.is_lost(report) else self._markers
        markers = {f"/{m.ns}/{m.id}": m for m in shown if m.action == Marker.ADD}
        with self._server.atomic():
            for name in self._drawn.keys() - markers.keys():
                self._drawn.pop(name)[1].remove()
            for name, marker in markers.items():
                if name not in self._drawn or self._drawn[name][0] != marker:
                    self._drawn[name] = marker, _add(self._server.scene, name, marker)
        if "/arena/0" in markers and markers["/arena/0"].points != self._arena:
            self._arena = markers["/arena/0"].points
            self._face(np.array([xyz(corner) for corner in self._arena]))

    def _face(self, corners: np.ndarray) -> None:
        centre, size = corners.mean(axis=0), np.linalg.norm(np.ptp(corners, axis=0))
        self._goal.position, self._goal.visible = centre, True
        cameras: list[Any] = [client.camera for client in self._server.get_clients().values()]
        for camera in (self._server.initial_camera, *cameras):
            camera.position, camera.look_at = centre + size * np.array([-0.2, -0.7, 0.45]), centre

    def _listen_while_watched(self) -> None:
        """So that the visualizer rests while no browser is open."""
        if self._server.get_clients():
            self._subscription = self._subscription or self._desk.listen(topics.MARKERS, self._keep)
        elif self._subscription:
            self._desk.node.destroy_subscription(self._subscription)
            self._subscription, self._markers = None, []

    def _keep(self, message: MarkerArray) -> None:
        self._markers = message.markers

    async def _choose(self, _: object) -> None:
        self._drone = None if self._choice.value == ALL else self._choice.value

    def _order(self, service: str) -> Callable[[Any], None]:
        return lambda _: self._desk.order(service, self._drone)

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        if event.phase == "end":
            self._desk.send_goal(self._goal.position.tolist(), self._drone)


def _add(scene: viser.SceneApi, name: str, marker: Marker) -> Any:
    place: dict[str, Any] = {
        "position": xyz(marker.pose.position),
        "wxyz": wxyz(marker.pose.orientation),
    }
    if marker.type == Marker.TEXT_VIEW_FACING:
        return scene.add_label(name, marker.text, anchor="center-center", **place)
    points = np.array([xyz(each) for each in marker.points] or [(0.0, 0.0, 0.0)])
    shades = np.array([(c.r, c.g, c.b, c.a) for c in marker.colors or [marker.color] * len(points)])
    colours, opacities = shades[:, :3], shades[:, 3]
    if marker.type == Marker.LINE_LIST:
        mixed = BACKGROUND + opacities[:, None] * (colours - BACKGROUND)
        ends = points.reshape(-1, 2, 3), mixed.reshape(-1, 2, 3)
        return scene.add_line_segments(name, *ends, thickness=marker.scale.x, **place)
    place |= {"cast_shadow": False, "receive_shadow": False}
    if marker.type == Marker.TRIANGLE_LIST:
        faces, look = np.arange(len(points)).reshape(-1, 3), {"opacity": opacities[0], **place}
        return scene.add_mesh_simple(name, points, faces, color=colours[0], side="double", **look)
    mesh, upright = MESHES[marker.type], np.tile([1.0, 0, 0, 0], (len(points), 1))
    place |= {"batched_colors": colours, "batched_opacities": opacities, "lod": "off"}
    vertices = mesh.vertices * xyz(marker.scale)
    return scene.add_batched_meshes_simple(name, vertices, mesh.faces, upright, points, **place)
