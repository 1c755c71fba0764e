"""An operator's acts. Each checks everything before it changes anything, and returns what it did.

An act is the method that has its verb's name, in a subclass of `ActGroup`.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.model import Container, Order
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Mode
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.goods.reallocation import Reallocation
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.clearance import Clearance
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import Links
from cellstore_core.state.transfers.positions import Positions
from cellstore_core.state.transfers.release import Release
from cellstore_core.state.transfers.restrictions import Restrictions
from cellstore_core.state.transfers.sensing import SensorCheck
from cellstore_core.state.transfers.verifying import Round
from cellstore_core.storage.codec import encode


class Done(NamedTuple):
    """What an act has done, and to what, where the act itself does not say so."""

    why: Reason
    restart: bool = False  # the stored warehouse has changed so much that a new run has to begin
    container: str = ""
    cell: Coord | None = None
    order: str = ""
    port: str = ""


@dataclass(frozen=True)
class ActGroup:
    """Acts on one subject. They are the top layer of the state machine, so they may use all its parts."""

    journal: Journal
    tail: Tail
    restrictions: Restrictions
    links: Links
    handoff: Handoff
    sensing: SensorCheck
    clearance: Clearance
    starter: Release
    positions: Positions
    round: Round
    orderbook: Orderbook
    shipments: Shipments
    reallocation: Reallocation


class Acts:
    """Finds each act's method, and keeps an act that is sent again from being done twice."""

    def __init__(self, journal: Journal, groups: Iterable[ActGroup]) -> None:
        self._journal = journal
        self._methods = {
            verb: getattr(group, verb) for group in groups for verb in Verb if verb in vars(type(group))
        }

    def perform(self, act: Act, now: float) -> Done:
        """Carry out a checked act once, and record it."""
        journal, contents = self._journal, _digest(act)
        if act.key and (known := journal.store.answer(act.key)):
            same = contents.startswith(known.digest)
            if act.verb is not Verb.STOP:  # a stop is never refused or swallowed
                require(same, f"key {act.key} was used for another act", Code.ORDER_ID_CONFLICT)
                return Done(Why.RECORDED(sentence=known.text))
            if same and journal.condition.mode is Mode.STOPPED:
                return Done(Why.STOPPED())
            act = replace(act, key="")
        # These need no key if they name their order: said again, they find it changed or ended.
        # No key of a user's has a line break.
        own_key = f"\n{contents}" if act.verb in (Verb.CONFIRM, Verb.AMEND) and act.order else ""
        try:
            done: Done = self._methods[act.verb](act, now)
        except CellstoreError as error:
            may_repeat = own_key and error.code in (Code.NOT_NOW, Code.STALE)
            if may_repeat and (known := journal.store.answer(own_key)):
                return Done(Why.RECORDED(sentence=known.text))
            raise
        self._log(act, done)
        for key in filter(None, (act.key, own_key)):
            journal.put_answer(key, str(done.why), contents)
        return done

    def _log(self, act: Act, done: Done) -> None:
        stored = self._journal.containers.get(name := act.container or done.container)
        self._journal.log(
            act.verb,
            done.why,
            container=name,
            source=act.at or done.cell or (stored.at if stored else None),
            target=act.to,
            order=act.order or done.order,
            port=act.port or done.port,
            by=act.by,
            note=act.note,
        )


def in_stock(journal: Journal, name: str) -> Container:
    require(name in journal.containers, f"container {name} is not in stock", Code.UNKNOWN_CONTAINER)
    return journal.containers[name]


def known_order(journal: Journal, order_id: str) -> Order:
    if order := journal.find_order(order_id):
        return order
    raise CellstoreError(Code.UNKNOWN_ORDER, f"there is no order {order_id!r}")


def _digest(act: Act) -> str:
    """Of what is stated, so that a field which a later release adds changes nothing."""
    act = replace(act, key="", by="")
    stated = (f.name for f in fields(act) if getattr(act, f.name) != f.default)
    text = ",".join(f'"{name}":{encode(getattr(act, name))}' for name in stated)
    return hashlib.sha256(f"{{{text}}}".encode()).hexdigest()[:32]
