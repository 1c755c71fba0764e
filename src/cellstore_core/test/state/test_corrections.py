"""What is booked is what was shown, and a slip can be put right."""

import random

import pytest
from rigs import DESK, PORTS, shop

from cellstore_core.errors import Code
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Container, Item, NewTotal, OrderState
from cellstore_core.protocol.acts import Act, Verb


def shared_visit():
    plant = shop(Item("tea", 50, "L1"))
    plant.act(Verb.PAUSE)
    plant.ship("A", ("tea", 6), port="desk")
    plant.ship("B", ("tea", 4), port="desk")
    plant.act(Verb.RESUME)
    visit = plant.visit()
    assert [each.goods.quantity for each in visit.instructions] == [6, 4]
    return plant, visit


def lines(plant, cause):
    return [(line.order, line.change) for line in plant.ledger() if line.cause == cause]


@pytest.mark.parametrize("change", ["cancel", "amend"])
def test_a_task_that_has_changed_is_not_booked_unseen(change):
    plant, visit = shared_visit()
    if change == "cancel":
        plant.cancel("A")
    else:
        plant.act(Verb.AMEND, order="A", lines=(NewTotal("tea", 1),))
    plant.restart()
    for fields in ({}, {"task": visit.task, "taken": 4}, {"scan": "tea"}):
        assert plant.refusal(Verb.CONFIRM, **fields).code is Code.STALE
    plant.act(Verb.CONFIRM, task=plant.get(visit.id).task)
    assert plant.goods[("a", "tea")] == (46 if change == "cancel" else 45)


def test_a_confirmation_that_is_sent_again_does_not_book_the_next_shipment_s_like_task():
    plant = shop(Item("tea", 50))
    plant.ship("A", ("tea", 5), port="desk")
    first = plant.visit()
    plant.ship("B", ("tea", 5), port="desk")
    answer = plant.act(Verb.CONFIRM, order=first.id, task=first.task)
    assert plant.visit().id != first.id
    assert plant.act(Verb.CONFIRM, order=first.id, task=first.task) == answer
    assert plant.refusal(Verb.CONFIRM, port="desk", task=first.task).code is Code.STALE


def test_the_goods_of_a_cancelled_shipment_are_put_back():
    plant = shop(Item("tea", 5, "L1", expiry="2999-01-01"), Item("jam", 9), Item("oil", 9), [])
    plant.ship("S", ("tea", 5), ("jam", 2), ("oil", 1), port="desk")
    while (visit := plant.visit()).instructions[0].goods.sku != "oil" or sum(
        n.taken for n in plant.get("S").lines
    ) < 7:
        if visit.instructions[0].goods.sku == "oil":
            plant.act(Verb.CONFIRM, order=visit.id)
            plant.act(Verb.CORRECT, order=visit.id, taken=0)
        else:
            plant.act(Verb.CONFIRM, order=visit.id)
    plant.cancel("S")
    puts = plant.attend()
    assert {(each.put_back_for, each.port) for each in puts} == {("S", "desk")}
    assert plant.goods == {("d", "tea"): 5, ("b", "jam"): 9, ("c", "oil"): 9} and plant.is_balanced
    assert plant.stock["d"].items[0].expiry == "2999-01-01"


def test_goods_that_cannot_be_put_back_leave_a_failed_order():
    plant = shop(Item("tea", 5), Item("jam", 9))
    plant.ship("S", ("tea", 5), port="desk")
    plant.visit()
    plant.act(Verb.HOLD, sku="oil", ahead=True)
    plant.act(Verb.AMEND, order="S", lines=(NewTotal("jam", 1),))
    plant.act(Verb.CONFIRM, container="a")
    plant.cancel("S")
    assert (plant.get("S.back-1").state, plant.get("S.back-1").code) == (OrderState.FAILED, Code.NO_STOCK)


