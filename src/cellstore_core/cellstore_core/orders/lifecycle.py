"""Where an order can stand, and every way from one standing to another. Nothing else moves an order on."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum, auto
from typing import Any

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.motion.step import Op
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.model import Order, OrderState, Request, Stage
from cellstore_core.reasons import Why


class Standing(StrEnum):
    """What an order's stored `state`, `stage`, `cancelling`, `returns` and `cell` mean together."""

    QUEUED = auto()
    RUNNING = auto()
    ENTERED = auto()  # a load's container is inside, on its way to a cell that stores
    AT_PORT = auto()  # it waits for a person
    LEAVING = auto()  # it goes out at its port, for good
    GOING_ROUND = auto()  # it goes out at its port, to come in again at a load port
    RETURNING = auto()  # it goes back into storage after a visit
    CANCELLING = auto()  # its container's hand-off has to end first
    PUTTING_BACK = auto()  # it is cancelled once its container is out of the port
    DONE = auto()
    FAILED = auto()
    CANCELLED = auto()


class Event(StrEnum):
    """What can happen to an order."""

    START = auto()
    ENTER = auto()
    AWAIT_PERSON = auto()
    DISPLACE = auto()
    LEAVE = auto()
    GO_ROUND = auto()
    GO_BACK = auto()
    HAND_OVER = auto()  # the container stays at the port for its next visit
    CANCEL = auto()
    PUT_BACK = auto()
    FINISH = auto()
    DROP = auto()
    FAIL = auto()
    REOPEN = auto()  # a correction has left a shipment with something to pick


class IllegalTransition(CellstoreError):
    """An event that cannot happen to an order in its present condition."""

    def __init__(self, order: Order, event: Event) -> None:
        super().__init__(Code.INTERNAL, f"order {order.id} is {standing(order)}, which allows no {event}")


_S = Standing
UNDER_WAY = (_S.QUEUED, _S.RUNNING)
_ENDS = (_S.DONE, _S.FAILED, _S.CANCELLED)

# For each event, where an order may stand before it, and where it stands after.
TRANSITIONS: dict[Event, tuple[tuple[Standing, ...], Standing]] = {
    Event.START: ((_S.QUEUED,), _S.RUNNING),
    Event.ENTER: ((*UNDER_WAY, _S.CANCELLING), _S.ENTERED),
    Event.AWAIT_PERSON: (UNDER_WAY, _S.AT_PORT),
    Event.DISPLACE: ((_S.AT_PORT, _S.LEAVING), _S.RUNNING),
    Event.LEAVE: ((*UNDER_WAY, _S.AT_PORT), _S.LEAVING),
    Event.GO_ROUND: ((_S.AT_PORT,), _S.GOING_ROUND),
    Event.GO_BACK: ((_S.AT_PORT, _S.LEAVING, _S.GOING_ROUND), _S.RETURNING),
    Event.HAND_OVER: ((_S.AT_PORT,), _S.DONE),
    Event.CANCEL: ((*UNDER_WAY, _S.AT_PORT, _S.LEAVING), _S.CANCELLING),
    Event.PUT_BACK: ((_S.CANCELLING,), _S.PUTTING_BACK),
    Event.FINISH: ((*UNDER_WAY, _S.ENTERED, _S.LEAVING, _S.RETURNING, _S.CANCELLING), _S.DONE),
    Event.DROP: ((_S.CANCELLING, _S.PUTTING_BACK), _S.CANCELLED),
    Event.REOPEN: ((_S.DONE,), _S.RUNNING),
    Event.FAIL: (tuple(each for each in _S if each not in _ENDS), _S.FAILED),
}

_RUNNING, _ENDED = {"state": OrderState.RUNNING}, {"cancelling": False, "stage": Stage.START}
_STORED: dict[Standing, dict[str, Any]] = {
    _S.RUNNING: _RUNNING | {"stage": Stage.START, "cell": None},
    _S.ENTERED: _RUNNING | {"cancelling": False, "why": None},
    _S.AT_PORT: _RUNNING | {"stage": Stage.AT_PORT},
    _S.LEAVING: _RUNNING | {"stage": Stage.LEAVING},
    _S.GOING_ROUND: _RUNNING | {"stage": Stage.LEAVING, "returns": True},
    _S.RETURNING: _RUNNING | {"stage": Stage.RETURNING, "returns": True},
    _S.CANCELLING: {"cancelling": True, "why": Why.CANCELLING()},
    _S.PUTTING_BACK: _RUNNING | {"stage": Stage.RETURNING},
    _S.DONE: _ENDED | {"state": OrderState.DONE, "code": Code.OK, "why": None},
    _S.FAILED: _ENDED | {"state": OrderState.FAILED},
    _S.CANCELLED: _ENDED | {"state": OrderState.CANCELLED, "code": Code.CANCELLED, "why": Why.CANCELLED()},
}


def standing(order: Order) -> Standing:
    if not order.is_open:
        return Standing(order.state.value)
    if order.cancelling:
        return _S.PUTTING_BACK if order.stage is Stage.RETURNING else _S.CANCELLING
    if order.stage is not Stage.START:
        going_round = order.stage is Stage.LEAVING and order.returns
        return _S.GOING_ROUND if going_round else Standing(order.stage.value)
    if order.op is Op.LOAD and order.cell is not None:
        return _S.ENTERED
    return _S.QUEUED if order.state is OrderState.QUEUED else _S.RUNNING


def allows(order: Order, event: Event) -> bool:
    return standing(order) in TRANSITIONS[event][0]


def after(order: Order, event: Event, **details: Any) -> Order:
    """The order once this has happened to it. `details` are the other fields that change, such as `port`."""
    target = TRANSITIONS[event][1]
    moved = replace(order, **details, **_STORED[target])
    if not allows(order, event) or standing(moved) is not target:
        raise IllegalTransition(order, event)
    return moved


def judged(order: Order, passed_on: int = 0) -> Order:
    """An order that is done, with whether it is short. A correction may change that afterwards.

    `passed_on` are the pieces of a put-away for which other containers were sent, as its own was full.
    """
    if order.state is not OrderState.DONE:
        return order
    why = None
    if short := [line.short for line in order.lines if line.short]:
        why = Why.SHORT(lines=len(short), pieces=sum(short))
    elif order.op in PUT_AWAYS and not order.part_of:
        left = order.request.quantity - passed_on - sum(each.done or 0 for each in order.instructions)
        why = Why.NOT_PUT(pieces=left) if left > 0 else None
    return order if why == order.why else replace(order, code=Code.SHORT if why else Code.OK, why=why)


def refused(request: Request, code: Code, message: str) -> Order:
    """What stands for an order that was never accepted."""
    return after(Order(request, request.container), Event.FAIL, code=code, why=Why.REFUSED(text=message))


def is_pending(order: Order) -> bool:
    """It is on its way or at its port, and nobody has confirmed or cancelled it."""
    return standing(order) in (*UNDER_WAY, _S.AT_PORT)


def is_awaited(order: Order) -> bool:
    """It is a load whose container has not entered."""
    return order.op is Op.LOAD and order.cell is None


def is_inbound(order: Order) -> bool:
    """Its container is on its way into storage and has nowhere else to go, so the order can only wait."""
    return standing(order) in (_S.ENTERED, _S.RETURNING, _S.PUTTING_BACK)
