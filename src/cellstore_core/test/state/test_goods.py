"""Goods, picks, priorities and ports."""

import json

import pytest
from rigs import IN, OUT, PORTS, Plant

from cellstore_core.errors import Code
from cellstore_core.orders.model import Announcement, Container, Item, OrderState, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.simulation.rig import PLANNER

TEA = [
    Container("oldest", (0, 0, 0), items=(Item("tea", 5, "L1", "", "2028-01-01"),), received=1),
    Container("nearest", (3, 1, 0), items=(Item("tea", 9, "L4", "v2"), Item("rice", 1)), received=2),
    Container("expiring", (1, 2, 0), items=(Item("tea", 5, "L2", "", "2027-01-01"),), received=3),
    Container("newest", (2, 0, 0), items=(Item("tea", 5, "L3"),), received=4),
]
ROW = {"a": (0, 0, 0), "b": (1, 0, 0), "c": (2, 0, 0), "d": (3, 0, 0)}
SERIAL = {"max_parallel": 1}


@pytest.mark.parametrize(
    ("fields", "chosen"),
    [
        ({}, "oldest"),
        ({"issue": "lifo"}, "newest"),
        ({"issue": "expiry"}, "expiring"),
        ({"issue": "cheapest"}, "nearest"),
        ({"lot": "L3"}, "newest"),
        ({"version": "v2"}, "nearest"),
        ({"expiry": "2027-01-01"}, "expiring"),
        ({"quantity": 6}, "nearest"),
    ],
)
def test_goods_are_issued_by_rule_and_attributes(fields, chosen):
    assert Plant(TEA).ask("unload", sku="tea", **fields).order.container == chosen


def test_two_orders_never_claim_the_same_stock():
    plant = Plant(TEA, operation={"issue": "lifo"})
    plant.order("load", "coming", sku="tea")
    claimed = [plant.ask("unload", sku="tea").order.container for _ in range(5)]
    assert claimed == ["newest", "expiring", "nearest", "oldest", "coming"]
    assert plant.ask("unload", sku="tea").code is Code.NO_STOCK
    assert plant.ask("unload", sku="rice").code is Code.NO_STOCK


def test_picks_share_a_container_while_its_quantity_lasts():
    plant = Plant(TEA[:1])
    codes = [plant.ask("unload", sku="tea", quantity=n, pick=True).code for n in (3, 3, 2)]
    assert codes == [Code.OK, Code.NO_STOCK, Code.OK]


def test_stock_on_hold_is_not_issued_and_its_order_waits():
    plant = Plant([*TEA, Container("second", (2, 2, 0), items=(Item("tea", 1, "L2"),))])
    order = plant.order("unload", "expiring")
    plant.act(Verb.HOLD, sku="tea", lot="L2", note="recall")
    plant.run(60)
    assert "recall" in plant.get(order).reason
    assert plant.ask("unload", "second").code is Code.ON_HOLD
    assert plant.ask("unload", sku="tea", lot="L2").code is Code.NO_STOCK
    plant.act(Verb.RELEASE, lot="L2")
    assert plant.end(order).state is OrderState.DONE


def test_an_order_for_goods_turns_to_other_stock_when_its_container_is_written_off():
    plant = Plant(TEA)
    order = plant.order("unload", sku="tea")
    plant.act(Verb.WRITE_OFF, container="oldest")
    assert plant.end(order).container == "nearest"


def at_port(plant, **fields):
    order = plant.order("unload", pick=True, **fields)
    plant.until(lambda: plant.get(order).stage is Stage.AT_PORT)
    return order


@pytest.mark.parametrize(("kind", "crossings"), [("both", []), ("unload", [(OUT, None), (None, IN)])])
def test_a_picked_container_goes_back_in_with_its_new_contents(kind, crossings):
    plant = Plant(TEA[:1], ports=[PORTS[0], PORTS[1] | {"kind": kind}])
    order = at_port(plant, sku="tea", quantity=2)
    plant.restart()
    plant.act(Verb.CONFIRM, order=order, mass=7.0)
    assert plant.end(order).state is OrderState.DONE
    after = plant.stock["oldest"]
    assert (after.items[0].quantity, after.mass, after.received) == (3, 7.0, 1) and plant.is_true
    assert [(e.source, e.target) for e in plant.state.history() if None in (e.source, e.target)] == crossings


