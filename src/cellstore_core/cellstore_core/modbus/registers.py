"""The records that the register map is made of. docs/modbus.md is their specification."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property
from typing import NamedTuple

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


class Header(NamedTuple):
    """The first registers of the map, which say what has answered."""

    version: int
    boot: int
    heartbeat: int
    plant: int
    trips: int
    notes: int
    slots: int
    scanners: int
    x: int
    y: int
    z: int
    size_x: int
    size_y: int
    size_z: int
    id_bytes: int
    driver_run: int

    @property
    def region(self) -> Region:
        high = (self.x + self.size_x - 1, self.y + self.size_y - 1, self.z + self.size_z - 1)
        return Region((self.x, self.y, self.z), high)


class DriverPulse(NamedTuple):
    """What the driver writes to show that it is alive and in charge."""

    heartbeat: int
    watchdog: int  # ticks
    claim: int


class SlotStatus(NamedTuple):
    """The controller's half of a slot, the place for one transfer at a time."""

    transfer: int = 0
    status: int = Status.IDLE
    fault: int = FaultCode.NONE

    @property
    def live(self) -> bool:
        return self.status in (Status.ARMING, Status.RUNNING)


class SlotCommand(NamedTuple):
    """The driver's half of a slot."""

    transfer: int
    boot: int
    action: int
    flags: int
    first: int  # the rearmost cell in this segment
    cells: int
    direction: int
    time_limit: int  # ticks
    mass: int
    transfer_again: int  # differs from `transfer` while a write is half copied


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
