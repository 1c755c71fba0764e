from dataclasses import replace

import pytest
from rigs import DESK, IN, OUT, Plant, shop

from cellstore_core.errors import Code
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Item, OrderState
from cellstore_core.planning.search import SearchPlanner
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Phase, Proposal, Transfer
from cellstore_core.state.orders import admission

NAN = float("nan")
STORAGE = [(x, y, 0) for x in range(5) for y in range(3) if (x, y, 0) not in (IN, OUT)]
FULL = {f"c{number}": at for number, at in enumerate(STORAGE[:-1])}


@pytest.mark.parametrize("planner", ["search", "paper"])
def test_an_unload_may_follow_its_own_load_at_once(planner):
    plant = Plant(planning={"planner": planner})
    orders = [
        plant.order("load", "a"),
        plant.order("relocate", "a", to=(3, 2, 0)),
        plant.order("unload", "a"),
    ]
    ends = [plant.end(order) for order in orders]
    assert [(o.state, o.port, o.cell) for o in ends] == [
        ("done", "in", IN),
        ("done", "", (3, 2, 0)),
        ("done", "out", OUT),
    ]
    assert plant.stock == {} and plant.is_true


@pytest.mark.parametrize(
    ("op", "container", "fields", "code", "words"),
    [
        ("unload", "nobody", {}, Code.UNKNOWN_CONTAINER, "not in stock"),
        ("load", "a", {}, Code.DUPLICATE_CONTAINER, "already in stock"),
        ("load", "b", {"mass": 51.0}, Code.OVERWEIGHT, "limit of 50 kg"),
        ("load", "b", {"port": "out"}, Code.WRONG_PORT, "does not load"),
        ("unload", "a", {"port": "outt"}, Code.WRONG_PORT, "did you mean 'out'"),
        ("relocate", "a", {"to": (9, 0, 0)}, Code.WRONG_CELL, "outside"),
        ("relocate", "a", {"to": (-1, 0, 0)}, Code.WRONG_CELL, "outside"),
        ("relocate", "a", {"to": OUT}, Code.WRONG_CELL, "does not store"),
        ("load", "b", {"mass": NAN}, Code.INVALID, "mass"),
        ("load", "b", {"mass": -1.0}, Code.INVALID, "mass"),
        ("load", "b", {"fragility": 1.5}, Code.INVALID, "fragility"),
        ("load", "b", {"sku": "tea", "expiry": "2027-02-30"}, Code.INVALID, "YYYY-MM-DD"),
        ("load", "", {}, Code.INVALID, "needs a container"),
        ("load", " ", {}, Code.INVALID, "empty"),
        ("load", "b\0", {}, Code.INVALID, "control character"),
        ("unload", "", {}, Code.INVALID, "container or a sku"),
        ("unload", "a", {"due": NAN}, Code.INVALID, "due"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(op, container, fields, code, words):
    plant = Plant({"a": (2, 0, 0)})
    before = plant.state.snapshot(ended=10)
    reply = plant.ask(op, container, **fields)
    assert (reply.code, reply.order.state) == (code, OrderState.FAILED)
    assert words in reply.message
    assert plant.state.snapshot(ended=10) == before


def test_a_full_store_takes_a_load_only_behind_an_unload():
    plant = Plant(dict(list(FULL.items())[:10]), planning={"min_free": 3})
    assert plant.ask("load", "new").code is Code.STORE_FULL
    plant.act(Verb.CLOSE_PORT, port="out")
    plant.order("unload", "c5")
    load = plant.order("load", "new")
    plant.run(0.5)
    assert "make room" in plant.get(load).reason
    plant.act(Verb.OPEN_PORT, port="out")
    assert plant.end(load).state is OrderState.DONE


def test_a_load_fails_when_the_unload_that_was_to_make_room_is_cancelled():
    plant = Plant(FULL)
    unload, load = plant.order("unload", "c5"), plant.order("load", "new")
    plant.cancel(unload)
    assert plant.end(load).code is Code.STORE_FULL


def test_a_load_that_would_trap_the_containers_in_the_corners_fails_before_it_enters():
    plant = Plant(dict(list(FULL.items())[:11]))
    assert plant.end(plant.order("load", "new")).code is Code.STORE_FULL
    assert not plant.state.history()


def test_a_load_with_too_many_items_is_told_the_limit():
    reply = Plant().ask("load", "a", items=(Item("tea"),) * 1001)
    assert (reply.code, reply.message) == (Code.INVALID, "items has 1,001 entries, over the limit of 1,000")
    reply = Plant().ask("load", "a", sku="jam", items=(Item("tea"),) * 1000)
    assert reply.message == "sku and items make 1,001 items, over the limit of 1,000"
    assert Plant().ask("load", "a", sku="jam", items=(Item("tea"),) * 999).code is Code.OK


def test_the_queue_has_a_limit(monkeypatch):
    monkeypatch.setattr(admission, "MAX_OPEN_ORDERS", 2)
    plant = Plant()
    assert [plant.ask("load", name).code for name in "abc"] == [Code.OK, Code.OK, Code.QUEUE_FULL]


def test_an_order_id_attaches_to_its_order_after_a_restart_and_refuses_other_contents():
    plant = Plant()
    plant.end(plant.order("load", "a", order_id="007"))
    plant.restart()
    again = plant.ask("load", "a", order_id="007")
    assert again.repeated and again.order.state is OrderState.DONE
    assert plant.ask("load", "b", order_id="007").code is Code.ORDER_ID_CONFLICT
    assert plant.state.lookup("7").code is Code.UNKNOWN_ORDER


def test_an_order_with_no_route_is_impossible_and_holds_up_no_other():
    plant = Plant({"a": (0, 0, 0), "b": (2, 1, 0)}, cells=[{"at": [0, 0, 0], "axes": "z"}])
    stranded, other = plant.order("unload", "a"), plant.order("unload", "b")
    plant.run(0.1)
    assert plant.get(stranded).code is Code.IMPOSSIBLE
    assert plant.end(other).state is OrderState.DONE


def test_loads_enter_a_port_in_the_order_accepted_whatever_their_priority():
    plant = Plant()
    orders = [plant.order("load", name, priority=level) for name, level in zip("abc", (0, 5, 9), strict=True)]
    plant.run(0)
    progress = plant.mirror.progress(orders[2], plant.wall())
    assert (progress.port, progress.cell) == ("in", IN)
    plant.end(orders[2])
    assert [entry.container for entry in plant.state.history() if entry.source is None] == ["a", "b", "c"]


def test_feedback_foretells_the_moves_and_the_time():
    plant = Plant({"a": (1, 1, 0)})
    order = plant.order("unload", "a")
    plant.run(1.5)
    progress = plant.mirror.progress(order, plant.wall())
    assert (progress.position, progress.moves_done, progress.moves_left) == ((2, 1, 0), 1, 2)
    assert progress.seconds_left == pytest.approx(2.5)


def test_a_cancel_takes_effect_between_hand_offs():
    plant = Plant({"a": (1, 1, 0)})
    order = plant.order("unload", "a")
    plant.run(0.5)
    assert plant.cancel(order).order.is_open
    assert plant.end(order).state is OrderState.CANCELLED
    assert plant.stock["a"].at == (2, 1, 0) and plant.is_true


def test_an_unload_that_is_cancelled_on_its_way_into_the_port_is_stored_again():
    plant = Plant({"a": (3, 1, 0)})
    order = plant.order("unload", "a")
    plant.run(0.5)
    plant.cancel(order)
    assert plant.end(order).state is OrderState.CANCELLED
    assert OUT in [entry.source for entry in plant.state.history()]
    assert plant.stock["a"].at in STORAGE and plant.is_true


def test_a_load_that_has_entered_cannot_be_cancelled():
    plant = Plant()
    order = plant.order("load", "a")
    plant.run(1.5)
    assert plant.cancel(order).code is Code.NOT_NOW
    assert plant.end(order).state is OrderState.DONE


def test_cancelling_a_load_fails_the_unload_behind_it():
    plant = Plant()
    load, unload = plant.order("load", "a"), plant.order("unload", "a")
    plant.cancel(load)
    assert (plant.get(load).code, plant.get(unload).code) == (Code.CANCELLED, Code.UNKNOWN_CONTAINER)


@pytest.mark.slow
def test_a_long_chain_of_orders_with_nothing_to_do_ends_at_once():
    plant = Plant({"a": (1, 0, 0)})
    orders = [plant.order("relocate", "a", to=(2, 0, 0)) for _ in range(1100)]
    assert plant.end(orders[-1]).state is OrderState.DONE


def test_the_state_node_refuses_illegal_and_stale_plans():
    plant = Plant({"a": (1, 1, 0), "b": (2, 1, 0), "c": (3, 1, 0)})
    plant.act(Verb.PAUSE)
    mirror = plant.mirror

    def propose(name, source, target, **changes):
        move = Transfer(0, Kind.MOVE, (source, target), (name,))
        proposal = Proposal(mirror.epoch, mirror.revision, mirror.number, (move,))
        return plant.state.extend(replace(proposal, **changes), plant.now).code

    assert propose("a", (1, 1, 0), (2, 1, 0)) is Code.ILLEGAL_MOVE
    assert propose("a", (1, 1, 0), (2, 2, 0)) is Code.ILLEGAL_MOVE
    assert propose("b", (1, 1, 0), (1, 2, 0)) is Code.ILLEGAL_MOVE
    assert propose("c", (3, 1, 0), OUT) is Code.ILLEGAL_MOVE
    assert propose("a", (1, 1, 0), (1, 2, 0), revision=mirror.revision + 1) is Code.STALE
    assert propose("a", (1, 1, 0), (1, 2, 0)) is Code.OK
    assert propose("b", (2, 1, 0), (2, 2, 0)) is Code.STALE


def test_a_slow_drive_delays_only_what_depends_on_it():
    plant = Plant({"slow": (0, 0, 0), "quick": (1, 2, 0)})
    plant.inject(Injection("slow", ((0, 0, 0),), 2.9))
    slow, quick = (
        plant.order("relocate", "slow", to=(1, 0, 0)),
        plant.order("relocate", "quick", to=(3, 2, 0)),
    )
    assert plant.end(quick).ended < plant.end(slow).ended


def test_a_train_runs_across_two_segments():
    row = {f"c{x}": (x, 0, 0) for x in range(4)}
    plant = Plant(
        row, motion={"trains": True}, ports=[], cells=[{"from": [0, 0, 0], "to": [4, 2, 0], "axes": "x"}]
    )
    order = plant.order("relocate", "c0", to=(1, 0, 0))
    plant.run(0.5)
    assert [len(t.containers) for t in plant.state.snapshot().transfers if t.phase is Phase.RUNNING] == [4]
    assert plant.end(order).moves == 4 and plant.is_true


def test_a_planner_that_crashes_costs_one_order_only(monkeypatch):
    plan = SearchPlanner.plan

    def fussy(self, occupancy, timeline, jobs):
        assert all(job.container != "a" for job in jobs)
        return plan(self, occupancy, timeline, jobs)

    monkeypatch.setattr(SearchPlanner, "plan", fussy)
    plant = Plant({"a": (1, 0, 0), "b": (2, 1, 0)})
    first, second = plant.order("unload", "a"), plant.order("unload", "b")
    assert (plant.end(first).code, plant.end(second).code) == (Code.INTERNAL, Code.OK)


def test_a_container_that_a_faulty_planner_left_in_its_port_is_stored_when_the_next_order_comes(monkeypatch):
    plant = shop(Item("tea", 5), Item("jam", 5), ports=DESK[2:])
    first = plant.order("unload", "a", pick=True)
    plant.visit()
    with monkeypatch.context() as broken:
        broken.setattr(SearchPlanner, "plan", lambda *_: 1 / 0)
        plant.act(Verb.PAUSE)
        plant.restart()
        plant.act(Verb.CONFIRM, order=first)
        plant.act(Verb.RESUME)
        plant.run(30)
        assert "the planner has a fault" in plant.get(first).reason
    second = plant.order("unload", "b")
    assert (plant.end(first).code, plant.end(second).code) == (Code.OK, Code.OK)


def test_a_load_that_enters_while_it_is_being_cancelled_is_stored():
    plant = Plant()
    order = plant.order("load", "a")
    plant.run(0.5)
    assert plant.cancel(order).order.cancelling
    assert plant.end(order).state is OrderState.DONE and plant.stock["a"].at != IN


def test_a_second_load_fails_if_the_cancel_of_the_first_came_too_late():
    plant = Plant()
    first = plant.order("load", "a", sku="tea")
    plant.run(0.5)
    plant.cancel(first)
    second = plant.order("load", "a", sku="rice")
    assert plant.end(second).code is Code.DUPLICATE_CONTAINER
    assert plant.end(first).state is OrderState.DONE


def test_an_impossible_order_fails_once_its_container_stands():
    plant = Plant({"a": (1, 1, 0)}, cells=[{"at": [4, 0, 0], "axes": "z"}])
    plant.act(Verb.JOG, at=(1, 1, 0), to=(2, 1, 0))
    assert plant.end(plant.order("relocate", "a", to=(4, 0, 0))).code is Code.IMPOSSIBLE


def test_a_load_does_not_wait_for_an_unload_whose_group_waits_for_that_load():
    plant = Plant(FULL)
    plant.act(Verb.PAUSE)
    makes_room, load = plant.order("unload", "c0"), plant.order("load", "x")
    plant.order("unload", "x", group="truck")
    last = plant.order("unload", "c9", group="truck")
    plant.cancel(makes_room)
    plant.act(Verb.RESUME)
    assert plant.end(load).code is Code.STORE_FULL
    assert plant.end(last).state is OrderState.DONE


@pytest.mark.parametrize(
    ("shut", "free", "fields"),
    [(Verb.CLOSE_PORT, Verb.OPEN_PORT, {"port": "out"}), (Verb.OUT_OF_SERVICE, Verb.IN_SERVICE, {"at": OUT})],
)
def test_an_order_that_is_cut_off_is_not_searched_again_for_every_other_order(
    monkeypatch, shut, free, fields
):
    plant = Plant({"a": (0, 0, 0), "b": (2, 2, 0)})
    plant.act(shut, **fields)
    waiting = plant.order("unload", "a")
    plant.run(1)
    searched, plan = [], SearchPlanner.plan

    def noting(self, occupancy, timeline, jobs):
        searched.extend(job.id for job in jobs)
        return plan(self, occupancy, timeline, jobs)

    monkeypatch.setattr(SearchPlanner, "plan", noting)
    plant.act(Verb.OUT_OF_SERVICE, at=(4, 0, 0))
    plant.end(plant.order("relocate", "b", to=(3, 2, 0)))
    assert searched and waiting not in searched
    plant.act(free, **fields)
    assert plant.end(waiting).state is OrderState.DONE
