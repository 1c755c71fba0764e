"""The driver's side of the register map, one poll at a time.

A command is written until the controller shows its transfer id, and the controller takes each id
once, so no lost, late or repeated write moves a container twice.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cellstore_core.driver.backend import Drive, Progress, Reading
from cellstore_core.layout.grid import DIRECTIONS
from cellstore_core.layout.warehouse import Coord, Region
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.channel import Channel
from cellstore_core.modbus.maps import MAP_1_UPGRADE, VERSION, RegisterMap, smallest
from cellstore_core.modbus.notes import Notes
from cellstore_core.modbus.options import Options
from cellstore_core.modbus.registers import FaultCode, Flag, Header, Opcode, PlantBit, SlotStatus, Status
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import LegPhase

_ACTIONS = {Kind.MOVE: Opcode.MOVE, Kind.ENTER: Opcode.ENTER, Kind.EXIT: Opcode.EXIT}
_STALL = 1.0  # seconds without a change of the controller's heartbeat
_SLOTS_AT_ONCE = 6  # whose ids are read when a new slot is needed; they fit the smallest request
_FIXED_IN_A_BOOT = ("boot", "slots", "id_bytes", "driver_run")
_STOPPED = Progress(LegPhase.STOPPED)


@dataclass(frozen=True)
class PollResult:
    """What the last poll found."""

    reading: Reading
    trips: int = 0  # how often the drives have lost their enable, however briefly
    resets: int = 0  # the calls of `reset` that it takes into account


@dataclass(eq=False)
class _SlotJob:
    """A drive or a reset, from the driver's request until the controller has ended it."""

    ticket: int  # 0 for a reset
    command: reg.SlotCommand
    cells: frozenset[Coord]
    start_by: float = math.inf
    ends_by: float = math.inf
    slot: int | None = None
    offered: float = 0.0  # when it was first written
    taken: bool = False
    looks: int = 0  # how often its slot has been read since then
    written: bool = False

    def add(self, flag: Flag) -> None:
        self.command = self.command._replace(flags=self.command.flags | flag)


