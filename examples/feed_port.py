"""Feeds a load port, as the node of an arm or a mobile robot would: python feed_port.py PORT CONTAINER..."""

import sys

import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from cellstore_interfaces.action import Load
from cellstore_interfaces.msg import Container, ErrorCode, Injection, PortState, PortTurn
from cellstore_interfaces.srv import Inject


class Feeder(Node):
    def __init__(self, port: str) -> None:
        super().__init__("feeder")
        self.port, self.awaited = port, ""
        self.loads = ActionClient(self, Load, "load")
        segment = self.declare_parameter("segment", "all").value
        self.hand = self.create_client(Inject, f"segments/{segment}/inject")
        self.create_subscription(PortState, f"ports/{port}", self.look, 10)

    def load(self, container: str) -> Load.Result:
        self.awaited = container
        self.loads.wait_for_server()
        self.hand.wait_for_service()
        accepted = self.loads.send_goal_async(Load.Goal(container=container, port=self.port, mass=12.0))
        rclpy.spin_until_future_complete(self, accepted)
        ended = accepted.result().get_result_async()
        rclpy.spin_until_future_complete(self, ended)
        return ended.result().result

    def look(self, state: PortState) -> None:
        for turn in state.here:
            if turn.need == "present" and turn.container == self.awaited:
                self.awaited = ""
                self.put_down(turn)

    def put_down(self, turn: PortTurn) -> None:
        """A robot would dock at the TF frame. This one reaches into the simulated cell."""
        self.get_logger().info(f"putting {turn.container} down at {turn.frame}")
        injection = Injection(fault="put", containers=[Container(id=turn.container, at=turn.at)])
        self.hand.call_async(Inject.Request(injection=injection))


def main() -> int:
    if len(arguments := remove_ros_args()[1:]) < 2:
        print(__doc__, file=sys.stderr)
        return 2
    port, *containers = arguments
    rclpy.init()
    feeder = Feeder(port)
    for container in containers:
        if (result := feeder.load(container)).error_code != ErrorCode.OK:
            feeder.get_logger().error(f"{container}: {result.error_msg}")
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
