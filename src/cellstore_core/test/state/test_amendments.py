"""Changing open orders."""

import pytest
from rigs import DESK, shop

from cellstore_core.errors import Code
from cellstore_core.orders.model import Item, NewTotal, OrderState
from cellstore_core.protocol.acts import Verb

TWO_DESKS = [*DESK, {"name": "bench", "kind": "both", "at": [4, 0, 0]}]


def totals(**pieces):
    return tuple(NewTotal(*each) for each in pieces.items())


def lines(plant, key):
    return [(line.sku, line.quantity, line.taken) for line in plant.get(key).lines]


def test_lines_are_raised_lowered_added_and_dropped_and_twice_is_once():
    plant = shop(Item("tea", 20), Item("jam", 20), Item("oil", 20), Item("nut", 20))
    original = ("tea", 5), ("jam", 5), ("oil", 5)
    plant.ship("S", *original)
    answers = [plant.act(Verb.AMEND, order="S", lines=totals(tea=8, jam=2, oil=0, nut=1)) for _ in range(2)]
    assert "line 1, tea, is 8, not 5" in answers[0] and "it was so already" in answers[1]
    plant.restart()
    assert {visit.container for visit in plant.attend()} == {"a", "b", "d"}
    assert lines(plant, "S") == [("tea", 8, 8), ("jam", 2, 2), ("nut", 1, 1)]
    assert plant.ask("ship", order_id="S", lines=tuple(Item(*line) for line in original)).repeated
    assert plant.refusal(Verb.AMEND, order="S", priority=1).code is Code.NOT_NOW


def test_what_is_taken_stays_taken():
    plant = shop([Item("tea", 20), Item("jam", 20)])
    plant.ship("S", ("tea", 5), ("jam", 5))
    plant.visit()
    plant.act(Verb.CONFIRM, sku="tea")
    answer = plant.act(Verb.AMEND, order="S", lines=totals(tea=2, jam=0))
    assert plant.act(Verb.AMEND, order="S", lines=totals(tea=2, jam=0)) == answer
    assert lines(plant, "S") == [("tea", 2, 5)] and plant.get("S").code is Code.OK
    assert not plant.attend() and plant.goods == {("a", "tea"): 15, ("a", "jam"): 20}


def test_an_amendment_reserves_and_frees_goods():
    plant = shop(Item("tea", 10))
    plant.act(Verb.PAUSE)
    plant.ship("A", ("tea", 3), ("tea", 3))
    plant.ship("B", ("tea", 4))
    assert plant.refusal(Verb.AMEND, order="A", lines=totals(tea=7), priority=9).code is Code.NO_STOCK
    plant.act(Verb.AMEND, order="B", lines=totals(tea=1))
    plant.act(Verb.AMEND, order="A", lines=totals(tea=9))
    plant.act(Verb.RESUME)
    plant.attend()
    assert lines(plant, "A") == [("tea", 3, 3), ("tea", 6, 6)] and lines(plant, "B") == [("tea", 1, 1)]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"lines": totals(tae=0)}, "no line of tae"),
        ({"lines": totals(tea=1)}, "name the lot"),
        ({"lines": (NewTotal("tea", 0, "L1"), NewTotal("tea", 0, "L2"))}, "cancel it instead"),
        ({"lines": (NewTotal("tea", 1, "L1"), NewTotal("tea", 2, "L1"))}, "given twice"),
        ({"lines": (NewTotal("tea"),)}, "needs a quantity"),
        ({"port": "in"}, "does not unload"),
        ({}, "needs a priority or"),
    ],
)
def test_a_bad_amendment_changes_nothing(fields, words):
    plant = shop([Item("tea", 5, "L1"), Item("tea", 5, "L2")])
    plant.ship("S", ("tea", 1, "L1"), ("tea", 1, "L2"))
    assert words in plant.refusal(Verb.AMEND, order="S", **fields).message


@pytest.mark.parametrize("started", [False, True])
def test_a_shipment_moves_to_another_station(started):
    plant = shop(Item("tea", 9), Item("jam", 9), ports=TWO_DESKS)
    plant.ship("S", ("tea", 1), ("jam", 1), port="desk")
    if started:
        plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.act(Verb.AMEND, order="S", port="bench")
    assert {visit.port for visit in plant.attend()} == {"bench"}
    assert (plant.get("S").port, plant.get("S").code) == ("bench", Code.OK)


def test_a_raised_priority_goes_first():
    plant = shop(Item("tea", 9), ports=[DESK[0], DESK[2] | {"slots": 1, "open": False}])
    for key in "ABC":
        plant.ship(key, ("tea", 1))
    plant.act(Verb.AMEND, order="C", priority=5, due=4e9)
    plant.act(Verb.OPEN_PORT, port="desk")
    assert plant.attend()[0].part_of == "C" and plant.get("C").request.due == 4e9


def test_an_unload_turns_to_another_port_until_it_is_there():
    plant = shop(Item("tea"), Item("jam"))
    key = plant.order("unload", "a", port="out")
    plant.run(1.5)
    plant.act(Verb.AMEND, order=key, port="desk", priority=3)
    assert (plant.end(key).state, plant.get(key).port, plant.get(key).priority) == (
        OrderState.DONE,
        "desk",
        3,
    )
    assert plant.ask("unload", "a", order_id=key, port="out").repeated
    pick = plant.order("unload", "b", port="desk", pick=True)
    plant.visit()
    assert plant.refusal(Verb.AMEND, order=pick, port="out", priority=1).code is Code.NOT_NOW
