"""`obstacle_predictor`: a forecast of every obstacle, made as soon as its tracks arrive."""

import math
import sys
import time
from collections.abc import Mapping

from sensor_msgs.msg import PointCloud2

from dynplan_ros.forecast.checked_forecaster import forecaster_named
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.common.heartbeat_node import HeartbeatNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import forecast_message, read_tracks
from dynplan_ros.nodes.messages.motion import read_header
from dynplan_ros.nodes.messages.traffic import FLOW, read_flow
from dynplan_ros.plugins.sandbox import LIVE_PATIENCE
from dynplan_ros.world.periods import PERIOD

EARLY = 0.01  # s, half the time between tracks: the nearest message is taken, and not the next


class ObstaclePredictor(HeartbeatNode):
    def __init__(self) -> None:
        super().__init__("obstacle_predictor")
        named = forecaster_named(self.scenario.forecaster, LIVE_PATIENCE)
        self._predictor = Predictor(named or self.scenario.model, self.scenario)
        self._forecast_at = -math.inf
        self._values: dict[str, object] = {}
        self._forecasts = topics.FORECASTS.advertise(self)
        self.listen(topics.TRACKS, self._on_tracks)
        self.listen(FLOW, self._on_flow)

    def values(self) -> Mapping[str, object]:
        return self._values

    def _on_flow(self, message: PointCloud2) -> None:
        self._predictor.use_flow(read_flow(message, self.scenario.room))

    def _on_tracks(self, message: PointCloud2) -> None:
        if read_header(self.clock, message.header) < self._forecast_at + PERIOD - EARLY:
            return
        started = time.perf_counter()
        now, bodies = read_tracks(self.clock, message)
        self._forecast_at = now
        forecast = self._predictor.update(now, bodies.without(self.scenario.drones))
        self.hold_drones(dict.fromkeys(self.scenario.drones, forecast.fault))
        if not forecast.fault:
            self._forecasts.publish(forecast_message(self.clock, now, forecast))
        took = 1000 * (time.perf_counter() - started)
        self._values = {"bodies": len(forecast.names), "forecast_ms": took}


def main() -> int:
    return run(ObstaclePredictor)


if __name__ == "__main__":
    sys.exit(main())
