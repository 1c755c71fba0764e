"""Whether the layout has what an order or an act names."""

from __future__ import annotations

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Request


def check_mass(layout: Layout, container: str, mass: float) -> None:
    if mass > (limit := layout.warehouse.max_mass):
        raise CellstoreError(
            Code.OVERWEIGHT, f"{container} weighs {mass:g} kg, over the limit of {limit:g} kg"
        )


def check_cell(layout: Layout, at: Coord | None) -> int:
    """The index of a cell that exists."""
    if at is None:
        raise CellstoreError(Code.INVALID, "no cell is named; give its x, y and z")
    if not layout.contains(at):
        size = "×".join(map(str, layout.size))
        raise CellstoreError(Code.WRONG_CELL, f"{at} is outside this {size} warehouse")
    if not layout.present[cell := layout.index(at)]:
        raise CellstoreError(Code.WRONG_CELL, f"there is no cell at {at}")
    return cell


def check_port(layout: Layout, op: Op, name: str) -> None:
    """A closed port passes: an order can wait for it to open."""
    fitting = [port.name for port in layout.warehouse.ports_for(op)]
    require(fitting, f"this warehouse has no {op} port", Code.WRONG_PORT)
    if name and name not in fitting:
        what = f"port {name} does not {op}" if layout.port_named(name) else f"there is no port {show(name)}"
        raise CellstoreError(Code.WRONG_PORT, f"{what}; {suggest(name, fitting)}")


def check_place(layout: Layout, request: Request, port: str) -> None:
    """Whether the layout has the port or the cell that an order needs."""
    if request.op is not Op.RELOCATE:
        check_port(layout, Op.LOAD if request.op is Op.LOAD else Op.UNLOAD, port)
    elif not layout.stores[check_cell(layout, request.to)]:
        raise CellstoreError(Code.WRONG_CELL, f"{request.to} is a port that does not store containers")
