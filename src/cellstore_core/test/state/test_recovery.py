"""Hardware faults, and what an operator does about them."""

import math
from dataclasses import replace

import pytest
from rigs import IN, OUT, PORTS, Plant, warehouse

from cellstore_core.driver.mock import MockBackend
from cellstore_core.errors import Code
from cellstore_core.orders.model import Container, OrderState
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Cause, Mode, Phase
from cellstore_core.record.queries import wear_forecast
from cellstore_core.simulation.rig import STATE
from cellstore_core.state.startup import check_start

BOTH_ENGINES = True

A, B = (1, 1, 0), (2, 1, 0)
MANUAL = [{"name": "all", "from": [0, 0, 0], "to": [4, 2, 0], "options": {"manual_ports": True}}]


@pytest.fixture
def jammed():
    plant = Plant({"a": A, "b": (1, 2, 0)})
    plant.inject(Injection("jam", (B,)))
    plant.waiting = plant.order("unload", "a")
    plant.run(5)
    return plant


def test_a_jam_is_recorded_as_stuck_and_other_orders_go_round_it(jammed):
    (transfer,) = jammed.state.snapshot().transfers
    assert (transfer.phase, transfer.cells, jammed.stock["a"].at) == (Phase.STUCK, (A, B), A)
    assert set(jammed.blocks) == {A, B}
    assert "stuck between (1, 1, 0) and (2, 1, 0)" in jammed.get(jammed.waiting).reason
    assert jammed.end(jammed.order("unload", "b")).state is OrderState.DONE
    jammed.restart()
    jammed.run(60)
    assert set(jammed.blocks) == {A, B} and jammed.get(jammed.waiting).is_open


@pytest.mark.parametrize(("verb", "ends_at"), [(Verb.RETRY, B), (Verb.REVERSE, A)])
def test_an_operator_drives_a_stuck_container_on_or_back(jammed, verb, ends_at):
    jammed.act(Verb.PAUSE)
    jammed.act(verb, container="a")
    jammed.run(5)
    assert jammed.stock["a"].at == ends_at and jammed.is_true and not jammed.blocks
    jammed.act(Verb.RESUME)
    assert jammed.end(jammed.waiting).state is OrderState.DONE


@pytest.mark.parametrize("verb", [Verb.RETRY, Verb.REVERSE])
@pytest.mark.parametrize("target", [A, (3, 1, 0)], ids=["one segment", "two segments"])
@pytest.mark.parametrize("interrupted", [False, True])
def test_no_container_is_driven_into_something_that_stands_in_its_way(verb, target, interrupted):
    plant = Plant({"a": B})
    plant.run(1)
    plant.delays = lambda: [0.05]
    order = plant.order("relocate", "a", to=target)
    plant.until(lambda: any(each.phase is Phase.RUNNING for each in plant.state.snapshot().transfers))
    cells = next(each for each in plant.contents.values() if each.holds(target))
    cells.put((target,), "")
    if interrupted:
        plant.restart()
    plant.run(10)
    assert [each.faulted for each in plant.state.snapshot().transfers] == [True]
    assert "all its cells are occupied" in plant.refusal(verb, container="a").message
    assert cells.take((target,)) == "" and plant.is_true
    plant.run(10)
    plant.operate(Act(Verb.RESET_FAULT))
    assert plant.end(order).state is OrderState.DONE and plant.is_true


def test_an_operator_says_where_a_stuck_container_really_is(jammed):
    jammed.inject(Injection("put", containers=(Container("a", B),)))
    jammed.run(5)
    assert jammed.stock["a"].at == A
    jammed.act(Verb.LOCATE, container="a", at=B)
    jammed.act(Verb.RESET_FAULT)
    assert jammed.end(jammed.waiting).state is OrderState.DONE and jammed.is_true


