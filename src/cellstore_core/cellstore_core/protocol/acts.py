"""An operator's act with its fields, and the forms that check them. `act_table.py` lists the acts."""

from __future__ import annotations

from dataclasses import dataclass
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
from cellstore_core.protocol.act_table import ACTS
from cellstore_core.protocol.act_table import Verb as Verb  # the manual has it here

_PIECES = whole(0, MAX_QUANTITY)


@dataclass(frozen=True, slots=True)
class Act:
    """Something that an operator does. `ACTS` says which fields each verb takes."""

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
    exact: Annotated[bool, FLAG("", "the goods have no other lot, version or expiry", "sku")] = False
    hold: Annotated[str, NOTE("TEXT", "the note of the hold to lift, where there are several")] = ""
    ahead: Annotated[bool, FLAG("", "the goods are yet to come, though similar ones are here")] = False


ACT_FORMS = {
    verb: Form(f"the act {verb}", Act, kind.needs, f"{kind.takes} note key by", verb=verb)
    for verb, kind in ACTS.items()
}


def act_form(verb: object) -> Form[Act]:
    return ACT_FORMS[Verb(named("verb", choice(Verb).check, verb))]
