"""Shipments, put-away, counts and the stock ledger."""

from collections import Counter

import pytest
from rigs import PORTS, Plant

from cellstore_core.errors import Code
from cellstore_core.orders.model import Container, Item, Line, OrderState, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.reasons import Why
from cellstore_core.record import selection
from cellstore_core.record.documents import order_document

DESK = [PORTS[0], PORTS[1] | {"kind": "both"}]
CELLS = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (3, 0, 0), (0, 2, 0), (1, 2, 0), (2, 2, 0)]


def stocked(*contents, **keys):
    """Containers a, b, c and so on, the oldest first."""
    stock = [
        Container("abcdefg"[n], CELLS[n], items=tuple(Item(*item) for item in items), received=n + 1)
        for n, items in enumerate(contents)
    ]
    return Plant(stock, **{"ports": DESK} | keys)


def ship(plant, key, *lines, **fields):
    return plant.ask("ship", order_id=key, lines=tuple(Item(*line) for line in lines), **fields)


def asks(visit):
    return [(i.order, i.goods.sku, i.goods.quantity) for i in visit.instructions if i.done is None]


def refusal(plant, **fields):
    before = plant.state.snapshot(ended=100), plant.ledger()
    reply = plant.operate(Act(Verb.CONFIRM, **fields))
    assert reply.code is not Code.OK and (plant.state.snapshot(ended=100), plant.ledger()) == before
    return reply.message


def test_each_line_is_served_from_as_many_containers_as_it_needs():
    plant = stocked([("tea", 50)], [("tea", 50)], [("tea", 25), ("jam", 4)], [("tea", 9)])
    assert ship(plant, "S", ("tea", 110), ("jam", 3), by="ann").code is Code.OK
    visits = plant.attend()
    assert {visit.container: asks(visit) for visit in visits} == {
        "a": [("S", "tea", 50)],
        "b": [("S", "tea", 50)],
        "c": [("S", "tea", 10), ("S", "jam", 3)],
    }
    assert len(visits) == 3 and {visit.request.by for visit in visits} == {"ann"}
    assert plant.get("S").state is OrderState.DONE
    assert plant.get("S").lines == (Line("tea", 110, 110, 0), Line("jam", 3, 3, 0))
    assert plant.goods == {("c", "tea"): 15, ("c", "jam"): 1, ("d", "tea"): 9} and plant.is_true


def test_a_pick_of_more_than_any_container_holds_is_served_from_several():
    plant = stocked([("tea", 50)], [("tea", 50)], [("tea", 25)])
    assert plant.ask("unload", sku="tea", quantity=126, pick=True).code is Code.NO_STOCK
    order = plant.order("unload", sku="tea", quantity=100, pick=True)
    assert len(plant.attend()) == 2 and plant.get(order).lines == (Line("tea", 100, 100, 0),)


@pytest.mark.parametrize(("issue", "taken"), [("fifo", "ab"), ("lifo", "bc"), ("expiry", "ac")])
def test_lines_follow_the_issue_rule(issue, taken):
    plant = stocked(*([("tea", 5, "", "", day)] for day in ("2091-01-01", "2093-01-01", "2092-01-01")))
    ship(plant, "S", ("tea", 10), issue=issue)
    assert sorted(visit.container for visit in plant.attend()) == list(taken)


def test_stock_is_reserved_at_acceptance_and_a_shipment_is_refused_whole():
    plant = stocked([("tea", 5)], [("jam", 5)])
    assert ship(plant, "S", ("tea", 4)).code is Code.OK
    before = plant.state.snapshot(ended=9)
    reply = ship(plant, "T", ("jam", 1), ("tea", 2))
    assert (reply.code, reply.message) == (Code.NO_STOCK, "line 2: only 1 of tea are free, not 2")
    assert ship(plant, "T", ("jam", 3), ("jam", 3)).code is Code.NO_STOCK
    assert plant.ask("unload", sku="tea").code is Code.NO_STOCK
    assert plant.ask("unload", sku="tea", quantity=2, pick=True).code is Code.NO_STOCK
    assert plant.state.snapshot(ended=9) == before
    assert ship(plant, "T", ("jam", 1), ("tea", 2), ("rice", 1), partial=True).code is Code.OK
    plant.attend()
    assert plant.get("T").lines == (Line("jam", 1, 1, 0), Line("tea", 2, 1, 1), Line("rice", 1, 0, 1))


def test_a_line_for_any_lot_leaves_the_lot_that_another_line_names():
    plant = stocked([("tea", 5, "L1")], [("tea", 5, "L2")])
    assert ship(plant, "S", ("tea", 5), ("tea", 5, "L1")).code is Code.OK


