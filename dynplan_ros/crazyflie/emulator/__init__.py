"""Virtual Crazyflies for the unmodified cflib to fly, modelled on the firmware's behaviour."""

from dynplan_ros.crazyflie.emulator.hardware import Faults, Hardware
from dynplan_ros.crazyflie.emulator.server import Emulator
from dynplan_ros.crazyflie.emulator.supervisor import State

__all__ = ["Emulator", "Faults", "Hardware", "State"]
