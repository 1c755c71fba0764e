"""A ROS node on a thread of its own, with blocking calls for any other thread."""

from __future__ import annotations

import atexit
import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from cellstore_client.errors import InDoubt
from cellstore_client.replies import granted
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Reply
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.convert import from_message
from cellstore_ros.lifecycle import open_node
from cellstore_ros.messaging import service_type, subscribe_in_batches
from cellstore_ros.presence import runs_here

_FIRST_RETRY = 1.0  # seconds; a service's first reply can be lost
_LONGEST_RETRY = 4.0  # seconds; a large request takes the state node a while
_SECONDS_A_ROW = 0.001  # a generous allowance for each container of an import
_POLL = 0.01  # seconds between looks at discovery
_CLOSE_POLL = 0.2  # seconds

T = TypeVar("T")
Fields = dict[str, Any]  # of a request, by name


class Connection:
    """Finds the warehouse, and repeats each request until it is answered."""

    def __init__(self, namespace: str, timeout: float, patience: float) -> None:
        self._namespace = names.namespace(namespace)
        self._timeout, self._patience = timeout, patience
        self._cleanup, name = ExitStack(), f"client_{secrets.token_hex(4)}"
        self._node = self._cleanup.enter_context(open_node(name, self._namespace, bare=True))
        self._lock = threading.Lock()  # held while any other thread touches the node
        self._clients: dict[str, Any] = {}
        self._known: set[str] = set()  # the peers that are known to exist
        self._listeners: list[Callable[[Order], None]] = []
        self._subscribed = self._closed = False
        self._thread = threading.Thread(target=self._spin, name="cellstore client", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def close(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
            self._node.executor.create_task(lambda: None)  # `wake` alone does not end a spin
        atexit.unregister(self.close)
        self._thread.join()
        self._cleanup.close()

    def call(
        self,
        name: str,
        fields: Fields,
        *,
        reads: bool = False,
        peer: str = "",
        rows: int = 0,
        until: float = math.inf,
    ) -> Any:
        """Send a request with these fields until it is answered, so it must be safe to repeat.

        Unless it only `reads`, a refusal counts only if it answers the last copy: a later one may be
        carried out. `peer` names who offers the service, if not the state node. A request with many
        `rows` is given longer, since each copy of it would keep the peer busy anew. No wait goes past
        `until`, a time.monotonic().
        """
        kind = service_type(name)
        request = kind.Request(**fields)
        with self._open():
            if name not in self._clients:
                self._clients[name] = self._node.create_client(kind, name, qos_profile=qos.SERVICE)
            client = self._clients[name]
        start, retry = time.monotonic(), _FIRST_RETRY
        send_at, sent, work = start, list[Any](), rows * _SECONDS_A_ROW
        answers: SimpleQueue[Any] = SimpleQueue()
        try:
            while (now := time.monotonic()) < until and self._may_wait(
                now - start - 2 * work * bool(sent), peer
            ):
                with self._open():
                    if now >= send_at and client.service_is_ready():
                        self._known.add(peer)
                        sent.append(client.call_async(request))
                        sent[-1].add_done_callback(answers.put)
                        send_at, retry = now + retry + work, min(2 * retry, _LONGEST_RETRY)
                try:
                    answer = answers.get(timeout=min(max(send_at - now, _POLL), _CLOSE_POLL))
                except Empty:
                    continue
                if reads or answer is sent[-1] or _is_granted(answer.result()):
                    return answer.result()
                # The copies are being worked through. More at the same pace might never be caught up with.
                work = max(work, (now := time.monotonic()) - start)
                send_at = now + retry + work
        finally:
            for future in sent:
                client.remove_pending_request(future)
        raise self._unreachable(peer, time.monotonic() - start, bool(sent) and not reads)

    def ask(self, name: str, fields: Fields, **how: Any) -> Reply:
        """`call` a service that answers with a reply, and raise its refusal."""
        return granted(from_message(self.call(name, fields, **how).reply, Reply))

    def page(self, name: str, fields: Fields, listed_in: str, kind: type[T]) -> list[T]:
        """`call` a service that reads rows from the disk, which are `listed_in` a field of its answer."""
        response = self.call(name, fields, reads=True)
        if response.error:
            raise CellstoreError(Code.STORAGE_FAULT, response.error)
        return [from_message(row, kind) for row in getattr(response, listed_in)]

    @contextmanager
    def listening(self, listener: Callable[[Order], None]) -> Iterator[None]:
        with self._open():
            if not self._subscribed:
                subscribe_in_batches(self._node, msg.Order, names.ORDERS, qos.ORDERS, self._hear)
                self._subscribed = True
            self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    @contextmanager
    def _open(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise CellstoreError(Code.UNREACHABLE, "this client has been closed")
            yield

    def _may_wait(self, waited: float, peer: str) -> bool:
        if not (peer or peer in self._known or waited < self._timeout):
            # Its nodes show that a warehouse is there, with its state node starting or slow to be found.
            with self._open():
                nodes = set(self._node.get_node_names_and_namespaces())
            roles = (names.STATE, names.PLANNER)
            if any((role, self._namespace) in nodes or runs_here(self._node, role) for role in roles):
                self._known.add(peer)
        return waited < (self._patience if peer in self._known else self._timeout)

    def _unreachable(self, peer: str, seconds: float, in_doubt: bool) -> CellstoreError:
        place = f"namespace {self._namespace}, ROS_DOMAIN_ID {self._node.context.get_domain_id()}"
        if peer or peer in self._known:
            doubt = "; it may or may not have carried out the request" if in_doubt else ""
            message = f"{peer or 'the warehouse'} has not answered for {seconds:.0f} s ({place}){doubt}"
        else:
            message = (
                f"no warehouse is running ({place}). Start one with `cellstore up WAREHOUSE --state DIR`, "
                "or check --namespace and ROS_DOMAIN_ID. Across machines, both need --network subnet"
            )
        return (InDoubt if in_doubt else CellstoreError)(Code.UNREACHABLE, message)

    def _hear(self, messages: list[Any]) -> None:
        if listeners := list(self._listeners):
            for order in (from_message(message, Order) for message in messages):
                for listener in listeners:
                    try:
                        listener(order)
                    except Exception:  # every other call depends on this thread
                        logging.getLogger(__name__).exception("a listener failed on order %r", order.id)

    def _spin(self) -> None:
        while not self._closed:
            self._node.executor.spin_once(1.0)


def _is_granted(response: Any) -> bool:
    replies = response.replies if hasattr(response, "replies") else [response.reply]
    return all(reply.code == Code.OK for reply in replies)
