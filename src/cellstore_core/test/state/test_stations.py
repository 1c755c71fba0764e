"""Slots, the choice of a station, due times, and shipments that wait for held goods."""

import random
from collections import Counter, defaultdict
from dataclasses import replace

import pytest
from rigs import DESK, Plant, shop

from cellstore_core.dispatch.foresight import Foresight
from cellstore_core.dispatch.preemption import Preemption
from cellstore_core.dispatch.projection import look_ahead
from cellstore_core.dispatch.queue import Queue
from cellstore_core.errors import Code
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.model import Container, Item, Line, OrderState, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.documents import order_document
from cellstore_core.record.report import Capacity, report
from cellstore_core.record.span import Span
from cellstore_core.simulation.memory_store import MemoryStore
from cellstore_core.simulation.quick_rig import QuickRig
from cellstore_core.simulation.rig import PLANNER, STATE
from cellstore_core.simulation.staff import Roster, Staff

SKUS = [f"s{n}" for n in range(20)]
WEST, EAST = {"name": "west", "at": [0, 2, 0]}, {"name": "east", "at": [7, 2, 0]}


def site(*ports, slots=2, pieces=100, skus=SKUS):
    """Floors of 8×5 cells, as many as it takes, with one container for each SKU."""
    cells = [(x, y, z) for z in range(2) for x in range(1, 7) for y in (0, 1, 3, 4)]
    stock = [
        Container(f"c-{sku}", at, items=(Item(sku, pieces),)) for sku, at in zip(skus, cells, strict=False)
    ]
    stations = [{"kind": "both", "slots": slots} | port for port in ports]
    size = [8, 5, stock[-1].at[2] + 1]
    return Plant(
        stock,
        size=size,
        ports=stations,
        segments=[{"name": "all", "from": [0, 0, 0], "to": [n - 1 for n in size]}],
        planning={"effort": 0.2},
    )


def ship(plant, key, skus, **fields):
    return plant.order("ship", order_id=key, lines=tuple(Item(sku, 1) for sku in skus), **fields)


def work(plant, handling=6.0):
    plant.listeners.append(Staff(plant, Roster(), handling, 0.0).attend)
    assert plant.run(
        20_000, lambda: not plant.store.db.execute("SELECT 1 FROM orders WHERE ended IS NULL").fetchone()
    )


def picks(plant):
    return [line for line in plant.ledger() if line.cause == "pick"]


def most_open(plant):
    """By port, the most shipments between their first and their last pick, from the ledger alone."""
    lines, peaks, open_at = picks(plant), Counter(), defaultdict(set)
    last = {line.order: line.number for line in lines}
    for line in lines:
        open_at[line.port].add(line.order)
        peaks[line.port] = max(peaks[line.port], len(open_at[line.port]))
        if last[line.order] == line.number:
            for shipments in open_at.values():
                shipments.discard(line.order)
    return peaks


@pytest.mark.parametrize("seed", range(4))
def test_no_station_has_more_shipments_open_than_slots_across_restarts(seed):
    rng, slots = random.Random(seed), 1 + seed % 3
    plant = site(WEST, EAST, slots=slots)
    keys = [ship(plant, f"S{n}", rng.sample(SKUS, rng.randint(1, 5)), split=n % 5 == 0) for n in range(14)]
    for _ in range(3):
        plant.at(rng.uniform(5, 120), lambda: (plant.start(STATE), plant.start(PLANNER)))
    work(plant)
    assert all(plant.get(key).code is Code.OK and 1 <= plant.get(key).slot <= slots for key in keys)
    assert set(most_open(plant)) == {"west", "east"} and max(most_open(plant).values()) <= slots
    assert plant.is_true


