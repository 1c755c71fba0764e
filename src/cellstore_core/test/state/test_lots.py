"""A lot's date and holds belong to the lot, and nobody guesses which lot a person has handled."""

import random

import pytest
from rigs import IN, Plant

from cellstore_core.errors import Code
from cellstore_core.orders.ages import ages
from cellstore_core.orders.goods import StockKey
from cellstore_core.orders.model import Arrival, Container, Item, OrderState
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.simulation.rig import EPOCH

DESK = [{"name": "desk", "kind": "both", "at": list(IN)}]
MIXED = (Item("tea", 2, "BAD"), Item("tea", 50, "GOOD"))
PAST, SOON, LATE = "2020-01-01", "2024-01-01", "2030-01-01"  # the rig's day is 14 November 2023


def stocked(*contents, **keys):
    stock = [
        Container("abcde"[n], (n, 0, 0), items=items, received=n + 1) for n, items in enumerate(contents)
    ]
    return Plant(stock, ports=DESK, **keys)


def at_port(plant, op, container="", **fields):
    order = plant.order(op, container, **fields)
    plant.visit()
    return order


def confirm(plant, **fields):
    return plant.operate(Act(Verb.CONFIRM, **fields))


def lots(plant, name="a"):
    return {item.lot: item.quantity for item in plant.stock[name].items}


def picked(plant):
    return [(m.container, m.lot, -m.change) for m in plant.ledger() if m.cause == "pick"]


@pytest.mark.parametrize("counted", [1, 50, 51, 53])
def test_a_count_that_differs_has_to_name_its_lot(counted):
    plant = stocked(MIXED)
    plant.act(Verb.HOLD, lot="BAD")
    at_port(plant, "count", "a")
    refusal = confirm(plant, sku="tea", counted=counted)
    assert refusal.code is Code.INVALID and "Name the lot" in refusal.message and "BAD" in refusal.message
    plant.act(Verb.CONFIRM, sku="tea", lot="GOOD", counted=48)
    plant.attend()
    assert lots(plant) == {"BAD": 2, "GOOD": 48} and plant.stock["a"].hold


@pytest.mark.parametrize(("counted", "left"), [(52, {"BAD": 2, "GOOD": 50}), (0, {})])
def test_a_count_that_leaves_no_doubt_needs_no_lot(counted, left):
    plant = stocked(MIXED)
    at_port(plant, "count", "a")
    plant.act(Verb.CONFIRM, sku="tea", counted=counted)
    assert lots(plant) == left


@pytest.mark.parametrize(
    ("op", "fields", "figures"),
    [
        ("ship", {"lines": (Item("tea", 5),)}, {"taken": 4}),
        ("ship", {"lines": (Item("tea", 5),)}, {"taken": 6, "more": True}),
        ("ship", {"lines": (Item("tea", 5, "GOOD"),)}, {"counted": 45}),
        ("unload", {"sku": "tea", "quantity": 5, "pick": True}, {"taken": 4}),
        ("unload", {"container": "a", "pick": True}, {"taken": 4}),
        ("unload", {"container": "a", "pick": True}, {"counted": 4}),
        ("put", {"sku": "tea", "quantity": 5, "lot": "NEW"}, {"counted": 55}),
    ],
)
def test_no_figure_is_spread_over_lots(op, fields, figures):
    plant = stocked(MIXED)
    at_port(plant, op, **fields)
    assert "Name the lot" in confirm(plant, **figures).message
    assert lots(plant) == {"BAD": 2, "GOOD": 50}


def test_pieces_with_no_lot_and_other_dates_can_be_named():
    plant = stocked((Item("tea", 5), Item("tea", 5, expiry=LATE), Item("tea", 5, "L1", expiry=SOON)))
    at_port(plant, "count", "a")
    assert "`exact`" in confirm(plant, sku="tea", counted=3).message
    plant.act(Verb.CONFIRM, sku="tea", exact=True, counted=1)
    plant.act(Verb.CONFIRM, sku="tea", expiry=LATE, counted=2)
    plant.act(Verb.CONFIRM, sku="tea", lot="L1", exact=True, counted=3)
    assert [item.quantity for item in plant.stock["a"].items] == [1, 2, 3]


def test_a_pick_names_the_lots_that_it_books():
    plant = stocked((Item("tea", 50, "OLD", expiry=LATE), Item("tea", 2, "NEW", expiry=SOON)))
    order = at_port(plant, "unload", sku="tea", quantity=5, pick=True)
    assert [(i.goods.lot, i.goods.quantity) for i in plant.get(order).instructions] == [
        ("NEW", 2),
        ("OLD", 3),
    ]
    for _ in range(2):
        plant.act(Verb.CONFIRM, order=order, lot="NEW")
    plant.attend()
    assert picked(plant) == [("a", "NEW", 2), ("a", "OLD", 3)] and plant.get(order).lines[0].taken == 5