def test_what_a_correction_leaves_missing_is_picked_again():
    plant, visit = shared_visit()
    plant.attend()
    plant.act(Verb.CORRECT, order=visit.id, taken=5)
    assert "booked so already" in plant.act(Verb.CORRECT, order=visit.id, taken=5)
    assert lines(plant, "correction") == [("A", 1), ("B", 4)] and plant.goods[("a", "tea")] == 45
    plant.restart()
    assert {each.port for each in plant.attend()} == {"desk"}
    assert [(plant.get(key).code, plant.get(key).lines[0].taken) for key in "AB"] == [
        (Code.OK, 6),
        (Code.OK, 4),
    ]
    assert plant.goods[("a", "tea")] == 40 and plant.is_balanced
    assert plant.ask("ship", order_id="A", lines=(Item("tea", 6),), port="desk").repeated


def test_a_short_pick_that_was_none_calls_off_the_second_container():
    plant = shop(Item("tea", 20), Item("tea", 20))
    plant.ship("S", ("tea", 10))
    visit = plant.visit()
    plant.act(Verb.CONFIRM, taken=1)
    assert "more" in plant.refusal(Verb.CORRECT, order=visit.id, taken=11).message
    plant.act(Verb.CORRECT, order=visit.id, taken=10)
    plant.attend()
    assert plant.get("S").code is Code.OK and plant.goods == {("a", "tea"): 10, ("b", "tea"): 20}


def test_a_shipment_that_ended_short_is_no_longer_so():
    plant = shop(Item("tea", 20))
    plant.ship("S", ("tea", 10))
    visit = plant.visit()
    plant.act(Verb.CONFIRM, taken=1)
    assert plant.end("S").code is Code.SHORT
    plant.visit()
    plant.act(Verb.CONFIRM, sku="tea", counted=10)
    plant.act(Verb.CORRECT, order=visit.id, taken=10)
    # The count has seen the truth already.
    assert plant.goods == {("a", "tea"): 10} and plant.is_balanced
    ends = [entry["order"]["code"] for entry in plant.feed("order_ended") if entry["order"]["id"] == "S"]
    assert ends == ["short", "ok"] and lines(plant, "correction") == [("S", -9)]


@pytest.mark.parametrize(
    ("slip", "mend"), [({"taken": 21, "more": True}, {"taken": 12}), ({"counted": 0}, {"counted": 9})]
)
def test_a_slip_that_empties_the_record_keeps_the_container_in(slip, mend):
    plant = shop(Item("tea", 21))
    plant.ship("S", ("tea", 12))
    visit = plant.visit()
    plant.act(Verb.CONFIRM, **slip)
    plant.attend()
    plant.act(Verb.CORRECT, order=visit.id, **mend)
    assert plant.goods == {("a", "tea"): 9} and plant.get("S").lines[0].taken == 12 and plant.is_balanced


@pytest.mark.parametrize("gone", [False, True])
def test_a_container_that_was_not_empty_is_turned_back_or_named_as_gone(gone):
    plant = shop(Item("tea", 12), Item("tea", 12))
    plant.ship("S", ("tea", 12))
    visit = plant.visit()
    assert plant.operate(Act(Verb.CONFIRM)).message == "a is empty and leaves"
    if gone:
        plant.end(visit.id)
        plant.end(plant.order("load", "a", sku="tea", quantity=3))
    answer = plant.act(Verb.CORRECT, order=visit.id, taken=7)
    plant.attend()
    assert ("a has left since" in answer) is gone and plant.get("S").lines[0].taken == 12
    assert sum(plant.goods.values()) == (10 if gone else 12) and plant.is_balanced and plant.is_true


