"""What an operator can do to a running warehouse."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.model import Announcement, Container


class Verb(StrEnum):
    """Each comment names the fields of `Act` that the verb reads."""

    PAUSE = "pause"
    STOP = "stop"
    RESUME = "resume"
    ACCEPT_POSITIONS = "accept_positions"  # after a restore
    OUT_OF_SERVICE = "out_of_service"  # at, to, axes, empty_first
    IN_SERVICE = "in_service"  # at, to, axes
    RESET_WEAR = "reset_wear"  # at, to, axes
    RESET_FAULT = "reset_fault"  # at, to; every cell if neither is given
    RETRY = "retry"  # container or at
    REVERSE = "reverse"  # container or at
    LOCATE = "locate"  # container, at
    WRITE_OFF = "write_off"  # container
    REGISTER = "register"  # containers: one that was found, or a whole stock
    HOLD = "hold"  # container, or sku and lot
    RELEASE = "release"  # container, or sku and lot
    CONFIRM = "confirm"  # order, container or port; for a pick also sku, lot, taken or counted, mass
    ANNOUNCE = "announce"  # announcement
    OPEN_PORT = "open_port"  # port
    CLOSE_PORT = "close_port"  # port
    ADD_PORT = "add_port"  # port, kind, at, to, stores, confirm
    REMOVE_PORT = "remove_port"  # port
    TURN_PORT = "turn_port"  # port, kind (the opposite one if empty)
    APPLY_LAYOUT = "apply_layout"  # warehouse
    JOG = "jog"  # at, to: one recorded transfer
    RAW_JOG = "raw_jog"  # at, to: run the drives of a segment that is out of service


@dataclass(frozen=True, slots=True)
class Act:
    verb: Verb
    key: str = ""  # an act that is sent again with the same key is not done again
    note: str = ""  # the operator's reason, for the history
    at: Coord | None = None
    to: Coord | None = None  # the far corner of a region, or the target of a jog
    axes: str = ""  # all if empty
    empty_first: bool = False
    container: str = ""
    containers: tuple[Container, ...] = ()
    order: str = ""
    sku: str = ""
    lot: str = ""
    taken: int | None = None
    counted: int | None = None
    mass: float = 0.0  # kg after a pick; unchanged if 0
    announcement: Announcement | None = None
    port: str = ""
    kind: str = ""
    stores: bool = False
    confirm: bool = False
    warehouse: str = ""  # JSON in the file's format
