"""Fly a scenario. `ros2 launch dynplan_ros fly.launch.py --show-args` lists the arguments."""

from launch.actions import DeclareLaunchArgument

from dynplan_ros.nodes.launching.ros2_launch import launch_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launch_description(
        "fly",
        DeclareLaunchArgument(
            "policy", default_value="", description="In place of the scenario's policy"
        ),
        DeclareLaunchArgument(
            "forecaster", default_value="", description="In place of the scenario's forecaster"
        ),
        DeclareLaunchArgument(
            "risk", default_value="", description="The dial: low is bold, high is cautious"
        ),
        DeclareLaunchArgument(
            "seed", default_value="", description="In place of the scenario's seed"
        ),
        DeclareLaunchArgument(
            "auto_takeoff",
            default_value="",
            description="true takes off unasked; by default that happens in simulation alone",
        ),
    )
