"""The state node's part in stations and the host's link: reading codes, deliveries, and the alarms' timer."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.fields import CODE, named
from cellstore_core.protocol.record import Reply
from cellstore_core.record.documents import scan_document
from cellstore_core.state.alarms import REVIEW_PERIOD
from cellstore_core.state.machine import StateMachine
from cellstore_interfaces import msg, srv
from cellstore_ros import names, qos
from cellstore_ros.clock import every
from cellstore_ros.convert import to_message


def offer_host_services(
    node: Node, machine: StateMachine, clock: Callable[[], float], step: Callable[[], None]
) -> None:
    def read_code(request: Any, _: Any) -> Any:
        try:
            scan = machine.read_code(named("scan", CODE.check, request.scan))
            reply = Reply(Code.OK, json.dumps(scan_document(scan)))
        except CellstoreError as error:
            reply = Reply(error.code, error.message)
        return srv.ReadCode.Response(reply=to_message(reply, msg.Reply))

    def note_delivery(request: Any, _: Any) -> Any:
        reply = machine.note_delivery(request.number, clock()) if request.sending else machine.delivery()
        step()
        return srv.NoteDelivery.Response(reply=to_message(reply, msg.Reply))

    def review_alarms() -> None:
        machine.review_alarms(clock())
        step()

    node.create_service(srv.ReadCode, names.READ_CODE, read_code, qos_profile=qos.SERVICE)
    node.create_service(srv.NoteDelivery, names.NOTE_DELIVERY, note_delivery, qos_profile=qos.SERVICE)
    every(node, REVIEW_PERIOD, review_alarms)
