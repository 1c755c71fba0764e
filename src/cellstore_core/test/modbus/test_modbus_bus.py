"""The Modbus back end and the emulator, on real sockets and pseudo-terminals."""

import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from modbus_lines import Cable, SerialLine, move, reading_of

from cellstore_core.driver.backend import Drive, Setting
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Port, Region, Segment, Warehouse
from cellstore_core.modbus.options import Options, read_options
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection, LegPhase

pytest.importorskip("pymodbus")

from pymodbus.client import ModbusTcpClient

from cellstore_core.modbus.backend import ModbusBackend
from cellstore_core.modbus.emulator import Emulator

DOOR, HERE, THERE = (0, 0, 0), (1, 0, 0), (2, 0, 0)
WAREHOUSE = Warehouse((5, 5, 5), (Port("door", "both", Region(DOOR, DOOR)),))
LOCAL = Options(host="127.0.0.1", port=0)
# A pseudo-terminal has no parity, and Linux refuses to pretend.
RTU = {"baud": 115200, "parity": "none"}
SEGMENT = "{name: s, from: [0, 0, 0], to: [2, 0, 0], options: {serial: x, baud: 115200, parity: none}}"


def setting(region=WAREHOUSE.extent, speed=1.0, **options):
    return Setting(Layout(WAREHOUSE), Segment("all", region, "modbus", options), speed=speed)


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(thing if hasattr(thing, "__enter__") else closing(thing))


@pytest.fixture
def emulate(keep):
    def start(options=LOCAL, at=HERE, **changes):
        emulator = keep(Emulator(setting(**changes), options))
        emulator.inject(Injection("put", containers=(Container("a", at),)))
        return emulator

    return start


def client(port, **options):
    return ModbusBackend(setting(**{"host": "127.0.0.1", "port": port, "simulated": True} | options))


def reaches(backend, ticket, *phases):
    def holds(reading):
        return not reading.problem and ticket in reading.progress and reading.progress[ticket].phase in phases

    return reading_of(backend, holds)


def sensed(reading):
    return [tuple(at) for at in zip(*reading.occupied.nonzero(), strict=True)]


def test_a_transfer_goes_on_through_a_cut_and_is_reported_afterwards(keep, emulate):
    cable = keep(Cable(emulate().port))
    backend = keep(client(cable.port))
    boot = reading_of(backend).boot
    backend.start(move(1, HERE, THERE), 0)
    reaches(backend, 1, LegPhase.RUNNING)
    cable.cut = True
    assert "does not answer" in reading_of(backend, lambda reading: reading.problem).problem
    time.sleep(1.2)
    cable.cut = False
    reading = reaches(backend, 1, LegPhase.DONE, LegPhase.STOPPED)
    assert (reading.progress[1].phase, sensed(reading), reading.boot) == (LegPhase.DONE, [THERE], boot)


def test_attempts_to_reconnect_grow_rarer(keep, emulate):
    cable = keep(Cable(emulate().port))
    cable.cut = True
    backend = keep(client(cable.port))
    reading_of(backend, lambda _: len(cable.attempts) >= 7)
    assert cable.attempts[6] - cable.attempts[5] >= 0.8


def test_a_start_that_could_not_be_sent_in_time_is_never_sent(keep, emulate):
    cable = keep(Cable(emulate().port))
    backend = keep(client(cable.port))
    reading_of(backend)
    cable.cut = True
    reading_of(backend, lambda reading: reading.problem)
    backend.start(move(1, HERE, THERE, timeout=0.2), 0)
    time.sleep(0.2)
    cable.cut = False
    assert sensed(reaches(backend, 1, LegPhase.STOPPED)) == [HERE]


@pytest.mark.slow
def test_the_controller_stops_its_drives_when_the_driver_hangs(keep, emulate):
    backend = keep(client(emulate(speed=0.1).port))
    reading_of(backend)
    backend.start(move(1, HERE, THERE), 0)
    reaches(backend, 1, LegPhase.RUNNING)
    time.sleep(WAREHOUSE.supervision.silence + 0.7)  # its thread polls on, but nobody calls `read`
    assert backend.read(0).progress[1].phase is LegPhase.STOPPED


