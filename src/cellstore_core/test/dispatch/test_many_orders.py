"""The running system with many orders open: queues at ports, deep lanes, and the second search."""

import itertools
import random

import pytest
from rigs import Plant

from cellstore_core.dispatch import dispatcher
from cellstore_core.dispatch.projection import look_ahead
from cellstore_core.errors import Code
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Container, Item, OrderState, Stage
from cellstore_core.planning.search import SearchPlanner
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Phase, Proposal, Transfer

LANE = [{"name": "all", "from": [0, 0, 0], "to": [4, 0, 0]}]


def block(size, ports, fill, **keys):
    cells = [at for at in itertools.product(*map(range, size)) if list(at) not in [p["at"] for p in ports]]
    stock = {f"c{n}": at for n, at in enumerate(random.Random(1).sample(cells, int(fill * len(cells))))}
    whole = [{"name": "all", "from": [0, 0, 0], "to": [n - 1 for n in size]}]
    return Plant(stock, size=list(size), ports=ports, segments=whole, **keys)


@pytest.mark.slow
def test_the_next_pick_waits_beside_its_port():
    ports = [{"name": f"p{x}", "kind": "both", "at": [x, 0, 1]} for x in (1, 5)]
    plant = block((7, 6, 3), ports, 0.85)
    orders = [plant.order("unload", f"c{n}", port=ports[n % 2]["name"], pick=True) for n in range(20)]
    due, gaps = {}, []

    def attend(change):
        for order in change.orders:
            if order.stage is Stage.AT_PORT and order.id in orders:
                orders.remove(order.id)
                gaps.extend([plant.now - due[order.port]] if order.port in due else [])
                due[order.port] = plant.now + 12
                plant.at(due[order.port], lambda key=order.id: plant.operate(Act(Verb.CONFIRM, order=key)))

    plant.listeners.append(attend)
    plant.until(lambda: not plant.mirror.orders and not orders)
    assert len(gaps) == 18 and sum(gaps) / 18 < 4
    assert plant.is_true


@pytest.mark.parametrize("deep", [False, True])
def test_in_a_deep_lane_an_unload_waits_for_the_container_in_front(deep):
    plant = block(
        (4, 1, 1), [{"name": "io", "kind": "both", "at": [0, 0, 0]}], 0, planning={"deep_lanes": deep}
    )
    codes = [plant.end(plant.order("load", name)).code for name in "ab"]
    assert codes == [Code.OK, Code.OK if deep else Code.STORE_FULL]
    if deep:
        buried = plant.order("unload", "a")
        plant.run(60)
        assert "containers in front" in plant.get(buried).reason
        plant.order("unload", "b")
        assert plant.end(buried).state is OrderState.DONE
        assert plant.exits == ["b", "a"]


def test_a_second_search_shortens_the_plan_while_the_machine_moves(monkeypatch):
    def moves():
        plant = block((9, 9, 2), [{"name": "out", "kind": "unload", "at": [0, 0, 0]}], 0.96, planning=hasty)
        total = sum(plant.end(plant.order("unload", f"c{n}")).moves for n in range(8))
        assert plant.is_true
        return total

    hasty = {"effort": 0.03, "objective": "moves"}
    twice = moves()
    monkeypatch.setattr(SearchPlanner, "improve", lambda *_: None)
    assert twice < moves()


def test_only_transfers_on_which_nothing_depends_are_replaced():
    plant = Plant({"a": (1, 1, 0), "b": (3, 0, 0)})
    plant.act(Verb.PAUSE)

    def propose(*moves, replaces=()):
        mirror = plant.mirror
        transfers = tuple(Transfer(0, Kind.MOVE, tuple(cells), (name,)) for name, *cells in moves)
        proposal = Proposal(mirror.epoch, mirror.revision, mirror.number, transfers, replaces=replaces)
        reply = plant.state.extend(proposal, plant.now)
        plant.act(Verb.PAUSE)
        return reply.code

    assert (
        propose(("a", (1, 1, 0), (2, 1, 0)), ("a", (2, 1, 0), (2, 2, 0)), ("b", (3, 0, 0), (4, 0, 0)))
        is Code.OK
    )
    first, second, third = plant.mirror.transfers
    assert propose(("a", (1, 1, 0), (1, 0, 0)), replaces=(first,)) is Code.STALE
    assert propose(("a", (2, 1, 0), (2, 0, 0)), replaces=(second, third + 1)) is Code.STALE
    assert propose(("a", (2, 1, 0), (2, 0, 0)), replaces=(second,)) is Code.OK
    assert [key for key, t in plant.mirror.transfers.items() if t.phase is Phase.PLANNED][:2] == [
        first,
        third,
    ]
    plant.act(Verb.RESUME)
    plant.run(10)
    assert (plant.stock["a"].at, plant.stock["b"].at) == ((2, 0, 0), (4, 0, 0))


def tea(name, at, received):
    return Container(name, at, items=(Item("tea", 1),), received=received)


