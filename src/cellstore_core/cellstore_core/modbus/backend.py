"""The Modbus back end. A thread does all the waiting on the bus; the driver only leaves it requests."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import TYPE_CHECKING

from cellstore_core.driver.backend import Backend, Drive, Reading, Setting
from cellstore_core.driver.resets import PendingResets
from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import printable
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment
from cellstore_core.modbus.channel import Channel
from cellstore_core.modbus.options import read_options, require_libraries, upgrade_notice
from cellstore_core.modbus.registers import TICK, WORD, Flag
from cellstore_core.modbus.session import Session
from cellstore_core.modbus.sizing import lay_out, scanner_cells
from cellstore_core.modbus.timing import Pace
from cellstore_core.protocol.bus import Injection

if TYPE_CHECKING:
    from cellstore_core.modbus.emulator import Emulator

_FIRST_BACKOFF, _LONGEST_BACKOFF = 0.05, 2.0  # seconds
_LONGEST_WAIT = 1.0  # seconds that `inject` and `close` give the bus


class ModbusBackend(Backend):
    """Drives a segment over Modbus. With no address, it starts an emulator on the loopback interface."""

    trains = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.check(setting.layout, setting.segment)
        from cellstore_core.modbus.link import RegisterLink

        options = read_options(setting.segment)
        self.simulated = self.simulates(setting.segment)
        self.polls = 0  # that went through
        self._now = 0.0
        self._emulator: Emulator | None = None
        self._name = f"the controller at {options.place}"
        if options.own_emulator:
            from cellstore_core.modbus import emulator

            # On the driver's clock, its drives keep pace with simulated time.
            options = replace(options, host="127.0.0.1", port=0, serial="")
            self._emulator = emulator.Emulator(setting, options, lambda: self._now)
            options = replace(options, port=self._emulator.port)
            self.speed, self._name = setting.speed, "the emulated controller"
        self._period = 1 / options.rate
        self._link = RegisterLink(options)
        silence = setting.layout.warehouse.supervision.silence
        self._channel = Channel(self._link, Pace.of(options, silence), time.monotonic)
        stated = None if options.scanners is None else scanner_cells(setting.layout, setting.segment, options)
        options = replace(options, simulated=self.simulated)
        self._session = Session(self._channel, setting.segment.region, options, stated)
        # A serial line may need that long to end its poll and send the stops; later, the watchdog has acted.
        self._closing_time = _LONGEST_WAIT + (silence if options.serial else 0.0)
        self._seen = self._session.view
        self._requests: deque[Callable[[], None]] = deque()
        self._wake, self._closing = threading.Event(), threading.Event()
        self._polled = threading.Condition()
        self._resets = PendingResets()
        self._bus_problem = ""
        self._thread = threading.Thread(target=self._poll_until_closed, name="modbus", daemon=True)
        self._thread.start()

    @classmethod
    def check(cls, layout: Layout, segment: Segment) -> None:
        options, warehouse = read_options(segment), layout.warehouse
        require_libraries(bool(options.serial) and not options.own_emulator)
        scanner_cells(layout, segment, options)
        if notice := upgrade_notice(segment):
            logging.getLogger(__name__).warning(printable(notice))
        if options.own_emulator:
            lay_out(layout, segment, options)
        longest = max(astuple(warehouse.transfer_time)) * warehouse.supervision.overrun
        if max(longest, warehouse.supervision.silence) > WORD * TICK:
            raise InputError(
                f"segment {segment.name}: a controller counts at most {WORD * TICK:.0f} s; "
                "lower transfer_time, supervision.overrun or supervision.silence"
            )

    @classmethod
    def simulates(cls, segment: Segment) -> bool:
        options = read_options(segment)
        return options.own_emulator or options.simulated

    def start(self, drive: Drive, now: float) -> None:
        self._channel.mark_driver_alive()
        if self._emulator is not None:
            self._emulator.announce(drive)
        self._ask(partial(self._session.start, drive, time.monotonic(), self._seen))

    def stop(self, ticket: int, now: float) -> None:
        self._ask(partial(self._session.mark, ticket, Flag.STOP))

    def feed(self, ticket: int, now: float) -> None:
        self._ask(partial(self._session.mark, ticket, Flag.FED))

    def forget(self, ticket: int) -> None:
        self._requests.append(partial(self._session.forget, ticket))

    def reset(self, cells: Sequence[Coord], now: float) -> None:
        self._resets.ask(cells)
        self._ask(partial(self._session.reset, cells))

    def due(self, now: float) -> float:
        return now + min(self._period / 2, 0.02)

    def read(self, now: float) -> Reading:
        self._now = now
        self._channel.mark_driver_alive()
        problem = self._bus_problem if self._thread.is_alive() else "polling has ended; restart the driver"
        view = self._session.view
        if problem := problem or view.reading.problem:
            return replace(view.reading, problem=f"{self._name}: {problem}")
        tripped, self._seen = view.trips != self._seen.trips, view
        faults = self._resets.hide(view.reading.faults, view.resets)
        return replace(view.reading, enabled=view.reading.enabled and not tripped, faults=faults)

    def inject(self, injection: Injection, now: float) -> None:
        if self._emulator is None:
            return super().inject(injection, now)
        self._emulator.inject(injection)
        # The caller may compare the sensors next. A poll under way may have read them already.
        with self._polled:
            for _ in range(0 if injection.fault == "offline" or self._bus_problem else 2):
                self._wake.set()
                self._polled.wait(_LONGEST_WAIT / 2)
        return None

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        self._thread.join(self._closing_time)
        if self._emulator is not None:
            self._emulator.close()

    def _ask(self, request: Callable[[], None]) -> None:
        self._requests.append(request)
        self._wake.set()

    def _poll_until_closed(self) -> None:
        failures, due = 0, time.monotonic()
        while not self._closing.is_set():
            if (failure := self._poll()) is None:
                failures, self._bus_problem = 0, ""
                now = time.monotonic()
                due = due if due > now else max(due + self._period, now)
                self._wake.wait(due - now)
            elif (failures := failures + 1) > 1:  # one garbled frame is no outage
                self._bus_problem = failure
                self._closing.wait(min(_FIRST_BACKOFF * 2 ** min(failures - 2, 10), _LONGEST_BACKOFF))
        self._requests.append(self._session.stop_senders)  # a receiver's sender may still be moving
        self._poll()
        self._link.close()

    def _poll(self) -> str | None:
        """One exchange with the controller, and why it failed."""
        from cellstore_core.modbus.link import BusError

        self._wake.clear()
        while self._requests:
            self._requests.popleft()()
        try:
            self._session.poll()
        except BusError as error:
            return str(error)
        with self._polled:
            self.polls += 1
            self._polled.notify_all()
        return None
