"""A node's health on /diagnostics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from cellstore_ros import names, qos
from cellstore_ros.clock import every

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
PLANNING = "planning"  # the subject of the planner's line, by which the gateway finds it


@dataclass(frozen=True)
class Health:
    """One line of a node's diagnostics."""

    subject: str
    level: bytes
    message: str
    values: Mapping[str, object] = field(default_factory=dict)


def publish_health(node: Node, examine: Callable[[], Iterable[Health]]) -> None:
    """Publish what `examine` finds once a second, and log each change of it."""
    publisher = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, qos.DIAGNOSTICS)
    logged: dict[str, str] = {}

    def publish() -> None:
        array = DiagnosticArray()
        array.header.stamp = node.get_clock().now().to_msg()
        for health in examine():
            status = DiagnosticStatus(
                level=health.level,
                name=f"{node.get_fully_qualified_name()}: {health.subject}",
                message=health.message,
                hardware_id=node.get_namespace(),
                values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
            )
            array.status.append(status)
            if health.level == ERROR and logged.get(health.subject) != health.message:
                logged[health.subject] = health.message
                node.get_logger().error(f"{health.subject}: {health.message}")
            elif health.level == OK and logged.pop(health.subject, None):
                node.get_logger().info(f"{health.subject}: {health.message}")
        publisher.publish(array)

    every(node, 1.0, publish)
