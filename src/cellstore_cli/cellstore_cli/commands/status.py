"""The command that shows the state of the warehouse."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from cellstore_cli.declaring import JSON, command, flag
from cellstore_cli.showing import clock, outlook, place, print_json, print_table
from cellstore_core.inputs.wording import how_many, printable
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Kind
from cellstore_core.orders.goods import is_parent
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Phase, Snapshot
from cellstore_core.record.documents import status_document, towards, under_way
from cellstore_core.record.queries import warehouse_in_force

if TYPE_CHECKING:
    from cellstore_client import Client
    from cellstore_client.replies import Excerpt

_ENDED = 1000  # orders in `status --json`
_SHOWN = 20  # rows of a table in `status`
_LAST_ENDED = 5


@command(JSON, flag("--all", f"do not cut the tables off at {_SHOWN} rows"))
def status(client: Client, args: Namespace) -> None:
    """Show the mode, what is blocked or stuck, the orders and why they wait, and the stock."""
    if args.json:
        print_json(status_document(client.snapshot(_ENDED)))
        return
    parts = ["containers", "orders", "transfers", "announcements", "holds"]
    excerpt = client.excerpt(_ENDED if args.all else _LAST_ENDED, parts=parts, most=0 if args.all else _SHOWN)
    snapshot = excerpt.snapshot
    _print_summary(excerpt)
    for title, header, rows in _tables(snapshot):
        if rows:
            print(f"\n{title}:")
            print_table(header, rows if args.all else rows[:_SHOWN])
            more = (excerpt.stock if title == "Containers" else len(rows)) - _SHOWN
            if more > 0 and not args.all:
                print(f"... and {more:,} more; --all shows them")


def _print_summary(excerpt: Excerpt) -> None:
    snapshot = excerpt.snapshot
    condition, layout = snapshot.condition, Layout(warehouse_in_force(snapshot))
    states = Counter(order.state.value for order in snapshot.orders if not is_parent(order))
    kinds = Counter("simulated" if s.simulated else "real" for s in condition.segments if not s.problem)
    troubled = sum(bool(segment.problem) for segment in condition.segments)
    segments = [f"{n} {kind} in use" for kind, n in kinds.items()]
    segments += [f"{troubled} not in use"] if troubled else []
    ports = [f"{p.name} ({p.kind}{', closed' * (not p.open)})" for p in layout.warehouse.ports]
    unknown = f"; unknown now in {how_many(troubled, 'segment')}" * bool(troubled)
    sensors = f"{how_many(excerpt.sensed, 'cell')} {'last seen ' * bool(troubled)}occupied{unknown}"
    unverified = f"; {condition.unverified:,} unverified" if condition.unverified else ""
    cells = f"{layout.storage_cells:,} storage cells"
    lines = {
        "mode": ": ".join(filter(None, (condition.mode.value, condition.reason))),
        "stock": f"{how_many(excerpt.stock, 'container')} in {cells}{unverified}",
        "sensors": sensors if kinds or excerpt.sensed else "unknown",
        "orders": f"{states['running']:,} running, {states['queued']:,} queued",
        "segments": ", ".join(segments),
        "ports": ", ".join(ports[:_SHOWN] + ["..."] * (len(ports) > _SHOWN)) or "none",
    }
    print(printable("\n".join(f"{key:<10}{text}" for key, text in lines.items())))


def _remarks(order: Order) -> str:
    return "; ".join(filter(None, (order.reason, outlook(order) if order.is_open else "")))


def _tables(snapshot: Snapshot) -> Iterable[tuple[str, Sequence[str], Sequence[Sequence[str]]]]:
    condition, heading = snapshot.condition, towards(snapshot)
    troubled = [(segment.name, segment.problem) for segment in condition.segments if segment.problem]
    yield "Segments not in use", ("segment", "problem"), troubled
    halted = [
        (
            ", ".join(transfer.containers),
            place(None if transfer.kind is Kind.ENTER else transfer.cells[0]),
            place(None if transfer.kind is Kind.EXIT else transfer.cells[-1]),
            transfer.phase.value,
            transfer.reason,
        )
        for transfer in under_way(snapshot)
        if transfer.phase is not Phase.RUNNING
    ]
    yield "Halted transfers", ("container", "at", "towards", "phase", "reason"), halted
    # Alarms come first, so that a region out of service cannot push them off the table.
    blocks = sorted(condition.blocks, key=lambda block: block.cause in ("out_of_service", "emptying"))
    blocked = [(place(b.at), b.axes, b.cause.replace("_", " "), b.reason) for b in blocks]
    yield "Blocked cells", ("cell", "axes", "cause", "reason"), blocked
    for title, is_open in (("Open orders", True), ("Orders that ended last", False)):
        chosen = (order for order in snapshot.orders if order.is_open == is_open)
        orders = [(o.id, o.op.value, o.container, o.state.value, _remarks(o)) for o in chosen]
        yield title, ("order", "op", "container", "state", "reason"), orders
    yield "Holds", ("container", "sku", "lot", "note"), [(*h.scope, h.note) for h in snapshot.holds]
    announced = [(a.container, a.sku, a.port, clock(a.expected)) for a in snapshot.announcements]
    yield "Announced", ("container", "sku", "port", "expected"), announced
    columns = 4 if condition.unverified else 3
    stock = [
        (c.id, place(c.at), place(heading.get(c.id), ""), "unverified" if c.unverified else "")[:columns]
        for c in snapshot.containers
    ]
    yield "Containers", ("container", "at", "towards", "position")[:columns], stock
