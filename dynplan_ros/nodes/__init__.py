"""The ROS 2 side: one thin node a file. What serves them is in the sub-packages."""
