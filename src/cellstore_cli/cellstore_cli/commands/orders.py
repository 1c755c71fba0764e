"""The commands that send, show and cancel single orders."""

from __future__ import annotations

import secrets
import time
from argparse import Namespace
from types import SimpleNamespace
from typing import TYPE_CHECKING

from cellstore_cli import declaring
from cellstore_cli.declaring import BY, JSON, LiveCommand, argument, command, fields, flag
from cellstore_cli.flags import stated
from cellstore_cli.showing import describe, print_json, print_table, to_type
from cellstore_client.errors import InDoubt
from cellstore_core.cli.toolkit.exit_status import INTERRUPTED
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import printable, tell
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import is_parent, to_do
from cellstore_core.orders.kinds import ORDER_FORMS, ORDER_KINDS, OrderKind
from cellstore_core.orders.model import Order, OrderState, Stage
from cellstore_core.record.documents import order_document
from cellstore_core.storage.search import MAX_ROWS, Query

if TYPE_CHECKING:
    from cellstore_client import Client

_QUIET = 0.9  # seconds of waiting that need no explanation

_NO_WAIT = flag("--no-wait", "return once the warehouse has taken the request")
_ORDER = argument("order_id", type=declaring.name, metavar="ORDER", help="the order's id")


def _sending(kind: OrderKind) -> LiveCommand:
    flags = fields(kind.form, kind.subject, **kind.field_help), _NO_WAIT, JSON
    return LiveCommand(lambda client, args: _place(client, args, kind.op), flags, kind.help)


by_op = SimpleNamespace(**{op.value: _sending(kind) for op, kind in ORDER_KINDS.items()})


@command(argument("order_id", type=declaring.name, metavar="ID", help="the shipment's id"), JSON)
def shipment(client: Client, args: Namespace) -> None:
    """Show a shipment, with what is taken and what is short."""
    _print(args, client.shipment(args.order_id))


@command(_ORDER, flag("--wait", "wait for its end"), JSON)
def order(client: Client, args: Namespace) -> int:
    """Show an order, or wait for it.

    With --wait, the exit status is 1 unless the order ends as done, with nothing short.
    """
    found = client.order(args.order_id)
    if args.wait:
        return _follow(client, args, found, wait=True)
    _print(args, found)
    return 0


@command(_ORDER, _NO_WAIT, JSON, BY)
def cancel(client: Client, args: Namespace) -> int:
    """Cancel an order, and wait until its container is stored again.

    The exit status is 1 if it is too late for that.
    """
    return _follow(
        client, args, client.cancel(args.order_id, by=args.by), not args.no_wait, OrderState.CANCELLED
    )


def _place(client: Client, args: Namespace, op: Op) -> int:
    request = stated(ORDER_FORMS[op], args, order_id=args.order_id or secrets.token_hex(8))
    doubt = f"{to_type(args, 'order', request.order_id)} tells whether the order was accepted"
    try:
        accepted, repeated = client.submit(request)
    except KeyboardInterrupt:
        tell(f"cellstore: interrupted; {doubt}")
        return INTERRUPTED
    except InDoubt as error:
        raise InDoubt(error.code, f"{error.message}. {doubt}") from None
    if repeated:
        tell(f"order {accepted.id} had been accepted before")
    return _follow(client, args, accepted, not args.no_wait)


def _follow(
    client: Client, args: Namespace, order: Order, wait: bool, wanted: OrderState = OrderState.DONE
) -> int:
    if wait and order.is_open:
        again = to_type(args, "order", order.id, "--wait")
        try:
            order = _wait(client, args, order.id)
        except KeyboardInterrupt:
            fate = "is still being cancelled" if wanted is OrderState.CANCELLED else "goes on"
            undo = f", and {to_type(args, 'cancel', order.id)} cancels it" * (wanted is OrderState.DONE)
            tell(f"cellstore: interrupted, but order {order.id} {fate}. {again} waits for it{undo}")
            return INTERRUPTED
        except CellstoreError as error:
            if error.code is not Code.UNREACHABLE:
                raise
            fate = f"Order {order.id} is on disk and goes on when the warehouse is back; {again} waits for it"
            raise CellstoreError(error.code, f"{error.message}. {fate}") from None
    succeeded = order.is_open or (order.state is wanted and order.code is not Code.SHORT)
    if succeeded or args.json or order.code is Code.SHORT:
        _print(args, order)
    if succeeded:
        return 0
    tell(f"cellstore: {describe(order)}")
    return InputError.exit_status if order.code is Code.INVALID else 1


def _wait(client: Client, args: Namespace, order_id: str) -> Order:
    told, start = "", time.monotonic()

    def explain(order: Order) -> None:
        nonlocal told
        # A shipment's instructions are with its visit, which is where a person has to act.
        visits = _visits_at_port(client, order) if is_parent(order) else []
        order = visits[0] if visits else order
        if order.reason and (text := describe(order)) != told:
            told = text
            hint = f"; then {to_type(args, 'confirm', order.container)}" * (order.stage is Stage.AT_PORT)
            tell(f"{text}{hint} [{time.monotonic() - start:.0f} s]")

    order = client.wait(order_id, _QUIET)
    return client.wait(order_id, on_change=explain) if order.is_open else order


def _visits_at_port(client: Client, parent: Order) -> list[Order]:
    waiting = client.search(Query("orders", parent.id, "at_port", limit=MAX_ROWS)).rows
    return [client.order(visit.id) for visit in waiting if any(i.order == parent.id for i in to_do(visit))]


def _print(args: Namespace, order: Order) -> None:
    if args.json:
        print_json(order_document(order))
    else:
        print(printable(describe(order)))
        if is_parent(order) and order.lines:
            rows = [
                (line.sku, *(f"{n:,}" for n in (line.quantity, line.taken, line.short)))
                for line in order.lines
            ]
            print_table(("sku", "quantity", "taken", "short"), rows, right=("quantity", "taken", "short"))
