"""A slow serial line keeps its controller's watchdog fed, and `check` says when it is too slow."""

import json
from itertools import pairwise

import pytest
from modbus_lines import move
from modbus_rig import Bus, Polled, after, with_options

from cellstore_core.cli.main import main
from cellstore_core.driver.backend import Setting
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import TransferTime, Warehouse
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection, LegPhase


def connected(size, **options):
    warehouse = with_options(Warehouse(size, transfer_time=TransferTime(y=300)), serial="line", **options)
    setting = Setting(Layout(warehouse), warehouse.segments[0])
    backend = Polled(setting, Bus(setting))
    while after(backend, 0.1).problem:
        assert backend.bus.now < 600
    return backend


@pytest.mark.parametrize(
    ("size", "baud"), [((10, 10, 10), 9600), ((10, 10, 10), 1200), ((16, 16, 32), 19200)]
)
def test_a_fault_neither_starves_the_heartbeat_nor_comes_later_than_its_transfers_end(size, baud):
    backend = connected(size, baud=baud)
    bus, far = backend.bus, tuple(side - 1 for side in size)
    near = (far[0] - 1, *far[1:])
    bus.controller.inject(Injection("put", containers=(Container("a", (0, 0, 0)), Container("b", near))), 0)
    bus.controller.inject(Injection("jam", (far,)), bus.now)
    beats, write = [], bus.write
    bus.write = lambda address, words: (write(address, words), len(words) == 3 and beats.append(bus.now))
    backend.start(move(1, (0, 0, 0), (0, 1, 0), timeout=0), bus.now)
    backend.start(move(2, near, far, timeout=0, containers=("b",)), bus.now)
    began = bus.now
    while (reading := after(backend, 0.1)).progress.get(2) in (None, reading.progress.get(1)):
        assert bus.now < began + 100
    assert (reading.progress[2].fault, reading.faults) == ("a container jammed", {far: "a container jammed"})
    backend.session.reset([far])
    for _ in range(10):
        reading = after(backend, 3)
        assert not reading.faults
    assert reading.progress[1].phase is LegPhase.RUNNING
    assert max(later - earlier for earlier, later in pairwise(beats)) < 2


def test_a_fault_in_an_idle_cell_is_found_although_the_notes_keep_changing():
    backend = connected((10, 10, 10), baud=9600)
    where = backend.bus.controller.map
    backend.bus.forged |= dict.fromkeys(range(where.fault_words, where.scan_head(0)), 0xFFFF)
    backend.bus.forged[where.fault(999)] = 100
    for count in range(100, 109):
        backend.bus.forged[5] = count
        reading = after(backend, 0.1)
    assert reading.faults == {(9, 9, 9): "the controller reports fault 100"}


def warnings_of(tmp_path, capsys, size, *options, **keys):
    """One segment of this size for each set of options, on top of each other."""
    x, y, z = size
    segments = [
        {"name": f"s{n}", "from": [0, 0, n * z], "to": [x - 1, y - 1, n * z + z - 1], "driver": "modbus"}
        | {"options": {"serial": "/dev/ttyUSB0", "unit": n + 1} | own}
        for n, own in enumerate(options)
    ]
    ports = [{"name": "door", "kind": "both", "at": [0, 0, 0]}]
    document = {"format": 1, "size": [x, y, z * len(options)], "ports": ports, "segments": segments} | keys
    (file := tmp_path / "w.json").write_text(json.dumps(document))
    assert main(["check", str(file), "--json"]) == 0
    return " ".join(json.loads(capsys.readouterr().out)["warnings"])


@pytest.mark.parametrize(
    ("size", "options", "keys", "words"),
    [
        ((5, 5, 5), [{}], {}, ""),
        ((5, 5, 5), [{"baud": 4800}], {}, ""),
        ((5, 5, 5), [{"baud": 1200}], {}, "a move must start within 1.5 s; use 2,400 baud or more"),
        ((5, 5, 5), [{"baud": 1200, "emulate": True}], {}, ""),
        ((5, 5, 5), [{"baud": 1200}], {"supervision": {"overrun": 10, "silence": 5}}, ""),
        ((5, 5, 5), [{"baud": 1200}], {"supervision": {"silence": 0.8}}, "the heartbeats of segment s0"),
        ((5, 5, 5), [{"map": 1}], {}, "s0: register map 1 is no longer supported; program"),
        ((10, 10, 10), [{"baud": 9600, "map": 2}], {}, ""),
        ((5, 5, 5), [{}] * 8, {}, "too slow for its 8 segments at 19,200 baud"),
        ((5, 5, 5), [{"serial": f"/dev/ttyUSB{n}"} for n in range(8)], {}, ""),
        ((5, 5, 5), [{}] * 4, {}, "a hand-over between segments needs two within 1.5 s"),
        ((5, 5, 1), [{}, {"baud": 9600}], {}, "must agree in baud"),
    ],
)
def test_check_says_when_a_bus_is_too_slow(tmp_path, capsys, size, options, keys, words):
    found = warnings_of(tmp_path, capsys, size, *options, **keys)
    assert words in found and bool(words) == bool(found)
