"""What every node has, and the loop that runs one as a process."""

import gc
import inspect
import logging
import os
import signal
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.subscription import Subscription

from dynplan_ros.nodes.common.guest import start_ros
from dynplan_ros.nodes.launching.graph import BAD_INPUT, LAUNCHER_VARIABLE
from dynplan_ros.nodes.launching.transport import udp_only
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.diagnostics import (
    NODE,
    SEPARATOR,
    Level,
    Status,
    diagnostics_message,
)
from dynplan_ros.nodes.messages.motion import BadMessageError, header_at
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.errors import InputError, suggestion

PROBLEM_SHOWN_FOR = 2.0  # s after it last occurred
MOST_PROBLEMS = 8  # shown at once
TEARDOWN_TAKES = 10  # s at most, once the node has closed; then SIGALRM ends the process
FLOOD = 250  # messages a second on one topic; only the newest is ever used

Value = TypeVar("Value", bool, float, str, list[str])


class BaseNode(Node):
    """A node with the scenario, a steady clock, and a voice on `diagnostics`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.clock = SteadyClock()
        self.partners: list[Node] = []  # other nodes of this process, spun along with this one
        self.exit_status: int | None = None  # setting it ends the process
        self.scenario = load_scenario(
            self.setting("scenario", "default", "A scenario file, or the name of a shipped one")
        )
        self._timer_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.diagnostics = topics.DIAGNOSTICS.advertise(self)
        self._problems: dict[str, float] = {}  # and when each last occurred
        if self.get_parameter("use_sim_time").value:
            self.get_logger().warning(
                "use_sim_time has no effect, since drones fly by the wall clock; for a topic that "
                "is stamped in simulated time, give its obstacle `clock: arrival`"
            )

    def stop(self, reason: str) -> None:
        """A signal has come. Set `exit_status`, at once or when it is safe."""
        self.exit_status = 0

    def close(self) -> None:
        """Called once, however the process ends."""

    def survive(self, error: Exception) -> None:
        """A callback has raised. The node carries on, since the next message may well be sound."""
        if self.complain(f"internal error ({type(error).__name__})"):
            self.get_logger().error("".join(traceback.format_exception(error)))

    def setting(
        self,
        name: str,
        default: Value,
        description: str,
        bounds: tuple[float, float] | None = None,
        *,
        live: bool = False,
    ) -> Value:
        """Declare a parameter, and return its value. A number has `bounds`, and may be whole."""
        descriptor = ParameterDescriptor(description=description, read_only=not live)
        if bounds:
            descriptor.dynamic_typing = True  # or else `1` is refused where `1.0` is meant
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=bounds[0], to_value=bounds[1])
            ]
        try:
            value = self.declare_parameter(name, default, descriptor).value
        except ParameterException as error:
            raise InputError(f"{self.get_name()}: parameter {name}: {error}") from None
        if bounds and (objection := self.objection_to_number(name, value)):
            raise InputError(f"{self.get_name()}: parameter {objection}")
        return type(default)(value)

    def refuse_unknown_parameters(self) -> None:
        """rclpy passes over them, and a misspelt speed limit would be no limit."""
        for name in self._parameter_overrides:
            if not self.has_parameter(name):
                cure = suggestion(name, self.get_parameters_by_prefix(""))
                raise InputError(f"{self.get_name()}: unknown parameter '{name}'; {cure}")

    def objection_to_number(self, name: str, value: object) -> str | None:
        """rclpy holds a parameter to its range only if it is a double, and lets NaN through."""
        bounds = self.describe_parameter(name).floating_point_range[0]
        if type(value) in (int, float) and bounds.from_value <= value <= bounds.to_value:
            return None
        return f"{name} must be a number from {bounds.from_value:g} to {bounds.to_value:g}"

    def every(self, period: float, callback: Callable[[], None]) -> None:
        self.create_timer(period, callback, clock=self._timer_clock)

    def listen(self, topic: topics.Topic, callback: Callable[[Any], None]) -> Subscription:
        """The callback refuses a message by raising BadMessageError."""
        enough = FLOOD + topic.requested.depth  # a queue that filled while we were busy is no flood
        arrivals: deque[float] = deque(maxlen=enough)

        def receive(message: Any) -> None:
            arrivals.append(time.monotonic())
            if len(arrivals) == enough and arrivals[-1] - arrivals[0] < enough / FLOOD:
                self.complain(f"{topic.name} arrives at over {FLOOD} Hz, which wastes time")
            try:
                callback(message)
            except BadMessageError as error:
                self.complain(f"refused a message on {topic.name} that {error}")

        return self.create_subscription(topic.type, topic.name, receive, topic.requested)

    def complain(self, problem: str) -> bool:
        """Show a problem in this node's status for a while. If it is new, log it and say so."""
        is_new = problem not in self._problems
        if is_new and len(self._problems) >= MOST_PROBLEMS:
            return False
        self._problems[problem] = time.monotonic()
        if is_new:
            self.get_logger().warning(problem)
        return is_new

    def report(self, values: Mapping[str, object], *others: Status) -> None:
        """Publish this node's status, with these values, and any other statuses."""
        since = time.monotonic() - PROBLEM_SHOWN_FOR
        if self.clock.stepped_at > since:
            self.complain("the wall clock stepped")
        level = Level.WARN if self._problems else Level.OK
        own = Status(NODE, self.get_name(), level, SEPARATOR.join(self._problems) or "ok", values)
        self._problems = {text: last for text, last in self._problems.items() if last > since}
        header = header_at(self.clock, self.clock.now())
        self.diagnostics.publish(diagnostics_message(header, [*others, own]))


