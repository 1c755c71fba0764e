"""For the machines that serve the ports: each port's state on a topic, and its frame in TF."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher

from cellstore_core.layout.frames import Frame, frames
from cellstore_core.layout.grid import Layout
from cellstore_core.record.ports import PortState, port_state
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_ros.convert import to_message
from cellstore_ros.following import Follower

_WATCHED, _UNWATCHED = 0.05, 0.5  # seconds between looks
_REST = 10  # times as long as a look took passes before the next, so that planning goes on
_REPEAT = 1.0  # seconds; a subscriber can tell from silence that what it knows is old
_MOST_TOPICS = 128  # each adds to the discovery of every node
# Whenever it wakes, the executor would check each topic for a subscriber that does not match. That one is
# still warned by its own node.
_NO_WARNINGS = PublisherEventCallbacks(use_default_callbacks=False)


class _Told(NamedTuple):
    state: PortState
    version: tuple[int, int]  # of the record from which it was last worked out
    time: float  # when it was last published


class Ports:
    def __init__(self, node: Node, follower: Follower) -> None:
        self._node, self._follower = node, follower
        self._prefix = f"{node.get_namespace()}/".lstrip("/")
        self._layout: Layout | None = None
        self._topics: dict[str, Publisher] = {}
        self._told: dict[str, _Told] = {}
        self._tf: Publisher | None = None
        try:
            from tf2_msgs.msg import TFMessage

            self._tf = node.create_publisher(TFMessage, names.TF_STATIC, qos.TF_STATIC)
        except Exception as error:  # its native part is loaded only for the publisher
            missing = isinstance(error, ModuleNotFoundError) and error.name == "tf2_msgs"
            why = "not installed" if missing else f"broken ({error!r}); reinstall ros-jazzy-tf2-msgs"
            node.get_logger().info(f"no TF frames are published, since tf2_msgs is {why}")
        self._timer = every(node, _UNWATCHED, self._look)

    def _look(self) -> None:
        mirror, now = self._follower.mirror, time.monotonic()
        if not mirror.in_sync or now - self._follower.heard > mirror.layout.warehouse.supervision.silence:
            return
        if mirror.layout is not self._layout:
            self._rearrange(mirror.layout)
        ports = mirror.layout.warehouse.ports[:_MOST_TOPICS]
        watched = [port for port in ports if self._topics[port.name].get_subscription_count()]
        version = (mirror.epoch, mirror.number)
        for port in watched:
            told = self._told.get(port.name)
            state = told.state if told and told.version == version else port_state(mirror, port, self._prefix)
            due = not told or state != told.state or now - told.time >= _REPEAT
            if due:
                self._topics[port.name].publish(to_message(state, msg.PortState))
            self._told[port.name] = _Told(state, version, told.time if told and not due else now)
        rest = max(_WATCHED, _REST * (time.monotonic() - now)) if watched else _UNWATCHED
        self._timer.timer_period_ns = int(min(rest, _REPEAT) * 1e9)
        self._timer.reset()

    def _rearrange(self, layout: Layout) -> None:
        self._layout, ports = layout, [port.name for port in layout.warehouse.ports]
        if len(ports) > _MOST_TOPICS:
            self._node.get_logger().warning(f"only the first {_MOST_TOPICS} ports have a topic", once=True)
        for name in self._topics.keys() - set(ports[:_MOST_TOPICS]):
            self._node.destroy_publisher(self._topics.pop(name))
        for name in set(ports[:_MOST_TOPICS]) - self._topics.keys():
            self._topics[name] = self._node.create_publisher(
                msg.PortState, names.port(name), qos.PORTS, event_callbacks=_NO_WARNINGS
            )
        if self._tf:
            stamp = self._node.get_clock().now().to_msg()
            self._tf.publish(self._tf.msg_type(transforms=transforms(frames(layout, self._prefix), stamp)))


def transforms(poses: Iterable[Frame], stamp: Any) -> list[Any]:
    from geometry_msgs.msg import TransformStamped

    messages = []
    for frame in poses:
        message = TransformStamped(child_frame_id=frame.name)
        message.header.frame_id, message.header.stamp = frame.parent, stamp
        shift, turn = message.transform.translation, message.transform.rotation
        shift.x, shift.y, shift.z = map(float, frame.position)
        turn.x, turn.y, turn.z, turn.w = map(float, frame.rotation)
        messages.append(message)
    return messages
