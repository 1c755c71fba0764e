"""The Modbus session and the emulator's program in virtual time, with no sockets or threads between them."""

from dataclasses import replace
from functools import partial

from cellstore_core.driver.backend import Backend, Setting
from cellstore_core.driver.machine import DriverMachine
from cellstore_core.layout.grid import Layout
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.channel import Channel
from cellstore_core.modbus.controller import Controller
from cellstore_core.modbus.options import read_options
from cellstore_core.modbus.session import Session
from cellstore_core.modbus.sizing import scanner_cells
from cellstore_core.modbus.timing import LineTimes, Pace
from cellstore_core.simulation.rig import Rig


def with_options(warehouse, **options):
    segments = (replace(s, driver="modbus", options=options) for s in warehouse.bus_segments)
    return replace(warehouse, segments=tuple(segments))


class Lost(Exception):
    pass


class Bus:
    """With `chance`, a request or its answer may be lost, and a copy of a write may arrive much later.

    With the option `serial`, each request takes its time. `forged` registers stand in for the controller's.
    """

    def __init__(self, setting, chance=None):
        self.options = read_options(setting.segment)
        self.controller, self.chance = Controller(setting, self.options), chance
        self.now = self.cut_until = self.next_cycle = 0.0
        self.writes, self.late, self.forged = [], [], {}
        self.wire = LineTimes(self.options) if self.options.serial else None

    def _happens(self, share):
        return self.chance and self.chance.random() < share

    def _pass(self):
        if self.late and self._happens(0.02):
            self.controller.write(*self.late.pop(self.chance.randrange(len(self.late))))
        if self.now >= self.next_cycle:
            self.controller.scan(self.now)
            self.next_cycle = self.now + self.options.cycle
        if self.now < self.cut_until or self._happens(0.03):
            raise Lost

    def read(self, address, count):
        assert 0 < count <= self.options.max_registers
        self.now += self.wire.read(count) if self.wire else 0
        self._pass()
        return [self.forged.get(at, self.controller.shown[at]) for at in range(address, address + count)]

    def write(self, address, words):
        self.now += self.wire.write(len(words)) if self.wire else 0
        self.writes.append((address, list(words)))
        if self._happens(0.5 if len(words) == reg.COMMAND_SIZE else 0.05):
            self.late.append(self.writes[-1])
        self._pass()
        assert self.controller.write(address, words)
        self._pass()


class Polled(Backend):
    """The back end's session without its thread."""

    simulated = trains = True

    def __init__(self, setting, bus):
        super().__init__(setting)
        options = replace(bus.options, simulated=True)
        self.channel = Channel(bus, Pace.of(options, 3.0), lambda: bus.now)
        self.channel._driver_alive_at = float(
            "inf"
        )  # a real driver goes on calling `read` during a long poll
        stated = None if options.scanners is None else scanner_cells(setting.layout, setting.segment, options)
        self.bus, self.session = bus, Session(self.channel, setting.segment.region, options, stated)
        self.polled_at, self.failures = -1.0, 0

    def start(self, drive, now):
        self.bus.controller.announced[drive.cells[0]] = drive
        self.session.start(drive, now, self.session.view)

    def stop(self, ticket, now):
        self.session.mark(ticket, reg.Flag.STOP)

    def feed(self, ticket, now):
        self.session.mark(ticket, reg.Flag.FED)

    def forget(self, ticket):
        self.session.forget(ticket)

    def due(self, now):
        return self.polled_at + 0.1

    def read(self, now):
        if now >= self.due(now):
            self.bus.now = self.polled_at = now
            try:
                self.session.poll()
                self.failures = 0
            except Lost:
                self.failures += 1
        reading = self.session.view.reading
        return replace(reading, problem="no answer") if self.failures > 1 else reading


def after(backend, seconds):
    """The reading after that many seconds of polls."""
    until = backend.bus.now + seconds - 1e-6
    while True:
        reading = backend.read(max(backend.due(0), backend.bus.now))
        if backend.bus.now >= until:
            return reading


class ModbusRig(Rig):
    def __init__(self, warehouse, chance=None):
        self.settings = {s.name: Setting(Layout(warehouse), s) for s in warehouse.segments}
        self.buses = {name: Bus(setting, chance) for name, setting in self.settings.items()}
        self.boots = iter(range(1, 10**6))
        super().__init__(warehouse)

    def start(self, node):
        super().start(node)
        if node in self.buses:
            self.drivers[node] = DriverMachine(
                Polled(self.settings[node], self.buses[node]), partial(next, self.boots)
            )
