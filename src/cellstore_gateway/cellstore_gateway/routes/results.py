"""The gateway's answers, as JSON Schema. The tests hold every answer that they get against these."""

from __future__ import annotations

from collections.abc import Iterable

from cellstore_core.errors import Code
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.fields import CELL as _CELL_RULE
from cellstore_core.orders.model import OrderState, Stage
from cellstore_core.protocol.record import Cause, Mode, MovementCause, Phase
from cellstore_core.record.report import FAULTS
from cellstore_gateway.auth.users import ROLES
from cellstore_gateway.routes.bodies import Schema

COMPONENTS: dict[str, Schema] = {}


def _named(name: str, schema: Schema, meaning: str = "") -> Schema:
    COMPONENTS[name] = _about(schema, meaning) if meaning else schema
    return {"$ref": f"#/components/schemas/{name}"}


def _about(schema: Schema, meaning: str) -> Schema:
    return schema | {"description": meaning}


def _object(optional: str = "", /, **keys: Schema) -> Schema:
    """A later release may add keys, so it is not closed."""
    return {"type": "object", "properties": keys, "required": [k for k in keys if k not in optional.split()]}


def _maybe(schema: Schema, meaning: str = "") -> Schema:
    either: Schema = {"anyOf": [schema, {"type": "null"}]}
    return _about(either, meaning) if meaning else either


def _word(words: Iterable[object]) -> Schema:
    return {"type": "string", "enum": list(map(str, words))}


def list_of(schema: Schema) -> Schema:
    return {"type": "array", "items": schema}


def page_of(schema: Schema) -> Schema:
    return _object(total=_about(_WHOLE, "the rows that match, on all pages"), rows=list_of(schema))


_TEXT: Schema = {"type": "string"}
_WHOLE: Schema = {"type": "integer"}
_NUMBER: Schema = {"type": "number"}
_FLAG: Schema = {"type": "boolean"}
_NAME, _FIGURE = _maybe(_TEXT), _maybe(_NUMBER)
_TIME = _about(_NUMBER, "seconds since 1970")
_SECONDS = _about(_NUMBER, "seconds")
_CELL = _named("Cell", dict(_CELL_RULE.schema), "x, y and z, from 0")
_GOODS = {"sku": _TEXT, "quantity": _WHOLE, "lot": _TEXT, "version": _TEXT, "expiry": _TEXT}
_STANDING = {"state": _word(OrderState), "stage": _word(Stage)}
_CODES = [code.label for code in Code]

