"""Holds the code in a `confirm --scan` against the goods that an order asks for."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.errors import require
from cellstore_core.orders.goods import StockKey, is_visit, to_do
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.model import Order
from cellstore_core.protocol.acts import Act
from cellstore_core.record.record import Record
from cellstore_core.record.scanning import Scan, read_code, scanned_lot
from cellstore_core.state.orders.lots import check_dates


def with_scan(record: Record, order: Order, act: Act) -> tuple[Order, Act]:
    """The act with the scanned goods named, and a put-away with their lot and date. It changes nothing."""
    scan, asked = read_code(record, act.scan), _asked(record, order)
    receives = order.op in PUT_AWAYS and not order.put_back_for
    if scan.container == order.container and not is_visit(order):
        return order, act
    meant = [each for each in asked if each.sku in scan.skus and each.answers(StockKey.of(act))]
    if not receives:
        meant = [each for each in meant if _is_of_lot(record, scan, each)]
    wanted = "; ".join(map(str, asked[:5])) or "no goods"
    require(meant, f"wrong scan: it names {_described(scan)}, and order {order.id} is for {wanted}")
    goods = meant[0]
    if not receives:
        return order, replace(act, sku=goods.sku, lot=goods.lot if scan.lot else act.lot)
    (instruction,) = to_do(order)
    item = replace(instruction.goods, **scanned_lot(scan, goods))
    check_dates(record, [item])
    (item,) = record.dated([item])
    order = replace(order, instructions=(replace(instruction, goods=item),))
    return order, replace(act, sku=item.sku, lot=item.lot, expiry=item.expiry)


def _asked(record: Record, order: Order) -> list[StockKey]:
    """An order that leaves the choice to the person asks for any goods in its container that fit."""
    exact = [each.goods for each in to_do(order) if each.container]
    if exact and not (order.request.pick and not order.part_of):
        return list(dict.fromkeys(map(StockKey.of, exact)))
    there = map(StockKey.of, (*exact, *record.containers[order.container].items))
    return list(dict.fromkeys(each for each in there if each.answers(StockKey.of(order.request))))


def _is_of_lot(record: Record, scan: Scan, goods: StockKey) -> bool:
    """Goods that are kept without lots may have any printed on them, but for one that is on record."""
    if goods.lot:
        return scan.lot in ("", goods.lot)
    dated_otherwise = scan.expiry and goods.expiry not in ("", scan.expiry)
    return scan.lot not in record.lots.get(goods.sku, ()) and not dated_otherwise


def _described(scan: Scan) -> str:
    """Never the code itself, which may be somebody's token."""
    if scan.skus:
        return str(StockKey(scan.skus[0], scan.lot))
    return (
        f"container {scan.container}" if scan.container else f"lot {scan.lot}" if scan.lot else "no article"
    )