def test_an_enable_that_was_lost_during_a_cut_is_still_reported(keep, emulate):
    emulator = emulate()
    cable = keep(Cable(emulator.port))
    backend = keep(client(cable.port))
    reading_of(backend)
    cable.cut = True
    reading_of(backend, lambda reading: reading.problem)
    emulator.inject(Injection("disable"))
    emulator.inject(Injection("clear"))
    cable.cut = False
    assert not reading_of(backend).enabled
    assert backend.read(0).enabled


def test_an_offered_container_waits_outside_until_its_port_is_ready(keep, emulate):
    emulator = emulate(manual_ports=True)
    backend = keep(client(emulator.port))
    emulator.inject(Injection("offer", containers=(Container("ящик 7", DOOR),)))
    reading = reading_of(backend, lambda reading: reading.requests and not reading.problem)
    assert (reading.requests, reading.ready, sensed(reading)) == ({DOOR}, set(), [HERE])
    backend.start(Drive(1, Kind.ENTER, (DOOR,), (DOOR,), ("expected",), 1.0, 0.0), 0)
    reading = reaches(backend, 1, LegPhase.DONE)
    assert (reading.requests, reading.scans, sensed(reading)) == (set(), {DOOR: "ящик 7"}, [DOOR, HERE])
    backend.start(Drive(2, Kind.EXIT, (DOOR,), (DOOR,), ("ящик 7",), 1.0, 0.0), 0)
    reading = reaches(backend, 2, LegPhase.RUNNING)
    assert (reading.requests, reading.ready) == (set(), {DOOR})


def test_a_small_controller_with_its_map_elsewhere_is_read_in_blocks(keep, emulate):
    port = emulate(replace(LOCAL, address=40000, max_registers=20, unit=7), speed=20).port
    with closing(client(port, address=40000, unit=7)) as greedy:
        reading_of(greedy, lambda reading: "lower `max_registers`" in reading.problem)
    backend = keep(client(port, address=40000, unit=7, max_registers=20))
    reading_of(backend)
    backend.start(move(1, HERE, THERE), 0)
    assert sensed(reaches(backend, 1, LegPhase.DONE)) == [THERE]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"simulated": False}, "it is an emulator"),
        ({"address": 16}, "map version"),
        ({"address": 30000}, "no such registers"),
        ({"input_registers": True}, "check `input_registers`"),
        ({"region": Region((0, 0, 0), (4, 4, 3))}, "from [0, 0, 0] to [4, 4, 4]"),
    ],
)
def test_the_wrong_controller_is_named_and_left_alone(keep, emulate, changes, words):
    emulator = emulate(at=THERE)
    rightful = keep(client(emulator.port))
    boot = reading_of(rightful).boot
    with closing(client(emulator.port, **changes)) as stray:
        reading_of(stray, lambda reading: words in reading.problem)
        time.sleep(0.1)
    assert reading_of(rightful).boot == boot


def test_two_controllers_share_one_serial_line(keep, emulate):
    line = keep(SerialLine(ends=3))
    backends = []
    for unit in (1, 2):
        emulate(Options(serial=line.ports[unit], unit=unit, **RTU), at=(1, unit, 0), speed=5)
        backends.append(keep(ModbusBackend(setting(serial=line.ports[0], unit=unit, simulated=True, **RTU))))
    reading_of(backends[0], lambda reading: not reading.problem and not backends[1].read(0).problem)
    for unit, backend in enumerate(backends, 1):
        backend.start(move(1, (1, unit, 0), (2, unit, 0)), 0)
    assert [sensed(reaches(backend, 1, LegPhase.DONE)) for backend in backends] == [[(2, 1, 0)], [(2, 2, 0)]]


@pytest.mark.parametrize("inputs", [False, True])
def test_the_map_fits_a_small_server_at_any_address(keep, emulate, inputs):
    shared = {"input_registers": inputs, "address": 12288, "max_registers": 18}
    emulator = emulate(replace(LOCAL, cycle=0.02, **shared), speed=20, manual_ports=True)
    backend = keep(client(emulator.port, **shared))
    emulator.inject(Injection("offer", containers=(Container("y" * 63, DOOR),)))
    reading_of(backend)
    backend.start(move(1, HERE, THERE), 0)
    backend.start(Drive(2, Kind.ENTER, (DOOR,), (DOOR,), ("expected",), 1.0, 0.0), 0)
    reaches(backend, 1, LegPhase.DONE)
    reading = reaches(backend, 2, LegPhase.DONE)
    assert (sensed(reading), reading.scans) == ([DOOR, THERE], {DOOR: "y" * 63})
    plain = keep(ModbusTcpClient("127.0.0.1", port=emulator.port))
    read = plain.read_input_registers if inputs else plain.read_holding_registers
    assert read(12288).registers == [2]
    assert read(12288 + 1023).isError() and plain.write_register(12288 + 1023, 1).isError()


