"""What a restored record takes from the one that it replaces: holds, order ids, articles and trust."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cellstore_core.errors import Code
from cellstore_core.inputs.wording import how_many
from cellstore_core.orders.goods import StockKey, Tally, carried_out
from cellstore_core.orders.lifecycle import UNDER_WAY, Event, Standing, after, standing
from cellstore_core.orders.model import Container, Order, OrderState
from cellstore_core.protocol.record import Hold, Phase, Snapshot
from cellstore_core.reasons import Why
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Records, Store

_AT_ONCE = 5000  # orders in memory


def carry_over(store: Store, replaced: Reader, time: float) -> Iterator[str]:
    """Write it into the restored record, and yield a line for each difference between the two."""
    backup, later = store.load(), replaced.load()
    yield from _differences(backup.containers, later.containers)
    yield from _carry_holds(store, backup.holds, later.holds)
    yield from _end_overtaken_orders(store, backup, replaced, time)
    yield from _carry_later_orders(store, replaced, time)
    known = set(store.all_articles())
    articles = [article for article in replaced.all_articles() if article not in known]
    outages = {json.dumps(row[0]): row for record in (store, replaced) for row in record.fact("outages", [])}
    if added := len(outages) - len(store.fact("outages", [])):
        yield f"kept {how_many(added, 'more cell')} out of service"
    if articles:
        yield f"carried over {how_many(len(articles), 'article')}"
    store.amend(Records(facts={"outages": list(outages.values())}, articles=articles))


def _differences(backup: Iterable[Container], later: Iterable[Container]) -> Iterator[str]:
    def described(container: Container | None, other: Container | None) -> str:
        if container is None:
            return "not in stock"
        place = f"at {container.at}" if container.at else "outside after a visit"
        if other and Tally.of(container.items) == Tally.of(other.items):
            return place
        goods = "; ".join(str(StockKey.of(item).described(item.quantity)) for item in container.items)
        return f"{place} with {goods or 'no goods'}"

    before, since = ({each.id: each for each in stock} for stock in (backup, later))
    for name in sorted(before.keys() | since.keys()):
        one, other = before.get(name), since.get(name)
        if (then := described(one, other)) != (now := described(other, one)):
            yield f"container {name} is {then} in the backup, and was last {now}"


def _carry_holds(store: Store, backup: Iterable[Hold], later: Iterable[Hold]) -> Iterator[str]:
    """A hold that either record has stays."""
    before, since = ({(*hold.scope, hold.note): hold for hold in holds} for holds in (backup, later))
    held = []
    for key, hold in (before | since).items():
        subject = f"hold on {hold.container or StockKey(hold.sku, hold.lot)} ({hold.note})"
        if key not in since:
            yield f"the {subject} is in force again, though it was released after the backup"
        elif key not in before:
            yield f"carried over the {subject}"
        exempt = tuple(name for name in hold.exempt if name in before.get(key, hold).exempt)
        held.append(replace(hold, exempt=exempt))
    store.amend(held=tuple(held))


def _progress(order: Order) -> object:
    """What an order has done that would be done twice if it began again."""
    pending = standing(order) in (*UNDER_WAY, Standing.AT_PORT)
    return None if pending else standing(order), carried_out(order), order.request


def _waits(order: Order) -> bool:
    return order.state is OrderState.QUEUED and not (order.cancelling or order.part_of)


def broken_off(order: Order, time: float) -> Order:
    """An open order fails, since the restored record cannot tell how far it had come."""
    if not order.is_open:
        return order
    return after(order, Event.FAIL, code=Code.STALE, why=Why.BROKEN_OFF(), ended=time)


def _outcome(order: Order) -> str:
    if order.code is Code.STALE:
        return f"order {order.id} had begun, and has failed; see what it did, and order the rest anew"
    return f"order {order.id} is {order.state}, and will not run again"


def _end_overtaken_orders(store: Store, backup: Snapshot, replaced: Reader, time: float) -> Iterator[str]:
    """Those that are open in the backup and have gone on since. A shipment and its visits end together."""
    newest = {order.id: replaced.order(order.id) or order for order in backup.orders}
    overtaken = {order.id for order in backup.orders if _progress(order) != _progress(newest[order.id])}
    families = [{o.id, o.part_of, *(i.order for i in o.instructions)} for o in backup.orders if o.part_of]
    # One that has only been amended, and has no visits, goes on as it was last.
    amended = overtaken.difference(*families).intersection(key for key in newest if _waits(newest[key]))
    overtaken -= amended
    store.amend(
        orders=tuple(
            replace(newest[o.id], sequence=o.sequence, slots=()) for o in backup.orders if o.id in amended
        )
    )
    while joined := [family for family in families if family & overtaken and not family <= overtaken]:
        overtaken.update(*joined)
    orders = [
        replace(broken_off(newest[o.id], time), sequence=o.sequence)
        for o in backup.orders
        if o.id in overtaken
    ]
    containers = {order.container for order in backup.orders if order.id in overtaken}
    crossings = (t for t in backup.transfers if len(t.cells) == 1 and t.containers[0] in containers)
    dropped = tuple(replace(transfer, phase=Phase.DROPPED) for transfer in crossings)
    store.amend(orders=tuple(orders), transfers=dropped)
    yield from (_outcome(order) for order in orders if not order.part_of)


def _carry_later_orders(store: Store, replaced: Reader, time: float) -> Iterator[str]:
    """One that had not begun stays open, if it needs no visits that were made for it."""
    sequences = itertools.count(store.last_sequence() + 1)
    keys = [
        key
        for (key,) in replaced.db.rows("SELECT id FROM orders ORDER BY sequence")
        if not store.has_order(key)
    ]
    for start in range(0, len(keys), _AT_ONCE):
        orders = []
        for order in filter(None, map(replaced.order, keys[start : start + _AT_ONCE])):
            if _waits(order) and (order.container or order.promised):
                orders.append(replace(order, sequence=next(sequences), slots=()))
                yield f"order {order.id} was accepted after the backup, and is still open"
            else:
                orders.append(replace(broken_off(order, time), sequence=next(sequences)))
                yield from () if order.part_of else [_outcome(orders[-1])]
        store.amend(orders=tuple(orders))
