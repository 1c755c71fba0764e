"""Who is at a port, who comes next, and whether it waits for the world outside."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.layout.frames import port_frame
from cellstore_core.layout.warehouse import Coord, Port
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.model import Order, Stage
from cellstore_core.protocol.record import Phase, Transfer
from cellstore_core.record.record import Record

MOST_COMING = 5


class Need(StrEnum):
    """What somebody outside has to do about a container."""

    NOTHING = ""
    PRESENT = "present"
    COLLECT = "collect"
    CONFIRM = "confirm"


@dataclass(frozen=True)
class PortTurn:
    """One container's use of a port."""

    container: str
    order: str
    need: Need
    at: Coord | None  # None until it is planned
    frame: str


@dataclass(frozen=True)
class PortState:
    name: str
    kind: str
    open: bool
    waits: bool  # one of those that are here needs something
    here: tuple[PortTurn, ...]
    coming: tuple[PortTurn, ...]


def arriving(port: Port, transfers: Iterable[Transfer]) -> list[Transfer]:
    return [transfer for transfer in transfers if transfer.cells[-1] in port.region]


def crossing(transfers: Iterable[Transfer]) -> list[Transfer]:
    """The transfers that take a container in or out now."""
    return [each for each in transfers if each.kind is not Kind.MOVE and each.phase is not Phase.PLANNED]


def coming(
    port: Port,
    transfers: Sequence[Transfer],
    named: Mapping[str, Order],
    find: Callable[[str], Order | None],
    here: Collection[str],
) -> list[Order]:
    """The orders that `transfers` will bring, and then those that name the port and wait for their turn."""
    planned = {transfer.order: transfer for transfer in reversed(transfers) if transfer.order}
    found: list[Order] = []
    for key in dict.fromkeys([*sorted(planned, key=lambda key: planned[key].id), *named]):
        order = None if key in here else named.get(key) or find(key)
        if order and order.is_open and order.op is not Op.RELOCATE and not order.cancelling:
            enters = key in planned and planned[key].kind is Kind.ENTER
            its_own = key in named or order.container in planned[key].containers
            if enters or (its_own and order.stage is Stage.START and (key in named or not port.stores)):
                found.append(order)
        if len(found) == MOST_COMING:
            break
    return found


def port_state(record: Record, port: Port, prefix: str = "") -> PortState:
    """Who is at a port and who comes next. `prefix` starts the names of the TF frames."""

    def turn(container: str, order: str, need: Need, at: Coord | None) -> PortTurn:
        return PortTurn(container, order, need, at, port_frame(prefix, port, at))

    transfers = arriving(port, record.transfers.values())
    here = {}
    for cell in record.layout.cells_of_port[port.name]:
        if name := record.occupancy.holder.get(cell):
            order = record.head(name)
            need = Need.CONFIRM if order and order.stage is Stage.AT_PORT else Need.NOTHING
            here[name] = turn(name, order.id if order else "", need, record.layout.coord(cell))
    for each in crossing(transfers):
        need = Need.PRESENT if each.kind is Kind.ENTER else Need.COLLECT
        need = need if each.phase in (Phase.RUNNING, Phase.WAITING) else Need.NOTHING
        here[each.containers[0]] = turn(each.containers[0], each.order, need, each.cells[0])
    named = {key: order for key, order in record.orders.items() if order.port == port.name}
    cells = {(each.order, each.containers[-1]): each.cells[-1] for each in transfers if each.containers}
    later = coming(port, transfers, named, record.orders.get, {each.order for each in here.values()})
    return PortState(
        port.name,
        port.kind,
        port.open,
        any(each.need for each in here.values()),
        tuple(here.values()),
        tuple(turn(o.container, o.id, Need.NOTHING, cells.get((o.id, o.container))) for o in later),
    )