def test_a_container_that_was_lifted_out_is_written_off_and_registered_when_found(jammed):
    jammed.inject(Injection("remove", (A,)))
    jammed.act(Verb.WRITE_OFF, container="a", note="crushed")
    assert jammed.get(jammed.waiting).code is Code.WRITTEN_OFF and jammed.is_true
    found = (Container("a", (4, 0, 0)),)
    jammed.inject(Injection("put", containers=found))
    jammed.run(1)
    assert jammed.blocks[4, 0, 0] is Cause.MISMATCH
    jammed.act(Verb.REGISTER, containers=found)
    assert (4, 0, 0) not in jammed.blocks and jammed.is_true
    events = {entry.event: entry.text for entry in jammed.state.history(events=True)}
    assert "crushed" in events["write_off"] and {"fault", "stuck", "register"} <= events.keys()


def test_locating_a_container_in_anothers_cell_swaps_the_two():
    plant = Plant({"a": A, "b": B})
    assert "b is in its place" in plant.act(Verb.LOCATE, container="a", at=B)
    assert (plant.stock["a"].at, plant.stock["b"].at) == (B, A)


@pytest.mark.parametrize("fault", ["offline", "reboot"])
@pytest.mark.parametrize("segment", ["west", "east"])
def test_an_order_resumes_by_itself_after_a_segment_drops_out_in_mid_transfer(fault, segment):
    plant = Plant({"a": B})
    order = plant.order("unload", "a")
    plant.run(0.5)
    plant.inject(Injection(fault), segment)
    if fault == "offline":
        plant.run(30)
        assert plant.get(order).reason
    plant.inject(Injection("clear"))
    assert plant.end(order).state is OrderState.DONE and plant.is_true


def test_a_drive_stops_by_itself_when_a_transfer_overruns():
    plant = Plant({"a": A})
    plant.inject(Injection("slow", value=10.0))
    order = plant.order("unload", "a")
    plant.run(3.1)
    assert not plant.mocks["west"].moving and "overran" in plant.get(order).reason


def test_drives_stop_when_the_state_node_falls_silent_but_a_receiver_outlasts_its_sender():
    plant = Plant({"a": B}, transfer_time={"x": 10})
    plant.order("unload", "a")
    plant.run(0.1)
    plant.down.add(STATE)
    plant.run(3.1)
    assert not plant.mocks["west"].moving and plant.mocks["east"].moving
    plant.run(30)
    assert not plant.mocks["east"].moving


def test_a_transfer_in_a_silent_segment_counts_against_the_power_limit_until_surely_over():
    plant = Plant({"a": (0, 0, 0), "b": (4, 2, 0)}, motion={"max_parallel": 1})
    plant.order("relocate", "a", to=(1, 0, 0))
    plant.run(0.1)
    plant.inject(Injection("offline"), "west")
    other = plant.order("relocate", "b", to=(3, 2, 0))
    plant.run(4)
    assert plant.get(other).state is OrderState.QUEUED
    assert plant.end(other).state is OrderState.DONE


def test_a_dead_sensor_blocks_its_cell_until_it_sees_again():
    plant = Plant({"a": A})
    plant.inject(Injection("blind", (A,)))
    plant.run(0)
    order = plant.order("unload", "a")
    plant.run(30)
    assert plant.blocks == {A: Cause.MISMATCH} and "sensor sees nothing" in plant.get(order).reason
    plant.inject(Injection("clear"))
    assert plant.end(order).state is OrderState.DONE


def test_a_stop_halts_the_drives_and_only_an_operator_clears_it():
    plant = Plant({"a": A})
    order = plant.order("unload", "a")
    plant.run(0.5)
    plant.act(Verb.STOP)
    assert not plant.mocks["west"].moving
    plant.restart()
    plant.act(Verb.PAUSE)
    plant.run(60)
    assert plant.state.condition.mode is Mode.STOPPED and not plant.state.history()
    plant.act(Verb.RESUME)
    assert plant.end(order).state is OrderState.DONE and plant.is_true


