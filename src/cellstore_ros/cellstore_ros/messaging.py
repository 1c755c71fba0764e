"""Service calls with deadlines and subscriptions in batches, for a single-threaded executor."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from rclpy.task import Future

from cellstore_interfaces import srv
from cellstore_ros import qos
from cellstore_ros.clock import every

_DEADLINE_POLL = 0.1  # seconds
_LARGEST_BATCH = 200  # so that a flood of messages cannot shut out everything else


def service_type(name: str) -> Any:
    """The type of one of cellstore's services is named after it: `get_order` has `GetOrder`."""
    return getattr(srv, name.rpartition("/")[2].title().replace("_", ""))


class Caller:
    """A service client whose every call ends: with the response, or with None at its deadline."""

    def __init__(self, node: Node, name: str) -> None:
        kind, group = service_type(name), ReentrantCallbackGroup()
        self._client = node.create_client(kind, name, qos_profile=qos.SERVICE, callback_group=group)
        self._waiting: dict[Future, tuple[float, Callable[[Any], None]]] = {}
        self._timer = every(node, _DEADLINE_POLL, self._expire)
        self._timer.cancel()

    @property
    def connected(self) -> bool:
        return bool(self._client.service_is_ready())

    def call(self, request: object, seconds: float, done: Callable[[Any], None]) -> None:
        future = self._client.call_async(request)
        self._waiting[future] = (time.monotonic() + seconds, done)
        future.add_done_callback(self._answer)
        if self._timer.is_canceled():
            self._timer.reset()

    async def ask(self, request: object, seconds: float) -> Any:
        """For coroutines. Keep them few: the executor polls each one whenever it wakes."""
        outcome = Future()
        self.call(request, seconds, outcome.set_result)
        return await outcome

    def _answer(self, future: Future) -> None:
        if entry := self._waiting.pop(future, None):
            entry[1](future.result())

    def _expire(self) -> None:
        now = time.monotonic()
        for future, (deadline, done) in list(self._waiting.items()):
            if deadline <= now and not future.done():
                del self._waiting[future]
                self._client.remove_pending_request(future)
                done(None)
        if not self._waiting:
            self._timer.cancel()


def offer_waiting(node: Node, kind: Any, name: str, respond: Callable[..., Awaitable[Any]]) -> None:
    """A service whose coroutine may wait, while further requests come in."""
    callback, group = never_silent(node, respond), ReentrantCallbackGroup()
    node.create_service(kind, name, callback, qos_profile=qos.SERVICE, callback_group=group)


def never_silent(node: Node, callback: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
    """Has rclpy's executor raise what a coroutine raises. From 7.1.9, that is lost after an `await`."""

    async def guarded(*arguments: Any) -> Any:
        try:
            return await callback(*arguments)
        except Exception as error:
            every(node, _DEADLINE_POLL, partial(_raise, error))
            raise

    return guarded


def _raise(error: Exception) -> None:
    raise error


def subscribe_in_batches(
    node: Node, message_type: Any, topic: str, profile: QoSProfile, callback: Callable[[list[Any]], None]
) -> Subscription:
    """Hand over all the messages that have arrived at once, so that a node that is behind catches up.

    rclpy has no public way to take a waiting message. With one message for each wake, and so one write to
    disk for each report, `benchmarks/live.py transfers` falls to a fifth.
    """

    def drain(first: object) -> None:
        batch = [first]
        with subscription.handle:
            while len(batch) < _LARGEST_BATCH and (
                taken := subscription.handle.take_message(message_type, False)
            ):
                batch.append(taken[0])
        callback(batch)

    subscription = node.create_subscription(message_type, topic, drain, profile)
    return subscription
