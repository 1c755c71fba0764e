"""A single-threaded executor for one node that wakes a thousand times a second.

rclpy's own lists the node's entities and builds a wait set each time that it wakes, and wakes once more after
each callback. That took longer than the work of a hand-off. This one keeps both until the node changes.
"""

from __future__ import annotations

import inspect
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from rclpy.client import Client
from rclpy.event_handler import EventHandler
from rclpy.executors import SingleThreadedExecutor
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation as native
from rclpy.node import Node
from rclpy.task import Future
from rclpy.waitable import NumberOfEntities

_PATROL = 0.1  # seconds between looks at QoS events and at the services for parameters

# What rclpy's executor uses, and does not promise to keep. With a release that lacks any, nodes run on that.
_NEEDED = {
    getattr(native, "WaitSet", None): "clear_entities get_ready_entities wait add_subscription add_client "
    "add_service add_timer add_guard_condition",
    getattr(native, "Subscription", None): "take_message pointer",
    getattr(native, "Service", None): "service_take_request pointer",
    getattr(native, "Client", None): "take_response pointer",
    getattr(native, "Timer", None): "is_timer_ready call_timer pointer",
    Client: "get_pending_request",
    Future: "_set_executor",
}
FITS = all(hasattr(owner, name) for owner, names in _NEEDED.items() for name in names.split())


class LeanExecutor(SingleThreadedExecutor):
    """Each spin runs all that is ready, and raises what any callback or coroutine raises.

    Services and action servers may be coroutines. Only an action server's callback group keeps others
    waiting meanwhile. The node needs a timer, or it may not look at its parameters.
    """

    def __init__(self, node: Node) -> None:
        """Make it before the node gets services of its own."""
        self._bell = GuardCondition(None, None, context=node.context)
        super().__init__(context=node.context)
        self._node, self._built_in, self._thread = node, set(node.services), threading.get_ident()
        self._calls: deque[Callable[[], object]] = deque()
        self._suspended: dict[Coroutine[Any, Any, object], Future | None] = {}  # with what each awaits
        self._in_use = ExitStack()  # so that no entity is destroyed while the wait set has it
        self._stale, self._closed, self._patrol_at = True, False, 0.0

    def wake(self) -> None:
        """The node calls it whenever it gains or loses an entity."""
        self._stale = True
        if not self._closed:
            self._bell.trigger()

    def create_task(self, callback: Callable[..., Any], *args: Any, **kwargs: Any) -> Future:
        outcome = Future(executor=self)

        async def task() -> None:
            outcome.set_result(await _finished(callback(*args, **kwargs)))

        self._calls.append(task)
        if threading.get_ident() != self._thread:
            self._bell.trigger()
        return outcome

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        self._closed = True
        for coroutine in self._suspended:
            coroutine.close()
        self._in_use.close()
        return bool(super().shutdown(timeout_sec))

    def spin_once(self, timeout_sec: float | None = None) -> None:
        if self._stale:
            self._list_entities()
        patrols = (now := time.monotonic()) >= self._patrol_at
        self._patrol_at = now + _PATROL if patrols else self._patrol_at
        timeout = 0 if self._calls else -1 if timeout_sec is None else int(timeout_sec * 1e9)
        for handle in self._wait(patrols, timeout):
            if not self._stale:  # what is skipped is still ready at the next spin
                self._run(handle())
        for _ in range(len(self._calls)):
            self._run(self._calls.popleft()())
        for coroutine, awaited in list(self._suspended.items()):
            if awaited is None or awaited.done() or awaited.cancelled():
                del self._suspended[coroutine]
                self._run(coroutine)

    def _run(self, outcome: object) -> None:
        """If a callback is a coroutine, carry it on until it waits or ends.

        Older futures yield nothing and are polled. Newer ones yield themselves, and raise if they are.
        """
        if inspect.iscoroutine(outcome):
            with suppress(StopIteration):
                self._suspended[outcome] = outcome.send(None)

    def _list_entities(self) -> None:
        self._stale, node = False, self._node
        self._in_use.close()
        kinds: dict[str, tuple[list[Any], Callable[[Any], object]]] = {
            "subscription": (list(node.subscriptions), _hear),
            "guard_condition": (list(node.guards), lambda guard: guard.callback()),
            "timer": (list(node.timers), _ring),
            "client": (list(node.clients), self._take_reply),
            "service": (list(node.services), _serve),
        }
        self._waitables = list(node.waitables)
        size = NumberOfEntities(*(len(entities) for entities, _ in kinds.values()))
        size.num_guard_conditions += 1
        for waitable in self._waitables:
            self._in_use.enter_context(waitable)
            size += waitable.get_num_entities()
        counts = size.num_subscriptions, size.num_guard_conditions, size.num_timers, size.num_clients
        with node.context.handle:
            self._set = native.WaitSet(*counts, size.num_services, size.num_events, node.context.handle)
        self._in_use.callback(self._set.destroy_when_not_in_use)
        self._adders = [(partial(self._set.add_guard_condition, self._bell.handle), False)]
        self._handlers: dict[str, dict[int, Callable[[], object]]] = {}
        for kind, (entities, handle) in kinds.items():
            for entity in entities:
                self._in_use.enter_context(entity.handle)
                add = partial(getattr(self._set, f"add_{kind}"), entity.handle)
                self._adders.append((add, entity in self._built_in))
                self._handlers.setdefault(kind, {})[entity.handle.pointer] = partial(handle, entity)

    def _wait(self, patrols: bool, nanoseconds: int) -> list[Callable[[], object]]:
        """What is to be done for each entity that is ready."""
        self._set.clear_entities()
        for add, is_rare in self._adders:
            if patrols or not is_rare:
                add()
        waitables = [
            each
            for each in self._waitables
            if (patrols or type(each) is not EventHandler) and each.callback_group.can_execute(each)
        ]
        for waitable in waitables:
            waitable.add_to_wait_set(self._set)
        self._set.wait(nanoseconds)
        ready = [
            handlers[pointer]
            for kind, handlers in self._handlers.items()
            for pointer in self._set.get_ready_entities(kind)
            if pointer in handlers
        ]
        return ready + [partial(_execute, each) for each in waitables if each.is_ready(self._set)]

    def _take_reply(self, client: Any) -> None:
        header, response = client.handle.take_response(client.srv_type.Response)
        if header is None:
            return
        try:
            future = client.get_pending_request(header.request_id.sequence_number)
        except KeyError:  # its caller has given up
            return
        future._set_executor(self)
        future.set_result(response)


async def _finished(outcome: Any) -> Any:
    return await outcome if inspect.iscoroutine(outcome) else outcome


def _hear(subscription: Any) -> object:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return taken and subscription.callback(taken[0])


def _ring(timer: Any) -> object:
    if not timer.handle.is_timer_ready():  # an earlier callback has set it anew
        return None
    timer.handle.call_timer()
    return timer.callback()


async def _serve(service: Any) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(await _finished(service.callback(request, service.srv_type.Response())), header)


async def _execute(waitable: Any) -> None:
    if waitable.callback_group.beginning_execution(waitable):
        try:
            await waitable.execute(waitable.take_data())
        finally:
            waitable.callback_group.ending_execution(waitable)