@pytest.mark.parametrize("cycle", [0, 0.5])
def test_an_emulator_with_a_cycle_of_its_own_answers_before_it_has_acted(keep, emulate, cycle):
    plain = keep(ModbusTcpClient("127.0.0.1", port=emulate(replace(LOCAL, cycle=cycle)).port))
    header = plain.read_holding_registers(0, count=16).registers
    boot, command, status = header[1], header[15] + 3, 16 + 3 * 8  # 125 cells have 8 words of each bit
    plain.write_registers(command, [1, boot, 4, 0, 0, 1, 0, 0, 0, 1])
    assert plain.read_holding_registers(status).registers == [0 if cycle else 1]
    deadline = time.monotonic() + 30
    while plain.read_holding_registers(status).registers != [1]:
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("baud", [None, 115200], ids=["at once", "in pieces"])
@pytest.mark.parametrize("noise", [b"", b"\0\xff"], ids=["clean", "noisy"])
def test_an_echo_is_named_and_then_dropped(keep, emulate, baud, noise):
    line = keep(SerialLine(baud=baud, echoing=[0], noise=noise))
    emulate(Options(serial=line.ports[1], **RTU), speed=10)
    options = {"serial": line.ports[0], "simulated": True, **RTU}
    with closing(ModbusBackend(setting(**options))) as surprised:
        reading_of(surprised, lambda reading: "`local_echo: true`" in reading.problem)
    backend = keep(ModbusBackend(setting(local_echo=True, **options)))
    reading_of(backend)
    backend.start(move(1, HERE, THERE), 0)
    assert sensed(reaches(backend, 1, LegPhase.DONE)) == [THERE]


@pytest.mark.parametrize("echoing", [[], [0, 1]], ids=["neither", "both"])
def test_either_end_may_echo(keep, emulate, echoing):
    line = keep(SerialLine(baud=115200, echoing=echoing))
    emulate(Options(serial=line.ports[1], local_echo=bool(echoing), **RTU))
    backend = keep(ModbusBackend(setting(serial=line.ports[0], simulated=True, local_echo=True, **RTU)))
    assert sensed(reading_of(backend)) == [HERE]


@pytest.mark.parametrize(
    ("local_echo", "words"), [(False, "`local_echo: true`"), (True, "it does not answer")]
)
def test_an_echo_with_no_controller_behind_it_is_no_answer(keep, local_echo, words):
    line = keep(SerialLine(echoing=[0]))
    backend = keep(ModbusBackend(setting(serial=line.ports[0], local_echo=local_echo, timeout=0.05, **RTU)))
    reading_of(backend, lambda reading: words in reading.problem)


@pytest.mark.slow
@pytest.mark.parametrize("baud", [4800, 1200])
def test_a_slow_line_connects_and_moves(keep, emulate, baud):
    line, shared = keep(SerialLine(baud=baud)), {"baud": baud, "parity": "none"}
    emulate(Options(serial=line.ports[1], **shared))
    backend = keep(ModbusBackend(setting(serial=line.ports[0], simulated=True, **shared)))
    reading_of(backend)
    backend.start(move(1, HERE, THERE), 0)
    reading = reaches(backend, 1, LegPhase.DONE, LegPhase.STOPPED)
    assert (reading.progress[1].phase, sensed(reading)) == (LegPhase.DONE, [THERE])


def test_a_serial_port_that_is_missing_or_no_terminal_is_a_problem(keep, tmp_path):
    (tmp_path / "file").touch()
    for name in ("ttyNone", "file"):
        backend = keep(ModbusBackend(setting(serial=str(tmp_path / name))))
        assert name in reading_of(backend, lambda reading: "cannot be reached" in reading.problem).problem


