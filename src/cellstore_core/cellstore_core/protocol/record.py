"""What the state node tells the planner, viewers and clients, and what it takes from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Announcement, Container, Demand, Order
from cellstore_core.reasons import Reason, Why, is_because, sentence


class Phase(StrEnum):
    """How far a transfer has come."""

    PLANNED = "planned"  # in the tail, which can still be withdrawn
    RUNNING = "running"
    WAITING = "waiting"  # a port waits for the outside
    UNKNOWN = "unknown"  # interrupted, and its drivers have not yet said how
    STUCK = "stuck"  # stopped, with its containers between cells
    DONE = "done"
    DROPPED = "dropped"  # ended without moving all its containers


@dataclass(frozen=True, slots=True)
class Transfer:
    """A step of the plan, from its planning to its end."""

    id: int
    kind: Kind
    cells: tuple[Coord, ...]  # a straight run from rear to front; one cell at a port
    containers: tuple[str, ...]  # from the rear; none in a raw jog
    order: str = ""  # empty for work that the warehouse does by itself
    phase: Phase = Phase.PLANNED
    why: Reason | None = None  # why it waits or is stuck
    faulted: bool = False  # it stays stuck until an operator acts
    started: float = 0.0  # seconds since 1970
    seconds: float = 0.0  # how long it should take
    reason: str = field(init=False, compare=False)  # `why` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", sentence(self.why))


@dataclass(frozen=True, slots=True)
class Wear:
    """The work that one cell has done."""

    at: Coord
    x: int  # transfers on each axis
    y: int
    z: int
    since: float  # when counting began


class Mode(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"  # transfers under way finish; none starts
    STOPPED = "stopped"  # every drive stands


class Cause(StrEnum):
    """Why a cell cannot be used."""

    OUT_OF_SERVICE = "out_of_service"
    EMPTYING = "emptying"  # out of service as soon as its containers have been moved away
    FAULT = "fault"
    MISMATCH = "mismatch"  # the sensor and the record disagree
    UNIDENTIFIED = "unidentified"  # a container stands at a load port with no order
    TRANSFER = "transfer"  # held by a transfer that is waiting, unknown or stuck


@dataclass(frozen=True, slots=True)
class Block:
    """A cell, or some of its axes, that may not be used for now."""

    at: Coord
    cause: Cause
    why: Reason | None
    axes: str = "xyz"
    reason: str = field(init=False, compare=False)  # `why` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", sentence(self.why))


@dataclass(frozen=True, slots=True)
class SegmentStatus:
    """What the record says of one driver."""

    name: str
    why: Reason | None = None  # why none of its cells can be used
    simulated: bool = True
    speed: float = 1.0
    problem: str = field(init=False, compare=False)  # `why` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", sentence(self.why))


@dataclass(frozen=True, slots=True)
class Condition:
    """What keeps the warehouse, or parts of it, from moving."""

    mode: Mode = Mode.RUNNING
    why: Reason | None = None  # why it is not running
    blocks: tuple[Block, ...] = ()
    segments: tuple[SegmentStatus, ...] = ()
    unverified: int = 0  # how many containers may be elsewhere than on record
    reason: str = field(init=False, compare=False)  # `why` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", sentence(self.why))

    @property
    def lasting_blocks(self) -> tuple[frozenset[tuple[Coord, str]], frozenset[str]]:
        """The cells, with their axes, and the segments that need somebody's help."""
        lasting = (Cause.OUT_OF_SERVICE, Cause.FAULT, Cause.MISMATCH)  # the others pass by themselves
        lost = (each.name for each in self.segments if each.why and not is_because(each.why, Why.UNHEARD))
        return frozenset((b.at, b.axes) for b in self.blocks if b.cause in lasting), frozenset(lost)


@dataclass(frozen=True, slots=True)
class Hold:
    """Keeps one container from leaving, or every container that has or gets some goods."""

    container: str
    sku: str
    lot: str
    note: str
    by: str = ""
    time: float = 0.0
    exempt: tuple[str, ...] = ()  # containers that were released from this rule one by one

    @property
    def scope(self) -> tuple[str, str, str]:
        """What it holds. Several holds may have one scope, each with a note of its own."""
        return self.container, self.sku, self.lot


class MovementCause(StrEnum):
    """Why a quantity in the ledger changed."""

    OPENING = "opening"  # it was in stock when the ledger began
    LOAD = "load"
    UNLOAD = "unload"
    PICK = "pick"
    PUT = "put"
    COUNT = "count"
    REGISTER = "register"
    WRITE_OFF = "write_off"
    CORRECTION = "correction"  # of what a confirmation has booked


