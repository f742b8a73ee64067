"""Starting a run's processes, with `ros2 launch` or without it."""
