"""Watch the room with no motors, and save its tracks and rates for later flights."""

from launch.actions import DeclareLaunchArgument

from dynplan_ros.nodes.launching.ros2_launch import launch_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launch_description(
        "observe",
        DeclareLaunchArgument(
            "seconds",
            default_value="",
            description="How long to watch; 0 is until Ctrl-C; by default the scenario's `observe`",
        ),
    )
