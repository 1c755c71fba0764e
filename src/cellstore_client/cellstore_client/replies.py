"""Turns the state node's replies into results or errors."""

from __future__ import annotations

from typing import NamedTuple

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Request
from cellstore_core.protocol.record import Reply, Snapshot
from cellstore_interfaces import msg
from cellstore_ros.convert import to_message


class Excerpt(NamedTuple):
    """The part of a snapshot that was asked for, with the totals of the whole."""

    snapshot: Snapshot
    stock: int  # containers on record, however few were asked for
    sensed: int


def granted(reply: Reply) -> Reply:
    if reply.code is Code.INVALID:
        raise InputError(reply.message)
    if reply.code is not Code.OK:
        raise CellstoreError(reply.code, reply.message)
    return reply


def sendable(text: str) -> str:
    """Raises InputError for text that no message can carry."""
    return to_message(Request(text, Op.LOAD), msg.OrderRequest).order_id
