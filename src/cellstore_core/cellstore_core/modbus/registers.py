"""The records that the register map is made of. docs/modbus.md is their specification."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.warehouse import Coord, Region

HEADER_SIZE = 16
BIT_FIELDS = 3  # for each 16 cells a word of sensors, of requests and of ready bits
STATUS_SIZE = 3
PULSE_SIZE = 3
COMMAND_SIZE = 10
SCAN_HEAD_SIZE = 2  # a scan entry's cell and length

MAX_CELLS = 8192
MAX_SLOTS = 256
MAX_SCANNERS = 256
MAX_ID_BYTES = 512  # the longest id, at four bytes a character
NO_CELL = 0xFFFF  # in a scan entry that is not in use
WORD = 0xFFFF
TICK = 0.01  # seconds; the unit of the watchdog and the time limit
MASS_STEP = 0.1  # kg


class PlantBit(IntFlag):
    """The bits of the header's register 3."""

    ENABLED = 1
    EMULATOR = 2


class Opcode(IntEnum):
    """What a slot's command asks for."""

    MOVE = 1
    ENTER = 2
    EXIT = 3
    RESET = 4


class Flag(IntFlag):
    """How a slot's command is to be carried out."""

    STOP = 1
    RESUME = 2
    RECEIVES = 4
    PASSES_ON = 8
    FED = 16
    RAW = 32


class Status(IntEnum):
    """How far a slot's transfer has come."""

    IDLE = 0
    ARMING = 1
    RUNNING = 2
    DONE = 3
    STOPPED = 4


class FaultCode(IntEnum):
    """Why a transfer was stopped. A controller's own codes start at 100."""

    NONE = 0
    JAM = 1
    TIME_LIMIT = 2
    TARGET_OCCUPIED = 3
    SOURCE_EMPTY = 4
    BAD_COMMAND = 5
    DRIVE = 6


_FAULT_TEXTS: dict[int, str] = {
    FaultCode.NONE: "",
    FaultCode.JAM: "a container jammed",
    FaultCode.TIME_LIMIT: "the transfer overran its time",
    FaultCode.TARGET_OCCUPIED: "the target is occupied",
    FaultCode.SOURCE_EMPTY: "the source is empty",
    FaultCode.BAD_COMMAND: "the controller cannot carry out this command",
    FaultCode.DRIVE: "a drive has failed",
}


def fault_text(code: int) -> str:
    return _FAULT_TEXTS.get(code, f"the controller reports fault {code}")


@dataclass(frozen=True)
class Word:
    """A register of a record, or a row of `count` registers, as a PLC programmer's tags show it."""

    name: str
    comment: str
    type: str = "UINT"
    count: int = 1


class Header(NamedTuple):
    """The first registers of the map, which say what has answered."""

    version: Annotated[int, Word("Version", "the version of the map")]
    boot: Annotated[int, Word("BootCount", "never 0, and different after every restart")]
    heartbeat: Annotated[int, Word("Heartbeat", "add 1 in every cycle")]
    plant: Annotated[int, Word("Plant", "bit 0: drives enabled; bit 1: simulated cells", "WORD")]
    trips: Annotated[int, Word("TripCount", "add 1 whenever the enable is lost")]
    notes: Annotated[int, Word("NoteCount", "add 1 after changing a scan entry or a fault of a cell")]
    slots: Annotated[int, Word("Slots", "how many transfers can run at once")]
    scanners: Annotated[int, Word("ScanEntries", "how many scan entries there are")]
    x: Annotated[int, Word("X0", "the low corner of the box")]
    y: Annotated[int, Word("Y0", "the low corner of the box")]
    z: Annotated[int, Word("Z0", "the low corner of the box")]
    size_x: Annotated[int, Word("SizeX", "the size of the box, in cells")]
    size_y: Annotated[int, Word("SizeY", "the size of the box, in cells")]
    size_z: Annotated[int, Word("SizeZ", "the size of the box, in cells")]
    id_bytes: Annotated[int, Word("IdBytes", "the bytes of the text of a scan entry")]
    driver_run: Annotated[int, Word("DriverRun", "where the registers of the driver begin")]

    @property
    def region(self) -> Region:
        high = (self.x + self.size_x - 1, self.y + self.size_y - 1, self.z + self.size_z - 1)
        return Region((self.x, self.y, self.z), high)