def run(make_node: Callable[[], BaseNode]) -> int:
    """Spin a node until it sets its exit status. Once it is made, a signal only asks it to stop."""
    _handle_stop_signals(signal.SIG_DFL)
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z must not freeze a flight
    logging.basicConfig(format="%(message)s")
    logging.getLogger("dynplan_ros").setLevel(logging.INFO)
    try:
        with ExitStack() as stack:
            initialise_ros()
            stack.callback(rclpy.try_shutdown)
            node, executor = make_node(), SingleThreadedExecutor()
            for each in (node, *node.partners):
                executor.add_node(each)
                stack.callback(each.destroy_node)
            stack.callback(executor.shutdown)
            stack.callback(signal.alarm, TEARDOWN_TAKES)  # Fast DDS can hang in it, with the GIL
            stack.callback(node.close)
            node.refuse_unknown_parameters()
            return _spin(node, executor)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    finally:
        _handle_stop_signals(signal.SIG_IGN)  # Python drops its own handlers during a slow exit
        gc.unfreeze()  # or OMPL's bindings report their frozen objects as leaks


def initialise_ros() -> None:
    os.environ.update(udp_only(os.environ, rclpy.get_rmw_implementation_identifier()))
    start_ros()


def _handle_stop_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, handler)


def _spin(node: BaseNode, executor: SingleThreadedExecutor) -> int:
    """Every node has a timer, so this loop comes round even when no message does."""
    signals: list[int] = []
    _handle_stop_signals(lambda number, _: signals.append(number))
    inspect.stack()  # rclpy's logger does this, and the first time it takes 50 ms to index modules
    gc.freeze()  # a full collection of all that was imported would hold up a setpoint
    gc.enable()
    launcher = int(os.environ.get(LAUNCHER_VARIABLE, 0))
    stopping = False
    while node.exit_status is None:
        if not stopping and (signals or launcher not in (0, os.getppid())):
            stopping = True
            node.stop("interrupted" if signals else "the launching process has gone")
            continue
        try:
            executor.spin_once()
        except Exception as error:
            node.survive(error)
    return node.exit_status
