"""The host's clock is set forward and back, and one wrong time spoils nothing else."""

import math

import pytest
from rigs import PORTS, Plant

from cellstore_core.dispatch.queue import urgency
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.storage.reader import Reader

DAY = 86_400
QUIET = {"supervision": {"silence": 600}}


def set_clock(plant, seconds):
    plant.began += seconds
    plant.state.step(plant.now)


def report(plant, since=0, until=math.inf):
    return Reader(plant.store.db).report(since, until, plant.wall())


def load(plant, name):
    return plant.end(plant.order("load", name, sku="tea"))


@pytest.mark.parametrize("step", [DAY, -DAY, 3650 * DAY, -3650 * DAY])
@pytest.mark.parametrize("restart", [False, True])
def test_orders_after_a_wrong_time_have_right_times_and_keep_their_turn(step, restart):
    plant = Plant(**QUIET)
    load(plant, "z")
    set_clock(plant, step)
    load(plant, "y")
    assert report(plant)["orders"]["done"] == 2
    set_clock(plant, -step)
    if restart:
        plant.restart()
    sent, order = plant.wall(), load(plant, "x")
    assert order.accepted == pytest.approx(sent, abs=0.01) == plant.stock["x"].received
    figures = report(plant)
    assert figures["orders"]["done"] == sum(row["orders"] for row in figures["by_hour"]) == 3
    assert 2 <= figures["waits"]["load"]["mean"] <= figures["waits"]["load"]["longest"] < 10
    assert figures["until"] - figures["since"] < 60 and figures["fill"]["end"] == 3 / 13
    assert [each.id for each in plant.state.snapshot(ended=1).orders] == [order.id]
    assert [plant.ask("unload", sku="tea").order.container for _ in range(3)] == ["z", "y", "x"]


@pytest.mark.parametrize("step", [DAY, -DAY])
def test_an_open_order_keeps_its_wait_and_its_place(step):
    plant = Plant({"a": (1, 0, 0), "b": (2, 0, 0)}, **QUIET)
    plant.act(Verb.PAUSE)
    first = plant.order("unload", "a")
    plant.run(100)
    set_clock(plant, step)
    second = plant.order("unload", "b")
    turns = [urgency(plant.get(key), plant.warehouse.operation) for key in (first, second)]
    assert turns[1] - turns[0] == pytest.approx(100)
    set_clock(plant, -step)
    plant.act(Verb.RESUME)
    plant.attend()
    assert 100 < report(plant)["waits"]["unload"]["longest"] < 130
    assert report(plant)["halted"]["paused"] == pytest.approx(100)


def test_an_order_from_tomorrow_ages_from_the_next_start():
    plant = Plant({"a": (1, 0, 0)}, **QUIET)
    plant.act(Verb.PAUSE)
    order = plant.order("unload", "a")
    plant.began -= DAY
    plant.restart()
    assert plant.get(order).waiting_since == pytest.approx(plant.wall())


@pytest.mark.parametrize("later", ["served", "cancelled"])
def test_the_report_of_a_past_span_stays_as_it_was(later):
    stock = [Container(name, (n, 0, 0), items=(Item("tea"),)) for n, name in enumerate("abc")]
    plant = Plant(stock, **QUIET)
    plant.end(plant.order("unload", "a"))
    plant.act(Verb.CLOSE_PORT, port="out")
    overdue = plant.order("unload", "b", due=plant.wall() + 5)
    plant.run(60)
    until = plant.wall()
    before = report(plant, until=until)
    assert before["orders"]["late"] == 1 and [port["out"] for port in before["ports"]] == [0, 1]
    plant.run(1)
    plant.act(Verb.OPEN_PORT, port="out") if later == "served" else plant.cancel(overdue)
    plant.end(overdue)
    plant.order("load", "d", due=until - 1)
    plant.attend()
    plant.act(Verb.WRITE_OFF, container="c", note="last at (0, 0, 0)")
    plant.act(Verb.REMOVE_PORT, port="out")
    assert report(plant, until=until) == before
    plant.act(Verb.ADD_PORT, port="successor", kind="unload", at=tuple(PORTS[1]["at"]), stores=True)
    plant.restart()
    assert report(plant, until=until) == before
    left = {port["port"]: port["out"] for port in report(plant)["ports"]}
    assert left == {"in": 0, "out": 1 + (later == "served"), "successor": 0}


def test_goods_that_are_registered_after_a_wrong_time_keep_their_turn():
    plant = Plant(**QUIET)
    set_clock(plant, DAY)
    load(plant, "z")
    set_clock(plant, -DAY)
    load(plant, "y")
    found = Container("x", (3, 2, 0), items=(Item("tea"),))
    plant.inject(Injection("put", containers=(found,)))
    plant.act(Verb.REGISTER, containers=(found,))
    assert plant.stock["x"].received == pytest.approx(plant.wall(), abs=0.01)
    plant.run(5)
    assert not plant.blocks
    assert [plant.ask("unload", sku="tea").order.container for _ in range(3)] == ["z", "y", "x"]
