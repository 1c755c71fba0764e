"""What the console and a station are told, from warehouses on the virtual clock."""

import itertools
import random

import pytest
from rigs import IN, Plant

from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Condition, Mode, Phase, Snapshot
from cellstore_core.reasons import Why
from cellstore_core.record.queries import warehouse_in_force
from cellstore_core.storage.pages import joined
from cellstore_gateway.routes.acts import ROLE_OF
from cellstore_gateway.views.faults import boxes, faults, outages
from cellstore_gateway.views.station import work_document


def tasks(order):
    return work_document(order)["tasks"]


A, B = (1, 0, 0), (2, 0, 0)


def shown(plant):
    plant.run(20)
    snapshot = joined([plant.state.outline(parts=["transfers"])])
    found = list(faults(snapshot, warehouse_in_force(snapshot)))
    assert {offer.act for fault in found for offer in fault.acts} <= ROLE_OF.keys()
    return found


def take(plant, offer, **more):
    plant.act(Verb(offer.act.replace("-", "_")), **offer.body, **more)


@pytest.fixture
def plant():
    plant = Plant({"a": A})
    plant.run(5)
    return plant


@pytest.fixture
def jammed(plant):
    plant.inject(Injection("jam", (B,)))
    plant.order("relocate", "a", to=B)
    return plant


@pytest.mark.parametrize("choice", [0, 1], ids=["retry", "reverse"])
def test_a_jam_is_one_fault_and_its_offer_clears_it(jammed, choice):
    (fault,) = shown(jammed)
    assert len(jammed.state.condition.blocks) > 2
    assert (fault.title, fault.at, fault.to, "jammed" in fault.reason) == ("a is stuck", A, B, True)
    jammed.inject(Injection("clear"))
    take(jammed, fault.acts[choice])
    assert shown(jammed) == [] and jammed.is_true


def test_a_jam_whose_container_is_lifted_out_leaves_a_drive_to_reset(jammed):
    (fault,) = shown(jammed)
    jammed.inject(Injection("remove", (A,)))
    take(jammed, fault.acts[-1])
    (fault,) = shown(jammed)
    assert fault.kind == "fault"
    take(jammed, fault.acts[0])
    assert shown(jammed) == [] and not jammed.stock


@pytest.mark.parametrize("cause", ["stop", "offline"])
def test_a_transfer_that_something_else_interrupts_is_no_fault_of_its_own(plant, cause):
    plant.order("relocate", "a", to=B)
    plant.until(lambda: any(t.phase is Phase.RUNNING for t in plant.state.snapshot().transfers))
    plant.run(0.3)
    plant.act(Verb.STOP) if cause == "stop" else plant.inject(Injection("offline"), "west")
    assert [fault.key for fault in shown(plant)] == ["segment west"] * (cause == "offline")
    assert plant.state.condition.blocks


def test_a_container_moved_by_hand_is_located_from_either_card(plant):
    plant.inject(Injection("put", containers=(Container("a", B),)))
    found = shown(plant)
    assert sorted(fault.title for fault in found) == ["A container that is not on record", "a is missing"]
    assert [fault.acts[0].body for fault in found] == [{"container": "a", "at": B}] * 2
    take(plant, found[0].acts[0])
    assert shown(plant) == []


def test_a_stranger_at_a_load_port_is_offered_a_load_there(plant):
    plant.inject(Injection("put", containers=(Container("", IN),)))
    (fault,) = shown(plant)
    assert (fault.at, fault.acts[0].body) == (IN, {"op": "load", "port": "in"})


def test_a_restore_and_a_troubled_planner_are_faults(plant):
    snapshot = Snapshot(1, 1, 1, "", Condition(Mode.PAUSED, Why.RESTORED()))
    planner, restored = faults(snapshot, warehouse_in_force(plant.state.snapshot()), "it hangs")
    assert (planner.reason, restored.acts[0].act) == ("it hangs", "accept-positions")


def test_cells_out_of_service_are_no_fault_and_are_listed_as_they_were_given(plant):
    plant.act(Verb.OUT_OF_SERVICE, at=(3, 0, 0), to=(4, 2, 0), note="belts")
    assert shown(plant) == []
    (outage,) = outages(plant.state.condition.blocks)
    assert (outage.at, outage.to, outage.reason) == ((3, 0, 0), (4, 2, 0), "out of service: belts")


@pytest.mark.parametrize("count", [1, 20, 50, 63, 64])
def test_boxes_cover_each_cell_once_and_no_other(count):
    cells = random.Random(count).sample(list(itertools.product(range(4), repeat=3)), count)
    assert sorted(at for box in boxes(cells) for at in box) == sorted(cells)


@pytest.mark.parametrize("op", ["ship", "count"])
def test_confirming_a_task_settles_that_task_and_no_other(op):
    items = Item("tea", 5, "L7"), Item("tea", 5), Item("jam", 3, "L7"), Item("jam", 3, "L8")
    ports = [{"name": "desk", "kind": "both", "at": list(IN)}]
    plant = Plant([Container("a", A, items=items)], ports=ports)
    plant.order(op, **({"container": "a"} if op == "count" else {"lines": (Item("tea", 8), Item("jam", 4))}))
    left = tasks(visit := plant.visit())
    goods = {("jam", "L7"), ("jam", "L8"), ("tea", "L7"), ("tea", None)}
    assert len(left) == 4 and {(task["sku"], task["lot"]) for task in left} == goods
    assert sum(task["quantity"] or 0 for task in left) == 12 * (op == "ship")
    while left:
        task = left.pop(0)
        figure = {"counted": 2} if op == "count" else {"taken": task["quantity"]}
        named = {key: task[key] for key in ("sku", "lot", "exact") if task[key]}
        plant.act(Verb.CONFIRM, order=visit.id, **named, **figure)
        assert tasks(plant.get(visit.id)) == left
