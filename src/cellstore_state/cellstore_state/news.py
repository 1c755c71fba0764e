"""Tells listeners of the orders that have changed."""

from __future__ import annotations

from collections import deque
from typing import Any

from rclpy.node import Node

from cellstore_core.orders.model import Order
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.clock import every

_BURST, _PERIOD = 250, 0.1  # messages in so many seconds; some releases of Fast DDS keep only 400


class OrderNews:
    """Publishes changed orders in shares, so that no queue overflows when one act ends thousands."""

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(msg.Order, names.ORDERS, qos.ORDERS)
        self._told: dict[str, tuple[object, ...]] = {}  # of each open order, what was last said
        self._unsent = deque[Any]()
        self._allowed = _BURST
        self._timer = every(node, _PERIOD, self._renew)

    def tell(self, order: Order, message: Any) -> None:
        news = (order.state, order.stage, order.reason, order.instructions)
        if self._told.pop(order.id, None) != news:
            self._unsent.append(message)
            self._send()
        if order.is_open:
            self._told[order.id] = news

    def _renew(self) -> None:
        self._allowed = _BURST
        self._timer.cancel()
        self._send()

    def _send(self) -> None:
        if self._unsent and self._allowed == _BURST:
            self._timer.reset()
        while self._unsent and self._allowed:
            self._allowed -= 1
            self._publisher.publish(self._unsent.popleft())
