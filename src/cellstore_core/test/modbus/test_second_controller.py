"""The controller in C passes `conform`, and it and the emulator both keep the rules of docs/modbus.md."""

import json
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from modbus_controllers import build, running
from modbus_lines import SerialLine

from cellstore_core.cli.main import main
from cellstore_core.conformance.suite import SAMPLE, conform
from cellstore_core.driver.backend import Setting
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Region, Segment, TransferTime, Warehouse
from cellstore_core.modbus.options import read_options
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection

pytest.importorskip("pymodbus")

from pymodbus.client import ModbusTcpClient

from cellstore_core.modbus.backend import ModbusBackend
from cellstore_core.modbus.emulator import Emulator

SECONDS = 0.3  # of every transfer
TIMES = TransferTime(*[SECONDS] * 5)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build(tmp_path_factory.mktemp("c"))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"input_registers": True}], ids=str)
def test_it_passes_every_check_when_faults_can_be_injected(program, options):
    options = options | {"simulated": True, "timeout": 0.3}
    with running(program, SAMPLE.segments[0].region, options, SECONDS, scanner=0) as controller:

        class Reaching(ModbusBackend):
            def start(self, drive, now):
                if drive.kind is Kind.ENTER:
                    controller.tell("label", f"{drive.containers[0]}\r\n".encode().hex())
                super().start(drive, now)

            def inject(self, injection, now):
                controller.inject(injection)
                polls, deadline = self.polls, now + 0.5
                while self.polls < polls + 2 and time.monotonic() < deadline:
                    time.sleep(0.005)

        address = {"host": "127.0.0.1", "port": controller.port}
        segment = replace(SAMPLE.segments[0], driver="modbus", options=options | address)
        verdicts = list(conform(Reaching, replace(SAMPLE, transfer_time=TIMES), segment, patience=20))
    assert [verdict for verdict in verdicts if verdict.outcome != "passed"] == []


@pytest.mark.slow
def test_it_passes_the_command_as_real_cells_on_a_serial_line(program, tmp_path, capsys):
    options = {"input_registers": True, "baud": 115200, "parity": "none"}
    region = Region((0, 0, 0), (2, 1, 1))
    with SerialLine() as line, running(program, region, options, SECONDS, 0, line.ports[1]) as controller:
        controller.inject(Injection("put", containers=(Container("", (0, 1, 1)), Container("", (1, 1, 1)))))
        segment = {"name": "s", "from": region.low, "to": region.high, "driver": "modbus"}
        document = {
            "format": 1,
            "size": [3, 2, 2],
            "ports": [{"name": "door", "kind": "both", "at": [0, 0, 0]}],
            "motion": {"trains": True},
            "transfer_time": dict.fromkeys(("x", "y", "up", "down", "port"), SECONDS),
            "segments": [segment | {"options": options | {"serial": line.ports[0]}}],
        }
        (file := tmp_path / "w.json").write_text(json.dumps(document))
        status = main(["conform", str(file), "--move", "--ports", "--patience", "20"])
    output = capsys.readouterr().out
    assert status == 0 and "15 passed, 0 failed, 6 skipped" in output, output


# From here on, the numbers are those of the page, and nothing of the driver is used.
ARMING, RUNNING, DONE, STOPPED = 1, 2, 3, 4
MOVE, ENTER, EXIT, RESET = 1, 2, 3, 4
STOP, RESUME, RECEIVES, PASSES_ON, FED, RAW = 1, 2, 4, 8, 16, 32
ROW = Region((1, 0, 0), (4, 0, 0))  # four cells, with a neighbour at each end
SLOW = 2.0  # seconds of a transfer that a test interrupts