def test_losing_the_enable_latches_a_stop_and_its_return_starts_nothing():
    plant = Plant({"a": A})
    order = plant.order("unload", "a")
    plant.run(0.5)
    plant.inject(Injection("disable"), "west")
    plant.run(60)
    assert plant.operate(Act(Verb.RESUME)).code is Code.NOT_NOW
    plant.inject(Injection("clear"))
    plant.run(60)
    assert plant.state.condition.mode is Mode.STOPPED and Cause.FAULT not in plant.blocks.values()
    plant.act(Verb.RESUME)
    assert plant.end(order).state is OrderState.DONE


def test_real_drives_start_paused_from_cold_but_not_when_the_state_node_alone_restarts(monkeypatch):
    monkeypatch.setattr(MockBackend, "simulated", False)
    plant = Plant()
    assert plant.state.condition.mode is Mode.PAUSED
    plant.act(Verb.RESUME)
    plant.start(STATE)
    plant.run(1)
    assert plant.state.condition.mode is Mode.RUNNING
    plant.restart()
    assert plant.state.condition.mode is Mode.PAUSED
    assert Plant(operation={"start_paused": False}).state.condition.mode is Mode.RUNNING


def test_a_folder_of_simulated_cells_refuses_real_ones(monkeypatch):
    plant = Plant()
    monkeypatch.setattr(MockBackend, "simulated", False)
    plant.restart()
    assert all("belongs to simulated" in segment.problem for segment in plant.state.condition.segments)


def test_a_region_is_emptied_then_avoided_and_stays_out_over_a_restart():
    plant = Plant({"a": (2, 0, 0), "b": B, "c": (3, 0, 0), "d": A})
    plant.act(Verb.OUT_OF_SERVICE, at=(2, 0, 0), to=B, empty_first=True)
    plant.run(30)
    plant.restart()
    assert plant.blocks == dict.fromkeys([(2, 0, 0), B], Cause.OUT_OF_SERVICE)
    start = len(plant.state.history())
    assert plant.end(plant.order("unload", "d")).state is OrderState.DONE
    used = {entry.target for entry in plant.state.history()[start:]} | {c.at for c in plant.stock.values()}
    assert used.isdisjoint(plant.blocks)


def test_an_order_waits_for_an_axis_to_come_back():
    plant = Plant({"a": A})
    plant.act(Verb.OUT_OF_SERVICE, at=(2, 0, 0), to=(2, 2, 0), axes="x")
    order = plant.order("unload", "a")
    plant.run(60)
    assert "out of service" in plant.get(order).reason
    plant.act(Verb.IN_SERVICE, at=B)
    assert plant.end(order).state is OrderState.DONE


def test_wear_outlasts_a_restart_until_it_is_reset():
    plant = Plant({"a": A}, wear_limit=1)
    plant.end(plant.order("unload", "a"))
    plant.restart()
    assert {w.at: w.x for w in plant.state.snapshot().wear} == {A: 1, B: 2, (3, 1, 0): 2, OUT: 1}
    assert plant.state.due_for_service() == 2
    plant.act(Verb.RESET_WEAR, at=B, axes="x")
    assert plant.state.due_for_service() == 1


def test_nothing_falls_due_unless_the_file_states_a_limit():
    plant = Plant({"a": A}, wear_limit={"y": 5})
    plant.end(plant.order("unload", "a"))
    worn = [replace(wear, x=10**9) for wear in plant.state.snapshot().wear]
    forecasts = wear_forecast(worn, plant.warehouse.wear_limit, plant.wall(), 10)
    assert {(f.axis, f.limit, f.expected, f.due) for f in forecasts} == {("x", None, None, False)}


def test_a_limit_that_the_state_folder_left_out_is_no_edit_of_the_file():
    assert check_start(Plant().store, warehouse(wear_limit=1000)).wear_limit == (1000, 1000, 1000)
    stored = Plant(wear_limit={"x": 5, "y": 1000, "z": 1000}).store
    assert check_start(stored, warehouse(wear_limit={"x": 5})).wear_limit == (5, math.inf, math.inf)


