"""A Crazyflie under the firmware's cascade: position, velocity, then tilt and thrust.

`benchmarks.drone.fit` compares it with real flights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.firmware import GRAVITY
from dynplan_ros.sim.estimator import AxisError
from dynplan_ros.world.geometry import Room

LONGEST_STEP = 0.01  # s, the period of the firmware's position loop
RATE_LAG = 0.5  # of the turn rate behind its setpoint, as a share of the motors' lag
GYROSCOPE_BIAS = math.radians(0.03)  # a second; a guess at its standard deviation
LEAST, MOST = (firmware.BARE_MASS, 0.33, 0.045), (0.038, 0.47, 0.085)  # mass, drag and motor lag
NO_ERROR = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Airframe:
    """What differs from drone to drone. The bridge is told none of it."""

    mass: float = firmware.USUAL_MASS  # kg
    drag: float = firmware.USUAL_DRAG  # m/s² for each m/s
    motor_lag: float = firmware.MOTOR_LAG  # s
    biases: Sequence[float] = NO_ERROR  # m/s³ from each gyroscope; m/s² in z while the motors run

    @staticmethod
    def drawn(seed: int, name: str) -> Airframe:
        """From a bare drone to one with two decks. The same in the simulator and the emulator."""
        rng = np.random.default_rng([seed, 1, *name.encode()])
        mass, drag, motor_lag = rng.uniform(LEAST, MOST).tolist()
        x, y = rng.normal(0.0, GRAVITY * GYROSCOPE_BIAS, 2).tolist()
        least, most = firmware.VERTICAL_BIASES
        return Airframe(mass, drag, motor_lag, (x, y, least * (most / least) ** rng.random()))


class SimulatedDrone:
    """It holds a yaw of 0. Plain floats, because NumPy is slow on three numbers."""

    def __init__(
        self,
        start: Sequence[float],
        floor: float,
        airframe: Airframe,
        bandwidth: float,
        drift: Sequence[float] = NO_ERROR,
        height_bandwidth: float | None = None,
        room: Room | None = None,
    ) -> None:
        """The bandwidths are its filter's, in rad/s. `drift` is the positioning's first error.

        With a `room`, the tops of its solids bear the drone as the floor does.
        """
        self.airframe = airframe
        self.position = [float(axis) for axis in start]  # m, the truth
        self.velocity = [0.0, 0.0, 0.0]
        self.tilt = [0.0, 0.0]  # rad, leaning towards +x and towards +y, as it believes
        self.errors = [
            AxisError(each, tilts=i < 2, creep=airframe.biases[i] * (i < 2), drift=drift[i])
            for i, each in enumerate((bandwidth, bandwidth, height_bandwidth or bandwidth))
        ]
        # The parameters that a bridge sets, at the firmware's defaults.
        self.gains = firmware.STOCK
        self.speed_caps = firmware.DEFAULT_SPEED_CAP, firmware.DEFAULT_SPEED_CAP  # level, vertical
        self.filter_drag = [0.0, 0.0]
        self.hardest_touchdown = 0.0  # m/s
        self._floor, self._room = floor, room
        self._ground = max(self.position[2], floor)  # a start above the floor is a stand
        self._thrust = 0.0  # share of the firmware's base thrust
        self._tilt_rates = [0.0, 0.0]
        self.reset_controller()

    @property
    def estimate(self) -> list[float]:
        """The position and the velocity that it believes: six numbers."""
        (x, y, z), (vx, vy, vz), (ex, ey, ez) = self.position, self.velocity, self.errors
        position = [x + ex.position, y + ey.position, z + ez.position]
        return [*position, vx + ex.velocity, vy + ey.velocity, vz + ez.velocity]

    def advance(
        self, dt: float, setpoint: Sequence[float] | None, drift: Sequence[float] | None = NO_ERROR
    ) -> None:
        """Fly to `setpoint`, or with None turn the motors off. Without a fix `drift` is None."""
        steps = max(1, math.ceil(dt / LONGEST_STEP - 1e-6))
        step, (level, vertical) = dt / steps, self.speed_caps
        level, vertical = (
            firmware.SPEED_CAP_OVERHEAD * level,
            firmware.SPEED_CAP_OVERHEAD * vertical,
        )
        for _ in range(steps):
            if setpoint is None:
                self.reset_controller()
                self.move(step, (0.0, 0.0), 0.0)
            else:
                estimate = self.estimate
                x, y, z = self.position_loop(step, setpoint, estimate)
                asked = within(x, level), within(y, level), within(z, vertical)
                self.move(step, *self.velocity_loop(step, asked, estimate[3:]))
        self.filter(dt, drift)

    def reset_controller(self) -> None:
        self._height_integral = 0.0
        self._velocity_integrals = [0.0, 0.0, 0.0]

    def position_loop(
        self, dt: float, setpoint: Sequence[float], believed: Sequence[float]
    ) -> list[float]:
        """The velocity that the firmware wants, before its cap."""
        gain, below = self.gains.position, setpoint[2] - believed[2]
        self._height_integral += below * dt
        climb = self.gains.height * below + self.gains.height_integral * self._height_integral
        return [gain * (setpoint[0] - believed[0]), gain * (setpoint[1] - believed[1]), climb]

    def velocity_loop(
        self, dt: float, asked: Sequence[float], believed: Sequence[float]
    ) -> tuple[list[float], float]:
        """The tilt and the thrust that the firmware asks for."""
        sums, tilt = self._velocity_integrals, []
        for i in (0, 1):
            miss = asked[i] - believed[i]
            sums[i] += miss * dt
            angle = math.radians(self.gains.tilt * miss + self.gains.tilt_integral * sums[i])
            tilt.append(within(angle, firmware.MAX_TILT))
        miss = asked[2] - believed[2]
        sums[2] += miss * dt
        thrust = 1 + firmware.THRUST_GAIN * miss + firmware.THRUST_INTEGRAL_GAIN * sums[2]
        least, most = firmware.THRUST_RANGE
        return tilt, min(max(thrust, least), most)

    def move(self, dt: float, tilt: Sequence[float], thrust: float) -> None:
        """The attitude loop and the physics, for at most `LONGEST_STEP`. The floor is solid."""
        position, velocity, airframe = self.position, self.velocity, self.airframe
        self._thrust += (thrust - self._thrust) * dt / airframe.motor_lag
        lift = GRAVITY * self._thrust * firmware.BASE_THRUST_CARRIES / airframe.mass  # m/s²
        upright = math.cos(self.tilt[0]) * math.cos(self.tilt[1])
        velocity[2] += (lift * upright - GRAVITY) * dt
        position[2] += velocity[2] * dt
        if position[2] <= self._ground:
            self.hardest_touchdown = max(self.hardest_touchdown, -velocity[2])
            position[2], velocity[:] = self._ground, NO_ERROR
            self.tilt, self._tilt_rates = [0.0, 0.0], [0.0, 0.0]
            return
        if position[2] > self._ground + 0.05:
            self._ground = self._floor
        rates, quickness = self._tilt_rates, dt / (RATE_LAG * airframe.motor_lag)
        for i in (0, 1):
            rates[i] += ((tilt[i] - self.tilt[i]) / firmware.TILT_LAG - rates[i]) * quickness
            self.tilt[i] += rates[i] * dt
            true_tilt = self.tilt[i] - self.errors[i].acceleration / GRAVITY
            velocity[i] += (lift * math.sin(true_tilt) - airframe.drag * velocity[i]) * dt
            position[i] += velocity[i] * dt

    def filter(self, dt: float, drift: Sequence[float] | None) -> None:
        """Carry the estimate's errors on, and look for the ground."""
        if self._room and self.velocity[2] < 0:
            above = np.array([*self.position[:2], self.position[2] + 1e-3])
            self._floor = self._ground = float(self._room.ground_under(above)[2])
        for i, error in enumerate(self.errors):
            misjudged = self.airframe.biases[2] * (self._thrust > firmware.THRUST_RANGE[0] / 2)
            if i < 2:
                speed = self.velocity[i]
                believed = self.filter_drag[i] * (speed + error.velocity)
                misjudged = self.airframe.drag * speed - believed
            error.step(dt, misjudged, None if drift is None else drift[i])


def within(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
