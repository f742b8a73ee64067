"""`lps_state`: what the drones say of themselves. It lives in `crazyflie_bridge`'s process.

Odometry, tracks and TF are this node's too, through the StatePublisher that both bridges share.
"""

import math

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import BatteryState

from dynplan_ros.crazyflie.positioning.loco import Loco
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.clouds import cloud_message
from dynplan_ros.nodes.messages.motion import header_at
from dynplan_ros.nodes.messages.positioning import positioning_message
from dynplan_ros.world.positioning import Found

UNMEASURED = ("temperature", "current", "charge", "capacity", "design_capacity", "percentage")


class LpsState(Node):
    def __init__(self) -> None:
        super().__init__("lps_state")
        # Before any other topic of the bridge: the planner waits for its message if it sees it.
        self._positioning = topics.POSITIONING.advertise(self)
        self._batteries: dict[str, Publisher] = {}
        self._anchors = topics.ANCHORS.advertise(self)
        self._positions: dict[int, list[float]] = {}

    def announce(self, found: Found) -> None:
        self._positioning.publish(positioning_message(found))

    def publish(self, clock: SteadyClock, radios: Radios) -> None:
        """Each battery, and the anchors if they have changed."""
        positions = dict(self._positions)
        for name, drone in radios.drones.items():
            health, connection = drone.health, drone.connection
            if name not in self._batteries:
                self._batteries[name] = topics.BATTERY.of(name).advertise(self)
            if health.battery is not None:
                message = BatteryState(
                    header=header_at(clock, health.stamp - clock.origin),
                    voltage=health.battery,
                    present=True,
                    power_supply_technology=BatteryState.POWER_SUPPLY_TECHNOLOGY_LIPO,
                    **dict.fromkeys(UNMEASURED, math.nan),
                )
                self._batteries[name].publish(message)
            system = connection and connection.positioning
            if isinstance(system, Loco) and (anchors := system.anchor_watch.anchors):
                positions |= {number: each.tolist() for number, each in anchors.positions.items()}
        if positions != self._positions:
            self._positions = positions
            points, ids = np.array(list(positions.values())), np.array(list(positions), "u1")
            self._anchors.publish(cloud_message(header_at(clock, clock.now()), points, id=ids))