@pytest.mark.parametrize("fields", [{"quantity": 2}, {"quantity": 5}, {}])
def test_a_pick_books_the_lot_that_the_person_says(fields):
    plant = stocked(MIXED)
    order = at_port(plant, "unload", "a", sku="tea", pick=True, **fields)
    plant.act(Verb.CONFIRM, lot="GOOD", taken=(taken := fields.get("quantity", 7)))
    assert plant.end(order).state is OrderState.DONE and picked(plant) == [("a", "GOOD", taken)]


def test_found_pieces_are_asked_for_their_lot_and_get_its_date_and_hold():
    plant = stocked((Item("jam"),), (Item("tea", 1, "L1", expiry=PAST),))
    plant.act(Verb.HOLD, lot="L1")
    plant.act(Verb.WRITE_OFF, container="b")
    plant.restart()
    at_port(plant, "count", "a")
    assert "name the lot" in confirm(plant, sku="tea", counted=3).message
    plant.act(Verb.CONFIRM, sku="tea", lot="L1", counted=3)
    assert plant.stock["a"].items[1] == Item("tea", 3, "L1", expiry=PAST) and plant.stock["a"].hold


@pytest.mark.parametrize("way", ["load", "put", "register"])
def test_a_lot_has_one_date_however_its_pieces_come_in(way):
    plant = stocked((Item("tea", 1, "L1", expiry=PAST),), ())

    def bring(expiry):
        if way == "register":
            found = Container("new", (2, 2, 0), items=(Item("tea", 3, "L1", expiry=expiry),))
            return plant.operate(Act(Verb.REGISTER, containers=(found,)))
        return plant.ask(way, "b" if way == "put" else "new", sku="tea", quantity=3, lot="L1", expiry=expiry)

    assert f"expires on {PAST}, not {LATE}" in bring(LATE).message
    assert bring("").code is Code.OK
    assert plant.ask("ship", lines=(Item("tea"),)).code is Code.NO_STOCK
    plant.attend()
    assert [item.expiry for each in plant.stock.values() for item in each.items] == [PAST, PAST]


def test_a_lots_first_date_and_a_correction_reach_all_its_pieces_and_reservations():
    plant = stocked((Item("tea", 5, "L1"),), (Item("tea", 5, "L2"),))
    plant.act(Verb.PAUSE)
    plant.order("ship", lines=(Item("tea", 2),))
    load = plant.order("load", "new", sku="tea", lot="L1", expiry=LATE)
    assert plant.stock["a"].items[0].expiry == LATE
    correction = Act(Verb.SET_EXPIRY, sku="tea", lot="L1", expiry=PAST)
    assert "cancel it" in plant.operate(correction).message
    plant.cancel(load)
    assert plant.operate(correction).code is Code.OK
    plant.act(Verb.RESUME)
    plant.attend()
    assert picked(plant) == [("b", "L2", 2)]


def test_a_lot_of_which_nothing_is_left_may_get_a_new_date():
    plant = stocked((Item("tea", 5, "L1", expiry=PAST),))
    plant.act(Verb.WRITE_OFF, container="a")
    plant.end(plant.order("load", "new", sku="tea", lot="L1", expiry=LATE))
    assert plant.stock["new"].items[0].expiry == LATE


@pytest.mark.parametrize("names", [("JAN", "FEB", "MAR"), ("", "", ""), ("JAN", "FEB", "JAN")])
@pytest.mark.parametrize(("issue", "shares"), [("fifo", [(0, 1), (1, 7)]), ("lifo", [(2, 8)])])
def test_the_issue_rule_goes_by_the_age_of_the_goods(names, issue, shares):
    plant = stocked((Item("tea", 1, names[0]),), (Item("tea", 10, names[1]),), operation={"issue": issue})
    plant.order("put", "a", sku="tea", quantity=20, lot=names[2])
    plant.attend()
    plant.restart()
    plant.order("ship", lines=(Item("tea", 8),))
    plant.attend()
    assert sorted(picked(plant)) == [("aba"[n], names[n], pieces) for n, pieces in shares]


@pytest.mark.parametrize("fields", [{}, {"pick": True, "quantity": 3}])
def test_new_goods_in_an_old_container_do_not_go_first(fields):
    plant = stocked((Item("jam"),), (Item("tea", 10),))
    plant.order("put", "a", sku="tea", quantity=20)
    plant.attend()
    assert plant.ask("unload", sku="tea", **fields).order.container == "b"


