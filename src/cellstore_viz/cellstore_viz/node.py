"""Publishes the scene as markers, while something subscribes to them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_viz import settings

if TYPE_CHECKING:
    from cellstore_viz.stream import MarkerStream

_UNWATCHED_POLL = 0.5  # seconds


class MarkerNode:
    def __init__(self, node: Node) -> None:
        settings.declare(node)
        self._node = node
        self._publisher = node.create_publisher(MarkerArray, names.MARKERS, qos.MARKERS)
        self._timer = every(node, _UNWATCHED_POLL, self._tick)
        self._stream: MarkerStream | None = None
        self._viewers = 0

    def close(self) -> None:
        if self._stream and self._viewers:
            self._stream.clear()

    def _tick(self) -> None:
        before, self._viewers = self._viewers, self._publisher.get_subscription_count()
        if self._viewers and not self._stream:
            from cellstore_viz.stream import MarkerStream  # slow to load, and most runs have no RViz

            self._stream = MarkerStream(self._node, self._publisher.publish)
        if self._stream:
            self._stream.feed.look(self._viewers > 0)
            if self._viewers:
                self._stream.update(joined=self._viewers > before)
        period = 1 / self._node.get_parameter("rate").value if self._viewers else _UNWATCHED_POLL
        self._timer.timer_period_ns = int(period * 1e9)
