"""The queue of operators' acts, in which a stop goes first."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from rclpy.node import Node
from rclpy.task import Future

from cellstore_core.errors import Code
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Reply

_MOST_IN_A_ROW = 1000  # requests taken in before an act has its turn, however many more keep coming
_OVERTAKEN = Reply(Code.NOT_NOW, "a stop came while this resume was waiting, so the warehouse stays stopped")


class ActQueue:
    """Carries out a stop at once, and other acts in the order in which they came.

    ROS 2 hands over a service's requests one by one, oldest first. So before each act, the queue takes in
    all the requests that wait, to find a stop among them.
    """

    def __init__(self, node: Node, carry_out: Callable[[Act], Reply]) -> None:
        self._carry_out = carry_out
        self._waiting = deque[tuple[Act, Future]]()
        # A client sends a request until it is answered.
        self._overtaken_keys = deque[str](maxlen=_MOST_IN_A_ROW)
        self._more_may_wait, self._taken_in = False, 0
        self._turn = node.create_guard_condition(self._next_act)

    async def perform(self, act: Act) -> Reply:
        self._more_may_wait = True
        if act.verb is Verb.STOP:
            self._refuse_resumes()
            return self._carry_out(act)
        if act.verb is Verb.RESUME and act.key and act.key in self._overtaken_keys:
            return _OVERTAKEN
        self._waiting.append((act, reply := Future()))
        self._turn.trigger()
        return await reply

    def _refuse_resumes(self) -> None:
        """A resume that was sent before a stop must not undo it."""
        for entry in [entry for entry in self._waiting if entry[0].verb is Verb.RESUME]:
            self._waiting.remove(entry)
            self._overtaken_keys.append(entry[0].key)
            entry[1].set_result(_OVERTAKEN)

    def _next_act(self) -> None:
        if self._more_may_wait and self._taken_in < _MOST_IN_A_ROW:
            self._more_may_wait, self._taken_in = False, self._taken_in + 1
        elif self._waiting:
            act, reply = self._waiting.popleft()
            reply.set_result(self._carry_out(act))
            self._more_may_wait, self._taken_in = True, 0
        if self._waiting:
            self._turn.trigger()
