"""The commands that need no ROS 2, a module for each."""
