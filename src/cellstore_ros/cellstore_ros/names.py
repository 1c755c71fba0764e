"""Every ROS name. All but two are relative, so that warehouses share a network by namespace."""

from __future__ import annotations

import re

from cellstore_core.errors import InputError
from cellstore_core.layout.consistency import segment_token

# The planner node has an action for each `Op`, named by its value.

# Services of the state node.
SUBMIT_ORDER = "submit_order"
SUBMIT_ORDERS = "submit_orders"
CANCEL_ORDER = "cancel_order"
GET_ORDER = "get_order"
GET_SNAPSHOT = "get_snapshot"
READ_SNAPSHOT = "read_snapshot"
GET_HISTORY = "get_history"
GET_MOVEMENTS = "get_movements"
GET_REPORT = "get_report"
GET_ARTICLES = "get_articles"
GET_FEED = "get_feed"
GET_LEVELS = "get_levels"
NOTE_DELIVERY = "note_delivery"
READ_CODE = "read_code"
SEARCH = "search"
EXTEND_PLAN = "extend_plan"
OPERATE = "operate"
OPERATE_JSON = "operate_json"
PAUSE = "pause"
RESUME = "resume"
STOP = "stop"

# Topics.
CHANGES = "changes"
ORDERS = "orders"
REPORTS = "reports"
PRESENCE = "presence"
MARKERS = "markers"
DIAGNOSTICS = "/diagnostics"
TF_STATIC = "/tf_static"

# Nodes of which a namespace has one.
STATE = "state"
STANDBY = "standby"  # the role of a state node that waits for a database
PLANNER = "planner"

DRIVER = "driver"  # the role of every driver node


def driver(segment: str) -> str:
    return f"driver_{segment_token(segment)}"


def command(segment: str) -> str:
    return f"segments/{segment_token(segment)}/command"


def inject(segment: str) -> str:
    return f"segments/{segment_token(segment)}/inject"


def port(name: str) -> str:
    return f"ports/{segment_token(name)}"


def namespace(text: str) -> str:
    """A user's namespace in its absolute form; "/" is none."""
    parts = text.strip("/").split("/") if text.strip("/") else []
    if len(text) > 128 or not all(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", part) for part in parts):
        raise InputError(
            f"{text[:60]!r} cannot be a ROS namespace; use up to 128 letters, digits and underscores, "
            "and do not start with a digit"
        )
    return "/" + "/".join(parts)
