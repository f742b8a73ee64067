"""Twenty people who cross a circle, avoid each other by ORCA, and ignore the robot."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyrvo

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.tracks import Recording, Track

STEP = 0.25  # s
TIME_LIMIT = 49.0  # s
PEOPLE = 20
CIRCLE = 6 * math.sqrt(2)  # m, the radius that people start on
SQUARE = 6.0  # m from the centre, within which the robot starts and ends
SHORTEST_TRIP = 8.0  # m
ROBOT_RADIUS = 0.3  # m
PACE = 1.0  # m/s: the robot's limit, and what a person walks at unless ORCA or their limit differs
SENSOR_RANGE = 5.0  # m, edge to edge
SPACING = 0.25  # m, edge to edge, from a new person or goal to every other
NEW_GOALS_EVERY = 20  # steps; each person then has an even chance of one
ORCA_MARGIN = 0.16  # m, added to every radius
ORCA_HORIZON = 5.0  # s
HEIGHT = 1.0  # m, of the plane in the drone's room


@dataclass
class Disc:
    name: str
    position: Array  # (2,)
    goal: Array
    velocity: Array
    radius: float = ROBOT_RADIUS
    top_speed: float = PACE
    sight: float = 10.0  # m, within which ORCA heeds the others


class Orca:
    """RVO2, asked for one step at a time."""

    def __init__(self) -> None:
        self._rvo = pyrvo.RVOSimulator()
        self._rvo.set_time_step(STEP)

    def velocities(self, discs: list[Disc]) -> list[Array]:
        """What each disc would choose. No later call may have fewer discs."""
        rvo = self._rvo
        while rvo.get_num_agents() < len(discs):
            rvo.add_agent((0, 0), 1.0, PEOPLE, ORCA_HORIZON, ORCA_HORIZON, 1.0, 1.0)
        for agent, disc in enumerate(discs):
            x, y = (disc.goal - disc.position).tolist()
            scale = PACE / max(math.hypot(x, y), 1.0)
            rvo.set_agent_position(agent, disc.position.tolist())
            rvo.set_agent_velocity(agent, disc.velocity.tolist())
            rvo.set_agent_pref_velocity(agent, (scale * x, scale * y))
            rvo.set_agent_radius(agent, disc.radius + ORCA_MARGIN)
            rvo.set_agent_max_speed(agent, disc.top_speed)
            rvo.set_agent_neighbor_dist(agent, disc.sight)
        rvo.do_step()
        chosen = map(rvo.get_agent_velocity, range(len(discs)))
        return [np.array([velocity.x, velocity.y]) for velocity in chosen]


class Crowd:
    """One episode. With `uniform` all have the robot's size and speed, and keep their goals."""

    def __init__(self, seed: int, *, uniform: bool = False) -> None:
        self._rng, self._uniform = np.random.default_rng([seed, 14]), uniform
        self._orca, self._numbers, self._steps = Orca(), itertools.count(), 0
        start = goal = np.zeros(2)
        while math.dist(start, goal) < SHORTEST_TRIP:
            start, goal = self._rng.uniform(-SQUARE, SQUARE, (2, 2))
        self.robot = Disc("robot", start, goal, np.zeros(2))
        self.people: list[Disc] = []
        for _ in range(PEOPLE):
            self.people.append(self._newcomer())

    @property
    def now(self) -> float:
        return STEP * self._steps

    def gap(self, person: Disc) -> float:
        """Metres from the robot's edge to the person's."""
        return math.dist(person.position, self.robot.position) - person.radius - ROBOT_RADIUS

    def visible(self) -> list[Disc]:
        return [person for person in self.people if self.gap(person) <= SENSOR_RANGE]

    def outcome(self) -> str | None:
        if self.now >= TIME_LIMIT:
            return "timeout"
        if min(map(self.gap, self.people)) < 0:
            return "collision"
        return "success" if math.dist(self.robot.position, self.robot.goal) < ROBOT_RADIUS else None

    def step(self, robot_velocity: Array) -> None:
        robot_velocity = robot_velocity * PACE / max(math.hypot(*robot_velocity), PACE)
        velocities = [robot_velocity, *self._orca.velocities(self.people)]
        for disc, velocity in zip([self.robot, *self.people], velocities, strict=True):
            disc.position, disc.velocity = disc.position + STEP * velocity, velocity
        self._steps += 1
        goals_change = self._steps % NEW_GOALS_EVERY == 0 and not self._uniform
        for i, person in enumerate(self.people):
            if goals_change and self._rng.random() < 0.5:
                person.goal = self._on_the_circle(person, person.top_speed / 2)
            if math.dist(person.position, person.goal) < person.radius:
                self.people[i] = self._newcomer()

    def _newcomer(self) -> Disc:
        person = Disc(f"person{next(self._numbers)}", np.zeros(2), np.zeros(2), np.zeros(2))
        if not self._uniform:
            drawn = self._rng.uniform((0.3, 0.5, 5), (0.5, 1.5, 10)).tolist()
            person.radius, person.top_speed, person.sight = drawn
        person.position = self._on_the_circle(person, 1.0, centre=1.0)
        person.goal = -person.position
        return person

    def _on_the_circle(self, person: Disc, scatter: float, centre: float = 0.0) -> Array:
        """A point that is clear of everybody else, and of their goals."""
        others = [disc for disc in (self.robot, *self.people) if disc is not person]
        while True:
            angle = self._rng.uniform(0, math.tau)
            point = CIRCLE * np.array([math.cos(angle), math.sin(angle)])
            point += centre + self._rng.uniform(-scatter, scatter, 2)
            if all(
                math.dist(point, place) >= person.radius + other.radius + SPACING
                for other in others
                for place in (other.position, other.goal)
            ):
                return point


Robot = Callable[[float, Disc, list[Disc]], Array]  # time, itself and whom it sees, to a velocity


def episode(crowd: Crowd, robot: Robot) -> tuple[str, float]:
    """How it ended, and after how many seconds."""
    while not (outcome := crowd.outcome()):
        crowd.step(robot(crowd.now, crowd.robot, crowd.visible()))
    return outcome, crowd.now


def seeded_episode(make: Callable[[], Robot], uniform: bool, seed: int) -> tuple[str, float]:
    """For worker processes, which cannot import from a package's `__main__`."""
    return episode(Crowd(seed, uniform=uniform), make())


def recording(seed: int, seconds: float = TIME_LIMIT) -> Recording:
    """Every person of one episode at each step, as a tracker of the whole place sees them."""
    crowd, rows = Crowd(seed), dict[str, list[list[float]]]()
    while crowd.now <= seconds:
        for person in crowd.people:
            rows.setdefault(person.name, []).append([crowd.now, *person.position, HEIGHT])
        crowd.step(np.zeros(2))
    tables = {name: np.array(table) for name, table in rows.items()}
    return {name: Track(table[:, 0], table[:, 1:]) for name, table in tables.items()}
