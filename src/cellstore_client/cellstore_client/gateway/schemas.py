"""The gateway's request bodies. The same schemas check requests and describe them in OpenAPI."""

from __future__ import annotations

from datetime import datetime
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.inputs.schema import validated
from cellstore_core.inputs.strict_json import parse_json
from cellstore_core.inputs.wording import show
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import MAX_ITEMS, MAX_PRIORITY, MAX_QUANTITY
from cellstore_core.orders.model import ISSUE_RULES, Item, Request

Schema = dict[str, Any]


def _text(description: str) -> Schema:
    return {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH, "description": description}


def _whole(description: str, low: int, high: int = MAX_QUANTITY) -> Schema:
    return {"type": "integer", "minimum": low, "maximum": high, "description": description}


def _time(description: str) -> Schema:
    forms = "seconds since 1970, or ISO 8601 with an offset"
    return {
        "type": ["number", "string"],
        "minimum": 0,
        "maximum": 10**11,
        "description": f"{description}: {forms}",
    }


def _object(example: dict[str, Any], *required: str, **properties: Schema) -> Schema:
    schema = {
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "examples": [example],
    }
    return schema | ({"required": list(required)} if required else {})


_MASS = {"type": "number", "exclusiveMinimum": 0, "maximum": 10**9, "description": "kg"}
_NOTE = {"type": "string", "maxLength": 1000, "description": "the reason, for the history"}
_GOODS = {
    "sku": _text("the article that a load brings, or an unload asks for"),
    "quantity": _whole("pieces of it", 1),
    "lot": _text("its lot"),
    "version": _text("its version"),
    "expiry": _text("its expiry date, YYYY-MM-DD"),
}

ORDER = _object(
    {"op": "load", "container": "box-1", "order_id": "delivery-1", "sku": "bolt", "quantity": 200},
    "op",
    op={"type": "string", "enum": [op.value for op in Op], "description": "load, unload or relocate"},
    order_id=_text("sending the same id again attaches to that order; a fresh one by default"),
    container=_text("its id; an unload may give a sku instead"),
    port=_text("the port to use; any that fits by default"),
    to={
        "type": "array",
        "items": _whole("a coordinate", 0, 10**7),
        "minItems": 3,
        "maxItems": 3,
        "description": "x, y and z of a relocation's target",
    },
    mass=_MASS,
    fragility={"type": "number", "minimum": 0, "maximum": 1, "description": "0 to 1"},
    **_GOODS,
    items={
        "type": "array",
        "items": _object({"sku": "nut", "quantity": 50}, "sku", **_GOODS),
        "maxItems": MAX_ITEMS,
        "description": "a load's further items, each with sku, quantity, lot, version and expiry",
    },
    issue={"type": "string", "enum": list(ISSUE_RULES), "description": "how an unload chooses its container"},
    pick={
        "type": "boolean",
        "description": "the container waits at the port to be confirmed, and goes back in",
    },
    priority=_whole("higher goes first", -MAX_PRIORITY, MAX_PRIORITY),
    due=_time("when it should be done"),
    group=_text("the unloads of a group reach one port in the order in which they were accepted"),
)
CONFIRMATION = _object(
    {"taken": 5},
    taken=_whole("pieces taken; the order's quantity by default", 0),
    counted=_whole("or the pieces counted as left", 0),
    sku=_text("the article picked, if the order names none and there are several"),
    lot=_text("the lot picked"),
    mass=_MASS,
    note=_NOTE,
)
ANNOUNCEMENT = _object(
    {"sku": "bolt"},
    container=_text("the container that will be asked for"),
    sku=_text("or the article"),
    port=_text("where it will leave"),
    expected=_time("when; now by default"),
    expires=_time("when to forget it; ten minutes later by default"),
)
NOTE = _object({"note": "shift change"}, note=_NOTE)
NOTHING = _object({})

_ONLY_FOR = {
    "to": (Op.RELOCATE,),
    **dict.fromkeys(("port", *_GOODS), (Op.LOAD, Op.UNLOAD)),
    **dict.fromkeys(("mass", "fragility", "items"), (Op.LOAD,)),
    **dict.fromkeys(("issue", "pick", "group"), (Op.UNLOAD,)),
}


def read_body(body: bytes, schema: Schema) -> dict[str, Any]:
    """What a body states, with its times in seconds. An empty body, or a null, states nothing."""
    try:
        data = parse_json(body.decode("utf-8-sig").strip() or "{}", "the body")
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8") from None
    if isinstance(data, dict):
        data = {
            key: value for key, value in data.items() if value is not None or key not in schema["properties"]
        }
    stated: dict[str, Any] = validated(data, schema, "the body")
    for key in ("due", "expected", "expires"):
        if isinstance(stated.get(key), str):
            stated[key] = _seconds(key, stated[key])
    return stated


def as_request(stated: dict[str, Any]) -> Request:
    op = Op(stated["op"])
    for key, ops in _ONLY_FOR.items():
        if stated.get(key) and op not in ops:
            raise InputError(f"the body: an order to {op} takes no {key}; remove it")
    typed = {
        "op": op,
        "to": tuple(stated["to"]) if "to" in stated else None,
        "items": tuple(Item(**item) for item in stated.get("items", ())),
    }
    return Request(**{"order_id": "", **stated, **typed})


def _seconds(key: str, text: str) -> float:
    """The caller may be in another time zone, so a time without an offset means nothing."""
    try:
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.timestamp()
    except ValueError:
        pass
    raise InputError(f"the body: {key}: {show(text)} is not a time such as 2031-05-04T14:30:00+02:00")
