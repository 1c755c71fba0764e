"""How long requests take on a serial line, and whether a line can keep up with its segments."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Segment, Warehouse
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.options import FEWEST_REGISTERS, Options, read_options, upgrade_notice
from cellstore_core.modbus.sizing import lay_out, transfers_at_once
from cellstore_core.protocol.bus import BEATS_PER_SILENCE, LONGEST_ARMING

# The bytes of an RTU request and its answer together, apart from the registers.
_READ_FRAMES, _WRITE_FRAMES = 8 + 5, 9 + 8
_REACTION = 0.01  # seconds that a controller is taken to need for an answer: one cycle
_BUSY_TRANSFERS = 8  # the most that a segment is taken to run at once
_USUAL_BAUDS = (2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


@dataclass(frozen=True)
class LineTimes:
    """The times of a segment's bus, in seconds. Over TCP, a frame is taken to need none."""

    options: Options

    @property
    def character(self) -> float:
        options = self.options
        bits = 1 + 8 + (options.parity != "none") + options.stop_bits
        return max(bits, 11) / options.baud if options.serial else 0.0  # the standard's character has 11

    @property
    def gap(self) -> float:
        """The silence between two RTU frames, which the standard fixes above 19,200 baud."""
        return max(3.5 * self.character, 0.00175) if self.options.serial else 0.0

    def read(self, registers: int) -> float:
        return (_READ_FRAMES + 2 * registers) * self.character + 2 * self.gap + _REACTION

    def write(self, registers: int) -> float:
        return (_WRITE_FRAMES + 2 * registers) * self.character + 2 * self.gap + _REACTION


@dataclass(frozen=True)
class Pace:
    """How a driver shares its bus between reading and its heartbeat."""

    watchdog: float  # seconds
    pulse_period: float
    registers: int  # the most in one request

    @classmethod
    def of(cls, options: Options, watchdog: float) -> Pace:
        wire = LineTimes(options)
        longest = watchdog / 4  # so a wait, a request and a pulse leave time to spare
        # On a slow line it beats less often, or the pulses would take up most of the line.
        period = min(max(watchdog / BEATS_PER_SILENCE, 4 * wire.write(reg.PULSE_SIZE)), longest)
        sizes = range(options.max_registers, FEWEST_REGISTERS, -1)
        return cls(watchdog, period, next((n for n in sizes if wire.read(n) <= longest), FEWEST_REGISTERS))


@dataclass(frozen=True)
class _Traffic:
    """The requests of one busy segment, each as its seconds on the line."""

    name: str
    pace: Pace
    pulse: float
    poll: list[float]  # a command, the slots and the sensors
    notes: list[float]  # what a change of the note count adds to a poll

    @classmethod
    def of(cls, layout: Layout, segment: Segment, options: Options) -> _Traffic:
        wire, pace = LineTimes(options), Pace.of(options, layout.warehouse.supervision.silence)
        where, most = lay_out(layout, segment, options), pace.registers

        def reads(*sizes: int) -> list[float]:
            return [wire.read(min(size - done, most)) for size in sizes for done in range(0, size, most)]

        running = min(transfers_at_once(layout, segment), _BUSY_TRANSFERS)
        poll = [wire.write(reg.COMMAND_SIZE), *reads(running * reg.STATUS_SIZE, where.polled)]
        notes = reads(where.scan_text(0) - where.fault_words)
        return cls(segment.name, pace, wire.write(reg.PULSE_SIZE), poll, notes)

    @property
    def longest(self) -> float:
        return max(*self.poll, *self.notes)

    def seconds(self, requests: list[float], wait: float) -> float:
        """How long requests take with the pulses between them, if each has to wait for its turn."""
        bare = sum(requests) + len(requests) * wait
        return bare + min(bare / self.pace.pulse_period, len(requests)) * (self.pulse + wait)


def bus_warnings(layout: Layout) -> list[str]:
    """What is wrong with the warehouse's Modbus segments. Raises InputError for bad options."""
    warnings: list[str] = []
    lines: dict[str, list[tuple[Segment, Options]]] = {}
    for segment in layout.warehouse.bus_segments:
        if segment.driver == "modbus":
            lay_out(layout, segment, options := read_options(segment))
            warnings += filter(None, [upgrade_notice(segment)])
            if options.serial and not options.own_emulator:
                lines.setdefault(os.path.realpath(options.serial), []).append((segment, options))
    return warnings + [warning for line in lines.values() for warning in _line_warnings(layout, line)]


def _line_warnings(layout: Layout, line: Sequence[tuple[Segment, Options]]) -> Iterator[str]:
    first = line[0][1]
    if len({(o.baud, o.parity, o.stop_bits, o.local_echo) for _, o in line}) > 1:
        yield f"the segments on {first.serial} must agree in baud, parity, stop_bits and local_echo"
        return

    def shortfall(**changes: Any) -> str:
        traffic = [_Traffic.of(layout, s, replace(o, **changes)) for s, o in line]
        return next(_shortfalls(layout.warehouse, traffic), "")

    if not (found := shortfall()):
        return
    enough = next((baud for baud in _USUAL_BAUDS if baud > first.baud and not shortfall(baud=baud)), None)
    cures = [f"use {enough:,} baud or more"] if enough else []
    cures.append("put fewer segments on the line" if len(line) > 1 else "use Modbus TCP")
    count = f"its {len(line)} segments" if len(line) > 1 else "its segment"
    cure = ", or ".join(cures)
    yield f"the bus {first.serial} is too slow for {count} at {first.baud:,} baud: {found}; {cure}"


def _shortfalls(warehouse: Warehouse, line: Sequence[_Traffic]) -> Iterator[str]:
    """Segments take turns, so each request waits for one of every other segment."""
    times, limits = warehouse.transfer_time, warehouse.supervision
    quickest = min(times.x, times.y, times.up, times.down)
    # A start is dropped after half its time limit, and the move has to fit into what is left.
    patience = quickest * min(limits.overrun / 2, limits.overrun - 1)
    arming = min(limits.silence / 2, LONGEST_ARMING) if len(warehouse.bus_segments) > 1 else math.inf
    longest_turn = sum(traffic.longest for traffic in line)
    usual_turn = sum(fmean(traffic.poll) for traffic in line)
    for own in line:
        wait = usual_turn - fmean(own.poll)
        usual, poll = own.seconds(own.poll, wait), own.seconds(own.poll + own.notes, wait)
        apart = own.pace.pulse_period + 2 * longest_turn - own.longest + own.pulse
        silence = f"supervision.silence is {limits.silence:g} s"
        if apart > limits.silence:
            yield f"the heartbeats of segment {own.name} can be {apart:.1f} s apart, and {silence}"
        if poll > patience > 0:
            limit = f"a move must start within {patience:g} s"
            yield f"a poll of segment {own.name} can take {poll:.2f} s, and {limit}"
        if 2 * usual > arming:  # the poll under way, and the one that arms the cells
            limit = f"a hand-over between segments needs two within {arming:g} s"
            yield f"a poll of segment {own.name} takes {usual:.2f} s, and {limit}"
        if poll > limits.silence:
            yield f"a fault in segment {own.name} can stay unread for {poll:.1f} s, and {silence}"
