"""rclpy's action server, adapted to thousands of open goals."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator
from typing import Any, NamedTuple

from rclpy.action import ActionServer
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node

from cellstore_planner.status import PacedStatus

_LARGEST_BATCH = 100  # requests of each kind


class _SafeList(list[Any]):
    """rclpy removes the goals that it does not cancel from the list that it goes through.

    It would skip the goal after each, and report that one as being cancelled.
    """

    def __iter__(self) -> Iterator[Any]:
        return iter(self.copy())


class Server(ActionServer):
    """Takes all the requests that have come together, and runs no coroutine for a goal that only waits.

    `preview` sees the goals of a batch before `goal_callback` is called for each. rclpy polls the coroutine
    of each executing goal whenever the executor wakes, so here a goal's callback runs only when
    `notify_execute` is given one, once the result is known.
    """

    def __init__(
        self,
        node: Node,
        action_type: Any,
        name: str,
        preview: Callable[[list[Any]], Awaitable[None]],
        **settings: Any,
    ) -> None:
        super().__init__(node, action_type, name, lambda _: None, **settings)
        self._preview = preview
        self.status = PacedStatus(node, name)

    def take_data(self) -> list[Any]:
        batch = [super().take_data()]
        while len(batch) < _LARGEST_BATCH and batch[-1].keys() & {"goal", "result"}:
            batch.append(super().take_data())
        return batch

    async def execute(self, batch: list[Any]) -> None:
        new: dict[bytes, Any] = {}
        for request in (taken["goal"][1] for taken in batch if "goal" in taken):
            if (key := bytes(request.goal_id.uuid)) not in self.status:  # or rclpy rejects it
                # Not a random one: during a takeover, a goal may reach two planners.
                request.goal.order_id = request.goal.order_id or key.hex()
                new.setdefault(key, request.goal)
        await self._preview(list(new.values()))
        for taken in batch:
            cancel = taken.pop("cancel", None)
            await super().execute(taken)
            if cancel:
                self._handle: Any = _CancelFix(self, self._handle)
                await super().execute({"cancel": cancel})
            if cancel or taken.keys() & {"goal", "expired"}:
                self.status.publish()

    def notify_execute(self, goal_handle: ServerGoalHandle, execute_callback: Any) -> None:
        if execute_callback is not None:
            super().notify_execute(goal_handle, execute_callback)


class _CancelFix(NamedTuple):
    """Stands in for a server's native handle until the next call, which lists the goals to cancel.

    rclpy has no public hook between making that list and going through it.
    """

    server: Server
    handle: Any

    def process_cancel_request(self, *request: Any) -> Any:
        self.server._handle = self.handle
        response = self.handle.process_cancel_request(*request)
        response.goals_canceling = _SafeList(response.goals_canceling)
        return response