def test_a_shipment_has_no_port_until_it_has_a_slot_unless_it_names_one():
    plant = site(WEST, slots=1)
    ship(plant, "A", SKUS[:3])
    ship(plant, "B", SKUS[3:5])
    ship(plant, "C", SKUS[5:6], port="west")
    shown = [order_document(plant.get(key)) for key in "ABC"]
    assert [(each["port"], each["slot"]) for each in shown] == [("west", 1), (None, None), ("west", None)]
    assert shown[1]["why"]["code"] == "no_slot"
    work(plant)
    assert [(plant.get(key).port, plant.get(key).slot) for key in "ABC"] == [("west", 1)] * 3


def test_shipments_that_have_not_started_leave_a_station_that_closes():
    plant = site(WEST, EAST)
    keys = [ship(plant, f"S{n}", SKUS[3 * n : 3 * n + 3]) for n in range(6)]
    assert "west" in {plant.get(key).port for key in keys}
    plant.act(Verb.CLOSE_PORT, port="west")
    work(plant)
    assert {(plant.get(key).port, plant.get(key).code) for key in keys} == {("east", Code.OK)}


def test_shipments_that_have_not_started_leave_a_station_that_is_cut_off():
    plant = site(WEST, EAST)
    keys = [ship(plant, f"S{n}", SKUS[3 * n : 3 * n + 3]) for n in range(4)]
    assert "west" in {plant.get(key).port for key in keys}
    plant.act(Verb.OUT_OF_SERVICE, at=(0, 0, 0), to=(0, 4, 0))
    work(plant)
    assert {(plant.get(key).port, plant.get(key).code) for key in keys} == {("east", Code.OK)}


def test_a_started_shipment_stays_with_its_carton():
    plant = site(WEST, EAST)
    ship(plant, "S", SKUS[:4])
    visit = plant.visit()
    plant.act(Verb.CONFIRM, order=visit.id)
    plant.act(Verb.CLOSE_PORT, port=visit.port)
    plant.run(300)
    assert plant.get("S").is_open and plant.get("S").port == visit.port
    plant.act(Verb.OPEN_PORT, port=visit.port)
    plant.attend()
    assert {line.port for line in picks(plant)} == {visit.port} and plant.get("S").code is Code.OK


def test_a_small_shipment_at_the_back_of_a_long_queue_meets_its_due_time():
    rng, plant = random.Random(1), site(WEST)
    tomorrow = plant.wall() + 86400
    keys = [ship(plant, f"S{n}", rng.sample(SKUS, 4), due=tomorrow) for n in range(40)]
    ship(plant, "urgent", SKUS[:5], due=plant.wall() + 1200)
    expected = plant.get("urgent").expected
    work(plant, handling=20.0)
    urgent = plant.get("urgent")
    assert max(plant.get(key).ended for key in keys) > urgent.request.due + 600, "the queue was too short"
    assert expected < urgent.request.due and urgent.ended < urgent.request.due and not urgent.is_late


def test_a_shipment_that_cannot_be_on_time_is_shown_as_late():
    plant = site(WEST)
    ship(plant, "S", SKUS, due=plant.wall() + 10)
    shown = order_document(plant.get("S"))
    assert shown["late"] and shown["expected"] > shown["due"]


def test_one_visit_serves_the_shipments_that_want_the_same_article():
    plant = site(WEST, slots=3)
    for key in "ABC":
        ship(plant, key, SKUS[:4])
    assert len(plant.attend()) == 4


@pytest.mark.parametrize(("split", "stations"), [(False, 1), (True, 2)])
def test_a_long_shipment_is_split_only_if_it_allows_that(split, stations):
    skus = [f"s{n}" for n in range(48)]
    plant = site(WEST, EAST, skus=skus)
    ship(plant, "S", skus, split=split)
    work(plant)
    assert plant.get("S").code is Code.OK and len({line.port for line in picks(plant)}) == stations