def test_put_aways_and_counts_are_corrected_and_nonsense_is_refused():
    plant = shop(Item("tea", 5))
    put, count = plant.order("put", sku="tea", quantity=12), plant.order("count", "a")
    assert plant.refusal(Verb.CORRECT, order=put, added=1).code is Code.NOT_NOW
    plant.visit()
    plant.act(Verb.CONFIRM, added=21)
    plant.act(Verb.CORRECT, order=put, added=12)
    assert plant.goods == {("a", "tea"): 17}
    plant.visit()
    plant.act(Verb.CONFIRM, counted=71)
    plant.act(Verb.CORRECT, order=count, counted=17)
    assert plant.goods == {("a", "tea"): 17} and plant.is_balanced
    assert "takes added or counted" in plant.refusal(Verb.CORRECT, order=put, taken=1).message
    assert "`count` it again" in plant.refusal(Verb.CORRECT, order=put, counted=1).message
    assert plant.refusal(Verb.CORRECT, order="nobody", taken=1).code is Code.UNKNOWN_ORDER
    assert "is no visit" in plant.refusal(Verb.CORRECT, order=plant.ship("S", ("tea", 1)), taken=1).message


@pytest.mark.parametrize("seed", range(12))
def test_slips_amendments_and_cancels_leave_every_piece_accounted_for(seed):
    draw, skus = random.Random(seed), ("tea", "jam")
    plant = shop(Item("tea", 300), Item("jam", 300), [Item("tea", 300), Item("jam", 300)])
    keys, confirmed = [], []
    for step in range(40):
        kind, key = draw.random(), draw.choice(keys or ["none"])
        if kind < 0.2:
            keys.append(
                plant.ship(f"S{step}", *((sku, draw.randint(1, 9)) for sku in draw.choices(skus, k=3)))
            )
        elif kind < 0.35:
            total = NewTotal(draw.choice(skus), draw.randint(0, 12))
            plant.operate(Act(Verb.AMEND, order=key, lines=(total,), port=draw.choice(["", "", "desk"])))
        elif kind < 0.5 and confirmed:
            visit, sku = draw.choice(confirmed)
            reply = plant.operate(Act(Verb.CORRECT, order=visit, sku=sku, taken=draw.randint(0, 9)))
            assert reply.code in (Code.OK, Code.INVALID) or "have been put back" in reply.message, reply
        elif kind < 0.55:
            plant.cancel(key)
        elif kind < 0.6:
            plant.restart()
        elif any(order.container for order in plant.state.snapshot().orders):
            plant.run(30)
            for visit in plant._waiting()[:1]:
                sku = next(each.goods.sku for each in visit.instructions if each.done is None)
                plant.act(Verb.CONFIRM, order=visit.id, sku=sku, task=visit.task)
                confirmed += [(visit.id, sku)] * visit.request.pick
    plant.attend()
    assert plant.is_balanced and plant.is_true
    shipped = sum(line.taken for o in map(plant.get, keys) if o.code is Code.OK for line in o.lines)
    assert plant.goods.total() + shipped == 1200
    for shipment in map(plant.get, keys):
        booked = -sum(line.change for line in plant.ledger(order=shipment.id))
        assert booked == sum(line.taken for line in shipment.lines)
        assert shipment.code in (Code.OK, Code.CANCELLED), shipment


def test_goods_that_a_hold_has_sent_back_from_the_port_are_picked_after_its_release():
    plant, _ = shared_visit()
    plant.act(Verb.HOLD, lot="L1")
    plant.act(Verb.CONFIRM, taken=0)
    plant.run(60)
    plant.act(Verb.RELEASE, lot="L1")
    plant.attend()
    assert [plant.get(key).code for key in "AB"] == [Code.OK, Code.OK]


def picked_of_an_open_shipment(**figures):
    plant = shop(Item("tea", 50, "L1", expiry="2999-01-01"), Item("jam", 9))
    plant.ship("S", ("tea", 10), port="desk")
    visit = plant.visit()
    plant.act(Verb.AMEND, order="S", lines=(NewTotal("jam", 1),))
    plant.act(Verb.CONFIRM, order=visit.id, **figures)
    return plant, visit.id


