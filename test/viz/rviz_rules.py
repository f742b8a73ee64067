"""What makes rviz2 refuse a marker, warn of it or draw nothing: see its `displays/marker/`."""

import math

from visualization_msgs.msg import Marker

LISTS = (Marker.LINE_LIST, Marker.CUBE_LIST, Marker.SPHERE_LIST, Marker.TRIANGLE_LIST)
KNOWN = (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER, Marker.TEXT_VIEW_FACING, *LISTS)


def numbers(*messages):
    return [getattr(each, name) for each in messages for name in each.get_fields_and_field_types()]


def check(array):
    """Assert the rules, and return the markers that are added, by namespace."""
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    layers = {}
    for marker in array.markers:
        assert marker.header.frame_id == "world"
        if marker.action != Marker.DELETE:
            check_added(marker)
            layers.setdefault(marker.ns, []).append(marker)
    return layers


def check_added(marker):
    assert marker.action == Marker.ADD and marker.type in KNOWN
    assert all(map(math.isfinite, numbers(marker.pose.position, marker.scale, *marker.points)))
    assert math.isclose(math.hypot(*numbers(marker.pose.orientation)), 1, abs_tol=0.01)
    assert min(numbers(marker.scale)) > 0
    assert all(0 <= channel <= 1 for channel in numbers(marker.color, *marker.colors))
    assert marker.color.a > 0 and all(colour.a > 0 for colour in marker.colors)
    assert len(marker.colors) in (0, len(marker.points))
    assert bool(marker.points) == (marker.type in LISTS)
    assert marker.type != Marker.LINE_LIST or len(marker.points) % 2 == 0
    assert marker.type != Marker.TRIANGLE_LIST or len(marker.points) % 3 == 0
    assert bool(marker.text.strip()) == (marker.type == Marker.TEXT_VIEW_FACING)
    assert marker.text.isascii()
