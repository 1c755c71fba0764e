"""A running warehouse, from its start until it is ready, and until it has stopped."""

from __future__ import annotations

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from rclpy.node import Node

from cellstore_bringup import preflight
from cellstore_bringup.node_list import NodeList
from cellstore_bringup.supervisor import Supervisor
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import tell
from cellstore_interfaces.msg import Presence
from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_ros.deployment import Deployment
from cellstore_ros.lifecycle import open_node

_POLL = 0.1  # seconds
_SEGMENT_GRACE = 20.0  # seconds; after that, orders are taken although a segment is still missing
_DISCOVERY_DEADLINE = 120.0  # seconds
_REMINDER = 5.0  # seconds between words on what the start is waiting for


class Stopped(Exception):
    """The user asked for the system to stop."""


class System:
    """The supervised processes, and the node that finds out when they are ready."""

    def __init__(self, node: Node, nodes: NodeList, supervisor: Supervisor, stop: threading.Event) -> None:
        self.node, self.notices = node, nodes.notices
        self._supervisor, self._stop = supervisor, stop
        self._starting = True
        self._waiting: dict[str, str] = {}  # by role, of the nodes that have been heard
        roles = (names.STATE, names.PLANNER, names.DRIVER)
        self._announcing = sum(bool(each.package) and each.executable in roles for each in nodes.programs)
        self._heard: set[int] = set()  # process ids
        self.stands_by = ""  # why the state node is not in charge
        self._shares_database = any("system" in each.parameters for each in nodes.programs)
        self._subscription = node.create_subscription(Presence, names.PRESENCE, self._hear, qos.PRESENCE)
        every(node, _POLL, self._supervise)

    def spin_until(self, done: Callable[[], bool], seconds: float = float("inf")) -> bool:
        """Keep the processes running meanwhile. False at the deadline; raises Stopped on Ctrl-C."""
        deadline = time.monotonic() + seconds
        while not done():
            if self._stop.is_set():
                raise Stopped
            if time.monotonic() > deadline:
                return False
            self.node.executor.spin_once()
        return True

    def await_start(self, drivers_only: bool) -> None:
        """Wait until every node has announced itself. One that exits before then ends the start."""
        began = time.monotonic()

        def ready() -> bool:
            segments_due = self._waiting.get(names.STATE) == "" or time.monotonic() > began + _SEGMENT_GRACE
            planner_ready = self._waiting.get(names.PLANNER) == ""
            serving = drivers_only or (planner_ready and (segments_due or bool(self.stands_by)))
            return serving and len(self._heard & self._supervisor.pids) >= self._announcing

        while not self.spin_until(ready, _REMINDER):
            unheard = len(self._heard) < self._announcing
            waiting = self._waiting.get(names.PLANNER) or self._waiting.get(names.STATE)
            waiting = "the nodes to start" if unheard else waiting
            tell(f"{time.monotonic() - began:3.0f} s  waiting for {waiting}")
            # A large store takes minutes to load, so one node that is heard rules the network out.
            if not self._heard and time.monotonic() > began + _DISCOVERY_DEADLINE:
                raise CellstoreError(
                    Code.UNREACHABLE,
                    "the nodes run but cannot hear each other. Check that no firewall drops UDP on loopback",
                )
        if problem := self._waiting.get(names.STATE):
            tell(f"warning: {problem}")
        if not self._shares_database:
            self.node.destroy_subscription(self._subscription)
        self._starting = False

    def await_other_role(self) -> None:
        """Until a standby has taken over, or a system in charge has become a standby."""
        stood_by = bool(self.stands_by)
        while bool(self.stands_by) == stood_by:
            self.spin_until(lambda: bool(self.stands_by) != stood_by)
            self.await_start(drivers_only=False)

    def _supervise(self) -> None:
        if not self._stop.is_set():
            self._supervisor.poll(self._starting)

    def _hear(self, presence: Any) -> None:
        if presence.host == socket.gethostname() and presence.pid in self._supervisor.pids:
            self._waiting[presence.role] = presence.waiting
            self._heard.add(presence.pid)
            if presence.role == names.STATE:
                self.stands_by = ""
            elif presence.role == names.STANDBY:
                self.stands_by = presence.waiting
                self._waiting.pop(names.STATE, None)


@contextmanager
def running(deployment: Deployment, stop: threading.Event) -> Iterator[System]:
    """Start the processes and wait until orders are accepted. None of them outlasts the block."""
    nodes = preflight.prepare(deployment)
    for warning in preflight.warnings(deployment):
        tell(f"warning: {warning}")
    with (
        open_node(f"up_{os.getpid()}", deployment.namespace) as node,
        closing(Supervisor(nodes.programs, deployment.namespace)) as supervisor,
    ):
        system = System(node, nodes, supervisor, stop)
        system.await_start(deployment.drivers_only)
        yield system
