"""The JSON documents of the record, which the commands print and the gateway answers with."""

from __future__ import annotations

import math
from dataclasses import asdict
from operator import itemgetter

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders import fields
from cellstore_core.orders.goods import is_parent, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Container, Order, OrderState, Stage
from cellstore_core.protocol.record import (
    AlarmCode,
    Cause,
    Entry,
    Mode,
    MovementCause,
    Phase,
    Snapshot,
    Transfer,
)
from cellstore_core.record.shapes import (
    FLAG,
    MAPPING,
    NAME,
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    Shape,
    list_of,
    null_if_empty,
    nullable,
    record,
    word,
)


def under_way(snapshot: Snapshot) -> list[Transfer]:
    return [transfer for transfer in snapshot.transfers if transfer.phase is not Phase.PLANNED]


def towards(snapshot: Snapshot) -> dict[str, Coord]:
    """The next cell of each container that is on its way, or stuck, between two."""
    return {
        name: cell
        for transfer in under_way(snapshot)
        for name, cell in zip(transfer.containers, transfer.cells[1:], strict=False)
    }


def _with_next_cells(snapshot: Snapshot) -> list[tuple[Container, Coord | None]]:
    heading = towards(snapshot)
    return [(container, heading.get(container.id)) for container in snapshot.containers]


def _asked(order: Order) -> tuple[str, int]:
    """The goods that an order states. For a shipment's visit, those of the SKU that is next."""
    if not (order.part_of and order.op is Op.UNLOAD and (left := to_do(order) or order.instructions)):
        return order.request.sku, order.request.quantity
    return left[0].goods.sku, sum(each.goods.quantity for each in left if each.goods.sku == left[0].goods.sku)


def _taken(order: Order) -> int | None:
    done = [each.done for each in order.instructions if each.done is not None]
    return sum(done) if done and ORDER_KINDS[order.op].issues_goods else None


def _is_event(entry: Entry) -> bool:
    return entry.event != "transfer"


CELL = Shape(dict(fields.CELL.schema)).about("x, y and z, from 0").named("Cell")
_TIME_IF_ANY = null_if_empty(TIME)
_REASON = Shape(record(code=TEXT, facts=MAPPING).schema, asdict)  # its facts may hold further reasons
_WHY = nullable(_REASON.about("A code with its facts, for programs").named("Reason"))
_ITEM = record(sku=TEXT, quantity=WHOLE, lot=TEXT, version=TEXT, expiry=TEXT).named("Item")