REFUSAL = _named("Refusal", _object(code=_word([*_CODES, "unauthorized", "forbidden"]), error=_TEXT))
MESSAGE = _named("Message", _object(message=_TEXT), "What was done, in words")
_WHY = _maybe(
    _named("Reason", _object(code=_TEXT, facts={"type": "object"}), "A code with its facts, for programs")
)
_INSTRUCTION = _named(
    "Instruction",
    _object(
        **_GOODS,
        order=_about(_TEXT, "whom it is for"),
        container=_NAME,
        done=_maybe(_WHOLE, "the pieces taken, put or counted; null until it is confirmed"),
    ),
    "What a person at a port is to take, put or count. A quantity of 0 leaves it to them",
)
ORDER = _named(
    "Order",
    _object(
        id=_TEXT,
        op=_word(Op),
        container=_about(_TEXT, "empty if visits of its own serve it"),
        **_STANDING,
        reason=_about(_TEXT, "why it waits, or why it ended as it did"),
        why=_WHY,
        code=_maybe(_word(_CODES), "how it ended"),
        port=_NAME,
        cell=_maybe(_CELL, "where the container entered, left, waits or arrived"),
        to=_maybe(_CELL),
        sku=_NAME,
        quantity=_maybe(_WHOLE),
        pick=_FLAG,
        priority=_WHOLE,
        due=_maybe(_TIME),
        group=_NAME,
        moves=_about(_WHOLE, "made for it so far"),
        accepted=_maybe(_TIME),
        ended=_maybe(_TIME),
        by=_NAME,
        taken=_maybe(_WHOLE),
        part_of=_maybe(_TEXT, "the shipment or count that this visit was made for"),
        lines=list_of(_named("Line", _object(sku=_TEXT, quantity=_WHOLE, taken=_WHOLE, short=_WHOLE))),
        instructions=list_of(_INSTRUCTION),
    ),
)
CONTAINER = _named(
    "Container",
    _object(
        "towards",
        id=_TEXT,
        at=_maybe(_CELL, "its last confirmed cell; null while it goes round to a load port"),
        towards=_about(_CELL, "in /status, while it is between two cells"),
        mass=_maybe(_NUMBER, "kg"),
        fragility=_NUMBER,
        items=list_of(_named("Item", _object(**_GOODS))),
        hold=_maybe(_TEXT, "why it may not leave"),
        received=_maybe(_TIME),
        counted=_maybe(_TIME),
    ),
)
HOLD = _named(
    "Hold",
    _object(
        container=_NAME, sku=_NAME, lot=_NAME, note=_NAME, by=_NAME, time=_maybe(_TIME), exempt=list_of(_TEXT)
    ),
)
ENTRY = _named(
    "Entry",
    _object(
        "text why note",
        number=_WHOLE,
        time=_TIME,
        event=_about(_TEXT, "transfer, or what else happened; only then are there `text`, `why` and `note`"),
        container=_NAME,
        **dict.fromkeys(("from", "to"), _maybe(_CELL, "null is the outside")),
        order=_NAME,
        text=_TEXT,
        why=_WHY,
        note=_NAME,
        by=_NAME,
        port=_NAME,
    ),
    "A line of the history",
)
MOVEMENT = _named(
    "Movement",
    _object(
        number=_WHOLE,
        time=_TIME,
        container=_TEXT,
        sku=_TEXT,
        lot=_TEXT,
        change=_WHOLE,
        cause=_word(MovementCause),
        order=_NAME,
        by=_NAME,
    ),
    "A line of the stock ledger",
)
WEAR = _named(
    "Wear",
    _object(
        at=_CELL, axis=_word("xyz"), transfers=_WHOLE, limit=_maybe(_WHOLE), expected=_maybe(_TIME), due=_FLAG
    ),
    "A cell's most worn axis, and when it is expected to reach its limit",
)
_MODE = {"mode": _word(Mode), "reason": _about(_TEXT, "why it is paused or stopped")}
STATUS = _named(
    "Status",
    _object(
        **_MODE,
        why=_WHY,
        containers=list_of(CONTAINER),
        orders=list_of(ORDER),
        shipments=list_of(ORDER),
        holds=list_of(HOLD),
        sensors=_about(list_of(_CELL), "the cells that the drivers report occupied"),
        blocked=list_of(_object(at=_CELL, cause=_word(Cause), axes=_TEXT, reason=_TEXT, why=_WHY)),
        segments=list_of(_object(name=_TEXT, problem=_TEXT, simulated=_FLAG, speed=_NUMBER, why=_WHY)),
        transfers=list_of(
            _object(
                kind=_word(kind.name.lower() for kind in Kind),
                containers=list_of(_TEXT),
                cells=list_of(_CELL),
                order=_NAME,
                phase=_word(Phase),
                reason=_TEXT,
                why=_WHY,
            )
        ),
        announcements=list_of(_object(container=_NAME, sku=_NAME, port=_NAME, expected=_TIME, expires=_TIME)),
    ),
)
REPORT = _named(
    "Report",
    _object(
        since=_TIME,
        until=_TIME,
        orders=_object(
            **dict.fromkeys(("done", "failed", "cancelled", "late", "shipments"), _WHOLE), per_hour=_FIGURE
        ),
        lines=_object(picked=_WHOLE, per_hour=_FIGURE, short=_WHOLE, pieces=_WHOLE),
        waits={
            "type": "object",
            "description": "by kind of order",
            "additionalProperties": _object(count=_WHOLE, mean=_SECONDS, p95=_SECONDS, longest=_SECONDS),
        },
        ports=list_of(
            _object(
                port=_TEXT,
                **dict.fromkeys(("in", "out", "visits"), _WHOLE),
                use=_FIGURE,
                wait_between=_maybe(_SECONDS),
            )
        ),
        fill=_object(cells=_WHOLE, start=_NUMBER, mean=_NUMBER, peak=_NUMBER, end=_NUMBER),
        faults=_object(**dict.fromkeys((*FAULTS, "segment"), _WHOLE)),
        halted=_object(paused=_SECONDS, stopped=_SECONDS),
        by_hour=list_of(_object(since=_TIME, orders=_WHOLE, lines=_WHOLE)),
    ),
)
_BOX = {"at": _CELL, "to": _about(_CELL, "the opposite corner")}
_PORT = _named(
    "Port",
    _object(
        name=_TEXT, kind=_word(("load", "unload", "both")), **_BOX, open=_FLAG, stores=_FLAG, confirm=_FLAG
    ),
)
_OFFER = _object(
    act=_about(_TEXT, "the route to POST to, without its first slash"),
    body={"type": "object", "description": "as much of its body as is known"},
)
_FAULT = _named(
    "Fault",
    _object(
        key=_about(_TEXT, "the same for as long as the fault lasts"),
        kind=_word(
            ("planner", "restored", "segment", "stuck", "unknown", "fault", "mismatch", "unidentified")
        ),
        title=_TEXT,
        reason=_TEXT,
        at=_maybe(_CELL),
        to=_maybe(_CELL, "the opposite corner"),
        acts=_about(list_of(_OFFER), "those that fit, the likeliest first"),
    ),
    "One thing that has gone wrong, however many cells it blocks",
)
_HEALTH = {**_MODE, "faults": _about(list_of(_FAULT), "the first 50"), "fault_count": _WHOLE}
OVERVIEW = _named(
    "Overview",
    _object(
        **_HEALTH,
        size=_CELL,
        containers=_WHOLE,
        storage_cells=_WHOLE,
        moving=_about(_WHOLE, "containers on their way"),
        moves_left={"type": "object", "description": "planned, by order", "additionalProperties": _WHOLE},
        ports=list_of(_PORT),
        outages=_about(
            list_of(_object(**_BOX, axes=_TEXT, emptying=_FLAG, reason=_TEXT)),
            "boxes of cells that are out of service; the first 500",
        ),
        outage_count=_WHOLE,
    ),
)
_TASK = _named(
    "Task",
    _object(
        verb=_word(("take", "put", "count", "hand_over")),
        sku=_maybe(_TEXT, "null if the person chooses, or if there are no goods"),
        lot=_NAME,
        version=_NAME,
        expiry=_NAME,
        exact=_about(_FLAG, "false if the person says which lot it is"),
        quantity=_maybe(_WHOLE, "to take or put; null leaves it to the person"),
        parts=list_of(_INSTRUCTION),
    ),
    "What one confirmation with these `sku`, `lot`, `version`, `expiry` and `exact` settles",
)
_WORK = {"order": ORDER, "tasks": list_of(_TASK)}
STATION = _named(
    "Station",
    _object(
        **_HEALTH,
        port=_PORT,
        waiting=_about(
            list_of(_object(**_WORK, container=CONTAINER)), "for a confirmation, the longest first"
        ),
        crossing=_about(
            list_of(_object(container=_TEXT, way=_word(("in", "out")), cell=_CELL, problem=_NAME)),
            "the containers to present or to take away now",
        ),
        coming=_about(list_of(_object(**_WORK)), "the next five, as far as they are planned"),
    ),
)
ME = _named(
    "Me",
    _object(
        name=_maybe(_TEXT, "null with a token that is no user's"),
        role=_word(ROLES),
        may=_about(
            list_of(_TEXT),
            "those of the routes that need a role which it may use; `orders` includes cancel and confirm",
        ),
    ),
)
IMPORTED = _named(
    "Imported",
    _object(message=_TEXT, registered=_WHOLE, known=_WHOLE, unseen=_about(list_of(_TEXT), "by the sensors")),
)
DIFFERENCE = _named(
    "Difference", _object(difference=_about(_TEXT, "a unified diff; empty if nothing differs"))
)
EVENTS = {
    "description": "Each event's data is JSON: `order` has an Order, `transfer` and `notice` an Entry, "
    "and `gone` a Refusal",
    "content": {"text/event-stream": {"schema": _TEXT}},
}
SQLITE = "application/vnd.sqlite3"
DATABASE = {
    "description": "A database",
    "content": {SQLITE: {"schema": {"type": "string", "format": "binary"}}},
}
