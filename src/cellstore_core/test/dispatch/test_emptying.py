"""Emptying a region for service, with many containers in it."""

import itertools
import random

import pytest
from rigs import Plant

from cellstore_core.orders.model import OrderState
from cellstore_core.planning.search import SearchPlanner
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.record import Cause

SIZE, CORNER = (9, 9, 3), (3, 3, 2)
PORTS = [{"name": "out", "kind": "unload", "at": [8, 8, 0]}]


def emptying(**keys):
    """A block with 52 free cells, of which a corner of 48 cells is being emptied."""
    cells = [at for at in itertools.product(*map(range, SIZE)) if at != (8, 8, 0)]
    stock = {f"c{n}": at for n, at in enumerate(random.Random(0).sample(cells, 190))}
    plant = Plant(stock, size=list(SIZE), ports=PORTS, segments=[], **keys)
    plant.act(Verb.OUT_OF_SERVICE, at=(0, 0, 0), to=CORNER, empty_first=True)
    return plant


def seconds_until_empty(plant):
    plant.until(lambda: set(plant.blocks.values()) == {Cause.OUT_OF_SERVICE})
    assert plant.is_true and plant.blocks.keys().isdisjoint(c.at for c in plant.stock.values())
    return plant.now


@pytest.mark.parametrize("trains", [False, True])
def test_the_search_empties_a_region_sooner_than_the_shifting_that_takes_over_if_it_fails(
    trains, monkeypatch
):
    searched = seconds_until_empty(emptying(motion={"trains": trains}))
    monkeypatch.setattr(SearchPlanner, "empty", lambda *_: [])
    assert searched < 0.8 * seconds_until_empty(emptying(motion={"trains": trains}))


def test_a_region_is_emptied_with_a_planner_that_has_no_search_for_it():
    seconds_until_empty(emptying(planning={"planner": "paper"}))


def test_an_order_that_comes_meanwhile_is_served_and_the_region_is_still_emptied():
    plant = emptying()
    plant.run(2.5)
    assert plant.end(plant.order("unload", "c1")).state is OrderState.DONE
    seconds_until_empty(plant)
