"""Whether the planner works. The state node cannot say: to it, a hung planner is one with nothing to add."""

from __future__ import annotations

import secrets
import threading
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from cellstore_ros import names, qos
from cellstore_ros.diagnostics import OK, PLANNING
from cellstore_ros.lifecycle import open_node

_DISCOVERY = 10.0  # seconds in which the first word may take its time
_SILENCE = 5.0  # seconds; it speaks once a second
_POLL = 0.2  # seconds


class PlannerMonitor:
    """Listens to the planner's diagnostics, from the first question until `stop` is set."""

    def __init__(self, namespace: str, stop: threading.Event) -> None:
        self._namespace, self._stop = names.namespace(namespace), stop
        self._thread = threading.Thread(target=self._listen, name="planner watch")
        self._trouble, self._due = "", 0.0

    def trouble(self) -> str:
        """What is wrong with the planner; empty if all is well. Call it from one thread at a time."""
        if not self._due:
            self._due = time.monotonic() + _DISCOVERY
            self._thread.start()
        if time.monotonic() > self._due:
            return "the planner does not answer; if that lasts, end its process, which is then started again"
        return self._trouble

    def _listen(self) -> None:
        with open_node(f"watch_{secrets.token_hex(4)}", self._namespace) as node:
            node.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._hear, qos.DIAGNOSTICS)
            while not self._stop.is_set() and threading.main_thread().is_alive():
                node.executor.spin_once(_POLL)

    def _hear(self, array: Any) -> None:
        for status in array.status:
            if status.hardware_id == self._namespace and status.name.endswith(f": {PLANNING}"):
                self._trouble = "" if status.level == OK else f"the planner reports: {status.message}"
                self._due = time.monotonic() + _SILENCE
