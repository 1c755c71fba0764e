import itertools
import random

import pytest
from rigs import Plant

from cellstore_core.layout.document import from_document
from cellstore_core.orders.model import Announcement, Container, Item
from cellstore_core.planning.search import job_planner
from cellstore_core.protocol.acts import Verb
from cellstore_core.simulation.demand import Pattern
from cellstore_core.simulation.run import Scenario, simulate

LONG = {
    "size": [12, 5, 1],
    "segments": [],
    "ports": [
        {"name": "in", "kind": "load", "at": [0, 2, 0]},
        {"name": "out", "kind": "unload", "at": [11, 2, 0]},
    ],
}
FAR = {"a": (1, 0, 0), "b": (1, 4, 0)}


def announce(plant, **fields):
    plant.act(Verb.ANNOUNCE, announcement=Announcement(expected=plant.wall() + 600, **fields))


def test_nothing_moves_by_itself_unless_asked_for():
    plant = Plant({"a": (3, 1, 0), "b": (0, 0, 0)})
    plant.run(600)
    assert not plant.state.history()


def test_an_announced_container_is_brought_near_its_port_and_the_way_out_is_left_free():
    plant = Plant(FAR | {"doorstep": (10, 2, 0)}, **LONG)
    announce(plant, container="a", port="out")
    plant.run(100)
    stock = plant.stock
    assert stock["a"].at[0] >= 9 and stock["b"].at == FAR["b"] and stock["doorstep"].at != (10, 2, 0)
    moves = len(plant.state.history())
    plant.run(400)
    assert len(plant.state.history()) == moves and plant.is_true


def test_an_announced_sku_brings_the_container_that_would_be_issued():
    stock = [Container(name, at, items=(Item("tea"),)) for name, at in FAR.items()]
    plant = Plant(stock, operation={"issue": "lifo"}, **LONG)
    announce(plant, sku="tea")
    plant.run(100)
    assert {entry.container for entry in plant.state.history()} == {"b"}


@pytest.mark.parametrize("budget", [0, 3])
def test_idle_work_keeps_to_its_budget(budget):
    plant = Plant(FAR, operation={"idle_moves": budget}, **LONG)
    announce(plant, container="a")
    plant.run(300)
    assert len(plant.state.history()) == budget


def test_a_real_order_takes_over_at_the_next_hand_off():
    plant = Plant(FAR, motion={"max_parallel": 1}, **LONG)
    announce(plant, container="a")
    plant.run(1.5)
    plant.end(plant.order("relocate", "b", to=(4, 4, 0)))
    assert [entry.container for entry in plant.state.history()][:5] == list("aabbb")


def announced_block(**keys):
    """A block that is 85% full, and the 24 containers farthest from its port, which are announced."""
    cells = list(itertools.product(range(10), range(9), range(3)))[1:]
    stock = {f"c{n}": at for n, at in enumerate(random.Random(0).sample(cells, 228))}
    ports = [{"name": "out", "kind": "unload", "at": [0, 0, 0]}]
    plant = Plant(stock, size=[10, 9, 3], ports=ports, segments=[], **keys)
    names = sorted(stock, key=lambda name: -sum(stock[name]))[:24]
    for name in names:
        announce(plant, container=name)
    return plant, names


def count_near(plant, names):
    stock = plant.stock
    return sum(sum(stock[name].at) <= 7 for name in names)


def test_many_announced_containers_travel_side_by_side():
    plant, names = announced_block(operation={"idle_moves": 3000})
    plant.run(130)
    assert count_near(plant, names) == len(names) and plant.is_true


def test_a_small_budget_brings_some_containers_all_the_way_and_not_all_a_part_of_it():
    plant, names = announced_block(operation={"idle_moves": 600})
    plant.run(200)
    assert len(plant.state.history()) == 600 and count_near(plant, names[:10]) >= 9


def test_containers_that_a_failed_search_has_left_for_later_still_have_their_turn(monkeypatch):
    monkeypatch.setattr(job_planner, "search_crowd", lambda *_: None)
    plant, names = announced_block(operation={"idle_moves": 3000})
    plant.run(300)
    assert count_near(plant, names) == len(names)


def test_a_real_order_takes_over_from_a_crowd_at_the_next_hand_off():
    plant, names = announced_block()
    plant.until(lambda: len(plant.mirror.transfers) > 400)
    plant.run(5.25)
    sent = plant.wall()
    plant.end(plant.order("unload", names[0]))
    assert all(entry.order for entry in plant.state.history() if entry.time > sent + 2)


def test_a_fragile_container_is_moved_out_of_the_traffic():
    plant = Plant(
        [Container("glass", (9, 2, 0), 1.0, 0.9), Container("sand", (2, 2, 0), 1.0)],
        operation={"placement": True},
        **LONG,
    )
    plant.run(100)
    x, y, _ = plant.stock["glass"].at
    assert abs(x - 11) + abs(y - 2) >= 4 and plant.stock["sand"].at == (2, 2, 0)


def test_a_doorstep_is_freed_round_a_fragile_container():
    def pushed(fragility):
        stock = [Container("glass", (10, 1, 0), 1.0, fragility)]
        stock += [
            Container(f"{x}{y}", (x, y, 0)) for x, y in ((10, 2), (10, 3), (10, 4), (9, 2), (9, 3), (8, 2))
        ]
        stock += [Container(f"{x}{y}", (x, y, 0)) for x, y in ((9, 1), (11, 3))]
        plant = Plant(stock, operation={"placement": True}, **LONG)
        plant.run(100)
        assert (10, 2, 0) not in {container.at for container in plant.stock.values()}
        return "glass" in {entry.container for entry in plant.state.history()}

    assert pushed(0.0) and not pushed(0.6)


def test_placement_by_demand_shortens_the_wait_for_an_unload():
    ports = [
        {"name": "in", "kind": "load", "at": [3, 0, 2]},
        {"name": "out", "kind": "unload", "at": [3, 7, 2]},
    ]
    waits = []
    for placement in (False, True):
        document = {"format": 1, "size": [6, 8, 5], "ports": ports, "operation": {"placement": placement}}
        result = simulate(Scenario(from_document(document), Pattern(rate=120, fill=0.8)))
        waits.append(result.figures["unload_wait_mean"])
    assert waits[1] < 0.75 * waits[0]


def test_placement_does_not_bring_a_fragile_fast_mover_into_the_crush_at_the_port():
    def travels(fragility):
        stock = [
            Container(name, (5, 4 * y, 0), 1.0, fragility, (Item("tea"),)) for y, name in enumerate("ab")
        ]
        stock.append(Container("slow", (4, 4, 0), items=(Item("jam"),)))
        plant = Plant(stock, operation={"placement": True}, **LONG)
        plant.end(plant.order("unload", "a"))
        plant.run(100)
        return sum(entry.container == "b" for entry in plant.state.history())

    assert travels(0.9) == 0 < travels(0.0)