instruction_document = record(
    _ITEM.of("goods"),
    order=TEXT.about("whom it is for"),
    container=NAME,
    done=nullable(WHOLE).about("the pieces taken, put or counted; null until it is confirmed"),
).named("Instruction")
order_document = record(
    id=TEXT,
    op=word(Op),
    container=TEXT.about("empty if visits of its own serve it"),
    state=word(OrderState),
    reason=TEXT.about("why it waits, or why it ended as it did"),
    why=_WHY,
    code=nullable(word(code.label for code in Code)).of(
        lambda order: None if order.code is Code.NOT_SET else order.code.label
    ),
    stage=word(Stage),
    port=NAME.about("a shipment has none until it is given a slot, unless it named one"),
    slot=null_if_empty(WHOLE).about("a shipment's place at its port"),
    cell=nullable(CELL).about("where the container entered, left, waits or arrived"),
    to=nullable(CELL).of("request.to"),
    sku=NAME.of(lambda order: _asked(order)[0]),
    quantity=null_if_empty(WHOLE).of(lambda order: _asked(order)[1]),
    pick=FLAG.of("request.pick"),
    priority=WHOLE,
    due=_TIME_IF_ANY.of("request.due"),
    group=NAME.of("request.group"),
    moves=WHOLE.about("made for it so far"),
    accepted=_TIME_IF_ANY,
    ended=_TIME_IF_ANY,
    expected=_TIME_IF_ANY.of(lambda order: order.expected if order.expected < math.inf else 0.0).about(
        "when an open shipment should end"
    ),
    late=FLAG.of("is_late").about("it was served after its due time, or is expected to be"),
    by=NAME.of("request.by"),
    taken=nullable(WHOLE).of(_taken),
    part_of=NAME.about("the order that this visit was made for"),
    task=NAME.about("names what it asks of the person at its port now, for `confirm`"),
    put_back_for=NAME.about("the cancelled shipment whose goods this put-away returns"),
    lines=list_of(record(sku=TEXT, quantity=WHOLE, taken=WHOLE, short=WHOLE).named("Line")),
    instructions=list_of(instruction_document).about("for a person at a port, to whom 0 leaves the quantity"),
).named("Order")
container_document = record(
    id=TEXT,
    at=nullable(CELL).about("its last confirmed cell; null while it goes round to a load port"),
    mass=null_if_empty(NUMBER).about("kg"),
    fragility=NUMBER,
    items=list_of(_ITEM),
    hold=NAME.about("why it may not leave"),
    received=_TIME_IF_ANY,
    counted=_TIME_IF_ANY,
    unverified=FLAG.about("another container may stand in its cell, until its label has been read"),
).named("Container")
hold_document = record(
    container=NAME, sku=NAME, lot=NAME, note=NAME, by=NAME, time=_TIME_IF_ANY, exempt=list_of(TEXT)
).named("Hold")
entry_document = record(
    container=NAME,
    **{"from": nullable(CELL).of("source").about("null is the outside")},
    to=nullable(CELL).of("target").about("null is the outside"),
    order=NAME,
    time=TIME,
    number=WHOLE,
    event=TEXT.about("transfer, or what else happened; only then are there `text`, `why` and `note`"),
    by=NAME,
    port=NAME,
    text=TEXT.only_if(_is_event),
    why=_WHY.only_if(_is_event),
    note=NAME.only_if(_is_event),
).named("Entry")
movement_document = record(
    number=WHOLE,
    time=TIME,
    container=TEXT,
    sku=TEXT,
    lot=TEXT,
    change=WHOLE,
    cause=word(MovementCause),
    order=NAME,
    by=NAME,
    port=NAME.about("where it was booked"),
).named("Movement")
article_document = record(
    sku=TEXT,
    description=NAME,
    unit=NAME,
    barcodes=list_of(TEXT),
    capacity=null_if_empty(WHOLE).about("pieces in one container"),
    picture=NAME.about("an https: or data: address"),
).named("Article")
alarm_document = record(
    code=word(AlarmCode),
    subject=NAME.about("tells alarms of one code apart"),
    text=TEXT,
    why=_WHY,
    since=TIME,
).named("Alarm")
level_document = (
    record(
        sku=TEXT, lot=TEXT, **dict.fromkeys(("on_hand", "held", "reserved", "expired", "available"), WHOLE)
    )
    .about("The last four add up to `on_hand`")
    .named("Level")
)
levels_document = record(
    number=WHOLE.of(itemgetter(0)).about("the feed's entries up to this number are in it, and no others"),
    levels=list_of(level_document).of(itemgetter(1)),
).named("Levels")
scan_document = record(
    container=NAME,
    skus=list_of(TEXT),
    lot=NAME.about("with no `skus`, the code is the lot's own label"),
    expiry=NAME,
    command=NAME.about("of a station's command sheet: ok, qty or left"),
    number=WHOLE.about("of that command"),
).named("Scan")
forecast_document = record(
    at=CELL,
    axis=word("xyz").about("the cell's most worn axis"),
    transfers=WHOLE,
    limit=nullable(WHOLE).about("null if the warehouse file states none"),
    expected=nullable(TIME).about("when it will reach its limit"),
    due=FLAG,
).named("Wear")
mode_document = record(mode=word(Mode), reason=TEXT.about("why it is paused or stopped"), why=_WHY)

_PLACED_CONTAINER = record(
    container_document.of(itemgetter(0)),
    towards=CELL.of(itemgetter(1)).only_if(itemgetter(1)).about("while it is between two cells"),
)
_BLOCK = record(at=CELL, cause=word(Cause), axes=TEXT, reason=TEXT, why=_WHY)
_SEGMENT = record(name=TEXT, problem=TEXT, simulated=FLAG, speed=NUMBER, why=_WHY)
_TRANSFER = record(
    kind=word(kind.name.lower() for kind in Kind).of(lambda transfer: transfer.kind.name.lower()),
    containers=list_of(TEXT),
    cells=list_of(CELL),
    order=NAME,
    phase=word(Phase),
    reason=TEXT,
    why=_WHY,
)
status_document = record(
    mode_document.of("condition"),
    unverified=WHOLE.of("condition.unverified").about("how many containers may be elsewhere than on record"),
    containers=list_of(_PLACED_CONTAINER).of(_with_next_cells),
    orders=list_of(order_document).of(lambda snapshot: (o for o in snapshot.orders if not is_parent(o))),
    shipments=list_of(order_document).of(lambda snapshot: filter(is_parent, snapshot.orders)),
    holds=list_of(hold_document),
    alarms=list_of(alarm_document),
    sensors=list_of(CELL).about("the cells that the drivers report occupied"),
    blocked=list_of(_BLOCK).of("condition.blocks"),
    segments=list_of(_SEGMENT).of("condition.segments"),
    transfers=list_of(_TRANSFER).of(under_way),
    announcements=list_of(record(container=NAME, sku=NAME, port=NAME, expected=TIME, expires=TIME)),
).named("Status")