class Programmer:
    """Reads and writes the map by hand."""

    def __init__(self, controller, client):
        self.inject, self.client = controller.inject, client
        header = self.read(0, 16)
        slots, entries, id_bytes, self.pulse = header[6], header[7], header[14], header[15]
        self.slots = 16 + 3
        self.fault_word = self.slots + 3 * slots
        self.faults = self.fault_word + 1 + 2 * entries + entries * id_bytes // 2
        self.boot, self.beats, self.ids = header[1], 0, [0] * slots

    def read(self, address, count=1):
        return self.client.read_holding_registers(address, count=count).registers

    def write(self, address, *words):
        assert not self.client.write_registers(address, list(words)).isError()

    def lead(self, watchdog=6000, claim=0):
        self.beats += 1
        self.write(self.pulse, self.beats, watchdog, claim)

    def put(self, *cells):
        self.inject(Injection("put", containers=tuple(Container(f"c{n}", (n + 1, 0, 0)) for n in cells)))

    def send(self, what=MOVE, first=0, cells=2, flags=0, direction=0, limit=0, slot=0, again=False):
        self.ids[slot] += not again
        fields = (self.ids[slot], self.boot, what, flags, first, cells, direction, limit, 100, self.ids[slot])
        self.write(self.pulse + 3 + 10 * slot, *fields)

    def until(self, holds):
        deadline = time.monotonic() + 20
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def cycles(self):
        beat = self.read(2)[0]
        self.until(lambda: (self.read(2)[0] - beat) % 65536 > 3)

    def status(self, slot=0):
        return self.read(self.slots + 3 * slot, 3)

    def reaches(self, *statuses, slot=0):
        self.until(lambda: (found := self.status(slot))[0] == self.ids[slot] and found[1] in statuses)
        return self.status(slot)[1:]

    def outcome(self, slot=0, **command):
        self.send(slot=slot, **command)
        return self.reaches(DONE, STOPPED, slot=slot)

    @property
    def sensors(self):
        return [n for n in range(4) if self.read(16)[0] >> n & 1]


@pytest.fixture(params=["emulator", "c"])
def connect(request):
    with ExitStack() as stack:

        def start(seconds=0.1):
            options = {"cycle": 0.01, "slots": 4}
            if request.param == "c":
                controller = stack.enter_context(
                    running(request.getfixturevalue("program"), ROW, options, seconds)
                )
            else:
                layout = Layout(Warehouse((6, 1, 1), transfer_time=TransferTime(*[seconds] * 5)))
                segment = Segment("row", ROW, "modbus", options)
                listen = replace(read_options(segment), host="127.0.0.1", port=0)
                controller = stack.enter_context(closing(Emulator(Setting(layout, segment), listen)))
            client = stack.enter_context(ModbusTcpClient("127.0.0.1", port=controller.port))
            return Programmer(controller, client)

        yield start


def test_nothing_starts_until_the_driver_leads(connect):
    plc = connect()
    plc.put(0)
    assert plc.outcome() == [STOPPED, 0]
    plc.lead(watchdog=0)
    assert plc.outcome() == [STOPPED, 0]
    plc.lead()
    assert plc.outcome(flags=STOP) == [STOPPED, 0]
    assert (plc.outcome(), plc.sensors) == ([DONE, 0], [1])


def test_commands_are_refused_with_the_codes_of_the_page(connect):
    plc = connect()
    plc.put(0, 1)
    plc.lead()
    cases = [
        ({"what": 9}, 5),
        ({"direction": 6}, 5),
        ({"cells": 0}, 5),
        ({"cells": 1}, 5),
        ({"first": 3}, 5),
        ({"first": 4}, 5),
        ({"what": ENTER}, 5),
        ({"what": RESET, "first": 4, "cells": 1}, 5),
        ({"first": 2}, 4),
        ({"first": 2, "direction": 1}, 4),
        ({"first": 3, "cells": 1, "flags": PASSES_ON}, 4),
        ({}, 3),
        ({"cells": 1, "flags": RECEIVES}, 3),
        ({"flags": RESUME}, 3),
    ]
    assert [(command, plc.outcome(**command)) for command, _ in cases] == [
        (c, [STOPPED, f]) for c, f in cases
    ]
    assert (plc.sensors, plc.read(plc.faults, 4)) == ([0, 1], [0] * 4)
    plc.send(first=3, cells=1, direction=1, flags=RECEIVES, slot=1)
    assert plc.outcome(what=ENTER, first=3, cells=1, slot=2) == [STOPPED, 5]  # the cell is in use