def test_a_shipment_takes_goods_whose_load_is_only_accepted():
    plant = stocked()
    plant.order("load", "new", sku="tea", quantity=5)
    ship(plant, "S", ("tea", 2))
    plant.attend()
    assert plant.goods == {("new", "tea"): 3}


def test_a_short_pick_is_picked_again_elsewhere_and_the_rest_is_short():
    plant = stocked([("tea", 9)], [("tea", 2)])
    ship(plant, "S", ("tea", 5))
    assert plant.visit().container == "a"
    plant.act(Verb.CONFIRM, taken=2)
    assert sorted(asks(visit) for visit in plant.attend()) == [
        [("S", "tea", 2)],
        [("S.visit-1.count-1", "tea", 7)],
    ]
    assert plant.get("S").lines == (Line("tea", 5, 4, 1),) and plant.goods == {("a", "tea"): 7}


def test_a_count_beside_a_short_pick_is_booked_apart_and_moves_other_shipments_on():
    plant = stocked([("tea", 9)], [("tea", 9)])
    ship(plant, "S", ("tea", 5))
    plant.visit()
    ship(plant, "T", ("tea", 4))
    plant.act(Verb.CONFIRM, taken=2, counted=1, by="bo")
    booked = [(m.change, m.cause, m.order, m.by) for m in plant.ledger(container="a")[1:]]
    assert booked == [(-2, "pick", "S", "bo"), (-6, "count", "S", "bo")]
    plant.attend()
    assert [plant.get(key).lines[0].short for key in "ST"] == [0, 0] and plant.goods == {("b", "tea"): 3}


def test_one_visit_serves_the_shipments_at_its_port_and_the_urgent_one_first():
    plant = stocked([("tea", 9)], [("tea", 9)])
    ship(plant, "S", ("tea", 3))
    ship(plant, "T", ("tea", 4), priority=2, due=plant.wall() + 60)
    visit = plant.visit()
    assert asks(visit) == [("T", "tea", 4), ("S", "tea", 3)] and visit.priority == 2
    assert order_document(visit)["quantity"] == 7
    plant.act(Verb.CONFIRM, taken=5)
    assert plant.get("T").state is OrderState.DONE
    assert [(each.container, asks(each)) for each in plant.attend()] == [
        ("a", [("S.visit-1.count-1", "tea", 4)]),
        ("b", [("S", "tea", 2)]),
    ]


def test_a_visit_that_is_at_its_port_asks_for_no_more_but_hands_its_container_on():
    plant = stocked([("tea", 9)])
    ship(plant, "S", ("tea", 3))
    first = plant.visit()
    ship(plant, "T", ("tea", 4))
    assert asks(plant.get(first.id)) == [("S", "tea", 3)]
    moves = len(plant.state.history())
    assert "stays" in plant.act(Verb.CONFIRM, order=first.id)
    assert asks(plant.visit()) == [("T", "tea", 4)] and len(plant.state.history()) == moves


def test_a_shipment_stays_at_one_port_and_the_next_takes_another():
    ports = [
        *DESK,
        {"name": "side", "kind": "both", "at": [4, 2, 0]},
        {"name": "far", "kind": "unload", "at": [4, 0, 0]},
    ]
    plant = stocked([("tea", 1)], [("tea", 1)], [("jam", 1)], [("jam", 1)], ports=ports)
    ship(plant, "S", ("tea", 2))
    ship(plant, "T", ("jam", 2))
    assert {(visit.part_of, visit.port) for visit in plant.attend()} == {("S", "out"), ("T", "side")}


def test_a_visit_for_several_skus_is_confirmed_whole_or_one_by_one():
    plant = stocked([("tea", 9), ("jam", 9)])
    ship(plant, "S", ("tea", 3), ("jam", 2))
    plant.visit()
    assert "name the sku" in refusal(plant, taken=1)
    assert plant.act(Verb.CONFIRM, sku="jam", taken=1) == "a stays for tea"
    assert "nothing left to do for jam" in refusal(plant, sku="jam")
    plant.act(Verb.CONFIRM)
    assert plant.get("S").lines == (Line("tea", 3, 3, 0), Line("jam", 2, 1, 1))


