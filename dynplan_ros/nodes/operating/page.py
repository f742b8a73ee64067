"""The live page: the visualizer's markers, the console's words and its keys as buttons."""

from collections.abc import Callable
from functools import partial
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
EYE = np.array([-0.35, -1.1, 0.75])  # from the middle of the arena, in its diagonals
ALL, EVENTS = "all", 6
_BALL, _BOX = trimesh.creation.icosphere(2, 0.5), trimesh.creation.box()
MESHES = {
    **dict.fromkeys((Marker.SPHERE, Marker.SPHERE_LIST), _BALL),
    **dict.fromkeys((Marker.CUBE, Marker.CUBE_LIST), _BOX),
    Marker.CYLINDER: trimesh.creation.cylinder(0.5, 1.0),
}
DRAWN = (*MESHES, Marker.LINE_LIST, Marker.TRIANGLE_LIST, Marker.TEXT_VIEW_FACING)


class Page:
    def __init__(self, server: viser.ViserServer, desk: Desk) -> None:
        self._server, self._desk, gui = server, desk, server.gui
        self._markers: list[Marker] = []  # the latest picture
        self._handles: dict[str, Any] = {}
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
        events = "<br>".join(map(escape, self._desk.latest_events(EVENTS)))
        rows = (f'<p style="color:{line.colour}">{escape(line.text)}</p>' for line in lines)
        words = f"{''.join(rows)}<small>{events}</small>"
        self._words.content = f'<div style="padding:0 12px;font-size:13px">{words}</div>'

        # A picture that has stopped is not shown as if it still held.
        shown = [] if board.is_lost(report) else self._markers
        markers = {f"/{m.ns}/{m.id} {m.type}": m for m in shown}
        with self._server.atomic():
            for name in self._handles.keys() - markers.keys():
                self._handles.pop(name).remove()
            for name, marker in markers.items():
                add, properties = _shape(self._server.scene, marker)
                if name not in self._handles:
                    self._handles[name] = add(name, **properties)
                for key, value in properties.items():  # viser sends only those that have changed
                    setattr(self._handles[name], key, value)
        arena = [xyz(corner) for each in shown if each.ns == "arena" for corner in each.points]
        if arena and arena != self._arena:
            self._arena = arena
            self._face(np.array(arena))

    def _face(self, corners: np.ndarray) -> None:
        centre, size = corners.mean(axis=0), np.linalg.norm(np.ptp(corners, axis=0))
        self._goal.position, self._goal.visible = centre, True
        cameras: list[Any] = [client.camera for client in self._server.get_clients().values()]
        for camera in (self._server.initial_camera, *cameras):
            camera.position, camera.look_at = centre + size * EYE, centre
            camera.fov = 0.7  # rad
        floor = (centre[0], centre[1], corners[:, 2].min())
        colours: dict[str, Any] = dict.fromkeys(("cell_color", "section_color"), (70, 74, 82))
        self._server.scene.add_grid(
            "/floor", *np.ptp(corners, axis=0)[:2], position=floor, **colours
        )

    def _listen_while_watched(self) -> None:
        """So that the visualizer rests while no browser is open."""
        if self._server.get_clients():
            self._subscription = self._subscription or self._desk.listen(topics.MARKERS, self._keep)
        elif self._subscription:
            self._desk.node.destroy_subscription(self._subscription)
            self._subscription, self._markers = None, []

    def _keep(self, message: MarkerArray) -> None:
        """Any node in the lab may use this topic, and for shapes that are not ours."""
        self._markers = [m for m in message.markers if m.action == Marker.ADD and m.type in DRAWN]

    async def _choose(self, _: object) -> None:
        self._drone = None if self._choice.value == ALL else self._choice.value

    def _order(self, service: str) -> Callable[[Any], None]:
        return lambda _: self._desk.order(service, self._drone)

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        if event.phase == "end":
            self._desk.send_goal(self._goal.position.tolist(), self._drone)


def _shape(scene: viser.SceneApi, marker: Marker) -> tuple[Callable[..., Any], dict[str, Any]]:
    """What adds it, and the properties that may change. A mesh that is added anew flickers."""
    pose = {"position": xyz(marker.pose.position), "wxyz": wxyz(marker.pose.orientation)}
    if marker.type == Marker.TEXT_VIEW_FACING:
        return partial(scene.add_label, anchor="center-center"), {"text": marker.text, **pose}
    points = np.array([xyz(each) for each in marker.points] or [(0, 0, 0)], np.float32)
    shades = np.array([(c.r, c.g, c.b, c.a) for c in marker.colors or [marker.color] * len(points)])
    colours, opacities = shades[:, :3], shades[:, 3]
    if marker.type == Marker.LINE_LIST:
        mixed = _linear(BACKGROUND + opacities[:, None] * (colours - BACKGROUND))
        ends = {"points": points.reshape(-1, 2, 3), "colors": mixed.reshape(-1, 2, 3)}
        return scene.add_line_segments, {**ends, "thickness": marker.scale.x, **pose}
    if marker.type == Marker.TRIANGLE_LIST:
        add = partial(scene.add_mesh_simple, color=colours[0], opacity=opacities[0], side="double")
        faces = np.arange(len(points), dtype=np.uint32).reshape(-1, 3)
        return partial(add, cast_shadow=False), {"vertices": points, "faces": faces, **pose}
    mesh = MESHES[marker.type]
    return partial(
        scene.add_batched_meshes_simple,
        vertices=mesh.vertices,
        faces=mesh.faces,
        lod="off",
        flat_shading=mesh is _BOX,
        cast_shadow=False,
    ), {
        "batched_positions": points,
        "batched_wxyzs": np.tile([1.0, 0, 0, 0], (len(points), 1)),
        "batched_scales": np.tile(xyz(marker.scale), (len(points), 1)),
        "batched_colors": _linear(colours),
        "batched_opacities": opacities,
        **pose,
    }


def _linear(colours: np.ndarray) -> np.ndarray:
    """viser takes an array of colours for linear ones."""
    return (255 * colours**2.2).astype(np.uint8)
