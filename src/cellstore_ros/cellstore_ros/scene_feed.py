"""The live record, followed only while somebody is looking."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rclpy.node import Node

from cellstore_core.protocol.record import Change, Phase
from cellstore_core.scene.live import live_scene
from cellstore_core.scene.model import Scene, View
from cellstore_ros.following import Follower

SILENCE = 4.0  # seconds without a word from the state node, after which it counts as lost


class SceneFeed:
    """A mirror of the record from which a viewer draws. Use it on the node's thread only."""

    def __init__(self, node: Node) -> None:
        self._follower = Follower(node, self._hear, self._reload)
        self.mirror = self._follower.mirror
        self.version = 0  # goes up whenever there is something new to draw
        self._revision = 0
        self._since: float | None = time.monotonic()  # when the looking began
        self._in_sync_at = -float("inf")

    def look(self, on: bool) -> None:
        if on != (self._since is not None):
            self._since, self._in_sync_at = time.monotonic() if on else None, -float("inf")
            self._follower.follow(on)

    @property
    def live(self) -> bool:
        """The mirror is up to date, or was a moment ago and is catching up."""
        return time.monotonic() - self._in_sync_at < SILENCE

    @property
    def lost(self) -> bool:
        """It is not live, and has had the time to be."""
        return not self.live and self._since is not None and time.monotonic() - self._since > SILENCE

    @property
    def gliding(self) -> bool:
        return any(transfer.phase is Phase.RUNNING for transfer in self.mirror.carrying.values())

    def scene(self, view: View) -> Scene:
        mirror = self.mirror
        return live_scene(
            mirror.occupancy,
            mirror.transfers.values(),
            mirror.orders.values(),
            mirror.condition,
            time.time(),
            view,
        )

    def _hear(self, changes: Sequence[Change]) -> None:
        if self.mirror.in_sync:
            self._in_sync_at = time.monotonic()
        for change in changes:
            self.version += change != Change(change.epoch, change.number, self._revision)  # no sign of life
            self._revision = change.revision

    def _reload(self) -> None:
        self._in_sync_at = time.monotonic()
        self.version += 1