@dataclass(frozen=True, slots=True)
class Movement:
    """A line of the stock ledger: one change in the quantity of some goods in a container."""

    number: int
    time: float
    container: str
    sku: str
    lot: str
    change: int
    cause: MovementCause
    order: str = ""
    by: str = ""
    port: str = ""  # where it was booked


class AlarmCode(StrEnum):
    """What an alarm is about."""

    FAULT = "fault"
    SEGMENT_SILENT = "segment_silent"
    NO_EXIT = "no_exit"
    LATE = "late"
    NEARLY_FULL = "nearly_full"
    SERVICE_DUE = "service_due"
    OLD_BACKUP = "old_backup"
    HOST_BEHIND = "host_behind"


@dataclass(frozen=True, slots=True)
class Alarm:
    """Something that a person should see to, from its start until it is cleared."""

    code: AlarmCode
    subject: str  # tells several alarms of one code apart
    why: Reason
    since: float = 0.0
    text: str = field(init=False, compare=False)  # `why` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", sentence(self.why))


class FeedKind(StrEnum):
    """The kinds of entry in the host's feed."""

    ORDER_ENDED = "order_ended"
    MOVEMENT = "movement"
    ALARM = "alarm"
    ALARM_CLEARED = "alarm_cleared"
    RESTORED = "restored"


@dataclass(frozen=True, slots=True)
class News:
    """An entry of the feed that is neither an order's end nor a line of the ledger."""

    time: float
    kind: FeedKind
    details: Mapping[str, Any]  # as JSON


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The whole record at one instant."""

    epoch: int
    number: int  # of the last change that it includes
    revision: int  # of the plan; it changes whenever the tail is withdrawn
    warehouse: str  # the warehouse in force, as JSON in the file's format
    condition: Condition
    containers: tuple[Container, ...] = ()
    orders: tuple[Order, ...] = ()  # the ended ones asked for and the open ones, by sequence
    transfers: tuple[Transfer, ...] = ()  # planned and under way, by id
    wear: tuple[Wear, ...] = ()
    announcements: tuple[Announcement, ...] = ()
    demand: tuple[Demand, ...] = ()
    sensors: tuple[Coord, ...] = ()  # the cells that the drivers report occupied
    holds: tuple[Hold, ...] = ()
    alarms: tuple[Alarm, ...] = ()


@dataclass(frozen=True, slots=True)
class Change:
    """The new values of whatever changed. An empty one is a sign of life."""

    epoch: int
    number: int
    revision: int  # a new one drops every planned transfer of earlier changes
    containers: tuple[Container, ...] = ()
    gone: tuple[str, ...] = ()
    orders: tuple[Order, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    wear: tuple[Wear, ...] = ()
    demand: tuple[Demand, ...] = ()
    condition: Condition | None = None
    announced: tuple[Announcement, ...] = ()
    lapsed: tuple[Announcement, ...] = ()
    held: tuple[Hold, ...] = ()
    released: tuple[Hold, ...] = ()


@dataclass(frozen=True, slots=True)
class Remark:
    """The planner's word on an order that it has not planned."""

    order: str
    why: Reason | None  # None if it no longer waits
    code: Code = Code.NOT_SET  # set where the order is to fail; otherwise it waits


@dataclass(frozen=True, slots=True)
class Proposal:
    """Transfers to add to the end of the plan."""

    epoch: int
    revision: int
    after: int  # the number of the last change that the planner had seen
    transfers: tuple[Transfer, ...] = ()  # the state node gives them their ids
    remarks: tuple[Remark, ...] = ()
    withdraw: bool = False  # drop the tail instead, so that an urgent order can go first
    replaces: tuple[int, ...] = ()  # planned transfers that these stand in for; none may have started


@dataclass(frozen=True, slots=True)
class Reply:
    """The state node's answer to any request."""

    code: Code
    message: str = ""
    order: Order | None = None
    repeated: bool = False  # the order had been accepted before
    epoch: int = 0  # with `number`, the change that holds the effect of the request
    number: int = 0


@dataclass(frozen=True, slots=True)
class Entry:
    """A line of the history: one container's finished transfer, or another event."""

    number: int
    time: float
    event: str  # "transfer", or what else happened
    container: str = ""
    source: Coord | None = None  # None is the outside
    target: Coord | None = None
    order: str = ""
    why: Reason | None = None  # what happened
    by: str = ""  # who made the act, or sent the order
    note: str = ""  # the operator's own words
    port: str = ""  # that a container crossed, or that an act was about
    text: str = field(init=False, compare=False)  # `why` and `note` as a sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", f"{self.why} ({self.note})" if self.note else sentence(self.why))
