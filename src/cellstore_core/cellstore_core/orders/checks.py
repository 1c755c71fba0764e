"""What is wrong with a request whatever the stock is."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import name_fault, show, suggest
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import ISSUE_RULES, Item, Request

MAX_ITEMS = 1000  # in one container
MAX_QUANTITY = 1_000_000_000
MAX_PRIORITY = 1000


def require(holds: object, message: str, code: Code = Code.INVALID) -> None:
    if not holds:
        raise CellstoreError(code, message)


def check_name(what: str, name: str, optional: bool = False) -> None:
    if (name or not optional) and (fault := name_fault(name)):
        raise CellstoreError(Code.INVALID, f"{what} {fault}")


def check_range(what: str, value: float, low: float, high: float = math.inf) -> None:
    limits = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:,}"
    require(low <= value <= high and math.isfinite(value), f"{what} must be {limits}, not {show(value)}")


def check_cargo(layout: Layout, container: str, mass: float, fragility: float) -> None:
    check_range("mass", mass, 0)
    check_range("fragility", fragility, 0, 1)
    limit = layout.warehouse.max_mass
    require(mass <= limit, f"{container} weighs {mass:g} kg, over the limit of {limit:g} kg", Code.OVERWEIGHT)


def check_items(items: Sequence[Item]) -> None:
    require(len(items) <= MAX_ITEMS, f"a container holds at most {MAX_ITEMS} items, not {len(items)}")
    for item in items:
        check_name("an item's sku", item.sku)
        check_name("lot", item.lot, optional=True)
        check_name("version", item.version, optional=True)
        check_range("quantity", item.quantity, 1, MAX_QUANTITY)
        require(
            not item.expiry or _is_date(item.expiry), f"expiry must be YYYY-MM-DD, not {show(item.expiry)}"
        )


def check_cell(layout: Layout, at: Coord | None) -> int:
    """The index of a cell that exists."""
    if at is None:
        raise CellstoreError(Code.INVALID, "no cell is named; give its x, y and z")
    size = "×".join(map(str, layout.size))
    require(layout.contains(at), f"{at} is outside this {size} warehouse", Code.WRONG_CELL)
    require(layout.present[layout.index(at)], f"there is no cell at {at}", Code.WRONG_CELL)
    return layout.index(at)


def check_port(layout: Layout, op: Op, name: str) -> None:
    """A closed port passes: an order can wait for it to open."""
    fitting = [port.name for port in layout.warehouse.ports if port.kind in (op, "both")]
    require(fitting, f"this warehouse has no {op} port", Code.WRONG_PORT)
    if name and name not in fitting:
        what = f"port {name} does not {op}" if layout.port_named(name) else f"there is no port {show(name)}"
        raise CellstoreError(Code.WRONG_PORT, f"{what}; {suggest(name, fitting)}")


def check_place(layout: Layout, request: Request, port: str) -> None:
    """Whether the layout has the port or the cell that an order needs."""
    if request.op is not Op.RELOCATE:
        check_port(layout, request.op, port)
    elif not layout.stores[check_cell(layout, request.to)]:
        raise CellstoreError(Code.WRONG_CELL, f"{request.to} is a port that does not store containers")


def check_request(layout: Layout, request: Request) -> None:
    check_name("the order id", request.order_id)
    by_goods = request.op is Op.UNLOAD and bool(request.sku)
    require(
        request.container or by_goods or request.op is not Op.UNLOAD, "name a container or a sku to unload"
    )
    check_name("the container id", request.container, optional=by_goods)
    check_name("group", request.group, optional=True)
    check_range("priority", request.priority, -MAX_PRIORITY, MAX_PRIORITY)
    check_range("due", request.due, 0)
    check_range("quantity", request.quantity, 0, MAX_QUANTITY)
    check_cargo(layout, request.container, request.mass, request.fragility)
    check_items(request.contents)
    attributes = request.quantity or request.lot or request.version or request.expiry
    require(request.sku or not attributes, "quantity, lot, version and expiry need a sku")
    if request.issue and request.issue not in ISSUE_RULES:
        raise CellstoreError(
            Code.INVALID, f"issue is {show(request.issue)}; {suggest(request.issue, ISSUE_RULES)}"
        )
    require(request.op is Op.UNLOAD or not (request.pick or request.group), "only unloads take pick or group")
    require(request.op is Op.LOAD or not request.items, "only a load brings items")
    check_place(layout, request, request.port)


def _is_date(text: str) -> bool:
    try:
        datetime.date.fromisoformat(text)
    except ValueError:
        return False
    return re.fullmatch(r"\d{4}-\d\d-\d\d", text) is not None