@pytest.mark.parametrize(("booked", "right"), [(10, 4), (10, 0), (4, 10)])
def test_the_put_backs_of_a_cancelled_shipment_follow_a_correction(booked, right):
    plant, visit = picked_of_an_open_shipment(taken=booked)
    plant.cancel("S")
    plant.act(Verb.CORRECT, order=visit, taken=right)
    assert sum(each.request.quantity for each in plant.attend() if each.put_back_for) == right
    assert plant.goods["a", "tea"] == 50 and plant.is_balanced


def test_a_pick_is_not_corrected_to_less_than_was_put_back():
    plant, visit = picked_of_an_open_shipment()
    plant.cancel("S")
    plant.attend()
    assert "put back by S.back-1" in plant.refusal(Verb.CORRECT, order=visit, taken=4).message
    plant.act(Verb.CORRECT, order="S.back-1", added=4)
    plant.act(Verb.CORRECT, order=visit, taken=4)
    assert plant.goods["a", "tea"] == 50


def test_a_correction_books_a_lot_with_the_date_that_it_now_has():
    plant, visit = picked_of_an_open_shipment()
    plant.attend()
    plant.act(Verb.SET_EXPIRY, sku="tea", lot="L1", expiry="2001-06-01")
    plant.act(Verb.CORRECT, order=visit, taken=12, more=True)
    plant.act(Verb.CORRECT, order=visit, taken=8)
    plant.attend()
    assert plant.stock["a"].items == (Item("tea", 42, "L1", expiry="2001-06-01"),)
    assert plant.get("S").code is Code.SHORT


@pytest.mark.parametrize(
    ("slip", "mend"),
    [
        ({"taken": 1}, {"taken": 0}),
        ({"taken": 1}, {"taken": 7}),
        ({"taken": 0, "counted": 5}, {"counted": 50}),
    ],
)
def test_a_container_that_was_short_by_a_slip_is_asked_again(slip, mend):
    plant = shop(Item("tea", 50))
    plant.ship("S", ("tea", 10), port="desk")
    visit = plant.visit()
    plant.act(Verb.CONFIRM, **slip)
    plant.act(Verb.CORRECT, order=visit.id, **mend)
    plant.attend()
    assert plant.get("S").code is Code.OK and plant.goods == {("a", "tea"): 40}


@pytest.mark.parametrize("right", [30, 40])
def test_the_rest_of_a_put_away_follows_a_correction(right):
    plant = shop(Item("tea", 5), [])
    put = plant.order("put", sku="tea", quantity=40, port="desk")
    plant.visit()
    plant.act(Verb.CONFIRM, added=3, full=True)
    plant.act(Verb.CORRECT, order=put, added=right)
    plant.attend()
    assert plant.goods.total() == 45


def test_returns_that_a_correction_adds_are_held():
    plant = shop(Item("tea", 62), [])
    put = plant.order("put", sku="tea", quantity=2, returned=True, port="desk")
    plant.visit()
    plant.act(Verb.CONFIRM, added=0)
    plant.act(Verb.CORRECT, order=put, added=2)
    assert plant.goods["b", "tea"] == 2 and plant.stock["b"].hold and not plant.stock["a"].hold


def test_a_correction_leaves_another_container_of_the_same_id_alone():
    plant = shop(Item("tea", 12))
    plant.ship("S", ("tea", 12), port="desk")
    (visit,) = plant.attend()
    plant.act(Verb.REGISTER, containers=(Container("a", (1, 0, 0), items=(Item("jam", 3),)),))
    plant.restart()
    plant.act(Verb.CORRECT, order=visit.id, taken=7)
    assert plant.goods == {("a", "jam"): 3} and plant.is_balanced


def test_a_container_that_is_turned_back_as_it_leaves_comes_in_again_once():
    plant = shop(Item("tea", 12))
    plant.ship("S", ("tea", 12), port="desk")
    visit = plant.visit()
    plant.act(Verb.CONFIRM)
    plant.act(Verb.CORRECT, order=visit.id, taken=7)
    plant.attend()
    assert plant.get("S").code is Code.OK and plant.is_true
    assert "withdrawn" not in {entry.event for entry in plant.state.history()}