@pytest.mark.parametrize("seed", range(5))
def test_pieces_leave_in_the_order_in_which_they_came(seed):
    rng, plant, queue = random.Random(seed), stocked((), (), (), operation={"keep_empty": True}), []
    for _ in range(14):
        pieces, before = rng.randint(1, 4), len(picked(plant))
        if len(queue) < pieces or rng.random() < 0.5:
            name, lot = rng.choice("abc"), rng.choice(["", "L1", "L2"])
            plant.order("put", name, sku="tea", quantity=pieces, lot=lot)
            queue += [(name, lot)] * pieces
            plant.attend()
        else:
            plant.order("ship", lines=(Item("tea", pieces),))
            plant.attend()
            taken = [(name, lot) for name, lot, count in picked(plant)[before:] for _ in range(count)]
            assert sorted(taken) == sorted(queue[:pieces])
            del queue[:pieces]


@pytest.mark.parametrize("scope", [{"container": "a"}, {"lot": "BAD"}])
def test_a_second_hold_stands_beside_the_first(scope):
    plant = stocked(MIXED)
    plant.act(Verb.HOLD, **scope, note="recall", by="ann")
    plant.run(1)
    for _ in range(2):
        assert "recall" in plant.act(Verb.HOLD, **scope, note="audit", by="bob")
    plant.restart()
    assert [(hold.note, hold.by) for hold in plant.state.snapshot().holds] == [
        ("recall", "ann"),
        ("audit", "bob"),
    ]
    assert "'recall', 'audit'" in plant.operate(Act(Verb.RELEASE, **scope)).message
    assert plant.act(Verb.RELEASE, **scope, hold="audit") == "released: 0 containers; other holds keep 1 more"
    assert plant.stock["a"].hold == "recall" and len(plant.mirror.all_holds) == 1
    assert plant.act(Verb.RELEASE, **scope, hold="recall") == "released: 1 container"


@pytest.mark.parametrize("scope", [{"container": "a"}, {"lot": "BAD"}, {"sku": "tea"}, {"lot": "none"}])
def test_releasing_what_is_not_held_is_refused(scope):
    reply = stocked(MIXED).operate(Act(Verb.RELEASE, **scope))
    assert reply.code is not Code.OK and "is not on hold" in reply.message


def test_a_release_counts_only_the_containers_that_it_frees():
    plant = stocked(MIXED, MIXED, MIXED)
    plant.act(Verb.HOLD, container="b")
    assert plant.act(Verb.RELEASE, sku="tea") == "released: 1 container"


@pytest.mark.parametrize(
    "scope",
    [
        {"lot": "l2"},
        {"lot": "L-02"},
        {"lot": "LO2"},
        {"lot": "12"},
        {"sku": "L2"},
        {"sku": "Теа"},
        {"lot": "a"},
    ],
)
def test_a_hold_that_misses_by_a_slip_is_refused(scope):
    plant = stocked((Item("tea", 5, "L2"),))
    assert (
        "Did you mean" in plant.operate(Act(Verb.HOLD, **scope)).message and not plant.state.snapshot().holds
    )
    assert "NOTHING in stock is held" in plant.act(Verb.HOLD, **scope, ahead=True)


def test_a_hold_on_a_lot_that_is_yet_to_come_says_that_it_catches_nothing():
    assert "NOTHING in stock is held" in stocked((Item("tea", 5, "L2"),)).act(Verb.HOLD, lot="L3")


def test_more_of_a_held_lot_that_a_count_finds_ends_an_exemption():
    plant = stocked(MIXED)
    plant.act(Verb.HOLD, lot="BAD")
    plant.act(Verb.RELEASE, container="a")
    at_port(plant, "count", "a")
    plant.act(Verb.CONFIRM, sku="tea", lot="BAD", counted=9)
    assert plant.stock["a"].hold


@pytest.mark.parametrize(("zone", "code"), [("Pacific/Auckland", Code.NO_STOCK), ("America/Lima", Code.OK)])
def test_goods_expire_at_the_sites_midnight(zone, code):
    plant = stocked((Item("tea", 5, expiry="2023-11-14"),), time_zone=zone)
    assert plant.wall() == EPOCH and plant.ask("unload", sku="tea").code is code


def test_a_pick_is_not_confirmed_once_its_lots_date_has_been_put_back():
    plant = stocked((Item("tea", 5, "A", expiry=LATE),))
    at_port(plant, "unload", sku="tea", quantity=2, pick=True)
    plant.act(Verb.SET_EXPIRY, sku="tea", lot="A", expiry=PAST)
    for fields in ({}, {"taken": 1}, {"sku": "tea", "lot": "A", "expiry": PAST, "exact": True}):
        assert "has expired" in confirm(plant, **fields).message
    plant.act(Verb.CONFIRM, taken=0)
    assert lots(plant) == {"A": 5}


