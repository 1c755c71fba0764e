"""What an operator can do to a running warehouse, and which fields each act takes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Annotated

from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.fields import (
    AXES,
    CELL,
    DAY,
    FLAG,
    MASS,
    NAME,
    NOTE,
    TEXT,
    Form,
    choice,
    named,
    one,
    whole,
)
from cellstore_core.orders.model import (
    ANNOUNCEMENT_FORM,
    BY,
    CONTAINERS,
    MAX_QUANTITY,
    Announcement,
    Container,
)

_PIECES = whole(0, MAX_QUANTITY)


class Verb(StrEnum):
    """The acts of an operator, by their released names."""

    PAUSE = auto()
    STOP = auto()
    RESUME = auto()
    ACCEPT_POSITIONS = auto()
    OUT_OF_SERVICE = auto()
    IN_SERVICE = auto()
    RESET_WEAR = auto()
    RESET_FAULT = auto()
    RETRY = auto()
    REVERSE = auto()
    LOCATE = auto()
    WRITE_OFF = auto()
    REGISTER = auto()
    HOLD = auto()
    RELEASE = auto()
    SET_EXPIRY = auto()
    CONFIRM = auto()
    ANNOUNCE = auto()
    OPEN_PORT = auto()
    CLOSE_PORT = auto()
    ADD_PORT = auto()
    REMOVE_PORT = auto()
    TURN_PORT = auto()
    APPLY_LAYOUT = auto()
    JOG = auto()
    RAW_JOG = auto()


@dataclass(frozen=True, slots=True)
class Act:
    """Something that an operator does. `ACT_FORMS` says which fields each verb takes."""

    verb: Verb
    key: Annotated[str, NAME("K", "an act that is sent again with the same key is not done again")] = ""
    note: Annotated[str, NOTE("TEXT", "your reason, for the history")] = ""
    at: Annotated[Coord | None, CELL("", "the cell")] = None
    to: Annotated[Coord | None, CELL("", "the opposite corner, for a box of cells", beside="at")] = None
    axes: Annotated[str, AXES("AXES", "only these, such as z or xy")] = ""
    empty_first: Annotated[bool, FLAG("", "move their containers elsewhere first")] = False
    container: Annotated[str, NAME("ID", "the container")] = ""
    containers: Annotated[tuple[Container, ...], CONTAINERS("", "one that was found, or a whole stock")] = ()
    order: Annotated[str, NAME("K", "the order")] = ""
    sku: Annotated[str, NAME("S", "the article")] = ""
    lot: Annotated[str, NAME("L", "the lot")] = ""
    taken: Annotated[int | None, _PIECES("N", "pieces taken; the order's quantity by default")] = None
    counted: Annotated[int | None, _PIECES("N", "pieces counted as left")] = None
    mass: Annotated[float, MASS("KG", "the container's new mass")] = 0.0
    announcement: Annotated[Announcement | None, one(ANNOUNCEMENT_FORM)] = None
    port: Annotated[str, NAME("P", "the port")] = ""
    kind: Annotated[str, choice(("load", "unload", "both"))("KIND", "what the port does")] = ""
    stores: Annotated[bool, FLAG("", "containers may rest in it")] = False
    confirm: Annotated[bool, FLAG("", "a container leaves only when a person confirms")] = False
    warehouse: Annotated[str, TEXT("JSON", "in the file's format")] = ""
    added: Annotated[int | None, _PIECES("N", "pieces put in; the order's quantity by default")] = None
    more: Annotated[bool, FLAG("", "more was taken than the order asks for, and that is meant")] = False
    by: Annotated[str, BY] = ""
    version: Annotated[str, NAME("V", "the version meant", beside="sku")] = ""
    expiry: Annotated[str, DAY("DATE", "the expiry date", beside="sku")] = ""
    exact: Annotated[bool, FLAG("", "the goods have no lot, version or expiry but those named", "sku")] = (
        False
    )
    hold: Annotated[str, NOTE("TEXT", "the note of the hold to lift, where there are several")] = ""
    ahead: Annotated[bool, FLAG("", "hold goods that are yet to come, though similar names are in stock")] = (
        False
    )


# For each verb, the fields that it needs and those that it takes besides.
_FIELDS = {
    Verb.PAUSE: ("", ""),
    Verb.STOP: ("", ""),
    Verb.RESUME: ("", ""),
    Verb.ACCEPT_POSITIONS: ("", ""),
    Verb.OUT_OF_SERVICE: ("at", "to axes empty_first"),
    Verb.IN_SERVICE: ("at", "to axes"),
    Verb.RESET_WEAR: ("at", "to axes"),
    Verb.RESET_FAULT: ("", "at to"),
    Verb.RETRY: ("", "container at"),
    Verb.REVERSE: ("", "container at"),
    Verb.LOCATE: ("container at", ""),
    Verb.WRITE_OFF: ("container", ""),
    Verb.REGISTER: ("containers", ""),
    Verb.HOLD: ("container|sku|lot", "ahead"),
    Verb.RELEASE: ("container|sku|lot", "hold"),
    Verb.SET_EXPIRY: ("sku lot expiry", ""),
    Verb.CONFIRM: ("", "container order port taken more added counted sku lot version expiry exact mass"),
    Verb.ANNOUNCE: ("announcement", "container"),
    Verb.OPEN_PORT: ("port", ""),
    Verb.CLOSE_PORT: ("port", ""),
    Verb.ADD_PORT: ("port kind at", "to stores confirm"),
    Verb.REMOVE_PORT: ("port", ""),
    Verb.TURN_PORT: ("port", "kind"),
    Verb.APPLY_LAYOUT: ("warehouse", ""),
    Verb.JOG: ("at to", ""),
    Verb.RAW_JOG: ("at to", ""),
}
ACT_FORMS = {
    verb: Form(f"the act {verb}", Act, needs, f"{takes} note key by", verb=verb)
    for verb, (needs, takes) in _FIELDS.items()
}


def act_form(verb: object) -> Form[Act]:
    return ACT_FORMS[Verb(named("verb", choice(Verb).check, verb))]
