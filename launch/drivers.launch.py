"""Drivers alone, for a machine that has some of the buses while the state node runs on another.

ros2 launch cellstore_bringup drivers.launch.py warehouse:=my.yaml segments:=high network:=subnet
"""

from cellstore_bringup.launching import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(drivers_only=True)