@pytest.mark.parametrize(
    ("fields", "code"), [({}, Code.NO_STOCK), ({"expired": True}, Code.OK), ({"container": "a"}, Code.OK)]
)
def test_a_container_whose_date_is_put_back_at_its_port_leaves_only_if_that_was_asked_for(fields, code):
    stock = [Container("a", (1, 0, 0), items=(Item("tea", 5, "A", expiry=LATE),))]
    plant = Plant(stock, ports=[DESK[0] | {"confirm": True}])
    at_port(plant, "unload", sku="tea", **fields)
    plant.act(Verb.SET_EXPIRY, sku="tea", lot="A", expiry=PAST)
    assert confirm(plant).code is code


def test_a_person_who_names_an_expired_lot_is_told_so():
    plant = stocked((Item("tea", 5, "OLD", expiry=PAST), Item("tea", 5, "NEW", expiry=LATE)))
    at_port(plant, "unload", sku="tea", quantity=2, pick=True)
    assert "has expired" in confirm(plant, lot="OLD").message
    plant.act(Verb.CONFIRM, sku="tea", lot="OLD", expiry=PAST)
    assert picked(plant) == [("a", "OLD", 2)]


@pytest.mark.parametrize("typed", ["bad", "B-AD"])
def test_found_pieces_do_not_escape_their_lots_hold_by_a_slip(typed):
    plant = stocked((Item("tea", 5, "GOOD"),), MIXED)
    plant.act(Verb.HOLD, lot="BAD")
    at_port(plant, "count", "a")
    assert "Did you mean BAD?" in confirm(plant, sku="tea", lot=typed, counted=2).message
    plant.act(Verb.CONFIRM, sku="tea", lot=typed, counted=2, exact=True)
    assert lots(plant) == {"GOOD": 5, typed: 2}


def test_imported_goods_keep_their_ages_when_they_get_their_lots_date():
    plant, later = stocked(), (Arrival(Item("tea", 4, "A"), 200),)
    undated = Container("a", (1, 0, 0), items=(Item("tea", 5, "A"),), received=100, arrivals=later)
    dated = Container("b", (2, 0, 0), items=(Item("tea", 5, "A", expiry=LATE),), received=150)
    plant.act(Verb.REGISTER, containers=(undated, dated))
    assert ages(plant.stock["a"], StockKey("tea", "A", expiry=LATE)) == [(100, 1), (200, 4)]


@pytest.mark.parametrize("op", ["ship", "pick", "unload"])
def test_goods_that_expire_at_their_port_cannot_be_confirmed(op):
    stock = [Container("a", (1, 0, 0), items=(Item("tea", 5, "L1", "", "2023-11-15"),))]
    plant = Plant(stock, ports=[DESK[0] | {"confirm": True}], supervision={"silence": 86400})
    goods = (
        {"lines": (Item("tea", 2),)} if op == "ship" else {"sku": "tea", "quantity": 2, "pick": op == "pick"}
    )
    at_port(plant, "ship" if op == "ship" else "unload", **goods)
    plant.run(3 * 86400)
    reply = plant.operate(Act(Verb.CONFIRM))
    assert reply.code is Code.NO_STOCK and "expired" in reply.message and plant.goods == {("a", "tea"): 5}


def test_an_unload_by_sku_passes_over_a_container_with_other_goods_that_have_expired():
    plant = stocked(
        (Item("tea", 5), Item("jam", 1, "", "", PAST)), (Item("tea", 5), Item("jam", 1, "", "", SOON))
    )
    assert plant.get(plant.order("unload", sku="tea", shelf_life=365)).container == "b"
    assert "expired goods" in plant.ask("unload", sku="tea").message
    assert plant.get(plant.order("unload", sku="tea", expired=True)).container == "a"


def test_a_pick_takes_the_ages_that_its_own_rule_of_issue_says():
    plant = stocked((Item("tea", 5),))
    plant.order("put", sku="tea", quantity=3)
    plant.attend()
    plant.order("ship", lines=(Item("tea", 3),), issue="lifo")
    plant.attend()
    assert ages(plant.stock["a"], StockKey("tea")) == [(1, 5)]


def test_a_container_shows_the_notes_of_all_its_holds():
    plant = stocked(MIXED)
    plant.act(Verb.HOLD, container="a", note="dented")
    plant.act(Verb.HOLD, lot="BAD", note="recall")
    assert plant.stock["a"].hold == "dented; recall"


def test_a_date_in_the_future_spreads_to_no_other_sku():
    plant = Plant([Container("a", (3, 0, 0), items=(Item("tea", 1),), received=4e9)], ports=DESK)
    plant.end(plant.order("load", "b", items=(Item("tea", 1), Item("jam", 1))))
    (tea, _), (jam, _) = (ages(plant.stock["b"], StockKey(sku))[0] for sku in ("tea", "jam"))
    assert tea > 4e9 and EPOCH <= jam <= plant.wall()
