"""Reasons: why an order waits or has ended, why a cell is blocked, and what an event of the history was.

A reason is a code with its facts. Its sentence is made from them for people, and no code reads it.
"""

from __future__ import annotations

import string
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum, unique
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import how_many


@unique
class Why(Enum):
    """Every kind of reason. Its code is its name in lower case, and its value the pattern of its sentence.

    In a pattern, `{fact:#noun}` counts, `{fact:text %s}` is left out if the fact is empty, and
    `{fact:|text}` has the text in place of an empty fact.
    """

    # Orders
    QUEUED = "waits for its turn"
    BEHIND_ORDER = "waits for order {order} on the same container"
    BEHIND_IN_GROUP = "waits for order {order} of its group"
    BEHIND_LOAD = "waits for an earlier load at its port"
    PORT_CLOSED = "waits for port {ports:or} to open"
    AT_PORT = "waits at port {port} for a person to confirm{hold:; it is on hold: %s}"
    UNVERIFIED_AT_PORT = (
        "waits at port {port}, as it may be another container; read its label and `identify` it"
    )
    BROKEN_OFF = "it had begun when the record was restored; see what it did, and order the rest anew"
    ON_HOLD = "{container} is on hold: {hold}"
    HALTED = "the warehouse is {mode}: {cause}"
    VISIT_WAITS = "{container}: {cause}"
    BLOCKED = "its way is blocked ({causes:|a container waits at a port}{more:, and %s more cells})"
    BLOCKED_CELL = "{cell}: {cause}"
    BLOCKED_SEGMENT = "segment {segment}: {cause}"
    BURIED = "waits for the containers in front to leave: {text}"
    CROWDED = "waits for unloads to make room: {text}"
    NO_SLOT = "waits for a slot at {port:|a station}"
    GOODS_HELD = "waits for {sku}, which is on hold: {hold}"
    GOODS_CUT_OFF = "waits for {sku} in container {container}, to which no working cells lead"
    GOODS_AWAITED = "waits for {sku} in container {container}, which has yet to be loaded"
    GOODS_CLAIMED = "open shipments need the goods in container {container}"
    UNATTENDED = "waits at port {port}, where nobody seems to be"
    SHORT = "{pieces:#piece} of {lines:#line} could not be picked"
    NOT_PUT = "{pieces:#piece} could not be put away"
    CANCELLING = "is being cancelled"
    CANCELLED = "cancelled"
    ALREADY_IN_STOCK = "container {container} is already in stock"
    NOT_IN_STOCK = "container {container} is not in stock"
    WAS_WRITTEN_OFF = "container {container} was written off"
    TOO_LITTLE = "too little {sku} is left in container {container}"
    EXPIRED = "container {container} has {sku} that has expired, or will too soon"
    REFUSED = "{text}"  # an error's message; the order's `code` tells which error

    # Transfers, and what interrupts them
    TO_BE_PRESENTED = "waits for {containers} to be presented at port {port}, cell {cells[0]}"
    TO_BE_TAKEN = "waits for {containers} to be taken away at port {port}, cell {cells[0]}"
    IN_DOUBT = "the transfer of {containers:|a raw jog} {cells:place} is in doubt: {cause}"
    NOT_ADMITTED = (
        "{containers} is expected {cells:place}, but {cause}; take it away, or `locate` {containers} there"
    )
    STUCK = "{containers} is stuck {cells:place}: {cause}"
    JAMMED = "{containers} is stuck {cells:place}: {cause}; `retry` or `reverse` it"
    INTERRUPTED = "it was interrupted"
    INTERRUPTED_BY_RESTART = "a restart interrupted it"
    INTERRUPTED_BY_DISK = "the failure of the disk interrupted it"
    STOP_UNCONFIRMED = "its drivers have not confirmed that it has stopped"
    SENSORS_DISAGREE = "the drives have finished, but the sensors disagree"
    OTHER_ID = "the container there has another id"
    SCANNED_OTHER = "the container there is {scan}"
    MISREAD = "the container there cannot be checked: {text}"
    MAY_BE_EARLIER_LOAD = "it may be {container}, which is to come first, at {cell}"
    REPORTED = "{report}"  # a back end's own words on a drive or a bus

    # Cells and segments
    OUT_OF_SERVICE = "out of service{note:: %s}"
    EMPTYING = "being emptied{note:: %s}"
    UNSEEN = "{container} is on record here, but the sensor sees nothing"
    UNRECORDED = "the sensor sees a container that is not on record"
    UNIDENTIFIED = "an unidentified container waits for a load order"
    AT_WRONG_CELL = "a container is here, but {container} is to come at {cell}"
    UNHEARD = "its driver has not reported yet"
    SILENT = "its driver is silent"
    OTHER_STATE_NODE = "another state node has its driver"
    TWO_DRIVERS = "two drivers answer for it; stop one"
    OTHER_LAYOUT = "its driver has another layout; start it with the same warehouse file"
    OTHER_CELLS = "the state folder belongs to {cells} cells, and this driver's are not"
    NO_TRAINS = "its back end cannot run trains; set motion.trains to false"
    UNKNOWN_WITHOUT_DISK = "unknown while the disk fails"

    # Modes
    OPERATOR_PAUSED = "{note:|an operator paused it}"
    OPERATOR_STOPPED = "{note:|an operator stopped it}"
    COLD_START = "it has just been started; `resume` when all is clear"
    SAFETY_CIRCUIT = "the safety circuit took the enable from the drives of segment {segment}"
    RESTORED = "it was restored from a backup; `verify` the positions, or check them and `accept-positions`"
    RECORD_BEHIND = (
        "its record lacks what happened up to {until}, as {witness} knows: it is an older copy, or another "
        "state node has had the drivers. Start on the newer record if there is one; otherwise `verify` the "
        "positions, or check them and `accept-positions`"
    )
    CELLS_DIFFER = (
        "containers have moved that its record knows nothing of, so it may be an older copy. Start on the "
        "newer record if there is one; otherwise `verify` the positions, or check them and `accept-positions`"
    )
    NO_RECORD = (
        "segment {segment} holds containers, but the record has none. Check --state and --database, or "
        "`restore` a backup; in a new warehouse, `import` the stock and `resume`"
    )
    OVERTAKEN = "another state node has taken its drivers; stop one of the two, then `resume`"
    RECORD_DAMAGED = "{finding}"
    VERIFYING = "its positions are to be verified; `resume` when no container stands between two cells"
    POSITIONS_ACCEPTED = "its positions have been accepted; `resume` when all is clear"
    DISK_FAILED = "{text}; make room on that disk"
    DISK_RECOVERED = "its disk failed and can be written again; `resume` when all is clear"

    # Alarms
    CELLS_AT_FAULT = "{cell}{more:, and %s more cells}: {cause}"
    CANNOT_BE_EMPTIED = (
        "{containers:#container} cannot be moved out of cells that are being emptied, as at {cell}"
    )
    NO_EXIT = "no container can leave: every port that unloads is closed, out of service or cut off"
    WILL_BE_LATE = "{count:#shipment} will be late; the first is {order}"
    NEARLY_FULL = "the store is nearly full: it has room for {room:#more container}"
    SERVICE_DUE = "service is due for {cells:#cell}"
    OLD_BACKUP = "there has been no backup for {hours:#hour}"
    HOST_BEHIND = "the host has not taken the feed for {minutes:#minute}"

    # Events
    ORDER_SENT = "an order to {op} was accepted"
    CANCEL_ASKED = "a cancel was asked for"
    SEGMENT_LOST = "{segment}: {cause}"
    SEGMENT_ANSWERS = "{segment}: answers"
    EMPTIED = "emptied, and out of service: {count:#cell}"
    CLOCK_SET = "the host's clock was set by {seconds:+,.0f} s"
    RENAMED = "{old!r} is now called {new}, since another has its name without the spaces"
    UNKNOWN_SPAN = "what happened from {since}, after number {number}, until {until} is unknown"
    VERIFIED = "{container} is at {cell}, as its label shows"
    DISPUTED = "{container} is on record at {cell}, but the scanner reads {scan}"
    FOUND = "{container} is at {cell}"
    MISSING = "{container} is not at {cell:|a port}; it is written off until a scan finds it"
    RECORDED = "{sentence}"  # it was stored in a format that kept only the sentence

    # What an operator's act has done
    PAUSED = "paused; the transfers under way will finish"
    STILL_HALTED = "the warehouse stays {mode}"
    STOPPED = "stopped; every drive is told to stand"
    RESUMED = "running"
    ACCEPTED_POSITIONS = "accepted the positions of {count:#container}"
    WILL_VERIFY = (
        "{count:#container} will be verified at {ports:|their next visits}"
        "{guessed:; %s are put on record in cells that the sensors show occupied}"
        "{missing:; %s are written off until a scan finds them}"
    )
    WILL_EMPTY = "{cells:#cell} will be out of service after moving {count:#container} away"
    TOOK_OUT = "took {axes:axes %s of }{cells:#cell} out of service, with {count:#container} in them"
    PUT_BACK = "put {axes:axes %s of }{cells:#cell} back in service"
    RESET_WEAR = "reset the wear of {axes:axes %s of }{cells:#cell}"
    RESET_FAULTS = "reset the faults of {cells:#cell}"
    DRIVING_ON = "driving {containers} on towards {cell}"
    DRIVING_BACK = "driving {containers} back towards {cell}"
    JOGGING = "moving {container} from {cells[0]} to {cells[1]}"
    RAW_JOGGING = "running the drives from {cells[0]} to {cells[1]}; the record stays as it is"
    ENTERED = "{container} has entered at {cell}"
    LOCATED = "{container} is at {cell}, not {was}"
    SWAPPED = "{container} is at {cell}, not {was}, and {other} is in its place at {was}"
    WROTE_OFF = "wrote off {container}, last at {cell:|a picking port}"
    REGISTERED = "registered {count:#container}{outside:; %s with no cell must be presented at a load port}"
    ANNOUNCED = "{name} is expected in {seconds:.0f} s"
    HELD_CONTAINER = "put on hold: 1 container{others:; it was held already: %s}"
    HELD_GOODS = (
        "put on hold: {count:#container}, and any {goods} that comes later{others:; held already: %s}"
    )
    HELD_AHEAD = (
        "NOTHING in stock is held: no container has {goods}. Any that comes later will be put on hold"
    )
    RELEASED = "released: {count:#container}{kept:; other holds keep %s more}"
    RELEASED_BEFORE = "{answer}. That was done before; to lift those too, name them or give a new note"
    EXPIRY_SET = "{goods} now expires on {expiry}, in {count:#container}"
    LEAVES = "{container} leaves"
    LEAVES_EMPTY = "{container} is empty and leaves"
    STAYS = "{container} stays for {goods:|a last `confirm`}"
    HANDED_OVER = "{container} stays for its next order with {contents:|nothing on record in it}"
    GOES_BACK = "{container} goes back in with {contents:|nothing on record in it}"
    AMENDED = "amended order {order}: {changes:|it was so already}"
    CORRECTED = "corrected visit {visit}: {changes:|it was booked so already}{left:; %s has left since}"
    FIGURE_CHANGED = "{what} is {new}, not {old}"
    ARTICLES_IMPORTED = "{new:#new article}, {changed} changed and {same} as before"
    PORT_OPENED = "port {port} is open"
    PORT_SHUT = "port {port} is closed"
    PORT_TURNED = "port {port} is now of kind {kind}"
    PORT_ADDED = "added port {port}"
    PORT_REMOVED = "removed port {port}"
    LAYOUT_APPLIED = "applied:\n{difference}"
    LAYOUT_UNCHANGED = "nothing differs"

    # Goods, as a fact of another reason
    GOODS = "{quantity:%s of }{sku}{lot:, lot %s}{version:, version %s}{expiry:, expiry %s}"
    LOT = "lot {lot}"

    def __call__(self, **facts: Any) -> Reason:
        return Reason(self.name.lower(), facts)


