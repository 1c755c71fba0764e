"""Runs the dispatcher's searches on a thread of their own, and hands their proposals to the state node."""

from __future__ import annotations

import queue
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from cellstore_core.dispatch.dispatcher import Dispatcher
from cellstore_core.protocol.record import Reply
from cellstore_core.record.mirror import Mirror
from cellstore_interfaces import msg, srv
from cellstore_planner.burst import BurstDetector
from cellstore_ros import names
from cellstore_ros.clock import MachineClock, every
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.messaging import Caller

_PERIOD = 0.25  # seconds between looks for work when nothing changes
_REPLY_DEADLINE = 2.0  # seconds, and a millisecond more for each transfer
_PAUSE_AFTER_FAILURE = 2.0  # seconds


class Searching:
    """Runs the planner's searches off the node's thread, and offers their plans to the state node."""

    def __init__(self, node: Node, mirror: Mirror, burst: BurstDetector) -> None:
        self.warm = False
        self.stands_by = False  # another computer is in charge, so it only gets ready
        self.failure = ""  # of the last search
        self.last_seconds = self.longest_seconds = 0.0
        self._began: float | None = None  # of the search that is running
        self._node, self._mirror, self._burst = node, mirror, burst
        self._clock = MachineClock(node)
        self._dispatcher = Dispatcher(mirror)
        self._extend = Caller(node, names.EXTEND_PLAN)
        self._busy = False
        self._resume_at = 0.0
        self._work: queue.SimpleQueue[tuple[Callable[[], Any], Callable[[Any], None]]] = queue.SimpleQueue()
        self._handing_back = threading.Lock()
        threading.Thread(target=self._serve, name="search", daemon=True).start()
        every(node, _PERIOD, self.advance)

    def close(self) -> None:
        self._handing_back.acquire()  # for good: the executor is about to go

    @property
    def running_seconds(self) -> float:
        """How long the present search has taken so far."""
        began = self._began
        return 0.0 if began is None else time.monotonic() - began

    def advance(self) -> None:
        """Start the next search, if there is anything to plan and none is running."""
        if self._busy or not self._mirror.in_sync or time.monotonic() < self._resume_at or self._burst.is_on:
            return
        if not self.warm:
            self._start(self._dispatcher.warm_up, self._warmed)
        elif not self.stands_by and (task := self._dispatcher.prepare(self._clock())):
            self._start(partial(self._search, task), partial(self._propose, task))

    def _start(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        self._busy = True
        self._work.put((work, done))

    def _serve(self) -> None:
        while True:
            work, done = self._work.get()
            try:
                outcome, self.failure = work(), ""
            except Exception as error:
                # Goals and cancels still need this node, and the next change may get past the fault.
                if repr(error) != self.failure:
                    self._node.get_logger().error(traceback.format_exc())
                outcome, self.failure = None, repr(error)
                self._resume_at = time.monotonic() + _PAUSE_AFTER_FAILURE
            with self._handing_back:
                self._node.executor.create_task(done, outcome)

    def _search(self, task: Any) -> Any:
        began = self._began = time.monotonic()
        try:
            proposal = task.run()
        finally:
            self._began = None
        self.last_seconds = time.monotonic() - began
        self.longest_seconds = max(self.longest_seconds, self.last_seconds)
        return proposal and to_message(proposal, msg.Proposal)

    def _warmed(self, _: object) -> None:
        self.warm, self._busy = not self.failure, False
        self.advance()

    def _propose(self, task: Any, proposal: Any) -> None:
        if proposal is None:
            self._finish(task, None)
        else:
            deadline = _REPLY_DEADLINE + len(proposal.transfers) / 1000
            self._extend.call(
                srv.ExtendPlan.Request(proposal=proposal), deadline, partial(self._finish, task)
            )

    def _finish(self, task: Any, response: Any) -> None:
        self._dispatcher.finish(task, response and from_message(response.reply, Reply))
        self._busy = False
        self.advance()