def test_an_act_that_is_sent_twice_is_done_once():
    plant = Plant()
    plant.act(Verb.PAUSE, key="k")
    plant.act(Verb.RESUME)
    plant.act(Verb.PAUSE, key="k")
    assert plant.state.condition.mode is Mode.RUNNING


def test_a_jog_is_recorded_and_a_raw_one_needs_its_segment_out_of_service():
    plant = Plant({"a": A})
    plant.act(Verb.PAUSE)
    plant.act(Verb.JOG, at=A, to=B)
    plant.run(2)
    assert [(entry.source, entry.target) for entry in plant.state.history()] == [(A, B)]
    assert plant.operate(Act(Verb.RAW_JOG, at=B, to=A)).code is Code.NOT_NOW
    plant.act(Verb.OUT_OF_SERVICE, at=(0, 0, 0), to=(2, 2, 0))
    plant.act(Verb.RAW_JOG, at=B, to=A)
    plant.run(2)
    assert plant.state.snapshot().sensors == (A,) and plant.stock["a"].at == B
    assert plant.blocks[A] is Cause.MISMATCH


def test_a_late_container_is_a_wait_that_holds_up_nothing_and_can_be_cancelled():
    plant = Plant({"b": A}, segments=MANUAL)
    late, other = plant.order("load", "a"), plant.order("relocate", "b", to=(4, 2, 0))
    plant.run(600)
    assert "presented at port in" in plant.get(late).reason and plant.get(other).state is OrderState.DONE
    plant.cancel(late)
    assert plant.end(late).state is OrderState.CANCELLED


def test_a_container_with_no_order_waits_as_unidentified_for_the_next_load():
    plant = Plant(segments=MANUAL)
    plant.inject(Injection("put", containers=(Container("", IN),)))
    plant.run(10)
    assert plant.blocks == {IN: Cause.UNIDENTIFIED}
    assert plant.end(plant.order("load", "a")).state is OrderState.DONE and plant.is_true


def test_the_state_nodes_own_stall_is_not_taken_for_a_drivers_silence():
    plant = Plant()
    plant.state.step(plant.now + 20)
    assert not any(segment.problem for segment in plant.state.condition.segments)
    for later in range(21, 26):
        plant.state.step(plant.now + later)
    assert all("silent" in segment.problem for segment in plant.state.condition.segments)


def test_a_scanned_id_that_differs_holds_the_container_at_the_port():
    plant = Plant(segments=MANUAL)
    order = plant.order("load", "a")
    plant.run(1)
    plant.inject(Injection("put", containers=(Container("z", IN),)))
    plant.run(1)
    assert "the container there is z" in plant.get(order).reason
    plant.restart()
    plant.run(30)
    assert not plant.stock
    plant.inject(Injection("remove", (IN,)))
    plant.run(1)
    plant.inject(Injection("put", containers=(Container("a", IN),)))
    assert plant.end(order).state is OrderState.DONE and plant.is_true


@pytest.mark.parametrize("axis_first", [True, False])
def test_a_region_is_emptied_without_an_axis_that_is_out_of_service(axis_first):
    plant = Plant({"a": (2, 0, 0)})
    plant.act(Verb.PAUSE)
    acts = [{"axes": "x"}, {"to": (2, 1, 0), "empty_first": True}]
    for fields in acts if axis_first else reversed(acts):
        plant.act(Verb.OUT_OF_SERVICE, at=(2, 0, 0), **fields)
    plant.restart()
    plant.act(Verb.RESUME)
    plant.run(20)
    assert plant.state.history()[0].target == (2, 1, 0)
    blocks = [(block.cause, block.axes) for block in plant.state.condition.blocks]
    assert blocks == [(Cause.OUT_OF_SERVICE, "xyz")] * 2


