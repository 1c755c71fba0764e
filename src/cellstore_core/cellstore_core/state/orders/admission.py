"""Whether an order can be accepted, judged against the stock as it will be after all accepted orders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.motion.step import Op
from cellstore_core.orders.articles import room_for
from cellstore_core.orders.checks import check_mass, check_place
from cellstore_core.orders.goods import StockKey, is_visit, to_do
from cellstore_core.orders.kinds import ORDER_KINDS, PUT_AWAYS
from cellstore_core.orders.model import MAX_ITEMS, Container, Instruction, Order, Request
from cellstore_core.protocol.bus import Scanner
from cellstore_core.record.record import Record
from cellstore_core.record.scanning import read_code, scanned_lot
from cellstore_core.record.selection import (
    awaits_returns,
    contents_after_puts,
    offered,
    project_container,
    taken_by,
)
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.choosing import one_container
from cellstore_core.state.orders.lots import check_dates

MAX_OPEN_ORDERS = 20_000  # for containers
MAX_OPEN_SHIPMENTS = 50_000


def require_places(record: Record, orders: int) -> None:
    fits = len(record.orders) + orders <= MAX_OPEN_ORDERS
    why = "are open; send it again later" if orders == 1 else f"may be open, and this needs {orders:,} more"
    require(fits, f"{MAX_OPEN_ORDERS:,} orders {why}", Code.QUEUE_FULL)


def admit(record: Journal, request: Request, room: int, scanners: Iterable[Scanner]) -> Order:
    """The order that a request becomes, or the CellstoreError that refuses it.

    `room` is how many containers the warehouse may hold. An order with no container is still to be
    given its visits.
    """
    if request.scan:
        order = admit(record, _with_scanned_goods(record, request), room, scanners)
        return replace(order, sent=request)
    kind, items = ORDER_KINDS[request.op], len(request.contents)
    require(items <= MAX_ITEMS, f"sku and items make {items:,} items, over the limit of {MAX_ITEMS:,}")
    check_mass(record.layout, request.container, request.mass)
    check_place(record.layout, request, request.port)
    require_places(record, 1)
    check_dates(record, request.contents if kind.brings_goods else ())
    port = _group_port(record, request) or request.port
    if kind.at_station and kind.task:  # a shipment gets its station later
        port = port or _station(record, request.container)
    name = request.container or one_container(record, request, port)
    if not name:
        return Order(request, "", port=port)
    _check_container(record, request, name, room)
    if request.op is Op.LOAD:
        _check_scannable(record, name, port, scanners)
    if request.group and not port:
        port = _nearest_port(record, name)
    return as_order(request, name, port)


def as_order(request: Request, name: str, port: str, part_of: str = "") -> Order:
    """A visit gets its instruction. That of a count stands for whatever is found in the container."""
    boost = 0 if request.priority else ORDER_KINDS[request.op].priority
    instruction = Instruction(StockKey.of(request).item(request.quantity), part_of or request.order_id)
    visit = is_visit(Order(request, name))
    return Order(request, name, port=port, boost=boost, part_of=part_of, instructions=(instruction,) * visit)


def _with_scanned_goods(record: Record, request: Request) -> Request:
    scan = read_code(record, request.scan)
    skus = [sku for sku in scan.skus if request.sku in ("", sku)]
    require(skus, f"the scan is no code of {request.sku or 'any article'}; `articles import` adds barcodes")
    return replace(request, sku=skus[0], **scanned_lot(scan, StockKey.of(request)), scan="")


def _check_container(record: Journal, request: Request, name: str, room: int) -> None:
    today = record.today
    projected = project_container(record, name, today)
    if request.op is Op.LOAD:
        where = "in stock" if name in record.containers else "being loaded"
        require(projected is None, f"container {name} is already {where}", Code.DUPLICATE_CONTAINER)
        fits = len(record.containers) + record.influx < room
        require(fits, f"the warehouse is full: it has room for {max(room, 0)} containers", Code.STORE_FULL)
    elif projected is None:
        why = "will have left by then" if name in record.chains else "is not in stock"
        raise CellstoreError(Code.UNKNOWN_CONTAINER, f"container {name} {why}")
    elif ORDER_KINDS[request.op].stopped_by_hold:
        hold = record.hold_on(projected.container)
        require(not hold, f"container {name} is on hold: {hold}", Code.ON_HOLD)
        if request.op in PUT_AWAYS:
            _check_room(record, request, projected.container)
        if request.op is Op.UNLOAD and request.sku:
            enough = offered(projected, request, today) >= (request.quantity or 1)
            require(enough, f"container {name} has not enough {request.sku} to spare", Code.NO_STOCK)
        if request.op is Op.UNLOAD:
            taken = taken_by(projected, request, record.layout.warehouse.operation.issue, today)
            claimed = f"open shipments need the goods in container {name}; let them finish, or cancel them"
            require(record.claims.allows(taken, today), claimed, Code.NO_STOCK)


def _check_room(record: Record, request: Request, container: Container) -> None:
    contents, advice = contents_after_puts(record, container).contents, "leave the container out"
    mixes = contents if request.returned else awaits_returns(record, container.id)
    require(not mixes, f"returns get a container of their own, so {container.id} will not do; {advice}")
    room = room_for(request.sku, contents, record.articles)
    too_many = f"container {container.id} has room for {room:,} of {request.sku}, not {request.quantity:,}"
    require(request.quantity <= room, f"{too_many}; {advice}, and several are brought", Code.STORE_FULL)


def _check_scannable(record: Record, name: str, port: str, scanners: Iterable[Scanner]) -> None:
    """An id that a scanner cannot pass on whole could never be confirmed there."""
    size = len(name.encode())
    for scanner in scanners:
        here = record.layout.port_at(scanner.cell) if 0 < scanner.id_bytes < size else None
        if here and here.kind != "unload" and port in ("", here.name):
            raise CellstoreError(
                Code.WRONG_PORT,
                f"the id {name} has {size} bytes, and the scanner at port {here.name} can check only "
                f"{scanner.id_bytes}; use a shorter id, or name a port that can take it",
            )


def _group_port(record: Record, request: Request) -> str:
    if not request.group:
        return ""
    port = next((o.port for o in record.orders.values() if o.request.group == request.group), "")
    agrees = not port or request.port in ("", port)
    require(agrees, f"group {request.group} goes to port {port}, not {request.port}", Code.WRONG_PORT)
    return port


def _travel(record: Record, container: str, port: str) -> float:
    cell = record.occupancy.where.get(container)
    return 0.0 if cell is None else float(seconds_to_port(record.layout, Op.UNLOAD, port)[cell])


def _nearest_port(record: Record, container: str) -> str:
    ports = record.layout.warehouse.ports_for(Op.UNLOAD)
    return min(ports, key=lambda p: (not p.open, _travel(record, container, p.name))).name


def _station(record: Record, container: str) -> str:
    """The port with the fewest visits to come, of those from which a container goes straight back in."""
    waiting = Counter(order.port for order in record.orders.values() if to_do(order))
    ports = record.layout.warehouse.ports_for(Op.UNLOAD)
    return min(
        ports, key=lambda p: (not p.open, p.is_one_way, waiting[p.name], _travel(record, container, p.name))
    ).name