def test_at_a_station_of_two_cells_the_next_container_stands_ready():
    plant = site({"name": "desk", "from": [0, 1, 0], "to": [0, 2, 0]})
    ship(plant, "S", SKUS[:6])
    first = plant.visit()
    plant.run(30)
    assert len(plant._waiting()) == 2
    plant.act(Verb.CONFIRM, port="desk")
    assert [line.container for line in picks(plant)] == [first.container]


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("seconds", [1, 900])
def test_a_shipment_waits_for_held_goods(started, seconds):
    plant = site(WEST)
    ship(plant, "S", SKUS[:2])
    held = SKUS[0]
    if started:
        visit = plant.visit()
        plant.act(Verb.CONFIRM, order=visit.id)
        held = next(sku for sku in SKUS[:2] if visit.container != f"c-{sku}")
    plant.act(Verb.HOLD, sku=held, note="recall")
    plant.run(seconds)
    plant.restart()
    assert plant.get("S").is_open
    plant.act(Verb.RELEASE, sku=held)
    plant.attend()
    assert plant.get("S").code is Code.OK and plant.get("S").lines == tuple(
        Line(s, 1, 1, 0) for s in SKUS[:2]
    )


def test_a_shipment_that_waits_for_held_goods_says_so_and_takes_no_slot():
    plant = site(WEST, slots=1)
    ship(plant, "A", SKUS[:1])
    plant.act(Verb.HOLD, sku=SKUS[0], note="recall")
    ship(plant, "B", SKUS[1:2])
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    assert plant.get("B").code is Code.OK
    assert is_because(plant.get("A").why, Why.GOODS_HELD) and not plant.get("A").slot


def test_a_short_pick_ends_as_short_and_has_the_container_counted():
    plant = site(WEST)
    ship(plant, "S", SKUS[:1])
    visit = plant.visit()
    plant.act(Verb.CONFIRM, order=visit.id, taken=0)
    assert (plant.get("S").state, plant.get("S").code) == (OrderState.DONE, Code.SHORT)
    assert [(each.op, each.container) for each in plant.attend()] == [(Op.COUNT, visit.container)]


def test_a_refusal_names_every_bad_line():
    lines = (Item("s0", 9), Item("s1", 1), Item("nothing", 1))
    reply = site(WEST, pieces=5).ask("ship", lines=lines)
    assert reply.code is Code.NO_STOCK
    assert [part.split(":")[0] for part in reply.message.split("; ") if part.startswith("line")] == [
        "line 1",
        "line 3",
    ]


def test_goods_stay_reserved_while_their_shipment_waits_for_a_slot():
    plant = site(WEST, slots=1, pieces=1)
    for n in range(len(SKUS)):
        ship(plant, f"S{n}", SKUS[n : n + 1])
    plant.restart()
    assert plant.ask("ship", lines=(Item(SKUS[-1], 1),)).code is Code.NO_STOCK
    assert plant.ask("unload", f"c-{SKUS[-1]}").code is not Code.OK
    plant.cancel(f"S{len(SKUS) - 1}")
    assert plant.ask("ship", lines=(Item(SKUS[-1], 1),)).code is Code.OK


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("loss", ["written off", "counted as none"])
def test_a_shipment_ends_short_when_the_held_goods_that_it_waits_for_are_gone(started, loss):
    plant = site(WEST)
    ship(plant, "S", SKUS[:2] if started else SKUS[:1])
    if started:
        plant.act(Verb.CONFIRM, order=plant.visit().id)
    sku = next(line.sku for line in plant.get("S").lines if not line.taken)
    plant.act(Verb.HOLD, container=f"c-{sku}")
    plant.run(30)
    assert is_because(plant.get("S").why, Why.GOODS_HELD)
    if loss == "written off":
        plant.act(Verb.WRITE_OFF, container=f"c-{sku}")
    else:
        plant.order("count", f"c-{sku}")
        plant.act(Verb.CONFIRM, order=plant.visit().id, counted=0)
    assert plant.end("S").code is Code.SHORT


