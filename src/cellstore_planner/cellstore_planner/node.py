"""The planner node: a mirror of the record, the search that extends its plan, and the action servers."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence

from rclpy.node import Node

from cellstore_core.errors import InputError
from cellstore_core.protocol.record import Change
from cellstore_planner.actions import Actions
from cellstore_planner.burst import BurstDetector
from cellstore_planner.goals import Goals
from cellstore_planner.ports import Ports
from cellstore_planner.searching import Searching
from cellstore_ros.diagnostics import ERROR, OK, PLANNING, WARN, Health, publish_health
from cellstore_ros.following import Follower
from cellstore_ros.parameters import parameter
from cellstore_ros.presence import Claim, follow_state_node

_LONG_SEARCH = 15.0  # seconds
_LONGEST_SILENCE = 10.0  # seconds


class PlannerNode:
    def __init__(self, node: Node, claim: Claim) -> None:
        self._node, self._claim, self._began = node, claim, time.monotonic()
        self._result_timeout = parameter(node, "result_timeout", 60.0, "Seconds for which a result is kept")
        if not 1 <= self._result_timeout <= 86400:
            raise InputError("the parameter `result_timeout` must be from 1 to 86400 seconds")
        claim.listen()
        self._follower = Follower(node, self._on_changes, self._on_snapshot)
        self._burst = BurstDetector()
        self._goals = Goals(node, self._follower.mirror, self._burst)
        self._searching = Searching(node, self._follower.mirror, self._burst)
        self._actions: Actions | None = None
        Ports(node, self._follower)
        publish_health(node, self._health)
        claim.announce(self._waiting)
        if claim.system:
            self._searching.stands_by = True
            follow_state_node(node, claim.system, self._take_over)

    def _take_over(self) -> None:
        self._searching.stands_by = False
        if self._follower.mirror.in_sync:
            self._on_snapshot()

    def close(self) -> None:
        if self._actions:
            self._actions.close()
        self._searching.close()
        self._claim.close()

    def _on_changes(self, changes: Sequence[Change]) -> None:
        self._searching.advance()
        self._goals.note(changes)

    def _on_snapshot(self) -> None:
        # The servers appear only now, so that a client's wait for them is a wait for the whole system.
        if not (self._actions or self._searching.stands_by):
            self._actions = Actions(self._node, self._goals, self._burst, self._result_timeout)
        self._searching.advance()
        self._goals.review()

    def _waiting(self) -> str:
        if not self._follower.mirror.in_sync:
            # A standby may have no state node to hear, and can then get no readier.
            alone = self._searching.stands_by and time.monotonic() > self._began + _LONGEST_SILENCE
            return "" if alone else "the state node"
        return "" if self._searching.warm else "the search, which is compiled at its first start"

    def _health(self) -> Iterator[Health]:
        mirror, silence = self._follower.mirror, time.monotonic() - self._follower.heard
        level, message = OK, "ready"
        if self._searching.stands_by:
            return
        if self._searching.failure:
            level, message = ERROR, f"the search failed: {self._searching.failure}"
        elif waiting := self._waiting():
            level, message = WARN, f"waits for {waiting}"
        elif (seconds := self._searching.running_seconds) > _LONG_SEARCH:
            level, message = WARN, f"one search has run for {seconds:.0f} s"
        elif silence > mirror.layout.warehouse.supervision.silence:
            level, message = WARN, "the state node is silent"
        values = {
            "open orders": len(mirror.orders),
            "open goals": len(self._goals),
            "last search, s": f"{self._searching.last_seconds:.4f}",
            "longest search, s": f"{self._searching.longest_seconds:.4f}",
        }
        yield Health(PLANNING, level, message, values)
