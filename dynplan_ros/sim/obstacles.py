"""Moved to `records.obstacles`."""

from dynplan_ros.records.obstacles import VirtualObstacles, patrol_of, replay_in_arena

__all__ = ["VirtualObstacles", "patrol_of", "replay_in_arena"]
