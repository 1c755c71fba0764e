"""rclpy's action server, adapted to thousands of open goals."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer
from rclpy.action.server import ServerGoalHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from cellstore_ros.clock import every

_FEW_GOALS = 20  # up to so many, every status is published at once
_STATUS_PAUSE = 0.003  # seconds for each goal in the list; a Python client needs 0.03 ms to read one

# rclpy has no hook for the status, so its native method is wrapped. Other servers behave as before.
_PACERS: dict[int, Callable[[], None]] = {}  # by the id of a server's native handle
_publish_status = rclpy_implementation.ActionServer.publish_status


def _request_status(handle: Any) -> None:
    if pacer := _PACERS.get(id(handle)):
        pacer()
    else:
        _publish_status(handle)


rclpy_implementation.ActionServer.publish_status = _request_status


class Server(ActionServer):
    """Two of rclpy's habits make every goal cost time in proportion to the number of goals.

    It polls the coroutine of each executing goal whenever the executor wakes, so here a goal's
    callback runs only when `notify_execute` is given one, once the result is known. And at each step of
    each goal it sends every client the status of all goals. Clients then fall behind and lose results,
    so here a long list is sent less often. Results and feedback are never held back.
    """

    def __init__(self, node: Node, action_type: Any, name: str, **settings: Any) -> None:
        super().__init__(node, action_type, name, lambda _: None, **settings)
        self._status_owed, self._status_at = False, 0.0
        _PACERS[id(self._handle)] = self._owe_status
        self._status_timer = every(node, 0.1, self._pay_status)

    def destroy(self) -> None:
        self._status_timer.cancel()
        del _PACERS[id(self._handle)]
        super().destroy()

    def notify_execute(self, goal_handle: ServerGoalHandle, execute_callback: Any) -> None:
        if execute_callback is not None:
            super().notify_execute(goal_handle, execute_callback)

    def _owe_status(self) -> None:
        self._status_owed = True
        self._pay_status()
        if self._status_owed and self._status_timer.is_canceled():
            self._status_timer.reset()

    def _pay_status(self) -> None:
        now, goals = time.monotonic(), len(self._goal_handles)
        if self._status_owed and (goals <= _FEW_GOALS or now >= self._status_at):
            self._status_owed, self._status_at = False, now + goals * _STATUS_PAUSE
            _publish_status(self._handle)
        if not self._status_owed:
            self._status_timer.cancel()
