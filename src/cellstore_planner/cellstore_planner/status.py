"""Publishes an action's list of goals and their statuses, the less often the longer it is.

rclpy sends every client the whole list at each step of each goal. With a thousand goals, the clients fall
behind and lose results. So the planner node remaps rclpy's own list to a topic that nobody reads.
"""

from __future__ import annotations

import time
from weakref import ref

from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from cellstore_ros.clock import every

_FEW_GOALS = 20  # up to so many, every change is published at once
_PAUSE = 0.003  # seconds for each goal in the list; a Python client needs 0.03 ms to read one


class PacedStatus:
    """The status list of one action. It has each goal for as long as rclpy keeps that goal."""

    def __init__(self, node: Node, action: str) -> None:
        self._clock = node.get_clock()
        self._goals = dict[bytes, tuple[ref[ServerGoalHandle], GoalInfo]]()
        topic = f"{action}/_action/paced_status"
        self._publisher = node.create_publisher(GoalStatusArray, topic, qos_profile_action_status_default)
        self._next_at = 0.0
        self._timer = every(node, 0.1, self.publish)

    def add(self, handle: ServerGoalHandle) -> None:
        key = bytes(handle.goal_id.uuid)
        info = GoalInfo(goal_id=handle.goal_id, stamp=self._clock.now().to_msg())
        self._goals[key] = ref(handle, lambda _: self._goals.pop(key, None)), info

    def __contains__(self, goal_id: bytes) -> bool:
        return goal_id in self._goals

    def publish(self) -> None:
        """Publish the list now, or as soon as the pause after a long list is over."""
        if len(self._goals) <= _FEW_GOALS or time.monotonic() >= self._next_at:
            handles = [(handle(), info) for handle, info in list(self._goals.values())]
            goals = [GoalStatus(goal_info=info, status=handle.status) for handle, info in handles if handle]
            self._publisher.publish(GoalStatusArray(status_list=goals))
            self._next_at = time.monotonic() + len(goals) * _PAUSE
            self._timer.cancel()
        elif self._timer.is_canceled():
            self._timer.reset()