def test_cancelling_frees_what_is_reserved_and_has_what_was_taken_put_back():
    plant = stocked([("tea", 2)], [("tea", 9)])
    ship(plant, "S", ("tea", 5))
    ship(plant, "T", ("tea", 1))
    plant.act(Verb.CONFIRM, order=(first := plant.visit()).id)
    assert plant.cancel("S").order.state is OrderState.CANCELLED
    taken = 2 if first.container == "a" else 3
    assert plant.get("S").lines == (Line("tea", 5, taken, 5 - taken),)
    assert ship(plant, "U", ("tea", 10 - taken)).code is Code.OK
    plant.attend()
    assert sum(plant.goods.values()) == taken and plant.get("T").lines[0].taken == 1
    assert plant.get("S.back-1").state is OrderState.DONE


def test_a_cancelled_shipments_container_goes_back_from_its_port():
    plant = stocked([("tea", 9)])
    ship(plant, "S", ("tea", 5))
    visit = plant.visit()
    plant.cancel("S")
    assert plant.end(visit.id).state is OrderState.CANCELLED and plant.goods == {("a", "tea"): 9}


@pytest.mark.parametrize("mishap", ["write_off", "hold", "cancel", "out_of_service"])
def test_a_shipment_turns_to_other_stock_when_its_container_cannot_come(mishap):
    plant = stocked([("tea", 5)], [], [("tea", 5)])
    plant.act(Verb.PAUSE)
    ship(plant, "S", ("tea", 5))
    if mishap == "cancel":
        plant.cancel("S.visit-1")
    else:
        plant.act(Verb(mishap), **{"at": CELLS[0]} if mishap == "out_of_service" else {"container": "a"})
    plant.act(Verb.RESUME)
    assert [visit.container for visit in plant.attend()] == ["c"] and plant.get("S").lines[0].taken == 5


def test_a_shipment_waits_for_a_blocked_container_that_nothing_can_replace():
    plant = stocked([("tea", 5)], [], [("tea", 2)])
    plant.act(Verb.OUT_OF_SERVICE, at=CELLS[0])
    ship(plant, "S", ("tea", 5))
    plant.run(60)
    assert not plant.get("S").slots
    assert plant.get("S").why == Why.GOODS_CUT_OFF(sku="tea", container="a")
    plant.act(Verb.IN_SERVICE, at=CELLS[0])
    assert [asks(visit) for visit in plant.attend()] == [[("S", "tea", 5)]]


def test_a_shipment_whose_port_is_removed_fails_and_frees_its_stock():
    plant = stocked(
        [("tea", 5)], [("tea", 5)], ports=[*DESK, {"name": "side", "kind": "both", "at": [4, 2, 0]}]
    )
    ship(plant, "S", ("tea", 5), port="side")
    plant.act(Verb.REMOVE_PORT, port="side")
    assert plant.get("S").code is Code.WRONG_PORT and ship(plant, "T", ("tea", 10)).code is Code.OK


def test_everything_is_safe_to_send_twice_and_outlasts_a_restart():
    plant = stocked([("tea", 5), ("jam", 5)])
    ship(plant, "S", ("tea", 2), ("jam", 2), by="ann")
    visit = plant.visit()
    for _ in range(2):
        plant.restart()
        assert ship(plant, "S", ("tea", 2), ("jam", 2), by="bo").repeated
        assert plant.act(Verb.CONFIRM, order=visit.id, sku="tea") == "a stays for jam"
    assert plant.act(Verb.CONFIRM, order=visit.id) == plant.act(Verb.CONFIRM, order=visit.id)
    assert plant.operate(Act(Verb.CONFIRM, order=visit.id, taken=1)).code is Code.NOT_NOW
    assert ship(plant, "S", ("tea", 3)).code is Code.ORDER_ID_CONFLICT
    assert plant.goods == {("a", "tea"): 3, ("a", "jam"): 3}


def test_a_key_that_is_sent_again_with_other_contents_is_refused():
    plant = stocked()
    assert plant.act(Verb.RESUME, key="k1") == plant.act(Verb.RESUME, key="k1", by="other")
    assert plant.operate(Act(Verb.PAUSE, key="k1")).code is Code.ORDER_ID_CONFLICT
    assert "stopped" in plant.act(Verb.STOP, key="k1") and plant.state.condition.mode == "stopped"


def test_a_stop_with_a_known_key_is_done_again_only_if_it_has_been_undone():
    plant = stocked()
    for _ in range(2):
        plant.act(Verb.RESUME)
        assert plant.act(Verb.STOP, key="button") == plant.act(Verb.STOP, key="button")
        assert plant.state.condition.mode == "stopped"
    assert [entry.event for entry in plant.state.history(events=True)].count("stop") == 2


def test_a_resume_that_comes_again_undoes_no_stop():
    plant = stocked()
    plant.act(Verb.RESUME, key="k1")
    plant.act(Verb.STOP)
    plant.act(Verb.RESUME, key="k1")
    assert plant.state.condition.mode == "stopped"


