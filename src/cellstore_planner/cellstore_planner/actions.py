"""An action server for each kind of order.

Goals that come together go to the state node together, and each is answered once its order is on disk or
refused. So a goal that a client sees accepted outlasts any crash, and has its place in the sequence.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rclpy.action import CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import trim
from cellstore_core.motion.step import Op
from cellstore_core.orders.lifecycle import refused
from cellstore_core.orders.model import Request
from cellstore_core.protocol.record import Reply
from cellstore_core.record.mirror import OrderProgress
from cellstore_interfaces import action, msg, srv
from cellstore_planner.burst import BurstDetector
from cellstore_planner.goals import Goal, Goals, feedback_of, outcome_of
from cellstore_planner.server import Server
from cellstore_ros import names, qos
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.messaging import Caller, never_silent

_ATTEMPT = 0.5  # seconds; submitting and cancelling can both be repeated
_LONGEST_ATTEMPT = 4.0  # seconds; a late answer is lost, and each attempt adds to a busy state node's work
_PATIENCE = 15.0  # seconds; enough for the state node to be started again


@dataclass
class _Arrival:
    """A goal that its client has not yet seen accepted."""

    message: Any  # kept, so that no other gets its id
    request: Request
    goal: Goal
    reply: Reply | None = None


class Actions:
    """Turns goals into orders, and the orders' ends into results."""

    def __init__(self, node: Node, goals: Goals, burst: BurstDetector, result_timeout: float) -> None:
        self._goals, self._burst = goals, burst
        self._submit = Caller(node, names.SUBMIT_ORDERS)
        self._cancel = Caller(node, names.CANCEL_ORDER)
        self._arriving: dict[int, _Arrival] = {}  # by the id of its message, until the goal is accepted
        self._open: dict[bytes, Goal] = {}
        self._unreachable = False
        group = MutuallyExclusiveCallbackGroup()
        self._servers = {
            op: Server(
                node,
                getattr(action, op.title()),
                op.value,
                never_silent(node, partial(self._submit_all, op)),
                callback_group=group,
                # A rejected goal cannot say why, so a refusal is accepted and then aborted.
                goal_callback=lambda _: GoalResponse.ACCEPT,
                handle_accepted_callback=self._on_accepted,
                cancel_callback=never_silent(node, self._on_cancel),
                goal_service_qos_profile=qos.SERVICE,
                result_service_qos_profile=qos.SERVICE,
                cancel_service_qos_profile=qos.SERVICE,
                feedback_pub_qos_profile=qos.FEEDBACK,
                result_timeout=int(result_timeout),
            )
            for op in Op
        }

    def close(self) -> None:
        for server in self._servers.values():
            server.destroy()

    async def _ask(self, caller: Caller, request: object) -> Any:
        """Once the state node has been given up on, the goals that queued up meanwhile get one attempt."""
        give_up, attempt = time.monotonic() + (0.0 if self._unreachable else _PATIENCE), _ATTEMPT
        while (response := await caller.ask(request, attempt)) is None and time.monotonic() < give_up:
            attempt = max(_ATTEMPT, min(2 * attempt, _LONGEST_ATTEMPT, give_up - time.monotonic()))
        self._unreachable = response is None
        return response

    async def _submit_all(self, op: Op, messages: list[Any]) -> None:
        for left in self._arriving.values():  # its client went away before it could be answered
            self._goals.remove(left.goal)
        self._arriving.clear()
        unsent: list[tuple[_Arrival, Any]] = []
        for message in messages:
            request = from_message(message, Request, op=op)
            arrival = self._arriving[id(message)] = _Arrival(message, request, Goal(trim(request.order_id)))
            self._goals.add(arrival.goal)
            try:
                unsent.append((arrival, to_message(request, msg.OrderRequest)))
            except CellstoreError as error:
                arrival.reply = Reply(error.code, error.message)
        most = len(unsent)
        self._burst.note(len(messages))
        while unsent:
            call = srv.SubmitOrders.Request(requests=[request for _, request in unsent[:most]])
            if (response := await self._ask(self._submit, call)) is None:
                return
            self._burst.note(len(messages))
            for (arrival, _), answer in zip(unsent, response.replies, strict=False):
                arrival.reply = from_message(answer, Reply)
            unsent, most = unsent[len(response.replies) :], 2 * len(response.replies)

    def _on_accepted(self, handle: ServerGoalHandle) -> None:
        arrival = self._arriving.pop(id(handle.request))
        goal, request, reply = arrival.goal, arrival.request, arrival.reply or _no_answer(arrival.request)
        server = self._servers[request.op]
        self._open[bytes(handle.goal_id.uuid)] = goal
        server.status.add(handle)
        goal.repeated = reply.repeated
        goal.tell = lambda progress: handle.publish_feedback(server.action_type.Feedback(progress=progress))
        goal.end = lambda _: server.notify_execute(handle, partial(self._conclude, server))
        handle.execute()

        order = reply.order or refused(request, reply.code, reply.message)
        if reply.code is not Code.OK:
            goal.outcome = replace(reply, order=order)
        elif not order.is_open:
            goal.outcome = outcome_of(order)
        else:
            if not self._burst.is_on:
                progress = OrderProgress(order, None, order.moves, 0, 0.0, order.port, None, order.reason)
                goal.tell(feedback_of(progress))
            self._goals.queue_feedback(order.id)
        if goal.outcome:
            self._goals.remove(goal)
            goal.end(goal)

    async def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        goal = self._open.get(bytes(handle.goal_id.uuid))
        if goal is None or goal.outcome or goal.end is None:
            return CancelResponse.REJECT
        # The order's end can overtake the reply, and a goal can end as cancelled only after this returns.
        end, goal.end = goal.end, lambda _: None
        response = await self._ask(self._cancel, srv.CancelOrder.Request(order_id=goal.order_id))
        goal.end = end
        if goal.outcome:
            end(goal)
            return CancelResponse.ACCEPT if goal.outcome.code is Code.CANCELLED else CancelResponse.REJECT
        return CancelResponse.ACCEPT if response and response.reply.code == Code.OK else CancelResponse.REJECT

    def _conclude(self, server: Server, handle: ServerGoalHandle) -> Any:
        goal = self._open.pop(bytes(handle.goal_id.uuid))
        outcome = goal.outcome
        assert outcome is not None
        if outcome.code in (Code.OK, Code.SHORT):
            handle.succeed()
        elif outcome.code is Code.CANCELLED and handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        server.status.publish()
        result = server.action_type.Result(
            error_code=int(outcome.code), error_msg=outcome.message, repeated=goal.repeated
        )
        if outcome.order:
            result.order = to_message(outcome.order, msg.Order)
            if server.action_type is action.Ship:
                result.lines = [
                    to_message(line, msg.Line, missing=line.short) for line in outcome.order.lines
                ]
        return result


def _no_answer(request: Request) -> Reply:
    return Reply(
        Code.UNREACHABLE,
        "the state node does not answer, so it is not known whether the order was accepted. "
        f"Send it again with the order id {request.order_id}",
    )
