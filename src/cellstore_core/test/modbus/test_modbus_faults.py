"""Whole warehouses on emulated controllers, over a bus that loses, repeats and delays, in virtual time."""

import random
from dataclasses import replace

import numpy as np
import pytest
from modbus_lines import move
from modbus_rig import Bus, ModbusRig, Polled, after, with_options

from cellstore_core.driver.backend import Setting
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Motion, Planning, Port, Region, Segment, Warehouse
from cellstore_core.modbus import registers as reg
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Request
from cellstore_core.protocol.bus import Injection, LegPhase

WAREHOUSE = Warehouse(
    (3, 2, 3),
    (Port("in", "load", Region((0, 0, 0), (0, 0, 0))), Port("out", "unload", Region((2, 1, 2), (2, 1, 2)))),
    planning=Planning(planner="paper"),
    segments=tuple(Segment(f"floor{z}", Region((0, 0, z), (2, 1, z))) for z in range(3)),
)
ROW = Warehouse((3, 1, 1))


@pytest.mark.parametrize("seed", range(6))
def test_cuts_reboots_and_late_writes_lose_no_container_and_move_none_twice(seed):
    chance = random.Random(seed)
    options = [{}, {"cycle": 0.07}, {"input_registers": True, "slots": 2}][seed % 3]
    rig = ModbusRig(with_options(replace(WAREHOUSE, motion=Motion(trains=seed % 2 == 1)), **options), chance)
    orders = [(Op.LOAD, f"c{n}") for n in range(9)] + [(Op.UNLOAD, f"c{n}") for n in (0, 3, 4, 8)]
    for number, (op, name) in enumerate(orders):
        rig.submit(Request(f"o{number}", op, name))
    mishaps = 0
    while (snapshot := rig.state.snapshot()).orders or snapshot.transfers:
        assert rig.now < 2000, snapshot.condition
        rig.run(chance.uniform(2, 12))
        name, bus = chance.choice(sorted(rig.buses.items()))
        mishaps += 1
        if mishaps % 3 == 0:
            bus.controller.inject(Injection("reboot"), rig.now)
        elif mishaps % 3 == 1:
            bus.cut_until = rig.now + chance.uniform(0.3, 5)
        else:
            rig.start(name)
    physical = {}
    for bus in rig.buses.values():
        physical |= {name: place for place, name in bus.controller.contents.names.items()}
    assert mishaps >= 6
    assert physical == {container.id: (container.at,) for container in snapshot.containers}
    assert sorted(physical) == ["c1", "c2", "c5", "c6", "c7"]


@pytest.fixture
def row():
    """A back end that has claimed a row of three cells, with a container in the first."""
    setting = Setting(Layout(ROW), ROW.bus_segments[0])
    backend = Polled(setting, Bus(setting))
    backend.bus.controller.inject(Injection("put", containers=(Container("a", (0, 0, 0)),)), 0.0)
    assert not after(backend, 0.5).problem
    return backend


def test_every_earlier_write_can_be_repeated_without_moving_anything(row):
    for ticket, run in enumerate([((0, 0, 0), (1, 0, 0)), ((1, 0, 0), (0, 0, 0))], 1):
        row.start(move(ticket, *run), row.bus.now)
        assert after(row, 1.5).progress[ticket].phase is LegPhase.DONE
    for write in list(row.bus.writes):
        row.bus.controller.write(*write)
        assert after(row, 1.5).occupied.reshape(-1).tolist() == [True, False, False]


def test_a_late_copy_of_the_start_cannot_hide_a_flag_from_a_controller_with_its_own_cycle():
    segment = Segment("last", Region((2, 0, 0), (2, 0, 0)), "modbus", {"cycle": 0.3})
    setting = Setting(Layout(ROW), segment)
    backend = Polled(setting, bus := Bus(setting))
    assert not after(backend, 2).problem
    backend.start(replace(move(1, (1, 0, 0), (2, 0, 0)), cells=((2, 0, 0),)), bus.now)
    after(backend, 1)
    start = next(write for write in bus.writes if write[0] == bus.controller.map.command(0))
    bus.next_cycle = bus.now + 0.3
    backend.feed(1, bus.now)
    after(backend, 0.1)
    bus.controller.write(*start)
    assert after(backend, 2).progress[1].phase is LegPhase.DONE


