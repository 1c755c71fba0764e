"""The real state machines on a virtual clock, without ROS."""
