"""The record as JSON, the same for every front end. Times are seconds since 1970, or null."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import is_parent, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Announcement, Container, Instruction, Order
from cellstore_core.protocol.record import Block, Entry, Hold, Movement, Phase, Snapshot, Transfer
from cellstore_core.reasons import Reason
from cellstore_core.record.queries import Forecast

Document = dict[str, Any]


def reason_document(reason: Reason | None) -> Document | None:
    return asdict(reason) if reason else None


def order_document(order: Order) -> Document:
    request, (sku, quantity) = order.request, _asked(order)
    return {
        "id": order.id,
        "op": order.op.value,
        "container": order.container,
        "state": order.state.value,
        "reason": order.reason,
        "why": reason_document(order.why),
        "code": None if order.code is Code.NOT_SET else order.code.label,
        "stage": order.stage.value,
        "port": order.port or None,
        "cell": order.cell,
        "to": request.to,
        "sku": sku or None,
        "quantity": quantity or None,
        "pick": request.pick,
        "priority": order.priority,
        "due": request.due or None,
        "group": request.group or None,
        "moves": order.moves,
        "accepted": order.accepted or None,
        "ended": order.ended or None,
        "by": request.by or None,
        "taken": _taken(order),
        "part_of": order.part_of or None,
        "lines": list(map(asdict, order.lines)),
        "instructions": list(map(instruction_document, order.instructions)),
    }


def _asked(order: Order) -> tuple[str, int]:
    """The goods that an order states. For a shipment's visit, those of the SKU that is next."""
    if not (order.part_of and order.op is Op.UNLOAD and (left := to_do(order) or order.instructions)):
        return order.request.sku, order.request.quantity
    return left[0].goods.sku, sum(each.goods.quantity for each in left if each.goods.sku == left[0].goods.sku)


def _taken(order: Order) -> int | None:
    done = [each.done for each in order.instructions if each.done is not None]
    return sum(done) if done and ORDER_KINDS[order.op].issues_goods else None


def instruction_document(instruction: Instruction) -> Document:
    more = {"order": instruction.order, "container": instruction.container or None, "done": instruction.done}
    return asdict(instruction.goods) | more


def movement_document(movement: Movement) -> Document:
    return asdict(movement) | {"order": movement.order or None, "by": movement.by or None}


def hold_document(hold: Hold) -> Document:
    return {key: value or None for key, value in asdict(hold).items()} | {"exempt": hold.exempt}


def container_document(container: Container) -> Document:
    return {
        "id": container.id,
        "at": container.at,
        "mass": container.mass or None,
        "fragility": container.fragility,
        "items": [
            {"sku": i.sku, "quantity": i.quantity, "lot": i.lot, "version": i.version, "expiry": i.expiry}
            for i in container.items
        ],
        "hold": container.hold or None,
        "received": container.received or None,
        "counted": container.counted or None,
    }


def entry_document(entry: Entry) -> Document:
    described = {"text": entry.text, "why": reason_document(entry.why), "note": entry.note or None}
    return {
        "container": entry.container or None,
        "from": entry.source,
        "to": entry.target,
        "order": entry.order or None,
        "time": entry.time,
        "number": entry.number,
        "event": entry.event,
        "by": entry.by or None,
        "port": entry.port or None,
        **(described if entry.event != "transfer" else {}),
    }


def forecast_document(forecast: Forecast) -> Document:
    return asdict(forecast) | {"due": forecast.due}


def status_document(snapshot: Snapshot) -> Document:
    condition, heading = snapshot.condition, towards(snapshot)
    return {
        "containers": [
            container_document(c) | ({"towards": heading[c.id]} if c.id in heading else {})
            for c in snapshot.containers
        ],
        "orders": [order_document(order) for order in snapshot.orders if not is_parent(order)],
        "shipments": [order_document(order) for order in snapshot.orders if is_parent(order)],
        "holds": list(map(hold_document, snapshot.holds)),
        "sensors": snapshot.sensors,
        "mode": condition.mode.value,
        "reason": condition.reason,
        "why": reason_document(condition.why),
        "blocked": list(map(_block_document, condition.blocks)),
        "segments": [
            {
                "name": s.name,
                "problem": s.problem,
                "simulated": s.simulated,
                "speed": s.speed,
                "why": reason_document(s.why),
            }
            for s in condition.segments
        ],
        "transfers": list(map(_transfer_document, under_way(snapshot))),
        "announcements": list(map(_announcement_document, snapshot.announcements)),
    }


def under_way(snapshot: Snapshot) -> list[Transfer]:
    return [transfer for transfer in snapshot.transfers if transfer.phase is not Phase.PLANNED]


def towards(snapshot: Snapshot) -> dict[str, Coord]:
    """The next cell of each container that is on its way, or stuck, between two."""
    return {
        name: cell
        for transfer in under_way(snapshot)
        for name, cell in zip(transfer.containers, transfer.cells[1:], strict=False)
    }


def _block_document(block: Block) -> Document:
    return {
        "at": block.at,
        "cause": block.cause.value,
        "axes": block.axes,
        "reason": block.reason,
        "why": reason_document(block.why),
    }


def _transfer_document(transfer: Transfer) -> Document:
    return {
        "kind": transfer.kind.name.lower(),
        "containers": transfer.containers,
        "cells": transfer.cells,
        "order": transfer.order or None,
        "phase": transfer.phase.value,
        "reason": transfer.reason,
        "why": reason_document(transfer.why),
    }


def _announcement_document(announcement: Announcement) -> Document:
    return {
        "container": announcement.container or None,
        "sku": announcement.sku or None,
        "port": announcement.port or None,
        "expected": announcement.expected,
        "expires": announcement.expires,
    }
