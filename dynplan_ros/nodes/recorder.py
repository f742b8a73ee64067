"""`recorder`: writes the run's folder as the run goes, so that a kill leaves it readable."""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from sensor_msgs.msg import PointCloud2

from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.common.heartbeat_node import BRIDGE_GONE, HeartbeatNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_cloud, read_forecast, read_run_tracks
from dynplan_ros.nodes.messages.diagnostics import DRONE, NODE, RUN, SEPARATOR, Level, Stage, Status
from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.records.run import SCENARIO, SUMMARY, RunWriter, new_run_folder
from dynplan_ros.records.summary import Summary
from dynplan_ros.report.sketches import SKETCH_EVERY, sketches
from dynplan_ros.report.summary import read_summary
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import naming

GRACE = 2.0  # s that it stays after a signal, and after each word from a bridge that is landing
LAST_WORD_WITHIN = 1.0  # s; a bridge that has been silent for longer is taken for dead


class Recorder(HeartbeatNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        out = self.setting("out", "", "The run's folder; by default a new one under runs/")
        positions = self.setting("positions", "tracks", "The topic for tracks.csv and the score")
        folder = Path(out)
        if not (out and (folder / SCENARIO).is_file()):  # a launcher has not claimed it already
            folder = new_run_folder(folder if out else None, self.scenario)
        self._summary = Summary(self.scenario.collision_distance)
        self._earlier = read_summary(folder / SUMMARY)
        if self._earlier:
            with naming(folder / SUMMARY):
                self._summary.carry_on(self._earlier)
        self._writer = RunWriter(folder, has_boxes=self.scenario.has_boxes)
        self._bag = None
        if self.setting("bag", False, "Also write the run's topics as a rosbag2, in MCAP"):
            from dynplan_ros.nodes.common import bag_recorder  # rosbags is slow to load

            self._bag = bag_recorder.record_bag(self, folder)
        self._airborne: set[str] = set()
        self._risks: dict[str, float] = {}
        self._plans: dict[str, Array] = {}  # these two are the latest since the last sketch
        self._forecast: PointCloud2 | None = None
        self._sketched_at = -math.inf
        self._now = 0.0  # s from the run's start
        self._leaves_at = math.inf
        self.listen(topics.TRACKS._replace(name=positions, requested=topics.EVERY), self._on_tracks)
        self.listen(topics.FORECASTS, partial(setattr, self, "_forecast"))
        for name in self.scenario.drones:
            self.listen(topics.RISKS.of(name), partial(self._on_risks, name))

    def values(self) -> Mapping[str, object]:
        return {"folder": self._writer.folder, **self._summary.score.summary()}

    def hear(self, statuses: list[Status]) -> None:
        super().hear(statuses)
        now = next((status.number("t") for status in statuses if status.kind == RUN), None)
        for status in statuses:
            if status.kind == RUN:
                self._on_run(status)
            elif status.kind == DRONE and status.subject in self.scenario.drones:
                self._on_drone(status, now)
            elif status.subject == "risk_planner" and status.number("plan_ms_p50"):
                self._summary.plan_ms = {p: status.number(f"plan_ms_{p}") for p in ("p50", "p99")}
            for body, seconds in status.unseen().items():
                self._summary.score.note_unseen(body, seconds)
            if status.level != Level.OK and status.kind in (DRONE, NODE):
                for problem in status.message.split(SEPARATOR):
                    self._summary.note_fault(now or self._now, f"{status.subject}: {problem}")
        if now is not None and now - self._sketched_at > SKETCH_EVERY / 2:
            self._sketch(now, statuses)

    def beat(self) -> None:
        for problem in self._losses():
            self.complain(problem)
        if self._leaves_at < math.inf and self._bridge_is_gone:
            self.complain(BRIDGE_GONE)
        self._writer.write_summary(self._summary.contents())
        super().beat()
        if self.clock.now() >= self._leaves_at:
            self.exit_status = 0

    def stop(self, reason: str) -> None:
        """The same signal has probably told the bridge to land, and that belongs on record."""
        self._leaves_at = self.clock.now() + GRACE

    def close(self) -> None:
        summary = self._summary
        if self._bag:
            self._bag.close()
        if not (summary.outcome or self._earlier or self._now):
            summary.outcome, summary.reason = Outcome.NOT_READY.value, "the run never started"
        elif not summary.outcome and self._bridge_is_gone:
            summary.outcome, summary.reason = Outcome.ABORTED.value, BRIDGE_GONE
        for problem in self._losses():
            summary.note_fault(self._now, f"recorder: {problem}")
        self._writer.write_summary(summary.contents())
        self._writer.close()

    @property
    def _bridge_is_gone(self) -> bool:
        return bool(self.run_status) and self.bridge_silent_for > LAST_WORD_WITHIN

    def _losses(self) -> list[str]:
        """What the recording lacks. Each is repeated, since a new node is not heard at once."""
        gaps = ["it died and was restarted, which left a gap"] if self._earlier else []
        return gaps + [each.problem for each in (self._writer, self._bag) if each and each.problem]

    def _on_run(self, status: Status) -> None:
        summary = self._summary
        summary.outcome, summary.reason = status.text("outcome") or None, status.text("reason")
        summary.goals_reached = int(status.number("goals_reached") or 0)
        summary.simulated = status.text("simulated") == "True"
        if status.text("stage") == Stage.ENDING:
            self._leaves_at = max(self._leaves_at, self.clock.now() + GRACE)

    def _on_drone(self, status: Status, now: float | None) -> None:
        drone, state = status.subject, status.text("state")
        self._summary.tracking[drone] = {
            key: status.number(f"tracking_{key}_m") for key in ("rms", "max")
        }
        self._airborne.discard(drone)
        if state not in (Phase.GROUNDED, Phase.STOPPED):
            self._airborne.add(drone)
        if now is not None:
            risk = self._risks.get(drone, 0.0)
            self._writer.write_status(now, drone, state, status.text("reason"), risk)

    def _on_risks(self, drone: str, message: PointCloud2) -> None:
        columns = read_cloud(message, "risk")
        self._risks[drone] = float(columns["risk"].max(initial=0.0))
        if drone in self._airborne and columns["positions"].size:
            self._plans[drone] = columns["positions"].reshape(-1, 3)

    def _sketch(self, now: float, statuses: list[Status]) -> None:
        since, plans, message, forecast = self._sketched_at, self._plans, self._forecast, None
        self._sketched_at, self._plans, self._forecast = now, {}, None
        unseen = [body for status in statuses for body in status.unseen()]
        shielded = [s.subject for s in statuses if (s.number("shield_at_s") or since) > since]
        if message and (plans or unseen):
            with suppress(BadMessageError):  # the planner says what is wrong with it
                forecast = read_forecast(self.clock, message)[1]
        self._writer.write_sketches(now, sketches(plans, forecast, unseen, shielded))

    def _on_tracks(self, message: PointCloud2) -> None:
        now, bodies = read_run_tracks(message)
        if now < self._now:
            return
        self._now = now
        self._summary.score.update(now, bodies.as_expected(), self._airborne)
        self._writer.write_snapshot(now, bodies.select(~bodies.is_lost))


def main() -> int:
    return run(Recorder)


if __name__ == "__main__":
    sys.exit(main())
