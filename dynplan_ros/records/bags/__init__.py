"""Positions in ROS 2 bags."""
