"""The open goals: tells each how its order advances, and when it has ended."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.node import Node

from cellstore_core.errors import Code
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Change, Reply
from cellstore_core.record.mirror import Mirror, OrderProgress
from cellstore_interfaces import msg, srv
from cellstore_planner.burst import BurstDetector
from cellstore_ros import names
from cellstore_ros.clock import every
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.messaging import Caller

_FEEDBACK_PERIOD = 0.05  # seconds
_FEEDBACK_SHARE = 0.1  # of the node's time, at most: each round reads the whole plan
_LOOKUP_DEADLINE = 1.0  # seconds
_LOOKUPS_AT_ONCE = 50


@dataclass(eq=False)
class Goal:
    """One client's view of an order."""

    order_id: str
    outcome: Reply | None = None  # the refusal, or how the order ended
    repeated: bool = False
    # Both are set once the client has been told that the goal is accepted.
    tell: Callable[[Any], None] | None = None
    end: Callable[[Goal], None] | None = None


def outcome_of(order: Order) -> Reply:
    return Reply(order.code, "" if order.code is Code.OK else order.reason, order)


def feedback_of(progress: OrderProgress) -> Any:
    order = progress.order
    return to_message(progress, msg.OrderProgress, order_id=order.id, state=order.state.value)


class Goals:
    """The open goals, by order. Each is only a view of its order, so a restart loses nothing."""

    def __init__(self, node: Node, mirror: Mirror, burst: BurstDetector) -> None:
        self._mirror, self._burst = mirror, burst
        self._by_order: dict[str, list[Goal]] = {}
        self._advanced: set[str] = set()  # orders whose goals are to get feedback
        self._feedback_at = 0.0
        self._feedback_timer = every(node, _FEEDBACK_PERIOD, self._send_feedback)
        self._lookup = Caller(node, names.GET_ORDER)
        self._asking: set[str] = set()
        every(node, 1.0, self._look_up_missing)

    def __len__(self) -> int:
        return sum(map(len, self._by_order.values()))

    def add(self, goal: Goal) -> None:
        """Watch a goal from before its order is sent, since the order's end can overtake the reply."""
        self._by_order.setdefault(goal.order_id, []).append(goal)

    def remove(self, goal: Goal) -> None:
        goals = self._by_order.get(goal.order_id, [])
        if goal in goals:
            goals.remove(goal)
            if not goals:
                del self._by_order[goal.order_id]

    def note(self, changes: Sequence[Change]) -> None:
        for change in changes:
            for order in change.orders:
                if order.is_open:
                    for order_id in {order.id, *(each.order for each in order.instructions)}:
                        self.queue_feedback(order_id)
                else:
                    self._end(order.id, outcome_of(order))
            for transfer in change.transfers:
                self.queue_feedback(transfer.order)
            if change.condition:
                self._queue_all_feedback()

    def review(self) -> None:
        """Check every goal again, since after a snapshot anything may have changed."""
        self._queue_all_feedback()
        self._look_up_missing()

    def queue_feedback(self, order_id: str) -> None:
        if order_id in self._by_order:
            self._advanced.add(order_id)
            if self._feedback_timer.is_canceled():
                self._feedback_timer.reset()

    def _queue_all_feedback(self) -> None:
        for order_id in self._by_order:
            self.queue_feedback(order_id)

    def _send_feedback(self) -> None:
        began = time.monotonic()
        if not self._advanced:
            self._feedback_timer.cancel()
        elif self._mirror.in_sync and began >= self._feedback_at and not self._burst.is_on:
            while self._advanced and time.monotonic() < began + _FEEDBACK_PERIOD / 2:
                order_id = self._advanced.pop()
                if self._mirror.order(order_id) and order_id in self._by_order:
                    feedback = feedback_of(self._mirror.progress(order_id, time.time()))
                    for goal in self._by_order[order_id]:
                        if goal.tell:
                            goal.tell(feedback)
            self._feedback_at = began + (time.monotonic() - began) / _FEEDBACK_SHARE

    def _end(self, order_id: str, outcome: Reply) -> None:
        for goal in self._by_order.pop(order_id, []):
            goal.outcome = outcome
            if goal.end:
                goal.end(goal)

    def _look_up_missing(self) -> None:
        """Ask for the orders that ended while this node was not listening, as no snapshot has them."""
        if not self._mirror.in_sync:
            return
        for order_id, goals in self._by_order.items():
            if len(self._asking) >= _LOOKUPS_AT_ONCE:
                break
            if goals[0].end and not self._mirror.order(order_id) and order_id not in self._asking:
                self._asking.add(order_id)
                request = srv.GetOrder.Request(order_id=order_id)
                self._lookup.call(request, _LOOKUP_DEADLINE, partial(self._found, order_id))

    def _found(self, order_id: str, response: Any) -> None:
        self._asking.discard(order_id)
        if response is None:
            return
        reply = from_message(response.reply, Reply)
        if reply.code is Code.UNKNOWN_ORDER or (reply.order and not reply.order.is_open):
            self._end(order_id, outcome_of(reply.order) if reply.order else reply)
            self._look_up_missing()
