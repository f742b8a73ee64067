"""The topics, each with its type and quality of service. Names are relative to the namespace."""

from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState, Joy, PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST_WHOLE = QoSProfile(depth=1)  # for large messages, which one lost fragment would spoil
EVERY = QoSProfile(depth=250)  # five seconds of tracks
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Topic(NamedTuple):
    """Publishers are always reliable, since that matches every subscriber."""

    name: str
    type: Any
    requested: QoSProfile = NEWEST
    offered: QoSProfile = NEWEST_WHOLE

    def of(self, drone: str) -> "Topic":
        return self._replace(name=f"{drone}/{self.name}")

    def advertise(self, node: Node) -> Publisher:
        return node.create_publisher(self.type, self.name, self.offered)


TRACKS = Topic("tracks", PointCloud2, NEWEST, EVERY)
TRUTH = Topic("truth", PointCloud2, NEWEST, EVERY)
FORECASTS = Topic("forecasts", PointCloud2, NEWEST_WHOLE)
ANCHORS = Topic("anchors", PointCloud2, LATCHED, LATCHED)
POSITIONING = Topic("positioning", DiagnosticStatus, LATCHED, LATCHED)
GOAL_POSE = Topic("goal_pose", PoseStamped, NEWEST_WHOLE)
JOY = Topic("joy", Joy, QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT))
MARKERS = Topic("markers", MarkerArray, NEWEST_WHOLE)
DIAGNOSTICS = Topic("diagnostics", DiagnosticArray, EVERY, EVERY)

# Each drone has its own: see Topic.of.
ODOM = Topic("odom", Odometry)
BATTERY = Topic("battery", BatteryState)
GOAL = Topic("goal", PoseStamped, NEWEST_WHOLE)
TARGET = Topic("target", PoseArray, LATCHED, LATCHED)
SETPOINTS = Topic("setpoints", MultiDOFJointTrajectory)
PATH = Topic("path", Path)
RISKS = Topic("risks", PointCloud2)
