"""What a controller's program does with the register map, here on the mock's simulated cells."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.driver.backend import Drive, Mishap, Reading, Setting
from cellstore_core.driver.mock import MockBackend
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import DIRECTIONS
from cellstore_core.layout.warehouse import Coord
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.options import Options
from cellstore_core.modbus.registers import FaultCode, Flag, Opcode, PlantBit, SlotCommand, SlotStatus, Status
from cellstore_core.modbus.sizing import lay_out, scanner_cells
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import duration
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection, LegPhase

_KINDS: dict[int, Kind] = {Opcode.MOVE: Kind.MOVE, Opcode.ENTER: Kind.ENTER, Opcode.EXIT: Kind.EXIT}
_CODES = {
    Mishap.JAM: FaultCode.JAM,
    Mishap.TARGET_OCCUPIED: FaultCode.TARGET_OCCUPIED,
    Mishap.SOURCE_EMPTY: FaultCode.SOURCE_EMPTY,
    None: FaultCode.BAD_COMMAND,
}
_UNLABELLED = "\x01"  # starts the name of a container whose id nobody has told; no id can start with it


@dataclass
class _TakenCommand:
    """A command that has been taken and has not ended."""

    drive: Drive
    deadline: float
    fed: bool = False
    fault: FaultCode = FaultCode.NONE


class Controller:
    """An emulated controller's program. Call `scan` often, as a PLC runs its cycle.

    `memory` is its holding registers. `shown` is the table that it writes: the same, or its input registers.
    """

    def __init__(self, setting: Setting, options: Options) -> None:
        self._layout, self._box = setting.layout, reg.Box(setting.segment.region)
        self.map = where = lay_out(setting.layout, setting.segment, options)
        self._scanners = scanner_cells(setting.layout, setting.segment, options)
        self._scanners_stated = options.scanners is not None
        self._cells = MockBackend(setting)
        self.contents = self._cells.contents
        self._manual_ports = bool(setting.segment.options.get("manual_ports"))
        self.memory = [0] * (where.driver_run.stop if where.input_registers else where.end)
        self.shown = [0] * where.shown_end if where.input_registers else self.memory
        self._made_up: dict[Coord, str] = {}  # by port cell, the name that the last enter gave its container
        # It does not answer: it was taken off the bus, or would confirm what is not on disk.
        self.silent = False
        # No id travels on the bus. Told of them, simulated containers keep their labels for the reader.
        self.announced: dict[Coord, Drive] = {}
        self._boot = secrets.randbelow(reg.WORD) + 1
        self._running: dict[int, _TakenCommand] = {}  # by slot
        self._written: set[int] = set()  # the slots whose command may have changed
        self._offers: dict[Coord, str] = {}  # containers that wait outside a port
        self._notes: tuple[object, ...] = ()
        self._heartbeat = self._trips = self._note_count = self._tickets = self._driver_beat = 0
        self._heard = -math.inf
        self._enabled = True

    def write(self, address: int, words: Sequence[int]) -> bool:
        """False if these registers are not the driver's to write."""
        end, run = address + len(words), self.map.driver_run
        if address < run.start or end > run.stop:
            return False
        self.memory[address:end] = words
        first, last = ((edge - self.map.command(0)) // reg.COMMAND_SIZE for edge in (address, end - 1))
        self._written.update(range(max(first, 0), last + 1))
        return True

    def scan(self, now: float) -> None:
        control = reg.DriverPulse(*self.memory[self.map.pulse : self.map.pulse + reg.PULSE_SIZE])
        if control.heartbeat != self._driver_beat:
            self._driver_beat, self._heard = control.heartbeat, now
        claimed = control.claim == self._boot
        led = now < self._heard + control.watchdog * reg.TICK and not claimed
        for slot in sorted(self._written):
            self._obey(slot, led, now)
        self._written.clear()
        for transfer in self._running.values():
            drive = transfer.drive
            if now >= transfer.deadline:
                transfer.fault = FaultCode.TIME_LIMIT
            if transfer.fault or not (led or drive.receives):
                self._cells.stop(drive.ticket, now)
            elif drive.kind is Kind.ENTER and drive.run[0] in self._offers:
                self._take_in(drive.run[0], now)
        reading = self._cells.read(now)
        self._end_transfers(reading)
        if claimed and not self._running:
            self._restart()
        self._show(reading)

    def inject(self, injection: Injection, now: float) -> None:
        """The mock's faults, and `offer`: a container that waits outside a port until that is ready."""
        if injection.fault == "offer":
            offers = dict.fromkeys(injection.cells, "") | {c.at: c.id for c in injection.containers if c.at}
            for at in offers:
                if not (self.contents.holds(at) and self._layout.port_at(self._layout.index(at))):
                    raise CellstoreError(Code.WRONG_CELL, f"{at} is no port cell of this segment")
            self._offers |= offers
        elif injection.fault == "offline":  # the whole controller, whatever cells are named
            self._cells.inject(Injection("offline"), now)
        else:
            self._cells.inject(injection, now)
        if injection.fault == "reboot":
            self._end_transfers(self._cells.read(now))
            self._restart()
            self.write(self.map.pulse, [0] * len(self.map.driver_run))
            self._driver_beat, self._heard = 0, -math.inf
        self.scan(now)

    def close(self) -> None:
        self._cells.close()

    def _restart(self) -> None:
        self._boot = self._boot % reg.WORD + 1
        self._put(self.map.status(0), [0] * (self.map.slots * reg.STATUS_SIZE))

    def _obey(self, slot: int, led: bool, now: float) -> None:
        start = self.map.command(slot)
        command = SlotCommand(*self.memory[start : start + reg.COMMAND_SIZE])
        if command.boot != self._boot or command.transfer != command.transfer_again:
            return
        last = self.shown[self.map.status(slot)]
        if slot not in self._running and command.transfer == reg.following(last):
            allowed = led and not command.flags & Flag.STOP
            outcome = self._begin(slot, command, now) if allowed else (Status.STOPPED, FaultCode.NONE)
            self._put(self.map.status(slot), SlotStatus(command.transfer, *outcome))
            last = command.transfer
        if (transfer := self._running.get(slot)) and command.transfer == last:
            if command.flags & Flag.STOP:
                self._cells.stop(transfer.drive.ticket, now)
            elif command.flags & Flag.FED and command.flags & Flag.RECEIVES and not transfer.fed:
                transfer.fed = True
                self._cells.feed(transfer.drive.ticket, now)

    def _begin(self, slot: int, command: SlotCommand, now: float) -> tuple[Status, FaultCode]:
        if command.action == Opcode.RESET and command.first < self._box.count:
            self._cells.reset([self._box.coord(command.first)], now)
            return Status.DONE, FaultCode.NONE
        if not self._enabled:
            return Status.STOPPED, FaultCode.NONE
        drive = self._drive(command)
        busy = {at for transfer in self._running.values() for at in transfer.drive.cells}
        if drive is None or busy.intersection(drive.cells):
            return Status.STOPPED, FaultCode.BAD_COMMAND
        if drive.kind is Kind.ENTER:
            self._made_up[drive.run[0]] = drive.containers[0]
        self._cells.start(drive, now)
        self._running[slot] = _TakenCommand(drive, now + (command.time_limit * reg.TICK or math.inf))
        return Status.RUNNING, FaultCode.NONE

    def _drive(self, command: SlotCommand) -> Drive | None:
        """The transfer as far as this segment can know it, or None if the command makes no sense."""
        kind, layout = _KINDS.get(command.action), self._layout
        if kind is None or command.direction >= len(DIRECTIONS) or command.first >= self._box.count:
            return None
        behind, ahead = (int(bool(command.flags & flag)) for flag in (Flag.RECEIVES, Flag.PASSES_ON))
        (x, y, z), (dx, dy, dz) = self._box.coord(command.first), DIRECTIONS[command.direction]
        run = tuple((x + i * dx, y + i * dy, z + i * dz) for i in range(-behind, command.cells + ahead))
        cells = run[behind : behind + command.cells]
        if not cells or (len(run) > 1) != (kind is Kind.MOVE) or not all(map(layout.contains, run)):
            return None
        if cells != tuple(filter(self.contents.holds, run)):
            return None
        self._tickets += 1
        step = Step(kind, tuple(map(layout.index, run)), ())
        names = () if command.flags & Flag.RAW and kind is Kind.MOVE else self._names(run, cells)
        seconds = duration(layout, layout.warehouse.transfer_time, step)
        resume = bool(command.flags & Flag.RESUME)
        return Drive(self._tickets, kind, run, cells, names, seconds, 0.0, resume=resume)

    def _names(self, run: tuple[Coord, ...], cells: tuple[Coord, ...]) -> tuple[str, ...]:
        """The containers of a run, rear first."""
        count = max(len(run) - 1, 1)
        known = self.announced.pop(cells[0], None)
        if known is not None and known.cells == cells and known.containers and run[0] in known.run:
            return known.containers[known.run.index(run[0]) :][:count]
        contents = self.contents
        for place in [place for place, name in contents.names.items() if not name and place[0] in run]:
            contents.put(place, _UNLABELLED + secrets.token_hex(8))
        along = {
            sum(map(run.index, place)) / len(place): name
            for place, name in contents.names.items()
            if all(at in run for at in place)
        }
        found = [along[position] for position in sorted(along)]
        fresh = [_UNLABELLED + secrets.token_hex(8) for _ in range(count - len(found))]
        return tuple(fresh + found if run[0] != cells[0] else found + fresh)[:count]

    def _take_in(self, at: Coord, now: float) -> None:
        if (at,) not in self.contents.names:
            self._cells.inject(Injection("put", containers=(Container(self._offers.pop(at), at),)), now)

    def _end_transfers(self, reading: Reading) -> None:
        for slot, transfer in list(self._running.items()):
            progress = reading.progress[transfer.drive.ticket]
            if progress.phase is LegPhase.RUNNING:
                continue
            outcome = (Status.STOPPED, _CODES[progress.mishap] if progress.fault else transfer.fault)
            if progress.phase is LegPhase.DONE:
                outcome = (Status.DONE, FaultCode.NONE)
            self._put(self.map.status(slot), SlotStatus(self.shown[self.map.status(slot)], *outcome))
            self._cells.forget(self._running.pop(slot).drive.ticket)
            self._written.add(slot)  # its next command may be waiting

    def _put(self, address: int, words: Sequence[int]) -> None:
        self.shown[address : address + len(words)] = map(int, words)

    def _show(self, reading: Reading) -> None:
        box = self._box
        self.silent = bool(reading.problem)
        self._heartbeat = reg.following(self._heartbeat)
        self._trips = (self._trips + (self._enabled and not reading.enabled)) & reg.WORD
        self._enabled = reading.enabled
        if (notes := (reading.faults, self._scan_entries(reading))) != self._notes:
            self._notes, self._note_count = notes, reg.following(self._note_count)
            self._show_notes(*notes)
        bits = np.zeros((reg.BIT_FIELDS, box.count), dtype=np.bool_)
        bits[0] = reading.occupied.reshape(-1)
        armed = [box.number(t.drive.run[0]) for t in self._running.values() if t.drive.kind is not Kind.MOVE]
        bits[1, [*map(box.number, self._offers), *([] if self._manual_ports else armed)]] = True
        bits[2, armed] = True
        self._put(reg.HEADER_SIZE, box.pack(bits))
        plant = PlantBit.EMULATOR | (PlantBit.ENABLED if reading.enabled else 0)
        self._put(0, self.map.header(self._boot, self._heartbeat, plant, self._trips, self._note_count))

    def _scan_entries(self, reading: Reading) -> list[tuple[int, bytes]]:
        """The cell and the label of each entry. Where no label could be known, there is no scanner."""
        entries = []
        # A port may have been added or turned since the start.
        for at in (
            self._scanners if self._scanners_stated else dict.fromkeys([*self._scanners, *reading.scans])
        ):
            name = reading.scans.get(at, "")
            label = b"" if name.startswith(_UNLABELLED) else name.encode(errors="surrogateescape")
            if self._scanners_stated:
                scans = True
            elif self._manual_ports:
                scans = bool(label) or (at,) not in self.contents.names
            else:  # a port that makes up its own containers prints no label that it could not read
                scans = bool(label) and (len(label) <= self.map.id_bytes or name != self._made_up.get(at))
            entries.append((self._box.number(at), label) if scans else (reg.NO_CELL, b""))
        if len(entries) > self.map.scanners:  # then the cells with a label share the entries
            entries.sort(key=lambda entry: not entry[1])
        return entries[: self.map.scanners]

    def _show_notes(self, faults: Mapping[Coord, str], entries: list[tuple[int, bytes]]) -> None:
        where, codes = self.map, np.zeros(self._box.count, dtype=np.uint16)
        for at in faults:  # the only fault that a mock's cell keeps
            codes[self._box.number(at)] = FaultCode.JAM
        self._put(where.fault(0), codes.tolist())
        self._put(where.fault_words, self._box.pack(codes[None] != 0))
        for entry, (cell, label) in enumerate(entries):
            self._put(where.scan_head(entry), (cell, min(len(label), reg.WORD)))
            self._put(where.scan_text(entry), reg.pack_text(label, where.text_size))
