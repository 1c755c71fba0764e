"""The scene drawn with matplotlib, which needs no display and no ROS."""