OBSTRUCTIONS = (Why.BLOCKED, Why.BURIED, Why.CROWDED)  # no plan can fetch the order's container
# The record may be wrong, so nothing moves until somebody has said what to do.
DOUBTS = (Why.RESTORED, Why.RECORD_BEHIND, Why.CELLS_DIFFER, Why.NO_RECORD)


@dataclass(frozen=True)
class Reason:
    """A code with its facts, which are JSON values or further reasons. `str` gives the sentence."""

    code: str
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        try:
            facts = {name: _from_json(value) for name, value in self.facts.items()}
            vars(self).update(facts=facts, _sentence=_Sentences().vformat(self.kind.value, (), facts))
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the reason {self.code!r} is unknown, or its facts are wrong: {error}"
            ) from None

    @property
    def kind(self) -> Why:
        return Why[self.code.upper()]

    def __str__(self) -> str:
        sentence: str = vars(self)["_sentence"]
        return sentence


def sentence(reason: Reason | None) -> str:
    return str(reason) if reason else ""


def moment(time: float) -> str:
    """Seconds since 1970 as a fact."""
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def is_because(reason: Reason | None, *kinds: Why) -> bool:
    return reason is not None and reason.kind in kinds


def _from_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_from_json, value))
    return Reason(**value) if isinstance(value, dict) else value


class _Sentences(string.Formatter):
    """Fills the patterns of `Why`."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return how_many(value, format_spec[1:])
        if format_spec == "place":
            return f"between {value[0]} and {value[-1]}" if len(value) > 1 else f"at {value[0]}"
        if format_spec == "or":
            return " or ".join(value)
        if "%s" in format_spec:
            return format_spec % _words(value) if value else ""
        if format_spec.startswith("|"):
            return _words(value) if value else format_spec[1:]
        return format(value, format_spec) if format_spec else _words(value)


def _words(value: Any) -> str:
    """A cell stays a tuple. Names have commas between them, and reasons semicolons."""
    if not isinstance(value, tuple) or all(isinstance(each, int) for each in value):
        return str(value)
    return ("; " if isinstance(value[0], Reason) else ", ").join(map(str, value))
