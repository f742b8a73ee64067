"""Everything that other nodes can ask of a fleet: setpoints, goals, takeoffs, holds, landings."""

from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.nodes.bridge.frames import Frames
from dynplan_ros.nodes.bridge.gamepad import Gamepad
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import (
    BadMessageError,
    checked,
    read_setpoints,
    read_stamp,
    xyz,
)
from dynplan_ros.world.arrays import Array

GOAL_VALID_FOR = 5.0  # s; a goal out of an old bag must not move a drone
ON_THE_FLOOR = 0.3  # m from it, for the ground plane of another frame


class FleetCommands:
    def __init__(
        self,
        node: BaseNode,
        fleet: Callable[[], Fleet],
        unfit: Callable[[str], str | None],
    ) -> None:
        """`unfit` can refuse a takeoff."""
        self._unfit = unfit
        self.planned_at: dict[str, float] = {}  # the stamp of each drone's latest setpoints
        self._node, self._fleet, self._clock = node, fleet, node.clock
        self._frames = Frames(node)
        for name in fleet().missions:
            node.listen(topics.SETPOINTS.of(name), partial(self._on_setpoints, name))
            node.listen(topics.GOAL.of(name), partial(self._on_goal, name))
            self._serve(f"{name}/cancel", partial(self._cancel, name))
        node.listen(topics.GOAL_POSE, partial(self._on_goal, next(iter(fleet().missions))))
        for name in fleet().pilots:
            self._serve(f"{name}/takeoff", partial(self._take_off, name))
            self._serve(f"{name}/land", partial(self._land, name))
            self._serve(f"{name}/hold", partial(self._hold, name, is_held=True))
            self._serve(f"{name}/resume", partial(self._hold, name, is_held=False))
        self._serve("clear_lost", self._clear_lost)
        self.gamepad: Gamepad | None = None
        if node.setting("gamepad", False, "Obey `joy`, which a ground robot may share"):
            self.gamepad = Gamepad(self._land_all, self._take_off_all)
            node.listen(topics.JOY, self.gamepad.hear)

    def _take_off_all(self) -> None:
        for name in self._fleet().missions:
            self._node.get_logger().info(f"gamepad: {name}: {self._take_off(name)[1]}")

    def _land_all(self) -> None:
        for name in self._fleet().pilots:
            self._land(name)

    def _on_setpoints(self, name: str, message: MultiDOFJointTrajectory) -> None:
        plan = read_setpoints(self._clock, message)
        self.planned_at[name] = self._clock.seconds(message.header.stamp)
        self._fleet().pilots[name].submit(plan, self._clock.now())

    def _on_goal(self, name: str, message: PoseStamped) -> None:
        mission, stamp = self._fleet().missions[name], message.header.stamp
        goal_id = stamp.sec * 10**9 + stamp.nanosec
        try:
            goal = self._read_goal(message)
        except BadMessageError as error:
            mission.goal_status.refuse(goal_id, str(error))
            raise
        if refusal := mission.send_goal(goal, self._clock.now(), goal_id):
            self._node.complain(f"{name} {refusal}")

    def _read_goal(self, message: PoseStamped) -> Array:
        frame = self._frames.to_arena(message.header)
        read_stamp(self._clock, message.header, GOAL_VALID_FOR)
        sent = checked(xyz(message.pose.position))
        goal = frame(sent)
        has_no_height = sent["xyz".index(frame.up)] == 0  # as rviz sends it
        if has_no_height and abs(goal[2] - self._node.scenario.room.floor) < ON_THE_FLOOR:
            goal[2] = 0.0
        return goal

    def _cancel(self, name: str) -> tuple[bool, str]:
        self._fleet().missions[name].cancel_goal(self._clock.now())
        return True, "no sent goal is left"

    def _take_off(self, name: str) -> tuple[bool, str]:
        refusal = self._unfit(name) or self._fleet().take_off(name, self._clock.now())
        return not refusal, refusal or "taking off as soon as the way up is clear"

    def _land(self, name: str) -> tuple[bool, str]:
        self._fleet().land(name, self._clock.now())
        return True, "landing" if self._fleet().pilots[name].motors_on else "on the ground"

    def _hold(self, name: str, *, is_held: bool) -> tuple[bool, str]:
        pilot = self._fleet().pilots[name]
        if not pilot.motors_on:
            return False, f"{name} is {pilot.phase.value}"
        pilot.is_held = is_held
        return True, "holding" if is_held else "flying on"

    def _clear_lost(self) -> tuple[bool, str]:
        cleared = self._fleet().tracker.clear_lost(self._clock.now())
        return bool(cleared), f"cleared {', '.join(cleared)}" if cleared else "no body is lost"

    def _serve(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success, response.message = action()
            return response

        self._node.create_service(Trigger, name, respond)
