"""Goods that must not leave, and choices that go stale."""

import pytest
from rigs import OUT, PORTS, Plant

from cellstore_core.errors import Code
from cellstore_core.orders.model import Announcement, Container, Item, OrderState
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.simulation.rig import STATE

BOTH_ENGINES = True

CONFIRMING = [PORTS[0], PORTS[1] | {"confirm": True}]
MANUAL = [{"name": "all", "from": [0, 0, 0], "to": [4, 2, 0], "options": {"manual_ports": True}}]
TEA = Container("a", (2, 0, 0), items=(Item("tea", 5, "L7"),), received=1)
SCOPES = [{"container": "a"}, {"lot": "L7"}, {"sku": "tea"}, {"sku": "tea", "lot": "L7"}]


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("pick", [{}, {"pick": True, "sku": "tea", "quantity": 2}])
def test_a_container_that_is_held_at_its_port_is_not_confirmed(scope, pick):
    plant = Plant([TEA], ports=CONFIRMING)
    order = plant.order("unload", "a", **pick)
    plant.visit()
    plant.act(Verb.HOLD, **scope, note="recall")
    assert plant.operate(Act(Verb.CONFIRM)).code is Code.ON_HOLD and "recall" in plant.get(order).reason
    plant.act(Verb.RELEASE, **scope)
    plant.act(Verb.CONFIRM)
    assert plant.end(order).state is OrderState.DONE


def test_taking_nothing_sends_a_held_container_back():
    plant = Plant([TEA])
    order = plant.order("unload", sku="tea", quantity=2, pick=True)
    plant.visit()
    plant.act(Verb.HOLD, lot="L7")
    plant.act(Verb.CONFIRM, taken=0)
    assert plant.end(order).lines[0].short == 2 and plant.stock["a"].hold and plant.stock["a"].at


@pytest.mark.parametrize("ports", [PORTS, CONFIRMING])
@pytest.mark.parametrize("delay", [0.1, 30])
def test_a_hold_calls_back_a_container_that_waits_to_be_taken_away(ports, delay):
    plant = Plant([TEA], ports=ports, segments=MANUAL)
    order = plant.order("unload", "a")
    plant.until(lambda: plant.stock["a"].at == OUT)
    if ports is CONFIRMING:
        plant.act(Verb.CONFIRM)
    plant.run(delay)
    plant.act(Verb.HOLD, lot="L7")
    plant.run(30)
    assert plant.stock["a"].at != OUT and "on hold" in plant.get(order).reason and plant.is_true


@pytest.mark.parametrize("scope", SCOPES[1:])
def test_a_hold_on_goods_lasts_and_catches_those_that_come_later(scope):
    plant = Plant([Container("empty", (3, 0, 0))])
    plant.order("load", "early", sku="tea", lot="L7")
    accepted = plant.order("unload", "early")
    plant.act(Verb.HOLD, **scope, note="recall", by="ann")
    plant.restart()
    plant.order("load", "late", sku="tea", lot="L7")
    assert plant.ask("unload", "late").code is Code.ON_HOLD
    assert plant.ask("unload", sku="tea").code is Code.NO_STOCK
    plant.order("put", "empty", sku="tea", quantity=1, lot="L7")
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.run(60)
    assert {container.hold for container in plant.stock.values()} == {"recall"} and len(plant.stock) == 3
    assert [(hold.note, hold.by) for hold in plant.state.snapshot().holds] == [("recall", "ann")]
    assert plant.mirror.holds
    plant.act(Verb.RELEASE, **scope)
    assert plant.end(accepted).state is OrderState.DONE and not plant.mirror.holds


def test_each_hold_is_lifted_by_itself():
    plant = Plant([TEA])
    plant.act(Verb.HOLD, lot="L7", note="recall")
    assert "recall" in plant.operate(Act(Verb.RELEASE, sku="tea")).message
    plant.act(Verb.HOLD, container="a", note="dented")
    assert "other holds keep 1" in plant.act(Verb.RELEASE, lot="L7")
    assert plant.stock["a"].hold == "dented"
    plant.act(Verb.WRITE_OFF, container="a")
    assert not plant.state.snapshot().holds


def test_one_container_is_released_from_a_rule_until_it_leaves_or_gets_more():
    plant = Plant([TEA])
    plant.act(Verb.HOLD, lot="L7")
    for order in ({"op": "put", "sku": "tea", "quantity": 1, "lot": "L7"}, {"op": "unload"}):
        assert plant.ask("unload", "a").code is Code.ON_HOLD
        plant.act(Verb.RELEASE, container="a")
        plant.restart()
        plant.order(container="a", **order)
        plant.attend()
    plant.end(plant.order("load", "a", sku="tea", lot="L7"))
    assert plant.stock["a"].hold


