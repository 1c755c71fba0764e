"""The acts of an operator, and the one table that describes them.

The commands, the HTTP routes with their roles, and the console's forms are all built from `ACTS`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Annotated

from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.articles import ARTICLES, Article
from cellstore_core.orders.fields import (
    AXES,
    CELL,
    CODE,
    DAY,
    FLAG,
    MASS,
    NAME,
    NOTE,
    TEXT,
    TIME,
    Form,
    choice,
    many,
    named,
    one,
    whole,
)
from cellstore_core.orders.model import (
    ANNOUNCEMENT_FORM,
    BY,
    CONTAINERS,
    MAX_ITEMS,
    MAX_QUANTITY,
    NEW_TOTAL_FORM,
    PRIORITY,
    Announcement,
    Container,
    NewTotal,
)

_PIECES = whole(0, MAX_QUANTITY)


class Verb(StrEnum):
    """The names of the acts."""

    PAUSE = auto()
    STOP = auto()
    RESUME = auto()
    ACCEPT_POSITIONS = auto()
    VERIFY = auto()
    IDENTIFY = auto()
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
    CORRECT = auto()
    AMEND = auto()
    IMPORT_ARTICLES = auto()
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
    slots: Annotated[int, whole(1, 100)("N", "shipments that may be open there at once; 4 by default")] = 0
    scan: Annotated[str, CODE("CODE", "confirm only if this barcode names the goods")] = ""
    task: Annotated[str, NAME("T", "confirm only if the order's `task` is still this one")] = ""
    full: Annotated[bool, FLAG("", "no more fits, so bring an empty container for the rest", "added")] = False
    priority: Annotated[int | None, PRIORITY] = None
    due: Annotated[float | None, TIME("TIME", "when it should be done")] = None
    lines: Annotated[tuple[NewTotal, ...], many(NEW_TOTAL_FORM, MAX_ITEMS)("SKU", "a line's new total")] = ()
    articles: Annotated[tuple[Article, ...], ARTICLES("", "what is stated replaces what is known")] = ()
    anew: Annotated[bool, FLAG("", "forget what these articles do not state")] = False
    at_visits: Annotated[bool, FLAG("", "fetch none; check each when it next comes to a port")] = False


@dataclass(frozen=True)
class ActKind:
    """One row of `ACTS`."""

    help: str  # its first line is the summary
    needs: str = ""  # fields of `Act` with spaces between them; `a|b` needs either
    takes: str = ""  # further fields, besides `note`, `key` and `by`
    role: str = "maintainer"  # who may do it over HTTP. An operator runs a shift, and overrules nothing
    field_help: Mapping[str, str] = field(default_factory=dict)  # replaces a field's own help
    command: str = ""  # by default `write-off` for write_off, and `port open` for open_port
    route: str | None = ""  # by default `write-off`, or `ports/open`; None if it has no route of its own
    subject: str = "container"  # the field that its command takes first, without a flag
    tab: str = ""  # the console's tab that has a button for it
    dangerous: bool = False  # it starts drives or cannot be undone, so no stray scan may send its form

    @property
    def summary(self) -> str:
        return self.help.partition("\n")[0]


_STUCK = {
    "container": "a container of the transfer; not needed if only one is stuck",
    "at": "or one of its cells",
}
_HELD = {
    "container": "this container",
    "sku": "the containers that hold this article",
    "lot": "the containers that hold this lot",
}
_JOGGED = {"at": "the cell that sends", "to": "its neighbour that receives"}
_CONFIRMED_GOODS = {
    "sku": "the article meant, if there are several",
    "lot": "the lot meant, if there are several",
}
_CORRECTED = {"order": "the visit", "taken": "pieces really taken", "added": "pieces really put in"}
_CONFIRMED = _CONFIRMED_GOODS | {
    "container": "the container; not needed if only one waits",
    "order": "or its order",
    "port": "or its port",
}

ACTS = {
    Verb.PAUSE: ActKind(
        "Let the transfers under way finish, and start no more until `resume`.", role="operator"
    ),
    Verb.STOP: ActKind(
        "Tell every drive to stand until `resume`. No safety-rated emergency stop.\n\n"
        "It goes through software and a network, which can be slow or fail. "
        "Never rely on it to protect a person.",
        role="operator",
    ),
    Verb.RESUME: ActKind("Go on after a pause or a stop.", role="operator", dangerous=True),
    Verb.OUT_OF_SERVICE: ActKind(
        "Take a cell, an axis or a box of cells out of service.", "at", "to axes empty_first", tab="service"
    ),
    Verb.IN_SERVICE: ActKind("Put cells back in service.", "at", "to axes", tab="service"),
    Verb.RESET_WEAR: ActKind(
        "Count the wear of cells from zero, after a repair.", "at", "to axes", tab="service"
    ),
    Verb.RESET_FAULT: ActKind(
        "Reset the faults of drives.\n\nWith no cell, it resets every drive's.",
        takes="at to",
        role="operator",
        tab="service",
    ),
    Verb.RETRY: ActKind(
        "Drive a stuck transfer on to where it was going.\n\nSee that all is clear first.",
        takes="container at",
        role="operator",
        field_help=_STUCK,
        dangerous=True,
    ),
    Verb.REVERSE: ActKind(
        "Drive a stuck transfer back to where it came from.\n\nSee that all is clear first.",
        takes="container at",
        role="operator",
        field_help=_STUCK,
        dangerous=True,
    ),
    Verb.LOCATE: ActKind(
        "Say where a container really is. Nothing moves.\n\n"
        "If another container is on record in that cell, the two change places in the record.",
        "container at",
        tab="service",
    ),
    Verb.WRITE_OFF: ActKind(
        "Take a container off the record that was lifted out or is lost.\n\nIts orders fail.",
        "container",
        tab="service",
        dangerous=True,
    ),
    Verb.ACCEPT_POSITIONS: ActKind(
        "Vouch for all unverified positions, as after a restore.", tab="service", dangerous=True
    ),
    Verb.VERIFY: ActKind(
        "Bring every container whose position is unverified to a port, to have its label read.\n\n"
        "Where the sensors contradict the record, it is first made to fit them.",
        takes="port at_visits",
        field_help={"port": "the port to use; those with a scanner by default"},
        tab="service",
        dangerous=True,
    ),
    Verb.IDENTIFY: ActKind(
        "Say which container stands at a port, as its label shows. The record is corrected to fit.",
        "container",
        "port at",
        role="operator",
        field_help={
            "port": "the port; not needed if only one unverified container waits",
            "at": "or its cell",
        },
        tab="service",
    ),
    Verb.REGISTER: ActKind("Put a container on record that was found in a cell.", "containers", tab="stock"),
    Verb.HOLD: ActKind(
        "Keep a container, a SKU or a lot from leaving. The note is shown as the reason.",
        "container|sku|lot",
        "ahead",
        role="operator",
        field_help=_HELD,
        route="holds",
        tab="holds",
    ),
    Verb.RELEASE: ActKind(
        "Lift a hold.", "container|sku|lot", "hold", "operator", _HELD, route="holds/release", tab="holds"
    ),
    Verb.SET_EXPIRY: ActKind("Give every piece of a lot another expiry date.", "sku lot expiry", tab="stock"),
    Verb.CONFIRM: ActKind(
        "Say what was taken, put or counted at a port, or let a container leave there.",
        takes="container order port taken more added full counted mass scan task "
        "sku lot version expiry exact",
        role="operator",
        field_help=_CONFIRMED,
        route=None,  # it is under its order's path
    ),
    Verb.CORRECT: ActKind(
        "Put right what was confirmed at a visit. What a shipment then lacks is picked again.",
        "order taken|added|counted",
        "more sku lot version expiry exact",
        role="operator",
        field_help=_CONFIRMED_GOODS | _CORRECTED,
        route=None,
        subject="order",
    ),
    Verb.AMEND: ActKind(
        "Change the lines, priority, due time or port of an open order. What is taken stays taken.",
        "order priority|due|port|lines",
        role="operator",
        field_help={"port": "the port to use instead"},
        route=None,
        subject="order",
    ),
    Verb.IMPORT_ARTICLES: ActKind(
        "Add or change articles. What one does not state stays as it is.",
        "articles",
        "anew",
        role="operator",
        command="articles import",
        route="articles",
    ),
    Verb.ANNOUNCE: ActKind(
        "Say that an unload is coming, so that idle time brings it near. Reserves nothing.",
        "announcement",
        "container",
        role="operator",
        route="announcements",
    ),
    Verb.OPEN_PORT: ActKind("Let containers pass a port again.", "port", role="operator"),
    Verb.CLOSE_PORT: ActKind(
        "Let no container pass a port; orders that name it wait.", "port", role="operator"
    ),
    Verb.TURN_PORT: ActKind("Give a port another kind; the opposite one by default.", "port", "kind"),
    Verb.ADD_PORT: ActKind(
        "Make a cell, a row or a plane a port.", "port kind at", "to stores confirm slots", tab="ports"
    ),
    Verb.REMOVE_PORT: ActKind(
        "Make a port's cells ordinary ones; orders that name it fail.", "port", dangerous=True
    ),
    Verb.APPLY_LAYOUT: ActKind(
        "Put a warehouse file in force, if the stock fits it.",
        "warehouse",
        command="layout apply",
        route="layout/apply",
        dangerous=True,
    ),
    # Jogging is for someone who stands at the cells, so HTTP does not offer it.
    Verb.JOG: ActKind(
        "Run one transfer between two cells, and say how it ended.", "at to", field_help=_JOGGED, route=None
    ),
    Verb.RAW_JOG: ActKind(
        "Run the drives whatever the record says; only in a segment that is out of service.",
        "at to",
        command="jog --raw",
        route=None,
    ),
}


def _spelled(verb: Verb, of_ports: str) -> str:
    return of_ports + verb.removesuffix("_port") if verb.endswith("_port") else verb.replace("_", "-")


ACT_COMMANDS = {kind.command or _spelled(verb, "port "): verb for verb, kind in ACTS.items()}
ACT_ROUTES = {
    kind.route or _spelled(verb, "ports/"): verb for verb, kind in ACTS.items() if kind.route is not None
}
ACT_FORMS = {
    verb: Form(f"the act {verb}", Act, kind.needs, f"{kind.takes} note key by", verb=verb)
    for verb, kind in ACTS.items()
}


def act_form(verb: object) -> Form[Act]:
    return ACT_FORMS[Verb(named("verb", choice(Verb).check, verb))]
