"""The console's forms for orders and for an operator's acts, as `page/acts.js` reads them."""

from __future__ import annotations

from typing import Any

from cellstore_core.orders.fields import Form
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.protocol.acts import ACT_FORMS, ACT_ROUTES, ACTS, Verb

_NOT_TYPED = ("key", "by", "items")


def act_forms() -> dict[str, Any]:
    """The form of each kind of order by its name, and of each act by its route or else its name."""
    orders = {
        op.value: _form(op, kind.help, kind.form) | {"route": "orders", "fixed": {"op": op}, "tab": "orders"}
        for op, kind in ORDER_KINDS.items()
    }
    routes = ACT_ROUTES | {verb.value: verb for verb in (Verb.AMEND, Verb.CORRECT)}
    return orders | {
        route: _form(verb, ACTS[verb].help, ACT_FORMS[verb])
        | {"danger": ACTS[verb].dangerous, "tab": ACTS[verb].tab}
        for route, verb in routes.items()
    }


def _form(name: str, about: str, form: Form[Any]) -> dict[str, Any]:
    schemas = {key: schema for key, schema in form.schema["properties"].items() if key not in _NOT_TYPED}
    tick_boxes_last = sorted(schemas, key=lambda key: schemas[key].get("type") == "boolean")
    return {
        "title": name.replace("_", " ").capitalize(),
        "about": about.replace("`", ""),
        "fields": " ".join(f"{key}!" if [key] in form.needs else key for key in tick_boxes_last),
        "schemas": schemas,
    }
