"""What a page sends: the choice of what to show, and commands."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypeVar

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show, suggest

if TYPE_CHECKING:
    from cellstore_client.client import Client

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_ACTIONS = ("load", "unload", "cancel", "pause", "resume")
_NOTE = "from the browser view"


@dataclass(frozen=True)
class Choice:
    """What one page wants to see."""

    search: str = ""
    layer: int = -1  # the highest one shown; all of them if negative
    alone: bool = False  # without the layers below it
    explode: float = 0.0  # from 0 to 1
    spread: bool = False  # the layers lie side by side
    wear: bool = False
    ids: bool = True
    visible: bool = True  # false while its tab is hidden


@dataclass(frozen=True)
class Command:
    action: str = ""
    container: str = ""
    order: str = ""
    sku: str = ""
    mass: float = 0.0
    port: str = ""


_T = TypeVar("_T", Choice, Command)


def read(kind: type[_T], text: str | bytes) -> _T:
    """A JSON object as one of the above. Raises InputError."""
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError("send a JSON object")
    types = {field.name: type(field.default) for field in fields(kind)}
    for name, value in values.items():
        if name not in types:
            raise InputError(f"{show(name)} is not known; {suggest(name, types)}")
        number = types[name] is float and type(value) in (int, float)
        if not (-1e18 < value < 1e18 if number else type(value) is types[name]):
            raise InputError(f"{name} must be {_KINDS[types[name]]}, not {show(value)}")
    return kind(**values)


def carry_out(command: Command, client: Client) -> str:
    """Blocks until the warehouse has answered. Returns a line for the operator, or raises its refusal."""
    match command.action:
        case "load":
            order = client.load(command.container, sku=command.sku, mass=command.mass, port=command.port)
            return f"Accepted: load {order.container}"
        case "unload":
            return f"Accepted: unload {client.unload(command.container, port=command.port).container}"
        case "cancel":
            order = client.cancel(command.order)
            return (
                f"{'Cancelling' if order.is_open else order.state.capitalize()}: {order.op} {order.container}"
            )
        case "pause":
            return client.pause(note=_NOTE)
        case "resume":
            return client.resume(note=_NOTE)
    raise InputError(f"{show(command.action)} is not an action; {suggest(command.action, _ACTIONS)}")