def test_a_pick_records_what_was_taken_and_refuses_more_unless_it_is_meant():
    plant = stocked([("tea", 20), ("jam", 5)])
    order = plant.order("unload", sku="tea", quantity=5, pick=True)
    plant.visit()
    assert "asks for 5" in refusal(plant, taken=6) and "asks for 0" in refusal(plant, sku="jam", taken=1)
    assert "has 20" in refusal(plant, taken=21, more=True) and "not added" in refusal(plant, added=1)
    plant.act(Verb.CONFIRM, taken=2)
    done = order_document(plant.end(order))
    assert (done["quantity"], done["taken"], done["stage"], done["lines"][0]["short"]) == (5, 2, "start", 3)
    assert done["code"] == "short" and [visit.op for visit in plant.attend()] == ["count"]
    plant.order("unload", sku="tea", quantity=5, pick=True)
    plant.visit()
    plant.act(Verb.CONFIRM, taken=6, more=True)
    assert plant.goods["a", "tea"] == 12


def test_goods_go_to_a_container_with_their_sku_or_else_to_an_empty_one():
    plant = stocked([("tea", 5, "L1")], [("tea", 1, "L2")], [], [])
    puts = [("tea", "L1"), ("tea", "L3"), ("jam", ""), ("rice", ""), ("jam", "")]
    orders = [plant.ask("put", sku=sku, quantity=4, lot=lot).order for sku, lot in puts]
    assert [order.container for order in orders] == list("abdcd")
    assert plant.ask("put", sku="oil", quantity=1).code is Code.NO_STOCK
    plant.attend()
    assert plant.stock["a"].items == (Item("tea", 9, "L1"),) and plant.stock["d"].items == (Item("jam", 8),)
    assert plant.stock["b"].items == (Item("tea", 1, "L2"), Item("tea", 4, "L3"))
    assert plant.stock["d"].received > plant.stock["a"].received  # its goods are the newest


def test_a_put_books_what_was_really_added():
    plant = stocked([("tea", 5)])
    plant.order("put", "a", sku="jam", quantity=4, expiry="2091-01-01")
    plant.visit()
    assert "not taken" in refusal(plant, taken=1)
    plant.act(Verb.CONFIRM, added=3, mass=9.0)
    assert (plant.stock["a"].items[1], plant.stock["a"].mass) == (Item("jam", 3, expiry="2091-01-01"), 9)


@pytest.mark.parametrize(
    ("keep", "put", "stays"), [(False, False, False), (True, False, True), (False, True, True)]
)
def test_an_emptied_container_stays_if_the_site_keeps_them_or_goods_are_coming(keep, put, stays):
    plant = stocked([("tea", 5)], operation={"keep_empty": keep})
    ship(plant, "S", ("tea", 5))
    if put:
        plant.order("put", sku="tea", quantity=1)
    plant.attend()
    assert ("a" in plant.stock) == stays and plant.is_true


def test_a_count_goes_back_after_its_last_item():
    plant = stocked([("tea", 5, "L1"), ("tea", 5, "L2"), ("jam", 3)])
    order = plant.order("count", "a")
    plant.visit()
    assert "name the sku" in refusal(plant, counted=1)
    plant.act(Verb.CONFIRM, sku="tea", lot="L2", counted=0)
    plant.act(Verb.CONFIRM, sku="tea", lot="L2", counted=4)  # counted again
    plant.act(Verb.CONFIRM, sku="oil", counted=2)  # not on record
    plant.restart()
    plant.act(Verb.CONFIRM, sku="jam", counted=3)
    assert plant.get(order).stage is Stage.AT_PORT and not plant.stock["a"].counted
    plant.act(Verb.CONFIRM, sku="tea", lot="L1", counted=6)
    assert plant.end(order).state is OrderState.DONE and plant.stock["a"].counted
    counts = [(m.sku, m.lot, m.change) for m in plant.ledger() if m.cause == "count"]
    assert counts == [("tea", "L2", -5), ("tea", "L2", 4), ("oil", "", 2), ("tea", "L1", 1)]


def test_counts_by_sku_and_by_age():
    plant = stocked([("tea", 5), ("jam", 1)], [("jam", 3)], [("tea", 1)], [])
    by_sku = plant.order("count", sku="tea")
    assert {visit.container: len(asks(visit)) for visit in plant.attend()} == {"a": 1, "c": 1}
    assert plant.get(by_sku).state is OrderState.DONE
    plant.order("count", "b")
    plant.attend()
    plant.order("count", older_than=1, max_containers=2)
    assert sorted(visit.container for visit in plant.attend()) == ["a", "c"]
    plant.order("count", older_than=1)
    assert [visit.container for visit in plant.attend()] == ["d"]
    assert plant.ask("count", older_than=1).order.state is OrderState.DONE


