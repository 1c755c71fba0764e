"""The state node's services."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.orders.fields import CODE, named
from cellstore_core.orders.model import Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Proposal, Reply
from cellstore_core.record.documents import scan_document
from cellstore_core.runtime.garbage_collection import uncollected
from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.codec import MALFORMED, decode
from cellstore_interfaces import msg, srv
from cellstore_ros import names, qos
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.messaging import offer_waiting, service_type
from cellstore_state.act_queue import ActQueue

_LONGEST_GROUP = 0.05  # seconds of CPU spent on accepting orders before the hand-offs have their turn


def offer_services(
    node: Node, machine: StateMachine, clock: Callable[[], float], step: Callable[[], None]
) -> None:
    """Offer the services that answer quickly. `step` publishes the changes before each reply."""

    def carry_out(handle: Callable[[], Reply]) -> Reply:
        try:
            reply = handle()
        except CellstoreError as error:
            reply = Reply(error.code, error.message)
        step()
        return reply

    def offer(name: str, respond: Callable[[Any, Any], Any]) -> None:
        node.create_service(service_type(name), name, respond, qos_profile=qos.SERVICE)

    def offer_reply(name: str, handle: Callable[[Any], Reply]) -> None:
        def respond(request: Any, response: Any) -> Any:
            response.reply = to_message(carry_out(lambda: handle(request)), msg.Reply)
            return response

        offer(name, respond)

    acts = ActQueue(node, uncollected()(lambda act: carry_out(lambda: machine.operate(act, clock()))))

    def offer_act(kind: Any, name: str, read: Callable[[Any], Act]) -> None:
        async def respond(request: Any, _: Any) -> Any:
            try:
                act = read(request)
            except CellstoreError as error:
                reply = Reply(error.code, error.message)
            else:
                reply = await acts.perform(act)
            if kind is Trigger:
                return Trigger.Response(success=reply.code is Code.OK, message=reply.message)
            return kind.Response(reply=to_message(reply, msg.Reply))

        offer_waiting(node, kind, name, respond)

    def submit(message: Any) -> Reply:
        return machine.submit(from_message(message, Request), clock())

    def extend(request: Any) -> Reply:
        return machine.extend(from_message(request.proposal, Proposal), clock())

    def submit_orders(call: Any, _: Any) -> Any:
        replies = machine.submit_all(_in_time(call.requests), clock())
        step()
        if call.requests and not replies:  # the first is malformed
            replies = [carry_out(lambda: submit(call.requests[0]))]
        return srv.SubmitOrders.Response(replies=[to_message(reply, msg.Reply) for reply in replies])

    def read_code(request: Any) -> Reply:
        scan = machine.read_code(named("scan", CODE.check, request.scan))
        return Reply(Code.OK, json.dumps(scan_document(scan)))

    def note_delivery(request: Any) -> Reply:
        return machine.note_delivery(request.number, clock()) if request.sending else machine.delivery()

    offer(names.SUBMIT_ORDERS, submit_orders)
    offer_reply(names.READ_CODE, read_code)
    offer_reply(names.NOTE_DELIVERY, note_delivery)
    offer_reply(names.SUBMIT_ORDER, lambda r: submit(r.request))
    offer_reply(names.EXTEND_PLAN, extend)
    offer_reply(names.CANCEL_ORDER, lambda r: machine.cancel(r.order_id, clock(), r.by))
    offer_reply(names.GET_ORDER, lambda r: machine.lookup(r.order_id))
    offer_act(srv.Operate, names.OPERATE, lambda r: from_message(r.act, Act))
    offer_act(srv.OperateJson, names.OPERATE_JSON, lambda r: _act(r.json))
    offer_act(Trigger, names.PAUSE, lambda _: Act(Verb.PAUSE))
    offer_act(Trigger, names.RESUME, lambda _: Act(Verb.RESUME))
    offer_act(Trigger, names.STOP, lambda _: Act(Verb.STOP))


def _in_time(messages: Iterable[Any]) -> Iterator[Request]:
    """As many of the requests as there is time for, up to a malformed one."""
    deadline = time.thread_time() + _LONGEST_GROUP
    with suppress(InputError):
        for message in messages:
            yield from_message(message, Request)
            if time.thread_time() >= deadline:
                return


@uncollected()
def _act(text: str) -> Act:
    try:
        return decode(Act, text)
    except MALFORMED:
        raise InputError("`json` must be an object with the fields of an Act") from None