@pytest.mark.parametrize("deep", [False, True])
def test_an_unload_by_sku_passes_over_containers_that_no_plan_can_fetch(deep):
    stock = [tea(name, (4 - age, 0, 0), 1.0 + age) for age, name in enumerate(("old", "middle", "new"))]
    ports = [{"name": "io", "kind": "both", "at": [0, 0, 0]}]
    plant = Plant(stock, size=[5, 1, 1], ports=ports, planning={"deep_lanes": deep}, segments=LANE)
    order = plant.end(plant.order("unload", sku="tea"))
    assert (order.state, plant.exits) == (OrderState.DONE, ["new"])


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("quantity", [1, 2, 3])
def test_a_shipment_takes_what_stands_in_front_in_a_lane(quantity, deep):
    stock = [tea(name, (4 - age, 0, 0), 1.0 + age) for age, name in enumerate(("old", "middle", "new"))]
    ports = [{"name": "io", "kind": "both", "at": [0, 0, 0]}]
    plant = Plant(stock, size=[5, 1, 1], ports=ports, planning={"deep_lanes": deep}, segments=LANE)
    order = plant.order("ship", lines=(Item("tea", quantity),))
    assert [visit.container for visit in plant.attend()] == ["new", "middle", "old"][:quantity]
    assert plant.get(order).lines[0].taken == quantity


def test_a_shipment_ends_short_if_the_rest_stays_behind_another_container():
    stock = [tea("old", (4, 0, 0), 1.0), Container("plug", (3, 0, 0)), tea("new", (2, 0, 0), 2.0)]
    plant = Plant(
        stock, size=[5, 1, 1], ports=[{"name": "io", "kind": "both", "at": [0, 0, 0]}], segments=LANE
    )
    order = plant.order("ship", lines=(Item("tea", 2),))
    assert [visit.container for visit in plant.attend()] == ["new"]
    assert (plant.get(order).state, plant.get(order).lines[0].short) == (OrderState.DONE, 1)


@pytest.mark.parametrize("deep", [False, True])
def test_a_put_away_takes_an_empty_container_if_those_with_its_goods_are_behind_it(deep):
    stock = [tea("old", (4, 0, 0), 1.0), tea("new", (3, 0, 0), 2.0), Container("empty", (2, 0, 0))]
    ports = [{"name": "io", "kind": "both", "at": [0, 0, 0]}]
    plant = Plant(stock, size=[5, 1, 1], ports=ports, planning={"deep_lanes": deep}, segments=LANE)
    plant.order("put", sku="tea", quantity=2)
    plant.attend()
    assert plant.goods["empty", "tea"] == 2


def test_an_unload_by_sku_fails_with_its_first_choice_if_no_container_can_come():
    stock = [tea("old", (4, 0, 0), 1.0), tea("new", (3, 0, 0), 2.0), Container("plug", (2, 0, 0))]
    plant = Plant(
        stock, size=[5, 1, 1], ports=[{"name": "io", "kind": "both", "at": [0, 0, 0]}], segments=LANE
    )
    order = plant.end(plant.order("unload", sku="tea"))
    assert (order.code, order.container) == (Code.IMPOSSIBLE, "old")


@pytest.mark.parametrize(
    ("op", "fields"),
    [
        ("unload", {"sku": "tea"}),
        ("ship", {"lines": (Item("tea", 1),)}),
        ("put", {"sku": "tea", "quantity": 1}),
    ],
)
def test_an_order_for_goods_turns_away_from_a_container_that_a_failed_cell_has_left_in_a_dead_end(op, fields):
    stock = [tea("old", (0, 0, 0), 1.0), Container("plug", (1, 0, 0)), tea("new", (0, 2, 0), 2.0)]
    plant = Plant(stock)
    for x in (1, 2, 3):
        plant.act(Verb.OUT_OF_SERVICE, at=(x, 1, 0))
    order = plant.order(op, **fields)
    assert {*(visit.container for visit in plant.attend()), *plant.exits} == {"new"}
    assert plant.get(order).state is OrderState.DONE and plant.goods["old", "tea"] == 1


def test_orders_that_come_one_by_one_form_a_backlog_that_is_not_surveyed_after_every_change(monkeypatch):
    plant = block(
        (9, 9, 1), [{"name": "out", "kind": "unload", "at": [0, 0, 0]}], 0.9, planning={"effort": 0.1}
    )
    revisions = []
    for number in range(42):
        plant.order("unload", f"c{number}")
        plant.run(0)
        revisions.append(plant.mirror.revision)
    assert revisions[-1] == revisions[10] + 1  # the burst has had the plan made anew, once
    assert len({transfer.order for transfer in plant.mirror.transfers.values()}) < 32
    looks, changes = [], []
    monkeypatch.setattr(dispatcher, "look_ahead", lambda *args: looks.append(1) or look_ahead(*args))
    plant.listeners.append(changes.append)
    plant.until(lambda: len(plant.exits) == 3)
    assert len(looks) < len(changes) / 2


def test_orders_that_are_planned_at_once_cost_one_look_each(monkeypatch):
    plant = block((6, 6, 1), [{"name": "out", "kind": "unload", "at": [0, 0, 0]}], 0.4)
    plant.run(1)
    looks = []
    monkeypatch.setattr(dispatcher, "look_ahead", lambda *args: looks.append(1) or look_ahead(*args))
    for number in range(5):
        plant.order("unload", f"c{number}")
        plant.run(1)
    plant.until(lambda: not plant.mirror.orders)
    assert len(plant.exits) == len(looks) == 5
