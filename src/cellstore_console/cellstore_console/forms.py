"""The console's forms for an operator's acts, as `page/acts.js` reads them."""

from __future__ import annotations

from typing import Any

from cellstore_core.protocol.acts import ACT_FORMS, ACT_ROUTES, ACTS, Verb


def act_forms() -> dict[str, Any]:
    """The form of each act that has a route, by that route."""
    return {route: _form(verb) for route, verb in ACT_ROUTES.items()}


def _form(verb: Verb) -> dict[str, Any]:
    kind, form = ACTS[verb], ACT_FORMS[verb]
    schemas = {
        name: schema for name, schema in form.schema["properties"].items() if name not in ("key", "by")
    }
    tick_boxes_last = sorted(schemas, key=lambda name: schemas[name].get("type") == "boolean")
    return {
        "title": verb.replace("_", " ").capitalize(),
        "about": kind.help.replace("`", ""),
        "fields": " ".join(f"{name}!" if [name] in form.needs else name for name in tick_boxes_last),
        "schemas": schemas,
        "danger": kind.dangerous,
        "tab": kind.tab,
    }