def test_a_started_shipment_at_a_closed_station_keeps_no_container_from_the_others():
    plant = site(WEST, EAST)
    ship(plant, "A", SKUS[:4], port="west")
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.act(Verb.CLOSE_PORT, port="west")
    ship(plant, "B", SKUS[:4])
    plant.listeners.append(Staff(plant, Roster(), 6.0, 0.0).attend)
    assert plant.end("B").code is Code.OK and plant.get("A").is_open
    plant.restart()
    plant.act(Verb.OPEN_PORT, port="west")
    assert plant.end("A").code is Code.OK


def test_all_shipments_fail_alike_when_no_port_unloads_any_more():
    plant = site(WEST, slots=1)
    keys = [ship(plant, f"S{n}", SKUS[3 * n : 3 * n + 3]) for n in range(6)]
    plant.act(Verb.TURN_PORT, port="west", kind="load")
    assert {plant.get(key).code for key in keys} == {Code.WRONG_PORT}


def test_a_station_with_nobody_at_it_keeps_no_stored_container_from_the_others():
    plant = site(WEST, EAST)
    ship(plant, "A", SKUS[:4], port="west")
    at_west = plant.visit()
    ship(plant, "B", [sku for sku in SKUS[:4] if at_west.container != f"c-{sku}"], port="east")
    for _ in range(3):
        plant.until(lambda: any(visit.port == "east" for visit in plant._waiting()))
        plant.act(Verb.CONFIRM, port="east")
    assert plant.get("B").code is Code.OK
    plant.attend()
    assert plant.get("A").code is Code.OK


def test_a_station_that_has_work_chooses_from_a_whole_wave():
    plant = site(WEST)
    ship(plant, "long", SKUS[:16])
    ship(plant, "unlike", SKUS[16:])
    ship(plant, "alike", SKUS[12:16])
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.run(10)
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    assert [plant.get(key).slot for key in ("long", "unlike", "alike")] == [1, 0, 2]


def test_a_container_in_front_of_nobody_holds_up_only_the_shipment_that_needs_it():
    plant = site(WEST, EAST)
    ship(plant, "A", SKUS[:1], port="west")
    assert plant.visit().port == "west"
    ship(plant, "B", SKUS[:1], port="east")
    others = [ship(plant, f"C{n}", SKUS[2 * n + 1 : 2 * n + 3], port="east") for n in range(9)]
    while any(plant.get(key).is_open for key in others):
        plant.until(lambda: any(visit.port == "east" for visit in plant._waiting()))
        plant.act(Verb.CONFIRM, port="east")
    assert plant.get("B").is_open
    plant.attend()
    assert {plant.get(key).code for key in ("A", "B", *others)} == {Code.OK}


def test_an_urgent_visit_that_outlasts_its_own_shipment_has_the_plan_withdrawn_only_once():
    plant = site(WEST)
    plant.order("unload", "c-s9", order_id="planned")
    for key in "AB":
        ship(plant, key, SKUS[:1], priority=2)
    plant.cancel("A")
    plant.run(0)
    projection, preemption = look_ahead(plant.mirror, plant.wall()), Preemption(plant.mirror)
    projection.planned = {"planned"}
    queue = Queue(ready=[(0.0, projection.jobs["A.visit-1"])])
    assert [preemption.is_due(queue, projection) for _ in range(4)] == [True, False, False, False]


@pytest.mark.parametrize("closed", [False, True])
def test_a_started_shipment_whose_station_rests_keeps_its_turn_before_an_unload(closed):
    plant = site(WEST, EAST)
    ship(plant, "S", SKUS[:4], port="west")
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    for sku in SKUS[:4]:
        plant.order("unload", f"c-{sku}", port="east")
    if closed:
        plant.act(Verb.CLOSE_PORT, port="west")
    plant.run(300)
    plant.act(Verb.OPEN_PORT, port="west")
    plant.attend()
    assert plant.get("S").code is Code.OK