class Session:
    """All that the driver knows of one controller, and what it still has to tell it."""

    def __init__(
        self, channel: Channel, region: Region, options: Options, scanners: Collection[Coord] | None = None
    ) -> None:
        self._channel, self._box, self._options = channel, reg.Box(region), options
        self.view = PollResult(Reading(np.zeros(self._box.shape, dtype=np.bool_), problem="connecting"))
        self._header: Header | None = None
        self._map = smallest(region, options.input_registers)  # until a header says more
        self._claimed = False
        self._slots: list[SlotStatus] = []  # the first few, as far as they have been needed
        self._jobs: list[_SlotJob] = []
        self._progress: dict[int, Progress] = {}
        self._notes = Notes(channel, self._box, scanners)
        self._restarts = self._trips = self._resets = 0
        self._changed_at = -math.inf

    def start(self, drive: Drive, asked: float, seen: PollResult) -> None:
        """`seen` is the view on which the driver decided; a restart or a trip since then voids it."""
        if (seen.reading.boot, seen.trips) != (self._restarts, self._trips) or not self._claimed:
            self._progress[drive.ticket] = _STOPPED
            return
        job = _SlotJob(drive.ticket, _command(drive, self._box), frozenset(drive.cells))
        if drive.timeout:
            job.start_by, job.ends_by = asked + drive.timeout / 2, asked + drive.timeout
        self._jobs.append(job)

    def mark(self, ticket: int, flag: Flag) -> None:
        for job in self._jobs:
            if job.ticket == ticket:
                job.add(flag)

    def stop_senders(self) -> None:
        for job in self._jobs:
            if not job.command.flags & Flag.RECEIVES:
                job.add(Flag.STOP)

    def forget(self, ticket: int) -> None:
        self._progress.pop(ticket, None)

    def reset(self, cells: Sequence[Coord]) -> None:
        self._resets += 1
        for at in self._notes.faults.keys() & set(cells):
            command = reg.SlotCommand(0, 0, Opcode.RESET, 0, self._box.number(at), 1, 0, 0, 0, 0)
            self._jobs.append(_SlotJob(0, command, frozenset([at])))

    def poll(self) -> None:
        """Write what is due and read the segment. Whatever the link raises is passed on."""
        channel, before = self._channel, self._header
        self._expire(channel.clock())
        statuses: list[SlotStatus] = []
        if not (current := channel.trusted):
            # Another device or program may answer by now, with its slots elsewhere.
            if (header := self._accept(channel.read(0, reg.HEADER_SIZE))) is None:
                return
            if before is not None and not self._has_restarted(header, before):
                self._trust(header, at_once=False)
        if channel.trusted and before is not None:
            if current:  # otherwise the slots may give away a restart first
                self._write_commands(before)
            # Statuses come first, so that the sensors are at least as new as a DONE.
            used = max((job.slot + 1 for job in self._jobs if job.slot is not None), default=0)
            statuses = self._read_statuses(0, used)
        now, words = channel.clock(), channel.read(0, self._map.polled)
        if (header := self._accept(words)) is None:
            return
        if before is None or self._has_restarted(header, before) or self._slots_show_restart(statuses):
            self._begin_anew(header)
        else:
            self._catch_up(header, before, statuses)
        if before is None or header.heartbeat != before.heartbeat:
            self._changed_at = channel.clock()
        self._header = header
        self._publish(header, self._box.unpack(words[reg.HEADER_SIZE :]), now)

    def _accept(self, words: Sequence[int]) -> Header | None:
        """The header, if it is that of the right controller. Otherwise the reading says why not."""
        header = Header(*words[: reg.HEADER_SIZE])
        if problem := self._mismatch(header):
            self._channel.distrust()
            self.view = replace(self.view, reading=replace(self.view.reading, problem=problem))
            return None
        return header

    def _has_restarted(self, header: Header, before: Header) -> bool:
        """Whether the controller has restarted, or runs another program with its records elsewhere."""
        return any(getattr(header, name) != getattr(before, name) for name in _FIXED_IN_A_BOOT)

    def _trust(self, header: Header, at_once: bool) -> None:
        self._map = RegisterMap.of(header, self._options.input_registers)
        self._channel.trust(self._map.pulse, 0 if self._claimed else header.boot, at_once)

    def _begin_anew(self, header: Header) -> None:
        """The controller is met for the first time, or has forgotten its transfers."""
        self._claimed, self._slots, self._jobs = self._header is not None, [], []
        if self._header is not None:
            self._header = self._header._replace(boot=0)  # should a request fail now, this is done again
        self._trust(header, at_once=True)
        if self._claimed:
            self._notes.read_all(self._map, header.notes)
        self._restarts += 1

    def _catch_up(self, header: Header, before: Header, statuses: list[SlotStatus]) -> None:
        self._trust(header, at_once=False)
        self._slots[: len(statuses)] = statuses
        if self._claimed:
            self._notes.follow(self._map, header.notes, self._cells_just_ended())
        self._follow()
        if header.trips != before.trips or before.plant & ~header.plant & PlantBit.ENABLED:
            self._trips += 1
            for job in self._jobs:
                job.add(Flag.STOP)

    def _cells_just_ended(self) -> set[Coord]:
        """The cells of the resets and the failed transfers that have just ended."""
        ended = ((job, self._status_of(job)) for job in self._jobs)
        return {
            at
            for job, status in ended
            if status is not None and not status.live and (status.fault or not job.ticket)
            for at in job.cells
        }

    def _status_of(self, job: _SlotJob) -> SlotStatus | None:
        """The status of the job's slot; None until the controller has taken the job."""
        if job.slot is None or self._slots[job.slot].transfer != job.command.transfer:
            return None
        return self._slots[job.slot]

    def _mismatch(self, header: Header) -> str:
        """Why nothing may be written to whatever has answered."""
        options = self._options
        if header.version == 1 and header.region == self._box.region:
            return MAP_1_UPGRADE
        if header.version != VERSION:
            cure = "check `unit`, `address` and `input_registers`"
            return f"it has map version {header.version}, not {VERSION}; {cure}"
        if header.region != self._box.region:
            low, high = list(header.region.low), list(header.region.high)
            return f"it runs the cells from {low} to {high}, which are not this segment's"
        if bool(header.plant & PlantBit.EMULATOR) != options.simulated:
            if options.simulated:
                return "it is no emulator; remove the option `simulated`"
            return "it is an emulator; add the option `simulated: true`"
        if not header.boot:
            return "its boot count is 0"
        where = RegisterMap.of(header, options.input_registers)
        if options.address + where.end > reg.WORD + 1:
            return "its header puts the end of the map past the last register"
        return where.flaw and f"its header {where.flaw}"

    def _expire(self, now: float) -> None:
        for job in list(self._jobs):
            if not job.taken and now > job.start_by:
                job.add(Flag.STOP)
            if job.slot is None and job.command.flags & Flag.STOP:
                self._end(job, _STOPPED)

    def _free_slot(self) -> int | None:
        held = {job.slot for job in self._jobs}
        for slot in range(self._map.slots):
            if slot == len(self._slots):
                self._slots += self._read_statuses(slot, min(_SLOTS_AT_ONCE, self._map.slots - slot))
            if slot not in held and not self._slots[slot].live:
                return slot
        return None

    def _write_commands(self, header: Header) -> None:
        resetting = self._resetting()
        for job in self._jobs:
            if job.slot is None and not (job.ticket and job.cells & resetting):
                job.slot, job.offered = self._free_slot(), self._channel.clock()
                if job.slot is not None:
                    transfer = reg.following(self._slots[job.slot].transfer)
                    job.command = job.command._replace(
                        transfer=transfer, transfer_again=transfer, boot=header.boot
                    )
            now = self._channel.clock()
            if not job.written and now > job.start_by:  # it has waited behind slow writes
                job.add(Flag.STOP)
            # These flags are repeated: a late copy of the start may overwrite them before a cycle sees them.
            if job.slot is not None and (not job.taken or job.command.flags & (Flag.STOP | Flag.FED)):
                limit = max(reg.ticks(job.ends_by - now), 1) if job.ends_by < math.inf else 0
                self._channel.write(self._map.command(job.slot), job.command._replace(time_limit=limit))
                job.written = True

    def _resetting(self) -> set[Coord]:
        return {at for job in self._jobs if not job.ticket for at in job.cells}

    def _read_statuses(self, first: int, count: int) -> list[SlotStatus]:
        size = reg.STATUS_SIZE
        words = self._channel.read(self._map.status(first), count * size, size)
        return [SlotStatus(*words[start : start + size]) for start in range(0, len(words), size)]

    def _slots_show_restart(self, statuses: Sequence[SlotStatus]) -> bool:
        """Whether the slots show a restart of a controller that does not keep its boot count."""
        return any(
            new.transfer not in (old.transfer, reg.following(old.transfer))
            or (new.status == Status.IDLE and old.status != Status.IDLE)
            for old, new in zip(self._slots, statuses, strict=False)
        )

    def _follow(self) -> None:
        for job in list(self._jobs):
            job.looks += job.slot is not None
            if (status := self._status_of(job)) is None:
                continue
            job.taken = True
            if status.status == Status.DONE:
                self._end(job, Progress(LegPhase.DONE))
            elif status.status == Status.STOPPED:
                unfed = job.command.flags & (Flag.RECEIVES | Flag.FED) == Flag.RECEIVES
                waited_in_vain = unfed and status.fault == FaultCode.TIME_LIMIT
                self._end(
                    job, Progress(LegPhase.STOPPED, "" if waited_in_vain else reg.fault_text(status.fault))
                )
            elif status.status == Status.RUNNING and job.ticket:
                self._progress[job.ticket] = Progress(LegPhase.RUNNING)

    def _end(self, job: _SlotJob, progress: Progress) -> None:
        self._jobs.remove(job)
        if job.ticket:
            self._progress[job.ticket] = progress

    def _publish(self, header: Header, bits: NDArray[np.bool_], now: float) -> None:
        problem = ""
        waiting = (job for job in self._jobs if job.slot is not None and not job.taken)
        if now > self._changed_at + _STALL:
            problem = "its heartbeat stands still, so its program is not running"
        elif not self._claimed:
            problem = "waiting for it to end earlier transfers and raise its boot count"
        elif any(now > job.offered + self._channel.pace.watchdog and job.looks > 1 for job in waiting):
            problem = "it has not taken a command; see the rules for transfer ids in docs/modbus.md"
        requests, ready = (frozenset(map(self._box.coord, np.flatnonzero(row).tolist())) for row in bits[1:])
        resetting, notes = self._resetting(), self._notes
        reading = Reading(
            bits[0].reshape(self._box.shape),
            dict(self._progress),
            problem,
            self._restarts,
            bool(header.plant & PlantBit.ENABLED),
            {at: text for at, text in notes.faults.items() if at not in resetting},
            notes.scans,
            requests,
            ready,
            {at: why for at, why in notes.misreads.items() if bits[0, self._box.number(at)]},
            dict.fromkeys([*notes.scans, *notes.misreads], self._map.id_bytes),
        )
        self.view = PollResult(reading, self._trips, self._resets)


def _command(drive: Drive, box: reg.Box) -> reg.SlotCommand:
    """All but the ids and the time limit, which are known only when it is written."""
    direction = 0
    if drive.kind is Kind.MOVE:
        (x, y, z), ahead = drive.run[:2]
        direction = DIRECTIONS.index((ahead[0] - x, ahead[1] - y, ahead[2] - z))
    wanted = {
        Flag.RESUME: drive.resume,
        Flag.RECEIVES: drive.receives,
        Flag.PASSES_ON: drive.run[-1] != drive.cells[-1],
        Flag.RAW: not drive.containers,
    }
    flags = sum(flag for flag, is_set in wanted.items() if is_set)
    mass = min(math.ceil(drive.mass / reg.MASS_STEP), reg.WORD)
    first = box.number(drive.cells[0])
    return reg.SlotCommand(0, 0, _ACTIONS[drive.kind], flags, first, len(drive.cells), direction, 0, mass, 0)