@pytest.mark.parametrize("waits_for", ["its group", "a cell"])
def test_a_container_whose_order_has_to_wait_clears_the_port_for_others(waits_for):
    plant = Plant({"a": (1, 0, 0), "b": (1, 2, 0)})
    plant.act(Verb.PAUSE)
    plant.act(Verb.OUT_OF_SERVICE, at=(2, 2, 0))
    first = plant.order("unload", "a", group="truck")
    if waits_for == "its group":
        plant.order("unload", "b", group="truck")
    else:
        plant.order("relocate", "b", to=(2, 2, 0))
    plant.inject(Injection("put", containers=(Container("b", OUT),)))
    plant.act(Verb.LOCATE, container="b", at=OUT)
    plant.act(Verb.RESUME)
    assert plant.end(first).state is OrderState.DONE and plant.exits[0] == "a"


ROW = [{"name": "in", "kind": "load", "from": [0, 0, 0], "to": [0, 2, 0]}, PORTS[1]]


def entering(plant):
    transfers = plant.state.snapshot().transfers
    return {t.containers[0]: t.cells[0] for t in transfers if t.kind == "enter" and t.phase != "planned"}


@pytest.mark.parametrize("delay", [0.1, 30])
@pytest.mark.parametrize("wrong", [0, 1])
def test_a_container_at_the_wrong_cell_of_a_row_port_is_not_taken_for_a_later_load(delay, wrong):
    plant = Plant(ports=ROW, segments=MANUAL)
    orders = [plant.order("load", name) for name in "abc"]
    plant.run(delay)
    right = entering(plant)["a"]
    at = [(0, y, 0) for y in range(3) if (0, y, 0) != right][wrong]
    plant.inject(Injection("put", containers=(Container("", at),)))
    plant.run(30)
    assert not plant.stock
    assert any(b.at == at and f"{right}" in b.reason for b in plant.state.condition.blocks)

    plant.inject(Injection("remove", (at,)))
    for name, order in zip("abc", orders, strict=True):
        plant.until(lambda: name in entering(plant))  # noqa: B023
        plant.inject(Injection("put", containers=(Container("", entering(plant)[name]),)))
        assert plant.end(order).state is OrderState.DONE
    assert plant.is_true


def test_containers_that_come_to_a_row_port_together_are_all_admitted():
    plant = Plant(ports=ROW, segments=MANUAL)
    orders = [plant.order("load", name) for name in "ab"]
    plant.run(0.1)
    cells = entering(plant)
    for name in "ba":
        plant.inject(Injection("put", containers=(Container("", cells[name]),)))
        plant.run(0.1)
    assert [plant.end(order).state for order in orders] == [OrderState.DONE] * 2 and plant.is_true


def test_the_time_that_an_import_takes_to_write_does_not_count_against_its_filling():
    plant, stock = Plant(), (Container("a", (1, 1, 0)),)
    assert plant.state.operate(Act(Verb.REGISTER, containers=stock), plant.now - 60).code is Code.OK
    plant.run(5)
    plant.inject(Injection("put", containers=stock))
    plant.run(60)
    assert "mismatch" not in {entry.event for entry in plant.state.history(events=True)}


def test_a_large_import_blocks_nothing_while_its_cells_are_filled_and_moves_nothing_unseen():
    plant = Plant(size=[12, 12, 1], segments=[{"name": "all", "from": [0, 0, 0], "to": [11, 11, 0]}])
    cells = [at for at in plant.warehouse.extent if at not in (IN, OUT)][:120]
    stock = tuple(Container(f"c{number}", at) for number, at in enumerate(cells))
    plant.act(Verb.REGISTER, containers=stock)
    order = plant.order("unload", "c0")
    plant.run(5)
    assert not plant.blocks and not plant.state.history()
    plant.inject(Injection("put", containers=stock[:-1]))
    assert plant.end(order).state is OrderState.DONE
    plant.run(20)
    assert plant.blocks == {cells[-1]: Cause.MISMATCH}
