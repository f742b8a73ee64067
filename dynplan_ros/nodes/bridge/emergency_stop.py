"""Every way to cut the motors, on a node and a thread of its own.

It answers whatever the bridge's own loop is doing: failing, hanging, or waiting for a last landing.
"""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import Joy
from std_srvs.srv import Empty, Trigger

from dynplan_ros.nodes.bridge.gamepad import RED, pressed
from dynplan_ros.nodes.messages.topics import JOY


class EmergencyStop(Node):
    def __init__(self, cut_motors: Callable[[], None], *, gamepad: bool) -> None:
        """`cut_motors` is called from that thread, and must not block."""
        super().__init__("emergency_stop", start_parameter_services=False, enable_rosout=False)
        self.was_called = False
        self._cut_motors = cut_motors
        self._is_closing = False
        self.create_service(Trigger, "emergency", self._respond)
        self.create_service(Empty, "all/emergency", self._respond)  # Crazyswarm2's
        if gamepad:
            self.create_subscription(JOY.type, JOY.name, self._on_joy, JOY.requested)
        self._own_executor = SingleThreadedExecutor()
        self._own_executor.add_node(self)
        self._thread = threading.Thread(target=self._serve, name="emergency stop", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closing = True
        self._own_executor.wake()
        self._thread.join()
        self._own_executor.shutdown()
        self.destroy_node()

    def _serve(self) -> None:
        while not self._is_closing and self.context.ok():
            try:
                self._own_executor.spin_once(timeout_sec=0.5)
            except Exception as error:  # a caller that has gone must not cost the next one its stop
                self.get_logger().warning(f"the emergency service met {error!r}")

    def _cut(self) -> None:
        self._cut_motors()
        self.was_called = True

    def _on_joy(self, message: Joy) -> None:
        if RED in pressed(message):
            self._cut()

    def _respond(self, _: object, response: Any) -> Any:
        self._cut()
        if isinstance(response, Trigger.Response):
            response.success, response.message = True, "motors off"
        return response
