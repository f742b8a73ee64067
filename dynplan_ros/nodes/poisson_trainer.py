"""`poisson_trainer`: learns the room's traffic from the tracks, before takeoff and in flight."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path

from sensor_msgs.msg import PointCloud2

from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.common.heartbeat_node import HeartbeatNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_tracks
from dynplan_ros.nodes.messages.motion import read_header
from dynplan_ros.nodes.messages.traffic import TrafficPublisher
from dynplan_ros.records.run import RATES
from dynplan_ros.traffic.learner import UPDATE_EVERY, TrafficLearner
from dynplan_ros.world.errors import InputError

LEAST_STRIDE = 0.09  # s between the tracks that are learned from: about 10 Hz, as in a simulation


class PoissonTrainer(HeartbeatNode):
    def __init__(self) -> None:
        super().__init__("poisson_trainer")
        self._out = self.setting("out", "", f"The folder for {RATES}; none is written without it")
        save_every = self.setting("save_every_s", 10.0, "Seconds between saves", (1.0, 3600.0))
        self._learner = TrafficLearner(self.scenario)
        self._observed_at = -math.inf
        self._publisher = TrafficPublisher(self)
        self._publish()
        self.listen(topics.TRACKS, self._on_tracks)
        self.every(UPDATE_EVERY, self._publish)
        self.every(save_every, self._save)

    def adopt(self) -> None:
        self._learner = TrafficLearner(self.scenario)
        self._publish()

    def values(self) -> Mapping[str, object]:
        return {"watched_s": self._traffic.grid.watched}

    def close(self) -> None:
        self._traffic = self._learner.traffic()
        self._save()

    def _on_tracks(self, message: PointCloud2) -> None:
        if read_header(self.clock, message.header) >= self._observed_at + LEAST_STRIDE:
            self._observed_at, bodies = read_tracks(self.clock, message)
            self._learner.observe(self._observed_at, bodies)

    def _publish(self) -> None:
        self._traffic = self._learner.traffic()
        self._publisher.publish(self._traffic)

    def _save(self) -> None:
        try:
            if self._out:
                self._traffic.save(Path(self._out, RATES))
        except InputError as error:
            self.complain(str(error))


def main() -> int:
    return run(PoissonTrainer)


if __name__ == "__main__":
    sys.exit(main())
