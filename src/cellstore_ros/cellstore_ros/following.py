"""Keeps a mirror of the state node's record up to date."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node

from cellstore_core.protocol.record import Change, Snapshot
from cellstore_core.record.mirror import Mirror
from cellstore_core.storage.pages import joined, read_page
from cellstore_interfaces import msg, srv
from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_ros.convert import from_message
from cellstore_ros.messaging import Caller, subscribe_in_batches

_FIRST_DEADLINE = 1.0  # seconds; a service's first reply can be lost
_LONGEST_DEADLINE = 8.0  # seconds; a state node that is busy answers late, and asking again would not help


class Follower:
    """Applies changes to `mirror`, and fetches a snapshot at the start and after a gap.

    `on_changes` gets every batch of changes, even while the mirror is out of sync.
    """

    def __init__(
        self,
        node: Node,
        on_changes: Callable[[Sequence[Change]], None] = lambda changes: None,
        on_snapshot: Callable[[], None] = lambda: None,
    ) -> None:
        self.mirror = Mirror()
        self.heard = -float("inf")  # time.monotonic() of the last word from the state node
        self._on_changes, self._on_snapshot = on_changes, on_snapshot
        self._snapshots = Caller(node, names.READ_SNAPSHOT)
        self._copy = ""
        self._pages: list[Snapshot] = []
        self._asking = False
        self._deadline = _FIRST_DEADLINE
        self._node = node
        self._subscription: Any = None
        self._timer = every(node, 0.25, self._resync)
        self.follow(True)

    def follow(self, on: bool) -> None:
        """While it is off, changes cost neither side anything, and the mirror is out of sync."""
        if on and self._subscription is None:
            self.mirror.in_sync, self._copy, self._pages = False, "", []
            self._subscription = subscribe_in_batches(
                self._node, msg.Change, names.CHANGES, qos.CHANGES, self._apply
            )
            self._timer.reset()
        elif not on and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription, self.mirror.in_sync = None, False
            self._timer.cancel()

    def _apply(self, messages: list[Any]) -> None:
        self.heard = time.monotonic()
        changes = [from_message(message, Change) for message in messages]
        for change in changes:
            self.mirror.apply(change)
        self._on_changes(changes)
        self._resync()

    def _resync(self) -> None:
        if not self.mirror.in_sync and not self._asking and self._snapshots.connected:
            self._asking = True
            self._copy = self._copy or secrets.token_hex(8)
            request = srv.ReadSnapshot.Request(copy=self._copy, page=len(self._pages))
            self._snapshots.call(request, self._deadline, partial(self._load, self._pages))

    def _load(self, pages: list[Snapshot], response: Any) -> None:
        self._asking = False
        if response is None:
            self._deadline = min(2 * self._deadline, _LONGEST_DEADLINE)
            return
        self.heard, self._deadline = time.monotonic(), _FIRST_DEADLINE
        if response.pages:
            pages.append(read_page(response.json))
        # The changes in between were not heard if following was switched off meanwhile.
        current = pages is self._pages and self._subscription is not None
        if not current or len(pages) >= response.pages:
            self._copy, self._pages = "", []
        if current and len(pages) == response.pages > 0:
            self.mirror.load(joined(pages))
            self._on_snapshot()
        elif self._subscription is not None:
            self._resync()
