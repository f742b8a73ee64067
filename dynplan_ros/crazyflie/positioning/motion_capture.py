"""Motion capture: cameras see the drone, and the bridge tells it where it is."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from cflib.crazyflie import Crazyflie
from transforms3d.euler import quat2euler
from transforms3d.quaternions import quat2mat

from dynplan_ros.crazyflie.budget import Demand, Rates
from dynplan_ros.crazyflie.findings import SETTLES_WITHIN, Finding, Verdict, unless_soon
from dynplan_ros.crazyflie.poses import FEW_POSES, FRESH_FOR, Pose, PoseFeed, PoseFlaw
from dynplan_ros.crazyflie.positioning.interface import ESTIMATOR, Positioning, Standing
from dynplan_ros.crazyflie.telemetry import Telemetry
from dynplan_ros.flight.firmware import COMPLEMENTARY, KALMAN

HARMLESS_DELAY = 0.04  # s; an older pose is moved on, or the drone would swing
STEEPEST_AT_REST = math.radians(15)
# Before release 2025.09.1, an attitude that faces over 80° from +x makes the filter unstable. That
# release has the protocol of the one before it, so only a later protocol shows the mend.
SOUND_PROTOCOL, WIDEST_HEADING = 11, math.radians(75)
AGREE_WITHIN = 0.15  # m between the pose and the drone's estimate, at rest

FLAWS = {
    PoseFlaw.ZERO: "are all zero; can the cameras see the drone?",
    PoseFlaw.INVALID: "are not valid; they need metres and a unit quaternion",
    PoseFlaw.STALE: f"are stamped over {FRESH_FOR} s from now; do the clocks agree?",
    PoseFlaw.JUMPED: "jumped, as if to another body's markers; if not, hide the drone for a second",
    PoseFlaw.FROZEN: "repeat one position; can the cameras see the drone?",
}


class MotionCapture(Positioning):
    name = "mocap"
    demand = Demand(is_sent_poses=True)
    coasts_for, loss = 0.5, "motion capture has lost the drone"

    def __init__(self, cf: Crazyflie, parameters: Mapping[str, float], poses: PoseFeed) -> None:
        super().__init__(parameters)
        self._cf, self._poses = cf, poses
        self._sent: Pose | None = None
        self._due = -math.inf

    def reset_parameters(self, now: float) -> Mapping[str, float] | None:
        """Start the filter at the pose: its update divides by zero at half a turn from it."""
        if not (pose := self._poses.within(FRESH_FOR, now)) or self._would_flip(pose):
            return None
        yaw = 0.0 if pose.attitude is None else quat2euler(pose.attitude)[2]
        state = dict(zip(("X", "Y", "Z", "Yaw"), (*pose.position.tolist(), yaw), strict=True))
        wanted = {f"kalman.initial{name}": value for name, value in state.items()}
        if self._parameters.get(ESTIMATOR) == COMPLEMENTARY:
            wanted[ESTIMATOR] = KALMAN
        return wanted

    def maintain(self, now: float, in_the_air: bool, rates: Rates) -> None:
        pose = self._poses.within(FRESH_FOR, now)
        if not pose or pose is self._sent or now < self._due:
            return
        self._sent, self._due = pose, max(self._due + 1 / rates.poses, now)
        position = pose.position + pose.velocity * max(now - pose.stamp - HARMLESS_DELAY, 0.0)
        if pose.attitude is None or self._would_flip(pose):
            self._cf.extpos.send_extpos(*position)
        else:
            self._cf.extpos.send_extpose(*position, *np.roll(pose.attitude, -1))

    def checks(self, standing: Standing) -> Iterator[tuple[str, Finding]]:
        if self.decks:
            decks = " and ".join(sorted(deck.title() for deck in self.decks))
            yield "deck", (Verdict.WARN, f"{decks} too, whose margins apply; remove the deck")
        yield "pose", self._pose(standing)

    def fixed_at(self, now: float, telemetry: Telemetry) -> float:
        return pose.stamp if (pose := self._poses.latest) else -math.inf

    def _would_flip(self, pose: Pose) -> bool:
        if pose.attitude is None or self._cf.platform.get_protocol_version() >= SOUND_PROTOCOL:
            return False
        return bool(abs(quat2euler(pose.attitude)[2]) > WIDEST_HEADING)

    def _pose(self, standing: Standing) -> Finding:
        poses, late = self._poses, unless_soon(standing.waited, SETTLES_WITHIN)
        if not (pose := poses.within(self.coasts_for, standing.now)):
            if refusal := poses.refusal:
                return late, f"{poses.topic} {refusal}"
            if flaw := poses.flaw:
                return late, f"those on {poses.topic} {FLAWS[flaw]}"
            return late, f"none arrives on {poses.topic}; start its driver"
        attitude, estimate = pose.attitude, standing.estimate
        if attitude is not None and quat2mat(attitude)[2, 2] < math.cos(STEEPEST_AT_REST):
            return Verdict.FAIL, "it shows the drone tilted; define the rigid body level, with z up"
        if self._would_flip(pose):
            return Verdict.FAIL, (
                "firmware before 2025.09.1 can flip at this heading; stand it facing +x, or update "
                "to 2026.04 or later"
            )
        if not (estimate and math.dist(estimate.position, pose.position) < AGREE_WITHIN):
            return (
                late,
                f"the drone does not follow it; is {ESTIMATOR} {KALMAN}, the Kalman filter?",
            )
        if poses.is_sparse:
            return Verdict.WARN, f"under {FEW_POSES} a second on {poses.topic}; raise the rate"
        kind = "positions alone, so it must face +x," if attitude is None else "poses"
        return Verdict.OK, f"{kind} on {poses.topic}"