def test_a_count_corrects_the_quantity_and_an_empty_container_leaves():
    plant = Plant(TEA[:1])
    order = at_port(plant, container="oldest")
    assert plant.operate(Act(Verb.CONFIRM, taken=6)).code is Code.INVALID
    plant.act(Verb.CONFIRM, counted=8)
    plant.end(order)
    assert plant.stock["oldest"].items[0].quantity == 8
    order = at_port(plant, container="oldest")
    plant.act(Verb.CONFIRM, port="out", taken=8)
    assert plant.end(order).state is OrderState.DONE and not plant.stock


def test_the_room_of_a_container_that_is_out_for_a_pick_stays_reserved():
    plant = Plant(TEA[:1], planning={"min_free": 12})
    order = at_port(plant, container="oldest")
    plant.act(Verb.CONFIRM, taken=1)
    plant.until(lambda: plant.stock["oldest"].at is None)
    assert plant.ask("load", "other").code is Code.STORE_FULL
    assert plant.end(order).state is OrderState.DONE


def test_a_picked_container_that_cannot_go_back_in_waits_and_stays_on_record():
    plant = Plant(TEA[:2], planning={"min_free": 12})
    order = at_port(plant, container="oldest")
    plant.act(Verb.CONFIRM, taken=1)
    plant.run(600)
    assert plant.get(order).is_open and plant.get(order).reason and plant.stock["oldest"].at is None
    plant.order("unload", "nearest")
    assert plant.end(order).state is OrderState.DONE and plant.is_true


def test_a_container_that_waits_for_a_person_holds_up_no_other_port():
    desk = {"name": "desk", "kind": "unload", "at": [4, 0, 0], "confirm": True}
    plant = Plant(ROW, ports=[*PORTS, desk])
    first, second = plant.order("unload", "d", port="desk"), plant.order("unload", "c", port="desk")
    assert plant.end(plant.order("unload", "a", port="out")).state is OrderState.DONE
    plant.run(600)
    assert "confirm" in plant.get(first).reason and plant.get(second).reason
    plant.act(Verb.CONFIRM, port="desk")
    plant.until(lambda: plant.get(second).stage is Stage.AT_PORT)
    assert plant.exits == ["a", "d"]


@pytest.mark.parametrize("urgent", [{"priority": 1}, {"due": 1.0}])
def test_an_urgent_order_overtakes_those_that_are_planned(urgent):
    plant = Plant(ROW, motion=SERIAL)
    orders = [plant.order("unload", name) for name in "bcd"]
    plant.run(0.5)
    plant.order("unload", "a", **urgent)
    for order in orders:
        plant.end(order)
    assert "a" in plant.exits[:2]


@pytest.mark.parametrize(("priority", "first"), [("unload", "a"), ("load", "new")])
def test_the_warehouse_may_put_loading_or_unloading_first(priority, first):
    plant = Plant(ROW, motion=SERIAL, operation={"priority": priority})
    orders = [plant.order("load", "new"), plant.order("unload", "a")][:: 1 if first == "a" else -1]
    for order in orders:
        plant.end(order)
    last_moves = {e.order: e.number for e in plant.state.history() if e.source and e.target}
    assert plant.get(min(last_moves, key=last_moves.get)).container == first


def test_an_order_that_has_waited_long_goes_before_a_more_urgent_one():
    plant = Plant(ROW, motion=SERIAL, operation={"ageing": 10})
    plant.down.add(PLANNER)
    old = plant.order("unload", "a")
    plant.run(40)
    new = plant.order("unload", "d", priority=2)
    plant.start(PLANNER)
    assert plant.end(old).ended < plant.end(new).ended


def test_a_group_arrives_at_one_port_in_sequence():
    plant = Plant(ROW, ports=[{"name": "dock", "kind": "unload", "from": [4, 0, 0], "to": [4, 2, 0]}])
    orders = [plant.order("unload", name, group="truck", priority=n) for n, name in enumerate("acbd")]
    assert {plant.end(order).port for order in orders} == {"dock"}
    assert plant.exits == list("acbd")


