from dataclasses import replace

import pytest
from rigs import Plant, warehouse

from cellstore_core.driver.backend import Setting
from cellstore_core.driver.machine import DriverMachine
from cellstore_core.driver.mock import MockBackend
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Command, Injection, Leg, LegPhase, fingerprint

LAYOUT = Layout(warehouse())
SETTING = Setting(LAYOUT, LAYOUT.warehouse.segments[0])
FORTH = Leg(1, Kind.MOVE, (0, 1), ("a",), start_by=2.0, timeout=3.0)
COMMAND = Command("west", epoch=5, beat=2, boot=7, layout=fingerprint(LAYOUT), legs=(FORTH,))


@pytest.fixture
def driver():
    machine = DriverMachine(MockBackend(SETTING), lambda: 7)
    machine.backend.inject(Injection("put", containers=(Container("a", (0, 0, 0)),)), 0.0)
    machine.receive(replace(COMMAND, beat=1, legs=()), 0.0)
    return machine


def test_a_move_takes_its_time_and_shows_in_the_sensors(driver):
    driver.receive(COMMAND, 0.0)
    assert driver.step(0.9).sensors == b"\x80\x00"
    report = driver.step(1.0)
    assert (report.legs[0].phase, report.sensors) == (LegPhase.DONE, b"\x40\x00")


@pytest.mark.parametrize(
    "stale",
    [{"epoch": 4}, {"beat": 1}, {"boot": 6}, {"layout": "other"}, {"segment": "east"}, {"halt": True}],
)
def test_a_stale_command_moves_nothing(driver, stale):
    driver.receive(replace(COMMAND, **stale), 0.0)
    assert not driver.backend.moving


def test_a_leg_that_comes_too_late_moves_nothing(driver):
    driver.receive(COMMAND, 2.1)
    assert not driver.backend.moving and driver.step(2.1).legs[0].phase is LegPhase.STOPPED


def test_a_cell_obeys_a_sequence_number_once(driver):
    driver.receive(replace(COMMAND, legs=(replace(FORTH, abort=True),)), 0.0)
    driver.receive(replace(COMMAND, beat=3, legs=()), 0.1)
    driver.step(0.1)
    driver.receive(replace(COMMAND, beat=4), 0.2)
    assert not driver.backend.moving


def test_the_mock_refuses_to_move_what_it_does_not_have(driver):
    driver.receive(replace(COMMAND, legs=(replace(FORTH, run=(1, 2)),)), 0.0)
    assert driver.step(0.0).legs[0].fault == "(0, 1, 0) is empty"


def test_simulated_contents_outlast_their_driver(tmp_path):
    first = MockBackend(replace(SETTING, folder=tmp_path))
    first.inject(Injection("put", containers=(Container("007", (2, 1, 0)),)), 0.0)
    first.read(0.0)
    assert MockBackend(replace(SETTING, folder=tmp_path)).contents.names == {((2, 1, 0),): "007"}
    assert not MockBackend(Setting(LAYOUT, LAYOUT.warehouse.segments[1], tmp_path)).contents.names


def test_a_driver_with_another_layout_is_refused():
    plant = Plant()
    plant.layout = Layout(warehouse(cells=[{"at": [1, 0, 0], "axes": "x"}]))
    plant.start("west")
    plant.run(2)
    assert [bool(segment.problem) for segment in plant.state.condition.segments] == [True, False]
    assert plant.drivers["west"].layout_differs


def test_every_cell_may_be_a_segment_of_its_own():
    cells = [{"name": f"c{x}{y}", "at": [x, y, 0]} for x in range(5) for y in range(3)]
    plant = Plant({"b": (1, 1, 0)}, segments=cells)
    plant.order("load", "a")
    assert plant.end(plant.order("unload", "a")).state == "done" and plant.is_true


@pytest.mark.parametrize(("known", "obeys"), [((0, 0), False), ((4, 8), False), ((4, 9), True)])
def test_a_driver_obeys_only_a_state_node_that_has_seen_how_far_the_record_came(tmp_path, known, obeys):
    def started():
        return DriverMachine(MockBackend(replace(SETTING, folder=tmp_path)), lambda: 7)

    driver = started()
    driver.backend.inject(Injection("put", containers=(Container("a", (0, 0, 0)),)), 0.0)
    driver.receive(replace(COMMAND, epoch=4, legs=(), change=9), 0.0)
    driver.close()
    driver = started()
    driver.receive(replace(COMMAND, change=1, known_epoch=known[0], known_change=known[1]), 0.0)
    report = driver.step(0.0)
    assert bool(driver.backend.moving) == obeys
    assert (report.mark_epoch, report.mark_change) == ((5, 1) if obeys else (4, 9))


def test_a_simulated_container_keeps_its_label_in_the_next_segment(tmp_path):
    leg = replace(FORTH, run=(LAYOUT.index((2, 0, 0)), LAYOUT.index((3, 0, 0))))
    west, east = (
        DriverMachine(MockBackend(Setting(LAYOUT, s, tmp_path)), lambda: 7) for s in LAYOUT.warehouse.segments
    )
    west.backend.inject(Injection("put", containers=(Container("not a", (2, 0, 0)),)), 0.0)
    west.receive(replace(COMMAND, legs=(leg,)), 0.0)
    west.step(1.0)
    east.receive(replace(COMMAND, segment="east", legs=(replace(leg, fed=True),)), 1.0)
    east.step(1.0)
    assert east.backend.contents.names == {((3, 0, 0),): "not a"}
