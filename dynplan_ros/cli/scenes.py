"""Recordings with what is known of their setting, for training and evaluating a forecast."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dynplan_ros.cli.reading import add_reading_arguments, read_recordings
from dynplan_ros.forecast.moments import Scene
from dynplan_ros.forecast.place import Place
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.roster import body_named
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
        choices=[shape.name.lower() for shape in Shape],
        help="of every body (default: as the scenario says, or else sphere)",
    )


def read_scenes(arguments: Namespace) -> list[Scene]:
    scenario = load_scenario(arguments.scenario) if arguments.scenario else None
    rates = arguments.rates or (scenario and scenario.rates)
    place = Place.of(
        scenario.room if scenario else None, Traffic.load(rates).flow if rates else None
    )

    def body_of(name: str) -> Body:
        if scenario and not arguments.shape:
            return body_named(scenario, name)
        return Body.of(Shape[(arguments.shape or "sphere").upper()])

    return [
        Scene(list(recording.values()), [body_of(name) for name in recording], place)
        for recording in read_recordings(arguments)
    ]