def test_a_status_is_held_and_no_command_is_obeyed_twice_or_out_of_turn(connect):
    plc = connect()
    plc.put(0)
    plc.lead()
    assert plc.outcome() == [DONE, 0]
    for fields in ([1, plc.boot, 1], [3, plc.boot, 3], [2, plc.boot, 1], [2, plc.boot ^ 1, 2], [0, 0, 0]):
        plc.write(plc.pulse + 3, *fields[:2], MOVE, 0, 1, 2, 0, 0, 0, fields[2])
        plc.cycles()
        assert (plc.status(), plc.sensors) == ([1, DONE, 0], [1])


def test_the_time_limit_and_the_command_are_latched(connect):
    plc = connect(SLOW)
    plc.put(0)
    plc.lead()
    plc.send(limit=30)
    plc.reaches(RUNNING, STOPPED)
    plc.send(limit=0, again=True)
    assert (plc.reaches(DONE, STOPPED), plc.sensors, plc.read(plc.faults, 4)) == ([STOPPED, 2], [], [0] * 4)
    plc.send(flags=RESUME, limit=3000)
    plc.reaches(RUNNING, DONE)
    plc.send(first=2, limit=1, again=True)
    assert (plc.reaches(DONE, STOPPED), plc.sensors) == ([DONE, 0], [1])


def test_a_jam_is_latched_until_a_reset_which_needs_no_enable(connect):
    plc = connect()
    plc.put(0)
    plc.lead()
    notes = plc.read(5)
    plc.inject(Injection("jam", ((2, 0, 0),)))
    assert plc.outcome() == plc.outcome(flags=RESUME) == [STOPPED, 1]
    assert (plc.read(plc.faults, 4), plc.read(plc.fault_word)) == ([0, 1, 0, 0], [0b10])
    assert plc.read(5) != notes
    plc.inject(Injection("disable"))
    assert plc.outcome(flags=RESUME) == [STOPPED, 0]
    assert plc.outcome(what=RESET, first=1, cells=1) == plc.outcome(what=RESET, cells=1) == [DONE, 0]
    assert (plc.read(plc.faults, 4), plc.read(plc.fault_word), plc.sensors) == ([0] * 4, [0], [])
    plc.inject(Injection("clear"))
    assert (plc.outcome(flags=RESUME), plc.sensors, plc.read(4)) == ([DONE, 0], [1], [1])


def test_a_receiver_outlasts_the_watchdog_and_holds_up_a_claim(connect):
    plc = connect(10)
    plc.put(2)
    plc.lead()
    plc.send(first=2)
    plc.send(cells=1, flags=RECEIVES, slot=1)
    plc.reaches(RUNNING, slot=1)
    plc.lead(watchdog=5)
    assert plc.reaches(DONE, STOPPED) == [STOPPED, 0]
    plc.lead(claim=plc.boot)
    plc.cycles()
    assert (plc.status(1), plc.read(1)) == ([1, RUNNING, 0], [plc.boot])
    plc.send(cells=1, flags=RECEIVES | STOP, slot=1, again=True)
    plc.until(lambda: plc.read(1) != [plc.boot])
    assert plc.status(0) == plc.status(1) == [0, 0, 0]


def test_ports_and_raw_moves_end_as_the_page_says(connect):
    plc = connect()
    plc.put(0)
    plc.lead()
    assert plc.outcome(what=ENTER, cells=1) == plc.outcome(what=EXIT, first=1, cells=1) == [DONE, 0]
    assert (plc.outcome(first=2, flags=RAW), plc.sensors) == ([DONE, 0], [0])
    assert (plc.outcome(cells=1, direction=1, flags=PASSES_ON), plc.sensors) == ([DONE, 0], [])
    assert (plc.outcome(cells=1, flags=RECEIVES | FED), plc.sensors) == ([DONE, 0], [0])
