"""The forecast and the traffic rates, as the bridge hears them. It flies safely without both."""

from collections.abc import Callable

from sensor_msgs.msg import PointCloud2

from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import read_forecast
from dynplan_ros.nodes.messages.traffic import TRAFFIC, read_grid


def listen_for_advice(node: BaseNode, fleet: Callable[[], Fleet]) -> None:
    def on_forecast(message: PointCloud2) -> None:
        if fleet().wants_advice:
            fleet().sites.forecast = read_forecast(node.clock, message)[1]

    def on_rates(message: PointCloud2) -> None:
        fleet().sites.rates = read_grid(message, node.scenario.room)

    node.listen(topics.FORECASTS._replace(requested=topics.NEWEST), on_forecast)
    node.listen(TRAFFIC, on_rates)
