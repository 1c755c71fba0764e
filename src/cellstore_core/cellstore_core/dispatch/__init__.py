"""The planner node without ROS: which orders go next, and what becomes of those that cannot."""
