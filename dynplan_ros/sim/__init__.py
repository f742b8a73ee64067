"""Simulated drones, obstacles and sensing, and the closed loop without ROS."""