def test_an_emulator_says_so_when_its_port_is_taken(emulate):
    with pytest.raises(CellstoreError, match="cannot listen"):
        emulate(replace(LOCAL, port=emulate().port))


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll, a libmodbus client, is not installed")
@pytest.mark.parametrize("bus", ["tcp", "rtu"])
@pytest.mark.slow
def test_libmodbus_moves_a_container_by_the_documented_map_and_only_once(keep, tmp_path, bus):
    (file := tmp_path / "w.yaml").write_text(
        "{format: 1, size: [3, 1, 1], ports: [], segments: [" + SEGMENT + "]}"
    )
    line = keep(SerialLine())
    where = ["--listen", "0"] if bus == "tcp" else ["--serial", line.ports[1]]
    command = [sys.executable, "-m", "cellstore_core", "emulate", file, *where]
    emulator = keep(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
    keep(ExitStack()).callback(emulator.terminate)
    port = re.search(r":(\d+)|$", emulator.stdout.readline().partition(" at ")[2])[1]
    flags = ["-p", port] if bus == "tcp" else ["-m", "rtu", "-b", "115200", "-P", "none"]
    device = "127.0.0.1" if bus == "tcp" else line.ports[0]

    def mbpoll(address, count=1, write=()):
        amount = [] if write else ["-c", count]
        words = ["mbpoll", "-1", "-0", "-o", 10, *flags, "-r", address, *amount, device, *write]
        output = subprocess.check_output(list(map(str, words)), text=True)
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]

    def await_registers(address, expected):
        deadline = time.monotonic() + 30
        while (found := mbpoll(address, len(expected))) != expected:
            assert time.monotonic() < deadline, found

    print("put 0 0 0", file=emulator.stdin, flush=True)
    await_registers(16, [0b001])
    version, boot, _, plant, _, _, slots, _, *box, _, pulse = mbpoll(0, 16)
    assert (version, plant, slots, box) == (2, 3, 2, [0, 0, 0, 3, 1, 1])
    status, command = 16 + 3, pulse + 3
    mbpoll(pulse, write=[1, 60000, 0])
    first = [1, boot, 1, 0, 0, 2, 0, 3000, 250, 1]
    mbpoll(command, write=first)
    await_registers(status, [1, 3, 0])
    assert mbpoll(16) == [0b010]
    mbpoll(command, write=[2, boot, 1, 0, 1, 2, 1, 3000, 250, 2])
    await_registers(status, [2, 3, 0])
    mbpoll(command, write=first)
    assert (mbpoll(status, 3), mbpoll(16)) == ([2, 3, 0], [0b001])
    emulator.terminate()
    assert emulator.wait(30) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hots": "plc"}, "did you mean 'host'"),
        ({"host": "plc", "serial": "/dev/ttyUSB0"}, "exclude each other"),
        ({"host": "plc:502"}, "give the number as `port`"),
        ({"host": None}, "host"),
        ({"host": "a\0b"}, "control character"),
        ({"host": "plc..one"}, "no host name"),
        ({"port": 502}, "without host"),
        ({"unit": 3}, "without host or serial"),
        ({"serial": "/dev/ttyUSB0", "unit": 0}, "1 to 247"),
        ({"host": "plc", "max_registers": 500}, "max_registers"),
        ({"host": "plc", "address": 65500}, "past the last register"),
        ({"host": "plc", "local_echo": True}, "without serial"),
        ({"map": 3}, "map"),
        ({"id_bytes": 33}, "must be even"),
        ({"scanners": "door"}, "scanners"),
        ({"cycle": 20}, "cycle"),
    ],
)
def test_bad_options_are_refused_with_the_fix(options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_options(setting(**options).segment)


def test_a_file_that_names_map_1_runs_on_the_emulator_and_is_told_the_upgrade_step(keep, caplog):
    assert not reading_of(keep(ModbusBackend(setting(map=1)))).problem
    assert "program the controller for map 2" in caplog.text


def test_only_a_segment_with_a_real_address_counts_as_real():
    cases = [{}, {"host": "plc"}, {"host": "plc", "emulate": True}, {"host": "plc", "simulated": True}]
    assert [ModbusBackend.simulates(setting(**case).segment) for case in cases] == [True, False, True, True]
