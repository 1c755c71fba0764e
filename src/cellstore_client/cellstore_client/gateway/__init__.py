"""The HTTP gateway, for programs that have no ROS."""
