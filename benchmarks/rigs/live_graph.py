"""A real node graph on a ROS domain of its own, and a probe that watches and commands it."""

import fcntl
import os
import signal
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Pose, PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from dynplan_ros.nodes.launching.graph import Graph
from dynplan_ros.nodes.launching.process_monitor import ProcessMonitor
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import RUN, read_diagnostics
from dynplan_ros.nodes.messages.motion import point, xyz
from dynplan_ros.records.run import SUMMARY, new_run_folder
from dynplan_ros.report.summary import read_summary
from dynplan_ros.world.scenario import Scenario

PATIENCE = 180.0  # s; it bounds a failure, and a test that passes never waits it out
DOMAINS = range(30, 100)  # those whose ports lie below Linux's ephemeral ones

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"


@contextmanager
def own_domain():
    """The environment for processes on a domain that no other test on this machine holds."""
    folder = Path(tempfile.gettempdir(), f"dynplan-domains-{os.getuid()}")
    folder.mkdir(exist_ok=True)
    first = int(time.time() * 10) % len(DOMAINS)  # seldom the one that was last used
    for domain in islice(cycle(DOMAINS), first, first + len(DOMAINS)):
        with (folder / str(domain)).open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield {"ROS_PYTHON_CHECK_FIELDS": "1", **os.environ, "ROS_DOMAIN_ID": str(domain)}
            return
    raise RuntimeError("every ROS domain is taken")


class Probe:
    """A node in the test's own process. It hears nothing except while it waits."""

    def __init__(self, environment, namespace=""):
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=int(environment["ROS_DOMAIN_ID"]),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers, self._subscriptions, self._heard = {}, {}, {}
        self.statuses = defaultdict(list)  # by drone, by node, and "run"
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics)

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def spin(self):
        self._executor.spin_once(timeout_sec=0.05)

    def until(self, condition, patience=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting\n{self.account()}"
            self.spin()
        return result

    def account(self):
        return "\n".join(f"{name}: {all[-1].message}" for name, all in self.statuses.items() if all)

    def subscribe(self, topic, callback):
        return self.node.create_subscription(topic.type, topic.name, callback, topic.requested)

    def heard(self, topic):
        """The growing list of this topic's messages, from the first call on."""
        if topic.name not in self._heard:
            self._heard[topic.name] = []
            self._subscriptions[topic.name] = self.subscribe(topic, self._heard[topic.name].append)
        return self._heard[topic.name]

    def forget(self, topic):
        """Stop keeping what `heard` and `next` keep."""
        self.node.destroy_subscription(self._subscriptions.pop(topic.name))
        del self._heard[topic.name]

    def next(self, topic):
        messages = self.heard(topic)
        count = len(messages)
        return self.until(lambda: messages[count:])[0]

    def publisher(self, topic):
        """One that a subscriber has found."""
        if topic.name not in self._publishers:
            self._publishers[topic.name] = topic.advertise(self.node)
            self.until(self._publishers[topic.name].get_subscription_count)
        return self._publishers[topic.name]

    def call(self, name, kind=Trigger, request=None):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        gives_up_at = time.monotonic() + 60
        while True:  # Fast DDS can drop the answer to a client that it has only just met
            future = client.call_async(request or kind.Request())
            again_at = time.monotonic() + 5
            self.until(lambda f=future, t=again_at: f.done() or time.monotonic() > t)
            if future.done() or again_at > gives_up_at:
                break
        self.node.destroy_client(client)
        return future.result()

    def value(self, subject, key):
        """From the latest status of a drone, a node or the "run"; empty before there is one."""
        statuses = self.statuses[subject]
        return statuses[-1].text(key) if statuses else ""

    def state(self, drone="cf1"):
        return self.value(drone, "state")

    def until_state(self, state, drone="cf1"):
        self.until(lambda: self.state(drone) == state)

    def said(self, words):
        """Whether any status so far has had these words in its message."""
        return any(words in each.message for all in self.statuses.values() for each in all)

    def position(self, drone="cf1"):
        return np.array(
            xyz(self.until(lambda: self.heard(topics.ODOM.of(drone)))[-1].pose.pose.position)
        )

    def pose(self, position, frame="world", age=0.0):
        """A PoseStamped. An `age` of None leaves its stamp at zero."""
        header = Header(frame_id=frame)
        if age is not None:
            header.stamp.sec, header.stamp.nanosec = divmod(time.time_ns() - int(age * 1e9), 10**9)
        return PoseStamped(header=header, pose=Pose(position=point(position)))

    def repeat(self, topic, make_message, condition):
        """Publish at 10 Hz until `condition()`: the subscriber may not have found us yet."""
        publisher = self.publisher(topic)
        timer = self.node.create_timer(0.1, lambda: publisher.publish(make_message()))
        try:
            return self.until(condition)
        finally:
            self.node.destroy_timer(timer)

    def take_off(self, drone="cf1"):
        """Ask until the bridge is ready, and wait until the planner has the drone."""
        self.until(lambda: self.value("run", "stage") == "running")
        self.until(lambda: self.call(f"{drone}/takeoff").success or self.state(drone) == "flying")
        self.until_state("flying", drone)

    def _on_diagnostics(self, message):
        for status in read_diagnostics(message):
            self.statuses[RUN if status.kind == RUN else status.subject].append(status)


class LiveGraph(Probe):
    """A probe with the nodes that it watches. Make one with `live_graph`."""

    def __init__(self, scenario, folder, graph, environment, log):
        super().__init__(environment, graph.namespace)
        self.scenario, self.folder, self.environment = scenario, folder, environment
        self.monitor = ProcessMonitor(graph, folder, environment, log)
        self._log = Path(log.name)
        self._ended_at = None

    def spin(self):
        super().spin()
        if self.monitor.poll() or not self.monitor.exit_statuses:
            self._ended_at = None
        elif self._ended_at is None:
            self._ended_at = time.monotonic()
        else:  # what they said last has had time to arrive
            assert time.monotonic() < self._ended_at + 5, f"the nodes have ended\n{self.account()}"

    def account(self):
        return f"{super().account()}\n--- the nodes' output ---\n{self.output()}"

    def output(self):
        return self._log.read_text()

    def signal(self, node, number=signal.SIGKILL):
        self.monitor.children[node].send_signal(number)

    def summary(self):
        return read_summary(self.folder / SUMMARY)

    def finish(self):
        """Wait for every node to end by itself, and return the summary."""
        self.until(lambda: not self.monitor.poll())
        return self.summary()

    def close(self):
        for child in self.monitor.children.values():
            child.kill()
            child.wait()
        super().close()


@contextmanager
def live_graph(scenario, folder, *, start=True, environment=None, **options):
    """Run `scenario`, a Scenario or its keys, in `folder`/run. `options` are those of Graph."""
    scenario = Scenario.model_validate(scenario)
    graph = Graph(**options)
    with ExitStack() as stack:
        variables = stack.enter_context(own_domain())
        variables |= {"ROS_LOG_DIR": str(folder / "log"), **(environment or {})}
        run = new_run_folder(folder / "run", scenario)
        log = stack.enter_context((folder / "output.txt").open("w"))
        live = LiveGraph(scenario, run, graph, variables, log)
        stack.callback(live.close)
        if start:
            live.monitor.start()
        yield live
