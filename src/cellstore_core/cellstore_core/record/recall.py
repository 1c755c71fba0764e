"""Where the pieces of one lot are, and who got the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.model import Container, Order
from cellstore_core.protocol.record import Hold, Movement, MovementCause
from cellstore_core.record.documents import container_document, hold_document, level_document
from cellstore_core.record.shapes import NAME, TEXT, TIME, WHOLE, Shape, list_of, record, word

RECALL_COLUMNS = ("where", "sku", "lot", "pieces", "container", "order", "time", "hold")
_WAYS_OUT = {
    MovementCause.PICK: "picked",
    MovementCause.UNLOAD: "unloaded",
    MovementCause.WRITE_OFF: "written_off",
}


@dataclass
class Issue:
    """The pieces that went out for one order, less those that were put back."""

    how: str
    sku: str
    order: str
    container: str  # where the container itself went
    pieces: int = 0
    time: float = 0.0  # of the last of them


@dataclass(frozen=True)
class Recall:
    lot: str
    levels: Sequence[Mapping[str, Any]]
    containers: Sequence[Container]  # each with just its items of that lot
    holds: Sequence[Hold]
    issued: Sequence[Issue]

    def rows(self, written: Callable[[float], str]) -> Iterator[tuple[str | int, ...]]:
        """Under RECALL_COLUMNS."""
        for container in self.containers:
            for item in container.items:
                yield "in stock", item.sku, self.lot, item.quantity, container.id, "", "", container.hold
        for each in self.issued:
            how = each.how.replace("_", " ")
            yield how, each.sku, self.lot, each.pieces, each.container, each.order, written(each.time), ""


def issued(ledger: Iterable[Movement], find: Callable[[str], Order]) -> list[Issue]:
    """From the lines of one lot, in the order of their first pieces."""
    issues: dict[tuple[str, str, str, str], Issue] = {}
    for line in ledger:
        how, order = _WAYS_OUT.get(line.cause, ""), line.order
        if line.cause is MovementCause.CORRECTION and find(order).op not in PUT_AWAYS:
            how = "picked"
        elif line.cause in (MovementCause.PUT, MovementCause.CORRECTION):
            order = find(order).put_back_for
            how = "picked" * bool(order)
        if how:
            key = how, line.sku, order, line.container * (how != "picked")
            issue = issues.setdefault(key, Issue(*key))
            issue.pieces, issue.time = issue.pieces - line.change, line.time
    return [issue for issue in issues.values() if issue.pieces]


_ISSUE = record(
    how=word(_WAYS_OUT.values()),
    sku=TEXT,
    order=NAME,
    container=NAME.about("if it left whole"),
    pieces=WHOLE.about("less those that were put back"),
    time=TIME,
)
recall_document = record(
    lot=TEXT,
    levels=list_of(Shape(level_document.schema)),
    containers=list_of(container_document).about("each with just its items of this lot"),
    holds=list_of(hold_document),
    issued=list_of(_ISSUE),
).named("Recall")