class DriverPulse(NamedTuple):
    """What the driver writes to show that it is alive and in charge."""

    heartbeat: Annotated[int, Word("Heartbeat", "changes while the driver is alive")]
    watchdog: Annotated[int, Word("Watchdog", "the watchdog time, in 10 ms")]
    claim: Annotated[int, Word("Claim", "restart the slots when it equals the boot count")]


class SlotStatus(NamedTuple):
    """The controller's half of a slot, the place for one transfer at a time."""

    transfer: Annotated[int, Word("TransferId", "the one taken last")] = 0
    status: Annotated[int, Word("Status", "0 idle, 1 arming, 2 running, 3 done, 4 stopped")] = Status.IDLE
    fault: Annotated[int, Word("FaultCode", "why it was stopped")] = FaultCode.NONE

    @property
    def live(self) -> bool:
        return self.status in (Status.ARMING, Status.RUNNING)


class SlotCommand(NamedTuple):
    """The driver's half of a slot."""

    transfer: Annotated[int, Word("TransferId", "take it if it is the last one plus 1")]
    boot: Annotated[int, Word("BootCount", "ignore the command unless it is yours")]
    action: Annotated[int, Word("Opcode", "1 move, 2 enter, 3 exit, 4 reset")]
    flags: Annotated[int, Word("Flags", "1 stop, 2 resume, 4 receives, 8 passes on, 16 fed, 32 raw", "WORD")]
    first: Annotated[int, Word("FirstCell", "the rearmost in this segment")]
    cells: Annotated[int, Word("Cells", "how many in this segment")]
    direction: Annotated[int, Word("Direction", "0 +x, 1 -x, 2 +y, 3 -y, 4 up, 5 down")]
    time_limit: Annotated[int, Word("TimeLimit", "in 10 ms; 0 for none")]
    mass: Annotated[int, Word("Mass", "in 0.1 kg")]
    # It differs from `transfer` while a write is half copied.
    transfer_again: Annotated[int, Word("IdAgain", "ignore the command unless it equals TransferId")]


def following(count: int) -> int:
    """The next transfer id or heartbeat."""
    return (count + 1) & WORD


def ticks(seconds: float) -> int:
    return min(math.ceil(seconds / TICK), WORD)


@dataclass(frozen=True)
class Box:
    """Numbers the cells of a segment from 0, with z counting fastest."""

    region: Region

    @cached_property
    def shape(self) -> Coord:
        return self.region.shape

    @cached_property
    def count(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def words(self) -> int:
        """How many registers a bit for each cell takes."""
        return math.ceil(self.count / 16)

    def number(self, at: Coord) -> int:
        low, shape = self.region.low, self.shape
        return ((at[0] - low[0]) * shape[1] + at[1] - low[1]) * shape[2] + at[2] - low[2]

    def coord(self, number: int) -> Coord:
        low, shape = self.region.low, self.shape
        column, z = divmod(number, shape[2])
        x, y = divmod(column, shape[1])
        return low[0] + x, low[1] + y, low[2] + z

    def pack(self, fields: NDArray[np.bool_]) -> list[int]:
        """From one row of bits for each field, the registers: a word of each field for every 16 cells."""
        bits = np.zeros((len(fields), self.words * 16), dtype=np.bool_)
        bits[:, : self.count] = fields
        return list(np.packbits(bits, axis=1, bitorder="little").view("<u2").T.reshape(-1).tolist())

    def unpack(self, words: Sequence[int]) -> NDArray[np.bool_]:
        rows = np.ascontiguousarray(np.array(words, dtype="<u2").reshape(self.words, -1).T)
        return np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")[:, : self.count].astype(np.bool_)


def pack_text(data: bytes, size: int) -> list[int]:
    """`size` registers, with as much of `data` as fits."""
    return list(struct.unpack(f">{size}H", data[: 2 * size].ljust(2 * size, b"\0")))


def unpack_text(words: Sequence[int]) -> bytes:
    return struct.pack(f">{len(words)}H", *words)
