"""One picture of several runs, side by side."""

from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from dynplan_ros.records.past_run import Encounters, PastRun, read_run
from dynplan_ros.report.scenery import COLOURS, drone_colour, fence_edges, prisms
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import Room, axes_of, box_solid

TRAIL = 2.0  # s of each obstacle's past
_GOAL: dict[str, Any] = {
    "marker": "*",
    "ms": 14,
    "color": COLOURS["ink"],
    "mec": "white",
    "mew": 0.6,
    "ls": "",
}
_OBSTACLE: dict[str, Any] = {
    "marker": "o",
    "ms": 7,
    "color": COLOURS["obstacle"],
    "mec": "white",
    "ls": "",
}
_COLLISION: dict[str, Any] = {
    "marker": "X",
    "ms": 12,
    "color": COLOURS["collision"],
    "mec": "white",
    "ls": "",
}


def draw_flights(folders: Mapping[str, Path], png: Path) -> None:
    """Each run under its label: its room and path above, and its clearance over time below."""
    figure = Figure(figsize=(max(5.6 * len(folders), 7.5), 7), dpi=130, layout="constrained")
    grid = figure.add_gridspec(2, len(folders), height_ratios=(4.4, 1), wspace=0.04)
    strip = None
    for column, (label, folder) in enumerate(folders.items()):
        past = read_run(folder)
        encounters = Encounters(past)
        axes = figure.add_subplot(grid[0, column], projection="3d", computed_zorder=False)
        _draw_room(axes, past)
        _draw_obstacles(axes, past, encounters.closest_moment)
        _draw_drones(axes, past, encounters)
        for artist in (*axes.collections, *axes.lines):  # the room is wider than 3D axes' square
            artist.set(clip_on=False, in_layout=False)
        _write_title(axes, label, past, encounters)
        strip = figure.add_subplot(grid[1, column], sharey=strip)
        _draw_clearance(strip, past, encounters)
    legend = {
        "flown path": Line2D([], [], color=drone_colour(0), lw=2.2),
        "goal": Line2D([], [], **_GOAL),
        "obstacles, at the closest moment": Line2D([], [], **_OBSTACLE),
        "collision": Line2D([], [], **_COLLISION),
    }
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, frameon=False)
    try:
        Path(png).parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(png, facecolor="white")
    except OSError as error:
        raise InputError(
            f"{png}: cannot write it ({error.strerror}); choose another place"
        ) from None


def _draw_room(axes: Axes3D, past: PastRun) -> None:
    room = past.scenario.room
    edges = fence_edges(room)
    floor = edges[:4, 0]
    axes.add_collection3d(Poly3DCollection([floor], facecolor="#f2f4f7", zorder=0))
    tiles = [  # a metre square, as the scale
        np.where(np.arange(3) == axis, metre, floor[[0, 2]])
        for axis in (0, 1)
        for metre in np.arange(np.ceil(room.low[axis]), room.high[axis])
    ]
    axes.add_collection3d(Line3DCollection(tiles, color="white", lw=1.2, zorder=1))
    axes.add_collection3d(Line3DCollection(edges, color=COLOURS["fence"], lw=0.8, zorder=1))
    for bottom, top in prisms(room):
        walls = np.stack([bottom, np.roll(bottom, -1, 0), np.roll(top, -1, 0), top], axis=1)
        for faces, alpha in ((walls, 0.3), ([top], 0.5)):
            colour = to_rgba(COLOURS["solid"], alpha)
            axes.add_collection3d(Poly3DCollection(faces, facecolor=colour, lw=0, zorder=2))
    axes.set(**{f"{axis}lim": (room.low[i], room.high[i]) for i, axis in enumerate("xyz")})
    axes.set_box_aspect(room.high - room.low, zoom=1.12)
    axes.view_init(elev=26, azim=-62)
    axes.set_axis_off()


