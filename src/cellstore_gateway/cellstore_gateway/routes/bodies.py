"""The gateway's request bodies. The forms that check them also describe them in OpenAPI."""

from __future__ import annotations

from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.strict_json import parse_json
from cellstore_core.inputs.wording import show
from cellstore_core.orders.fields import Form
from cellstore_core.orders.kinds import ORDER_FORMS, order_form
from cellstore_core.orders.model import ANNOUNCEMENT_FORM, Request
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Act, Verb
from cellstore_core.record.shapes import Schema

_EXAMPLES = {
    "container": "box-1",
    "at": [2, 0, 0],
    "port": "desk",
    "kind": "both",
    "sku": "bolt",
    "lot": "L7",
    "articles": [
        {"sku": "bolt", "description": "Hex bolt M8", "barcodes": ["4006381333931"], "capacity": 400}
    ],
}

SCAN_FORM = Form("a scan", Act, "scan", "by", verb=Verb.CONFIRM)
CANCEL_FORM = Form("a cancel", Act, takes="by", verb=Verb.PAUSE)

ORDER = {
    "type": "object",
    "properties": {"op": {"enum": list(map(str, ORDER_FORMS)), "description": "the kind of order"}}
    | {name: part for form in ORDER_FORMS.values() for name, part in form.schema["properties"].items()},
    "additionalProperties": False,
    "required": ["op"],
    "examples": [
        {"op": "load", "container": "box-1", "order_id": "delivery-1", "sku": "bolt", "quantity": 200}
    ],
}
SCAN = SCAN_FORM.schema | {"examples": [{"scan": "4006381333931"}]}
# The acts that have their routes under an order's path, each with an example.
ORDER_ACTS: dict[Verb, dict[str, Any]] = {
    Verb.CONFIRM: {"taken": 5},
    Verb.CORRECT: {"taken": 4},
    Verb.AMEND: {"lines": [{"sku": "bolt", "quantity": 12}]},
}
CANCEL: Schema = CANCEL_FORM.schema | {"examples": [{}]}
ANNOUNCEMENT = ANNOUNCEMENT_FORM.schema | {"examples": [{"sku": "bolt"}]}
ANNOUNCEMENT["properties"] |= ACT_FORMS[Verb.PAUSE].schema["properties"]


def act_schema(verb: Verb) -> Schema:
    """The body of an act, with an example if there is one for each field that the act needs."""
    schema, needed = ACT_FORMS[verb].schema, [either[0] for either in ACT_FORMS[verb].needs]
    for name, text in ACTS[verb].field_help.items():
        schema["properties"][name]["description"] = text
    if _EXAMPLES.keys() >= set(needed):
        schema["examples"] = [{name: _EXAMPLES[name] for name in needed}]
    return schema


def order_act_form(verb: Verb) -> Form[Act]:
    """Its path names the order, so the body says only what happened, or what is to change."""
    named_by_path = ("order", *("container", "port") * (verb is Verb.CONFIRM))
    takes = " ".join(name for name in ACT_FORMS[verb].rules if name not in named_by_path)
    return Form(f"the act {verb}", Act, takes=takes, verb=verb)


def read_body(body: bytes) -> dict[str, Any]:
    """What a body states. An empty one states nothing."""
    try:
        data = parse_json(body.decode("utf-8-sig").strip() or "{}", "the body")
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8") from None
    if not isinstance(data, dict | None):
        raise InputError(f"the body must be a mapping of keys to values, not {show(data)}")
    return data or {}


def as_request(stated: dict[str, Any]) -> Request:
    if "op" not in stated:
        raise InputError(f"op is missing; add one of {', '.join(ORDER_FORMS)}")
    return order_form(stated["op"]).check({key: value for key, value in stated.items() if key != "op"})


def as_announcing(stated: dict[str, Any]) -> Act:
    common = {key: stated.pop(key) for key in ACT_FORMS[Verb.PAUSE].rules if key in stated}
    announcement = ANNOUNCEMENT_FORM.check(stated)
    return ACT_FORMS[Verb.ANNOUNCE].check(
        common | {"announcement": announcement, "container": announcement.container or None}
    )
