"""The gateway's answers that are no document of the record or of a view."""

from __future__ import annotations

from cellstore_core.errors import Code
from cellstore_core.protocol.record import AlarmCode, FeedKind
from cellstore_core.record.documents import movement_document, order_document
from cellstore_core.record.report import FAULTS
from cellstore_core.record.shapes import (
    FLAG,
    MAPPING,
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    list_of,
    mapping_of,
    nullable,
    record,
    word,
)

SQLITE = "application/vnd.sqlite3"

REFUSAL = record(code=word([*(code.label for code in Code), "unauthorized", "forbidden"]), error=TEXT).named(
    "Refusal"
)
MESSAGE = record(message=TEXT.of(str).about("what was done, in words")).named("Message")
DIFFERENCE = record(difference=TEXT.of(str).about("a unified diff; empty if nothing differs")).named(
    "Difference"
)
IMPORTED = record(
    message=TEXT.of(str).about("what was done, and what in the file was passed over"),
    registered=WHOLE,
    known=WHOLE,
    unseen=list_of(TEXT).of(lambda imported: [each.id for each in imported.unseen]).about("by the sensors"),
).named("Imported")

# The state node sends a report as JSON, so this only describes it.
_FIGURE, _SECONDS = nullable(NUMBER), NUMBER.about("seconds")
_COUNTS = ("done", "failed", "cancelled", "late", "shipments")
_PORT = record(
    port=TEXT, **{"in": WHOLE}, out=WHOLE, visits=WHOLE, use=_FIGURE, wait_between=nullable(_SECONDS)
)
_SHIPMENT = record(
    id=TEXT,
    port=nullable(TEXT),
    lines=WHOLE,
    accepted=TIME,
    assigned=nullable(TIME),
    ended=TIME,
    due=nullable(TIME),
)
REPORT = record(
    since=TIME,
    until=TIME,
    working=NUMBER.about("the seconds of the span in which work was done; the rates count only those"),
    picking=record(
        station_hours=NUMBER,
        **dict.fromkeys(("lines_per_station_hour", "visits_per_line", "on_time"), _FIGURE),
        shipments=list_of(_SHIPMENT),
    ),
    orders=record(**dict.fromkeys(_COUNTS, WHOLE), per_hour=_FIGURE),
    lines=record(picked=WHOLE, per_hour=_FIGURE, short=WHOLE, pieces=WHOLE),
    waits=mapping_of(record(count=WHOLE, mean=_SECONDS, p95=_SECONDS, longest=_SECONDS)).about(
        "by kind of order"
    ),
    ports=list_of(_PORT),
    fill=record(cells=WHOLE, start=NUMBER, mean=NUMBER, peak=NUMBER, end=NUMBER),
    faults=record(**dict.fromkeys((*FAULTS, "segment"), WHOLE)),
    halted=record(paused=_SECONDS, stopped=_SECONDS),
    by_hour=list_of(record(since=TIME, orders=WHOLE, lines=WHOLE)),
).named("Report")
_ENTRY_PARTS = {
    "order": order_document,
    "movement": movement_document,
    "code": word(AlarmCode).about("of alarm and alarm_cleared, like the next four"),
    "subject": nullable(TEXT),
    "text": TEXT,
    "why": MAPPING,
    "since": TIME,
    "to": WHOLE.about("of restored: the last number that the backup knew"),
}
FEED_ENTRY = record(
    number=WHOLE,
    kind=word(FeedKind),
    time=TIME,
    **{key: part.only_if(bool) for key, part in _ENTRY_PARTS.items()},
).named("FeedEntry")
DELIVERY = record(
    sending=FLAG.about("webhooks are being sent"),
    delivered=WHOLE.about("the last number that the host has taken"),
    behind=WHOLE.about("the entries that it had not taken, a few seconds ago"),
    newest=WHOLE.about("no entry has a higher number"),
).named("Delivery")
EVENTS = {
    "description": "Each event's data is JSON: `order` has an Order, `transfer` and `notice` an Entry, "
    "and `gone` a Refusal",
    "content": {"text/event-stream": {"schema": TEXT.schema}},
}
DATABASE = {"description": "A database", "content": {SQLITE: {"schema": TEXT.schema | {"format": "binary"}}}}
