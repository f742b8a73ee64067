"""Policies and forecasters by name, and the guard round those that users wrote."""