def test_a_count_yields_to_other_orders_unless_one_waits_behind_it():
    plant = stocked([("tea", 5)], [("jam", 5)], [("oil", 5)], [("rice", 5)], motion={"max_parallel": 1})
    plant.act(Verb.PAUSE)
    counts = [plant.order("count", name) for name in "db"]
    ship(plant, "S", ("tea", 1), ("jam", 1))
    assert [plant.get(count).priority for count in counts] == [-10, 0]
    plant.act(Verb.RESUME)
    assert plant.attend()[-1].container == "d"


def test_the_ledger_adds_up_to_the_stock_and_says_where_a_lot_went():
    plant = stocked([("tea", 5, "L7")], [("tea", 5, "L7"), ("jam", 2)], [("tea", 3, "L8")])
    plant.order("load", "n", sku="tea", quantity=4, lot="L7", order_id="in", by="cy")
    ship(plant, "S", ("tea", 2))
    plant.attend(by="bo")
    plant.end(plant.order("unload", "b", order_id="out", by="di"))
    plant.act(Verb.WRITE_OFF, container="n", by="ed")
    went = [(m.container, m.change, m.cause, m.order, m.by) for m in plant.ledger(lot="L7")]
    assert sorted(went) == [
        ("a", -2, "pick", "S", "bo"),
        ("a", 5, "register", "", ""),
        ("b", -5, "unload", "out", "di"),
        ("b", 5, "register", "", ""),
        ("n", -4, "write_off", "", "ed"),
        ("n", 4, "load", "in", "cy"),
    ]
    sums = Counter()
    for movement in plant.ledger():
        sums[movement.container, movement.sku] += movement.change
    assert {key: total for key, total in sums.items() if total} == plant.goods


def test_a_container_that_is_counted_as_empty_goes_back():
    plant = stocked([("tea", 5)])
    order = plant.order("count", "a")
    plant.visit()
    plant.act(Verb.CONFIRM, sku="tea", counted=0)
    assert plant.end(order).state is OrderState.DONE and plant.stock["a"].items == ()


def test_an_emptied_container_that_is_leaving_takes_no_more_orders():
    plant = stocked([("tea", 5)], [])
    ship(plant, "S", ("tea", 5))
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    assert plant.ask("put", "a", sku="jam", quantity=1).code is Code.UNKNOWN_CONTAINER
    put, load = plant.order("put", sku="jam", quantity=1), plant.order("load", "a", sku="oil")
    assert plant.get(put).container == "b"
    plant.restart()
    plant.attend()
    assert plant.get(load).state is OrderState.DONE and plant.goods == {("a", "oil"): 1, ("b", "jam"): 1}


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ({"counted": 7}, (2, 5)),
        ({"counted": 4, "lot": "L1"}, (4, 5)),
        ({"counted": 1, "lot": "L1"}, (1, 5)),
    ],
)
def test_what_is_counted_beside_a_shipments_pick_is_all_of_the_sku_unless_a_lot_is_named(fields, left):
    plant = stocked([("tea", 5, "L1"), ("tea", 5, "L2")])
    ship(plant, "S", ("tea", 3))
    plant.visit()
    plant.act(Verb.CONFIRM, taken=3, **fields)
    assert tuple(item.quantity for item in plant.stock["a"].items) == left


def test_what_is_counted_beside_a_put_away_is_all_of_the_sku_unless_a_lot_is_named():
    plant = stocked([("tea", 5, "L1")])
    plant.order("put", sku="tea", quantity=3, lot="L2")
    plant.visit()
    plant.act(Verb.CONFIRM, counted=8)
    assert plant.stock["a"].items == (Item("tea", 5, "L1"), Item("tea", 3, "L2"))


@pytest.mark.parametrize("lot", ["", "L1"])
def test_the_stock_of_a_sku_is_ranked_once_for_all_the_lines_of_a_shipment(monkeypatch, lot):
    plant, ranked = stocked(*[[("tea", 50, "L1")]] * 7), []
    monkeypatch.setattr(selection.AvailableStock, "_rank", lambda _, c, layer: ranked.append(c) or c.received)
    assert ship(plant, "S", *[("tea", 3, lot)] * 100).code is Code.OK
    assert len(ranked) == 7
