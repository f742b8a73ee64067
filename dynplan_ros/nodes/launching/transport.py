"""Keeps Fast DDS off shared memory, where one killed process can stall or crash its peers."""

from collections.abc import Mapping
from importlib.metadata import distributions

from dynplan_ros.support.share import config_file

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PROFILE, OLD_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
OWN_SETUP = (PROFILE, OLD_PROFILE, "FASTDDS_BUILTIN_TRANSPORTS", "ROS_STATIC_PEERS")
KILTED = 9  # rclpy's major version, from which on the old variable draws a warning


def udp_only(environment: Mapping[str, str], middleware: str) -> dict[str, str]:
    """What to add to the environment before ROS starts. A lab's own set-up is left as it is."""
    reach = (environment.get(RANGE) or "SUBNET").lower()
    if (
        not middleware.startswith("rmw_fastrtps")
        or any(map(environment.get, OWN_SETUP))
        or environment.get("ROS_LOCALHOST_ONLY") == "1"
        or reach not in ("subnet", "localhost")
        or not (profile := config_file(f"fastdds_{reach}.xml")).is_file()
    ):
        return {}
    variables = {PROFILE: str(profile)}
    rclpy = next(iter(distributions(name="rclpy")), None)
    if not rclpy or int(rclpy.version.partition(".")[0]) < KILTED:
        variables[OLD_PROFILE] = str(profile)
    if reach == "localhost":  # it would add shared memory again, so the profile does its job
        variables[RANGE] = "SYSTEM_DEFAULT"
    return variables
