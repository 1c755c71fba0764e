"""The whole warehouse: the state node, the planner, a driver for each segment, and the viewers.

ros2 launch cellstore_bringup warehouse.launch.py warehouse:=my.yaml state:=my-state rviz:=true
"""

from cellstore_bringup.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(drivers_only=False)