@pytest.mark.parametrize("ports", [DESK[2:], PORTS, PORTS[1:]], ids=["two-way", "in and out", "only out"])
@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("verb", [Verb.CORRECT, Verb.HOLD])
def test_a_container_that_is_called_back_while_it_leaves_is_stored_again(ports, by_hand, verb):
    segment = {"name": "all", "from": [0, 0, 0], "to": [4, 2, 0], "options": {"manual_ports": by_hand}}
    plant = shop(Item("tea", 2), ports=ports, segments=[segment])
    plant.ship("S", ("tea", 2))
    visit = plant.visit()
    plant.delays = lambda: [0.005]  # so that the planner sees the exit still under way
    plant.act(Verb.CONFIRM)
    plant.run(0.1)
    assert [each.kind for each in plant.state.snapshot().transfers] == ["exit"]
    plant.act(verb, **({"order": visit.id, "taken": 1} if verb is Verb.CORRECT else {"container": "a"}))
    assert plant.end(visit.id).code is Code.OK
    assert plant.exits == [] and plant.is_true


def test_a_shipment_whose_only_free_container_was_short_waits_for_the_held_one():
    plant = shop(Item("tea", 20, "L1"), Item("tea", 15, "L2"))
    plant.act(Verb.HOLD, lot="L1")
    plant.ship("S", ("tea", 2))
    plant.visit()
    plant.act(Verb.CONFIRM, taken=0)
    assert plant.get("S").is_open
    plant.act(Verb.RELEASE, lot="L1")
    plant.attend()
    assert plant.get("S").code is Code.OK


@pytest.mark.parametrize(
    ("totals", "result"),
    [
        ([("tea", 0, "L1"), ("tea", 10)], {"": 10}),
        ([("tea", 4), ("tea", 3, "L2")], {"L1": 4, "L2": 3}),
        ([("tea", 0), ("tea", 3, "L2")], {"L2": 3}),
    ],
)
def test_a_bare_sku_means_the_lines_that_no_other_total_names_however_often_it_is_sent(totals, result):
    plant = shop(Item("tea", 50, "L1"), Item("tea", 50, "L2"))
    plant.act(Verb.PAUSE)
    plant.ship("S", ("tea", 10, "L1"))
    for _ in range(2):
        plant.act(Verb.AMEND, order="S", lines=tuple(NewTotal(*total) for total in totals))
        assert {line.lot: line.quantity for line in plant.get("S").request.lines if line.quantity} == result


def test_a_code_confirms_no_article_that_only_resembles_it():
    plant = shop(Item("90214Z", 5), Item("1234567", 5))
    ink = Article("ink", barcodes=("1234567",))
    assert "1234567's and ink's" in plant.refusal(Verb.IMPORT_ARTICLES, articles=(ink,)).message
    plant.ship("S", ("90214Z", 1), port="desk")
    plant.visit()
    assert "wrong scan" in plant.refusal(Verb.CONFIRM, scan="90214W").message
    plant.act(Verb.CONFIRM, scan="90214z")


def test_a_scan_at_a_put_back_gives_the_goods_no_lot():
    plant, code = shop(Item("pen", 5), Item("jam", 5)), "010400638133393110L7"
    plant.act(Verb.IMPORT_ARTICLES, articles=(Article("pen", barcodes=("4006381333931",)),))
    plant.ship("S", ("pen", 2), port="desk")
    plant.visit()
    plant.act(Verb.AMEND, order="S", lines=(NewTotal("jam", 1),))
    plant.act(Verb.CONFIRM, scan=code)
    plant.cancel("S")
    plant.visit()
    plant.act(Verb.CONFIRM, scan=code)
    assert plant.stock["a"].items == (Item("pen", 5),)