def test_an_unload_behind_a_visit_does_not_get_the_goods_when_the_shipment_moves():
    plant = site(WEST, EAST)
    ship(plant, "S", SKUS[:1])
    unload = plant.order("unload", f"c-{SKUS[0]}")
    plant.act(Verb.CLOSE_PORT, port=plant.get("S").port)
    plant.attend()
    assert plant.get("S").code is Code.OK and is_because(plant.get(unload).why, Why.GOODS_CLAIMED)


def test_the_planner_is_told_of_the_containers_that_shipments_have_yet_to_pick_from():
    plant = site(WEST, slots=1)
    foresight = Foresight(plant.mirror)
    plant.act(Verb.CLOSE_PORT, port="west")
    ship(plant, "named", SKUS[:2], port="west")
    ship(plant, "anywhere", SKUS[2:3])
    plant.run(0)
    assert foresight.wanted_later() == {"c-s0": "west", "c-s1": "west", "c-s2": ""}
    plant.cancel("anywhere")
    plant.run(0)
    assert foresight.wanted_later() == {"c-s0": "west", "c-s1": "west"}
    plant.act(Verb.OPEN_PORT, port="west")
    plant.attend()
    assert foresight.wanted_later() == {}


def quick_site(*ports, slots=2, handling=6.0):
    """As `site`, on ideal drives and with a person at each station."""
    plant = site(*ports, slots=slots)
    store = MemoryStore(False)
    rig = QuickRig(plant.warehouse, plant.stock.values(), store, 1.7e9, False)
    rig.listeners.append(Staff(rig, Roster(), handling, 0.0).attend)
    rig.ended, rig.where = store.ended, {name: each.at for name, each in plant.stock.items()}
    return rig


def send(rig, key, skus, **fields):
    assert (
        rig.submit(Request(key, Op.SHIP, lines=tuple(Item(sku, 1) for sku in skus), **fields)).code is Code.OK
    )


def picking(rig, since, until):
    orders = (*rig.ended.values(), *rig.state.snapshot().orders)
    return report(Span(since, until, since, until), [Capacity.of(rig.layout)], orders, [], 20)["picking"]


@pytest.mark.parametrize("fails_first", [True, False])
def test_shipments_whose_goods_are_cut_off_leave_the_slots_to_others(fails_first):
    rig = quick_site(WEST)
    failure = Act(Verb.OUT_OF_SERVICE, at=rig.where["c-s19"])
    if fails_first:
        rig.operate(failure)
    for key in "AB":
        send(rig, key, ["s19"], due=rig.wall() + 100)
    rig.operate(failure)
    send(rig, "C", SKUS[:2])
    rig.run(300)
    assert rig.ended["C"].code is Code.OK
    stuck = order_document(rig.state.lookup("A").order)
    assert (stuck["why"]["code"], stuck["slot"], stuck["expected"], stuck["late"]) == (
        "goods_cut_off",
        None,
        None,
        True,
    )
    assert picking(rig, rig.began, rig.wall())["on_time"] == 0
    rig.operate(replace(failure, verb=Verb.IN_SERVICE))
    rig.run(300)
    assert rig.ended["A"].code is rig.ended["B"].code is Code.OK


@pytest.mark.parametrize(("comes", "code"), [(True, Code.OK), (False, Code.SHORT)])
def test_shipments_whose_goods_are_yet_to_be_loaded_leave_the_slots_to_others(comes, code):
    plant = site(WEST, {"name": "in", "kind": "load", "at": [7, 2, 0], "open": False})
    plant.order("load", "z", order_id="L", port="in", sku="new", quantity=50)
    for key in "AB":
        ship(plant, key, ["new"])
    ship(plant, "C", SKUS[:1])
    assert plant.visit().part_of == "C"
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    assert is_because(plant.get("A").why, Why.GOODS_AWAITED)
    plant.act(Verb.OPEN_PORT, port="in") if comes else plant.cancel("L")
    work(plant)
    assert plant.get("A").code is plant.get("B").code is code