def test_ports_are_changed_while_running_and_stay_so():
    plant = Plant(ROW)
    plant.act(Verb.CLOSE_PORT, port="out")
    order = plant.order("unload", "a")
    plant.run(30)
    assert plant.get(order).reason == "waits for port out to open"
    plant.act(Verb.ADD_PORT, port="side", kind="load", at=(2, 2, 0))
    plant.act(Verb.TURN_PORT, port="side")
    assert plant.end(order).port == "side"
    named = plant.order("unload", "b", port="out")
    plant.act(Verb.REMOVE_PORT, port="out")
    assert plant.get(named).code is Code.WRONG_PORT
    plant.restart()
    ports = json.loads(plant.state.snapshot().warehouse)["ports"]
    assert [(port["name"], port["kind"]) for port in ports] == [("in", "load"), ("side", "unload")]


def test_a_port_cannot_be_put_on_a_container_or_on_another_port():
    plant = Plant(ROW)
    assert "holds a" in plant.operate(Act(Verb.ADD_PORT, port="p", kind="load", at=(0, 0, 0))).message
    assert plant.operate(Act(Verb.ADD_PORT, port="p", kind="load", at=IN)).code is Code.INVALID


def test_an_announcement_reserves_nothing_and_lapses_when_it_comes_true_or_expires():
    plant = Plant(TEA)
    for announcement in (Announcement(sku="tea"), Announcement("newest", expires=plant.wall() + 30)):
        plant.act(Verb.ANNOUNCE, announcement=announcement)
    assert plant.ask("unload", sku="tea").order.container == "oldest"
    assert [a.container for a in plant.state.snapshot().announcements] == ["newest"]
    plant.run(35)
    assert not plant.mirror.announcements
    assert [(d.sku, d.weight) for d in plant.state.snapshot().demand] == [("tea", 1.0)]


def test_a_confirmation_that_repeats_the_sku_still_takes_what_the_order_asked_for():
    lots = (Item("tea", 9, "L1"), Item("tea", 9, "L2"))
    plant = Plant([Container("a", (3, 1, 0), items=lots)])
    plant.order("unload", sku="tea", lot="L2", quantity=2, pick=True)
    plant.run(9)
    plant.act(Verb.CONFIRM, sku="tea")
    assert [item.quantity for item in plant.stock["a"].items] == [9, 7]


def test_picks_turn_elsewhere_when_a_count_leaves_too_little_for_them():
    mixed = Container("a", (3, 1, 0), items=(Item("tea", 8), Item("rice")))
    plant = Plant([mixed, Container("b", (3, 0, 0), items=(Item("tea", 2),))])
    orders = [plant.order("unload", sku="tea", quantity=2, pick=True) for _ in range(4)]
    plant.run(9)
    plant.act(Verb.CONFIRM, counted=3)
    later = [(order.container, order.code) for order in map(plant.get, orders[1:])]
    assert later == [("a", Code.NOT_SET), ("b", Code.NOT_SET), ("a", Code.NO_STOCK)]


def test_a_picked_container_that_cannot_come_back_names_the_closed_port():
    plant = Plant(TEA)
    plant.act(Verb.CLOSE_PORT, port="in")
    order = plant.order("unload", "nearest", sku="tea", quantity=2, pick=True)
    plant.run(9)
    plant.act(Verb.CONFIRM)
    plant.run(9)
    assert plant.get(order).reason == "waits for port in to open"
    plant.act(Verb.OPEN_PORT, port="in")
    assert plant.end(order).state is OrderState.DONE


def test_a_load_for_a_closed_port_holds_up_no_load_that_another_port_can_take():
    plant = Plant(ports=[*PORTS, {"name": "side", "kind": "load", "at": [2, 0, 0], "open": False}])
    first = plant.order("load", "a", port="side")
    plant.run(1)
    assert plant.end(plant.order("load", "b")).port == "in"
    assert plant.get(first).reason == "waits for port side to open"
    plant.act(Verb.OPEN_PORT, port="side")
    assert plant.end(first).port == "side"