MILK = [
    Container("sour", (1, 0, 0), items=(Item("milk", 5, expiry="2020-01-01"),), received=1),
    Container(
        "mixed",
        (2, 0, 0),
        items=(Item("milk", 5, expiry="2020-01-01"), Item("milk", 1, expiry="2023-11-20")),
        received=2,
    ),
    Container("soon", (3, 0, 0), items=(Item("milk", 5, expiry="2023-11-21"),), received=3),
    Container("fresh", (1, 2, 0), items=(Item("milk", 5, expiry="2024-01-01"),), received=4),
]  # the rig's day is 14 November 2023


@pytest.mark.parametrize(
    ("fields", "chosen"),
    [
        ({}, "soon"),
        ({"issue": "expiry"}, "soon"),
        ({"pick": True, "quantity": 1}, "mixed"),
        ({"pick": True, "quantity": 2}, "soon"),
        ({"shelf_life": 30}, "fresh"),
        ({"expired": True}, "sour"),
        ({"expiry": "2020-01-01"}, "sour"),
    ],
)
def test_expired_goods_are_passed_over_unless_they_are_asked_for(fields, chosen):
    assert Plant(MILK).ask("unload", sku="milk", **fields).order.container == chosen


def test_a_pick_and_a_shipment_take_only_what_is_fresh_enough():
    plant = Plant(MILK)
    assert "expires too soon" in plant.ask("unload", sku="milk", shelf_life=99).message
    assert plant.ask("ship", lines=(Item("milk", 12),)).code is Code.NO_STOCK
    plant.order("unload", sku="milk", quantity=1, pick=True)
    plant.order("ship", lines=(Item("milk", 10),))
    plant.attend()
    assert {item.expiry for container in plant.stock.values() for item in container.items} == {"2020-01-01"}
    assert "has expired" in plant.ask("unload", sku="milk").message


def test_goods_that_expire_while_their_shipment_waits_are_replaced():
    plant = Plant(MILK[2:], supervision={"silence": 3600})
    plant.act(Verb.PAUSE)
    plant.order("ship", lines=(Item("milk", 5),))
    plant.run(9 * 86400)
    plant.act(Verb.RESUME)
    assert [visit.container for visit in plant.attend()] == ["fresh"]


def walled():
    stock = [
        Container(n, at, items=(Item("tea", 5),), received=t)
        for n, at, t in (("far", (2, 0, 0), 1), ("near", (0, 2, 0), 2))
    ]
    return Plant(stock, size=[3, 3, 1], segments=[], ports=[{"name": "p", "kind": "both", "at": [0, 0, 0]}])


@pytest.mark.parametrize("fields", [{}, {"pick": True, "quantity": 1}])
def test_a_container_that_can_be_served_is_chosen(fields):
    plant = walled()
    plant.act(Verb.OUT_OF_SERVICE, at=(1, 0, 0), to=(1, 2, 0))
    assert plant.ask("unload", sku="tea", **fields).order.container == "near"


@pytest.mark.parametrize(
    "act",
    [
        Act(Verb.OUT_OF_SERVICE, at=(1, 0, 0), to=(1, 2, 0)),
        Act(Verb.OUT_OF_SERVICE, at=(1, 0, 0), to=(1, 2, 0), axes="x"),
        Act(Verb.HOLD, container="far"),
        Act(Verb.WRITE_OFF, container="far"),
        Injection("blind", ((2, 0, 0),)),
    ],
)
def test_the_choice_is_made_again_when_it_goes_stale(act):
    plant = walled()
    plant.act(Verb.PAUSE)
    order = plant.order("unload", sku="tea")
    assert plant.get(order).container == "far"
    plant.operate(act) if isinstance(act, Act) else plant.inject(act)
    plant.run(1)
    plant.act(Verb.RESUME)
    assert (plant.end(order).container, plant.get(order).state) == ("near", OrderState.DONE)


def test_a_closed_port_changes_no_choice():
    plant = walled()
    plant.act(Verb.CLOSE_PORT, port="p")
    order = plant.order("unload", sku="tea")
    plant.act(Verb.OUT_OF_SERVICE, at=(0, 0, 0))
    assert plant.get(order).container == "far"


def test_two_announcements_that_are_alike_are_two():
    plant = Plant([TEA])
    for _ in range(2):
        plant.act(Verb.ANNOUNCE, announcement=Announcement(sku="tea", expected=plant.wall() + 600))
    plant.restart()
    assert len(plant.state.snapshot().announcements) == 2
    plant.order("unload", sku="tea")
    plant.restart()
    assert len(plant.state.snapshot().announcements) == 1


