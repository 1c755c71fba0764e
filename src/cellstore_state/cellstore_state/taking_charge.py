"""Opens the record and starts the state node. While another has the database, it stands by."""

from __future__ import annotations

from pathlib import Path

from rclpy.node import Node

from cellstore_core.layout.file import read_warehouse
from cellstore_core.storage.database import Disconnected, InUse
from cellstore_core.storage.store import Store
from cellstore_ros.clock import every
from cellstore_ros.parameters import parameter
from cellstore_ros.presence import Claim
from cellstore_state.node import StateNode

_POLL = 0.25  # seconds between tries for the database's lock


class TakingCharge:
    """A state node that loses the lock ends, and is a standby when it has been started again."""

    def __init__(self, node: Node, claim: Claim) -> None:
        warehouse = read_warehouse(parameter(node, "warehouse", "", "The warehouse file", required=True))
        folder = parameter(node, "state", "", "The folder for all that outlasts a restart", required=True)
        apply_changes = parameter(node, "apply_changes", False, "Apply an edited warehouse file")
        self._checks = parameter(node, "check", True, "Read every page of a SQLite record first")
        self._node, self._claim, self._folder = node, claim, Path(folder)
        self._state = StateNode(node, claim, warehouse, apply_changes)
        self._waits_for = ""
        claim.listen()
        self._timer = every(node, _POLL, self._try_lock)
        self._try_lock()

    def close(self) -> None:
        self._state.close()
        self._claim.close()

    def _try_lock(self) -> None:
        try:
            store = Store(self._folder, check=self._checks)
        except (InUse, Disconnected) as error:
            if not self._claim.system:
                raise
            if error.message != self._waits_for:
                self._node.get_logger().info(f"standing by: {error}")
            self._waits_for = error.message
            self._claim.stand_by(error.message)
        else:
            self._timer.cancel()
            self._state.start(store)