def test_a_shipment_that_waits_for_held_goods_takes_others_that_become_free():
    plant = shop(Item("tea", 10), Item("tea", 10))
    plant.act(Verb.PAUSE)
    for key in "AB":
        plant.ship(key, ("tea", 10))
    plant.act(Verb.HOLD, container="b")
    plant.cancel("A")
    plant.act(Verb.RESUME)
    plant.attend()
    assert plant.get("B").code is Code.OK


def test_the_work_of_a_whole_wave_counts_towards_its_due_time():
    rig = quick_site(WEST, slots=1, handling=60.0)
    for number in range(60):
        send(rig, f"later{number}", SKUS[number % 10 :][:2], due=rig.wall() + 86400)
    rig.run(120)
    wave = [f"wave{number}" for number in range(120)]
    for number, key in enumerate(wave):
        send(rig, key, [SKUS[number % 20]], due=rig.wall() + 9000)
    rig.run(9000)
    assert rig.ended.keys() >= set(wave)


def test_a_shipment_that_misses_its_due_time_still_goes_before_a_long_queue():
    rig = quick_site(WEST)
    for number in range(150):
        send(rig, f"later{number}", SKUS[number % 15 :][:4])
    rig.run(30)
    send(rig, "late", SKUS[:3], due=rig.wall() + 5)
    rig.run(2)
    assert rig.state.lookup("late").order.expected < rig.wall() + 200
    assert rig.run(200, lambda: "late" in rig.ended)


def test_shipments_wait_for_a_closed_station_and_leave_a_port_that_only_unloads_alone():
    plant = site(WEST, {"name": "dock", "kind": "unload", "at": [7, 2, 0]})
    plant.act(Verb.CLOSE_PORT, port="west")
    ship(plant, "A", SKUS[:1])
    plant.run(30)
    plant.act(Verb.OPEN_PORT, port="west")
    work(plant)
    assert plant.get("A").port == "west"


def test_a_stations_rates_are_of_the_picks_in_the_span_and_of_no_plain_unload():
    rig = quick_site(WEST, {"name": "dock", "kind": "unload", "at": [7, 2, 0], "confirm": True})
    send(rig, "A", SKUS[:16])
    for sku in SKUS[16:]:
        rig.submit(Request(f"out-{sku}", Op.UNLOAD, f"c-{sku}", port="dock"))
    rig.run(1000)
    middle = (rig.began + rig.ended["A"].ended) / 2
    halves = [picking(rig, rig.began, middle), picking(rig, middle, rig.wall())]
    assert [half["visits_per_line"] for half in halves] == [1, 1]
    assert sum(half["lines_per_station_hour"] * half["station_hours"] for half in halves) == pytest.approx(16)


def test_a_refusal_names_every_malformed_line():
    reply = site(WEST).ask("ship", lines=(Item("s0", -1), Item("s1", 1), Item("", 2)))
    assert "entry 1:" in reply.message and "entry 3:" in reply.message and "entry 2" not in reply.message


@pytest.mark.parametrize("cause", ["a short pick", "a later order"])
def test_a_container_that_was_to_leave_empty_goes_back_when_that_changes_at_its_port(cause):
    plant = shop([Item("tea", 2), Item("jam", 2)], Item("rye", 5), ports=DESK[2:])
    plant.ship("s", ("tea", 2), ("jam", 2))
    visit = plant.visit()
    plant.run(1)
    assert Kind.EXIT in [each.kind for each in plant.state.snapshot().transfers]
    if cause == "a short pick":
        plant.act(Verb.CONFIRM, order=visit.id, sku="tea", taken=1, counted=1)
    else:
        plant.order("unload", "a")
    plant.ship("t", ("rye", 1))
    plant.run(10)
    plant.attend()
    assert plant.get("t").code is Code.OK and ("a" in plant.stock) == (cause == "a short pick")
