"""Recordings with what is known of their setting, for training and evaluating a forecast."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dynplan_ros.cli.reading import add_reading_arguments, read_stretches
from dynplan_ros.forecast.moments import Scene
from dynplan_ros.forecast.place import Place
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.tracking.hindsight import Setting
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.shapes import Shape


def add_scene_arguments(parser: ArgumentParser) -> None:
    add_reading_arguments(parser)
    group = parser.add_argument_group("setting", "tell the forecast what it will know in flight")
    group.add_argument(
        "--scenario", metavar="FILE", help="its room, its rates, and the kinds of its bodies"
    )
    group.add_argument(
        "--rates", type=Path, metavar="FILE", help="the flow, learned from other recordings"
    )
    group.add_argument(
        "--shape",
        choices=[shape.name.lower() for shape in Shape if shape is not Shape.BOX],
        help="of every body (default: as the scenario says, or else sphere)",
    )


def read_scenes(arguments: Namespace) -> list[Scene]:
    scenario = load_scenario(arguments.scenario) if arguments.scenario else None
    rates = arguments.rates or (scenario and scenario.rates)
    place = Place.of(
        scenario.room if scenario else None, Traffic.load(rates).flow if rates else None
    )
    setting = Setting(scenario, arguments.shape and Body.of(Shape[arguments.shape.upper()]))
    return [
        Scene(list(stretch.values()), [setting.body_of(name) for name in stretch], place)
        for stretch in read_stretches(arguments, setting)
    ]
