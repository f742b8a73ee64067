"""Fly Crazyflie drones among moving obstacles."""

__version__ = "0.1.0"