@pytest.mark.parametrize("filled", [True, False])
def test_registering_raises_an_alarm_only_for_cells_that_stay_empty(filled):
    plant = Plant()
    plant.act(Verb.REGISTER, containers=(TEA,))
    plant.run(1)
    assert plant.blocks == {TEA.at: "mismatch"}
    if filled:
        plant.inject(Injection("put", containers=(TEA,)))
    plant.run(60)
    alarms = [entry.source for entry in plant.state.history(events=True) if entry.event == "mismatch"]
    assert alarms == list(plant.blocks) == [TEA.at] * (not filled)


def test_a_container_that_is_registered_as_outside_is_awaited():
    plant = Plant()
    assert "presented" in plant.act(
        Verb.REGISTER, containers=(Container("a", None, items=TEA.items, hold="wet"),)
    )
    plant.run(60)
    assert (plant.stock["a"].items, plant.stock["a"].hold) == (TEA.items, "wet") and plant.is_true
    assert not plant.state.snapshot().orders and [m.change for m in plant.ledger()] == [5]


@pytest.mark.parametrize(
    ("op", "fields"), [("unload", {"sku": "tea", "quantity": 2, "pick": True}), ("count", {})]
)
def test_a_held_container_does_not_go_round_outside(op, fields):
    plant = Plant([TEA])
    order = plant.order(op, "a", **fields)
    plant.visit()
    plant.act(Verb.HOLD, lot="L7")
    plant.act(Verb.CONFIRM, **({"taken": 0} if fields else {}))
    assert plant.end(order).state is OrderState.DONE and not plant.exits and plant.stock["a"].at != OUT


@pytest.mark.parametrize("wide", [{"sku": "tea"}, {"lot": "L7"}])
def test_releasing_a_wide_hold_leaves_a_narrower_one(wide):
    plant = Plant([TEA])
    plant.act(Verb.HOLD, sku="tea", lot="L7", note="recall")
    plant.act(Verb.HOLD, **wide, note="stocktake")
    assert "other holds keep 1" in plant.act(Verb.RELEASE, **wide)
    assert plant.ask("unload", "a").code is Code.ON_HOLD


@pytest.mark.parametrize("scope", [{"container": "a"}, {"sku": "tea"}])
def test_a_release_that_is_sent_twice_lifts_no_second_hold(scope):
    plant = Plant([TEA])
    plant.act(Verb.HOLD, sku="tea", lot="L7", note="recall")
    plant.act(Verb.HOLD, **scope, note="stocktake")
    for _ in range(2):
        assert "other holds keep 1" in plant.act(Verb.RELEASE, **scope)
        plant.restart()
    assert plant.stock["a"].hold == "recall"
    plant.act(Verb.RELEASE, **scope, note="the recall does not apply")
    assert not plant.stock["a"].hold


def test_an_earlier_confirmation_does_not_hide_a_hold():
    plant = Plant([TEA], ports=CONFIRMING, segments=MANUAL)
    order = plant.order("unload", "a")
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.act(Verb.HOLD, lot="L7")
    plant.run(30)
    plant.act(Verb.RELEASE, lot="L7")
    plant.visit()
    plant.act(Verb.HOLD, lot="L7")
    assert plant.operate(Act(Verb.CONFIRM, order=order)).code is Code.ON_HOLD


@pytest.mark.parametrize("fields", [{}, {"pick": True, "quantity": 2}])
@pytest.mark.parametrize("restart", [False, True])
def test_goods_that_expire_while_their_unload_waits_are_replaced(fields, restart):
    plant = Plant(MILK[2:])
    plant.act(Verb.PAUSE)
    order = plant.order("unload", sku="milk", **fields)
    assert plant.get(order).container == "soon"
    plant.now += 9 * 86400
    if restart:
        plant.start(STATE)
    plant.state.step(plant.now)
    assert plant.get(order).container == "fresh"
    plant.now += 60 * 86400
    plant.state.step(plant.now)
    assert plant.get(order).code is Code.NO_STOCK and "has expired" in plant.get(order).reason


@pytest.mark.parametrize("too_late", [False, True])
def test_a_hold_calls_back_a_container_that_is_to_go_round(too_late):
    plant = Plant([TEA], segments=MANUAL)
    order = plant.order("unload", sku="tea", quantity=2, pick=True)
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.run(5)
    if too_late:
        plant.inject(Injection("remove", (OUT,)))
    plant.act(Verb.HOLD, lot="L7")
    plant.run(30)
    assert plant.goods == {("a", "tea"): 3} and plant.get(order).is_open == too_late
    assert plant.stock["a"].at != OUT and (plant.stock["a"].at is None) == too_late
