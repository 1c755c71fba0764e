"""Makes sure that a namespace has one state node and one planner, and tells `up` when nodes are ready.

ROS 2's graph cannot decide this: it lists a killed node for another 20 s, which would block its restart.
Where several computers share a database, its lock decides instead, and each planner follows its state node.
"""

from __future__ import annotations

import hashlib
import os
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from cellstore_core.errors import CellstoreError, Code
from cellstore_interfaces.msg import Presence
from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_ros.parameters import parameter

_PERIOD = 0.25  # seconds
_DRIVER_PERIOD = 1.0  # seconds; there are many drivers, and none has to object to another
_LISTEN = 1.0  # seconds in which a node on another machine can object


class Claim:
    """A node's hold on its role. Raises CellstoreError, now or from the executor, if another has it."""

    def __init__(self, node: Node, role: str, system: str = "") -> None:
        """`system` names the nodes that were started together, if others may share their database."""
        self._node, self._role, self.system = node, role, system
        self._lock = None if system else lock_role(node, role)  # which a frozen node would keep
        self._record = ""
        self._born = time.monotonic()
        self._serving = False
        self._publisher = node.create_publisher(Presence, names.PRESENCE, qos.PRESENCE)
        node.create_subscription(Presence, names.PRESENCE, self._hear, qos.PRESENCE)

    def listen(self) -> None:
        """Wait out what is left of the time for objections. Call it before acting in the role."""
        while not self.system and (left := self._born + _LISTEN - time.monotonic()) > 0:
            self._node.executor.spin_once(left)
        for _ in range(0 if self.system else qos.PRESENCE.depth):
            self._node.executor.spin_once(0)

    def announce(self, waiting: Callable[[], str], record: str = "") -> None:
        """From now on, tell everybody that the role is taken, and what the node is waiting for.

        State nodes that name the same `record` raise no objection to each other.
        """
        self._serving, self._record = True, record
        if record:
            self._born = time.monotonic()

        def repeat() -> None:
            uptime, system = time.monotonic() - self._born, self.system
            _say(self._publisher, self._role, uptime=uptime, waiting=waiting(), system=system, record=record)

        every(self._node, _PERIOD, repeat)

    def stand_by(self, why: str) -> None:
        """Tell `up` that another state node is in charge."""
        _say(self._publisher, names.STANDBY, waiting=why)

    def close(self) -> None:
        if self._lock:
            self._lock.close()

    def _hear(self, other: Any) -> None:
        if other.role != self._role or (other.host, other.pid) == (socket.gethostname(), os.getpid()):
            return
        if self.system and self._record in ("", other.record):
            return
        if not self._serving or other.uptime > time.monotonic() - self._born:
            raise _taken(self._node, self._role, f"on {other.host} (process {other.pid})")


def system_parameter(node: Node) -> str:
    meaning = (
        "With a database that a standby may share: a name that only this state node and its planner have"
    )
    return parameter(node, "system", "", meaning)


def follow_state_node(node: Node, system: str, take_over: Callable[[], None]) -> None:
    """Call back once this system's state node is in charge, and end the node when another one is."""
    heard: list[float] = []

    def hear(other: Any) -> None:
        if other.role == names.STATE and other.system == system:
            if not heard:
                take_over()
            heard[:] = [time.monotonic()]
        elif other.role == names.STATE and heard and time.monotonic() > heard[0] + _LISTEN:
            raise CellstoreError(Code.NOT_NOW, f"the state node on {other.host} has taken over")

    node.create_subscription(Presence, names.PRESENCE, hear, qos.PRESENCE)


def announce_driver(node: Node) -> None:
    """Tell `up` that this driver node has taken its segments and their options."""
    publisher = node.create_publisher(Presence, names.PRESENCE, qos.PRESENCE)
    born = time.monotonic()
    every(node, _DRIVER_PERIOD, lambda: _say(publisher, names.DRIVER, uptime=time.monotonic() - born))


def _say(publisher: Publisher, role: str, **fields: object) -> None:
    publisher.publish(Presence(role=role, host=socket.gethostname(), pid=os.getpid(), **fields))


def lock_role(node: Node, role: str) -> socket.socket:
    """On one machine the kernel decides: an abstract socket's name is free again when its process ends."""
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0{_lock_name(node, role)}")
    except OSError:
        lock.close()
        raise _taken(node, role, "on this machine") from None
    return lock


def runs_here(node: Node, role: str) -> bool:
    """Whether a process on this machine has the role, however long discovery may take to find it."""
    try:
        return _lock_name(node, role).encode() in Path("/proc/net/unix").read_bytes()
    except OSError:
        return False


def _lock_name(node: Node, role: str) -> str:
    key = f"{node.context.get_domain_id()} {node.get_namespace()} {role}"
    return f"cellstore-{hashlib.sha256(key.encode()).hexdigest()}"


def _taken(node: Node, role: str, where: str) -> CellstoreError:
    return CellstoreError(
        Code.NOT_NOW,
        f"a {role} node already runs in the namespace {node.get_namespace()} {where}. "
        "Stop it, or give this warehouse another namespace or ROS_DOMAIN_ID",
    )