def test_a_half_copied_command_is_not_obeyed(row):
    controller = row.bus.controller
    controller.write(controller.map.command(0), [1, controller.memory[1], reg.Opcode.MOVE, 0, 0, 2])
    assert after(row, 1.5).occupied[0, 0, 0]
    controller.write(controller.map.command(0) + 6, [0, 0, 0, 1])
    assert after(row, 1.5).occupied[1, 0, 0]


def test_a_new_driver_waits_until_the_old_ones_transfer_has_stopped_and_voids_its_commands(row):
    row.start(move(1, (0, 0, 0), (1, 0, 0)), row.bus.now)
    after(row, 0.2)
    late = row.bus.writes[-1]
    successor = Polled(row.setting, row.bus)
    assert successor.read(row.bus.now).problem
    assert not after(successor, 0.2).problem
    row.bus.controller.write(*late)
    assert not after(successor, 2).occupied.any()


def test_a_controller_whose_program_has_stopped_is_a_problem(row):
    row.bus.controller.scan = lambda now: None
    assert "heartbeat" in after(row, 1.5).problem


def test_a_restart_is_noticed_even_if_the_boot_count_is_the_same(row):
    row.start(move(1, (0, 0, 0), (1, 0, 0)), row.bus.now)
    boot = after(row, 0.3).boot
    status = row.bus.controller.map.status(0)
    row.bus.controller.memory[status : status + 3] = [0, 0, 0]
    assert after(row, 0.1).boot != boot


@pytest.mark.slow
def test_no_command_whatever_upsets_the_emulator(row):
    chance, controller = random.Random(1), row.bus.controller
    for _ in range(1500):
        slot = chance.randrange(controller.map.slots)
        transfer = reg.following(controller.memory[controller.map.status(slot)])
        fields = [chance.choice([0, 1, 1, 2, 2, 3, 4, 34, reg.WORD]) for _ in range(7)]
        controller.write(controller.map.command(slot), [transfer, controller.memory[1], *fields, transfer])
        after(row, 0.1)
        assert all(0 <= word <= reg.WORD for word in controller.memory[: controller.map.status(3)])


@pytest.mark.parametrize(
    ("forged", "words"),
    [
        ({0: 1, 14: 0, 15: 0}, "map 1 is no longer supported; program the controller for map 2"),
        ({1: 0}, "boot count is 0"),
        ({6: 0}, "0 slots"),
        ({7: 300}, "300 scan entries"),
        ({14: 0}, "0 bytes"),
        ({14: 33}, "not an even number"),
        ({15: 0}, "inside the"),
        ({15: 65530}, "past the last register"),
    ],
)
def test_nothing_is_written_to_a_controller_whose_header_makes_no_sense(forged, words):
    setting = Setting(Layout(ROW), with_options(ROW).segments[0])
    backend = Polled(setting, Bus(setting))
    backend.bus.forged = forged
    assert words in after(backend, 1).problem and not backend.bus.writes


def test_bits_are_packed_as_the_map_says():
    box = reg.Box(Region((1, 1, 1), (2, 3, 3)))
    bits = np.zeros((3, box.count), dtype=bool)
    bits[0, box.number((1, 1, 2))] = bits[1, box.number((1, 2, 1))] = bits[2, box.number((2, 3, 3))] = True
    assert box.pack(bits) == [2, 8, 0, 0, 0, 2]
    assert (box.unpack(box.pack(bits)) == bits).all()
    assert reg.pack_text(b"ABC", 3) == [0x4142, 0x4300, 0]