def _draw_obstacles(axes: Axes3D, past: PastRun, now: float) -> None:
    is_obstacle = [name not in past.drones for name in past.tracks]
    trails = past.positions(np.linspace(now - TRAIL, now, 21))[:, is_obstacle]
    for age, segments in enumerate(np.stack([trails[:-1], trails[1:]], axis=2)[::-1]):
        if len(seen := segments[np.isfinite(segments).all(axis=(1, 2))]):
            fade = 1 - age / len(trails)
            colour = to_rgba(COLOURS["obstacle"], 0.7 * fade)
            axes.add_collection3d(Line3DCollection(seen, color=colour, lw=3 * fade, zorder=3))
    axes.plot(*trails[-1].T, zorder=4, **_OBSTACLE)
    angles = np.linspace(0, 2 * np.pi, 33)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    for name, centre in zip(compress(past.tracks, is_obstacle), trails[-1], strict=True):
        if any(size := past.body(name).size):
            half, yaw = np.array(size) / 2, past.headings(name, np.array([now]))[0]
            edges = fence_edges(Room(-half, half)) @ axes_of(box_solid(-half, half, yaw)) + centre
            for edge in edges:
                axes.plot(*edge.T, color=COLOURS["obstacle"], lw=1, zorder=4)
        elif radius := past.body(name).radius:
            axes.plot(*(centre + radius * circle).T, color=COLOURS["obstacle"], lw=1, zorder=4)


def _draw_drones(axes: Axes3D, past: PastRun, encounters: Encounters) -> None:
    floor = past.scenario.room.floor

    def shadow(points: Array) -> Array:
        return np.where([False, False, True], floor, points)

    for index, drone in enumerate(past.drones):
        path, colour = past.tracks[drone].positions, drone_colour(index)
        axes.plot(*shadow(path).T, color=colour, lw=1.5, alpha=0.15, zorder=1)
        axes.plot(*path.T, color=colour, lw=2.2, solid_capstyle="round", zorder=5)
        axes.plot(*path[:1].T, marker="o", ms=6, color=colour, mfc="white", mew=1.6, zorder=6)
        for goal in np.array(past.scenario.drones[drone].goals):
            axes.plot(*np.array([goal, shadow(goal)]).T, ":", color=COLOURS["faint"], lw=0.8)
            axes.plot(*goal[:, None], zorder=6, **_GOAL)
    for t, drone, _ in encounters.score.collisions:
        axes.plot(*past.tracks[drone].at(t)[:, None], zorder=7, **_COLLISION)


def _write_title(axes: Axes3D, label: str, past: PastRun, encounters: Encounters) -> None:
    figures = encounters.score.summary() | past.summary
    count, closest = figures["collisions"], figures["closest_m"]
    facts = [f"{count or 'no'} collision{'s' * (count != 1)}", f"{figures['flight_s']:.0f} s"]
    if closest is not None:
        facts.insert(1, f"closest {closest:.2f} m")
    axes.set_title(label, size=16, weight="bold", color=COLOURS["ink"], pad=20, parse_math=False)
    colour = COLOURS["collision" if count else "faint"]
    axes.text2D(
        0.5, 1.01, "  ·  ".join(facts), transform=axes.transAxes, ha="center", c=colour, size=12
    )


def _draw_clearance(axes: Axes, past: PastRun, encounters: Encounters) -> None:
    limit = past.scenario.collision_distance
    axes.axhspan(0, limit, color=COLOURS["collision"], alpha=0.12, lw=0)
    for index, clearance in enumerate(encounters.clearance.values()):
        axes.plot(encounters.times, clearance.clip(0), color=drone_colour(index), lw=1.4)
    axes.set_ylim(0, 6 * limit)
    axes.margins(x=0)
    axes.set_xlabel("time, s", color=COLOURS["faint"])
    axes.set_ylabel("nearest surface, m", color=COLOURS["faint"])
    axes.tick_params(colors=COLOURS["faint"], length=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(COLOURS["fence"])
