"""The host's feed, the stock levels that go with it, recalls and alarms."""

from collections import Counter

import pytest
from rigs import DESK, OUT, Plant, shop

from cellstore_core.errors import Code
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.record.documents import order_document
from cellstore_core.record.recall import issued
from cellstore_core.storage.reader import HISTORY


def alarms(plant):
    plant.state.review_alarms(plant.now)
    return [(entry["kind"], entry["code"]) for entry in plant.feed("alarm", "alarm_cleared")]


def test_every_result_and_movement_is_in_the_feed_once_and_in_order():
    plant = shop(Item("tea", 9, "L1"))
    keys = [plant.ship("S", ("tea", 2)), plant.order("load", "z", sku="jam"), plant.order("count", sku="tea")]
    plant.cancel(keys[-1])
    plant.attend()
    plant.restart()
    keys.append(plant.end(plant.order("unload", "z")).id)
    feed = plant.feed()
    assert [entry["number"] for entry in feed] == sorted({entry["number"] for entry in feed})
    ends = {entry["order"]["id"]: entry for entry in feed if entry["kind"] == "order_ended"}
    assert len(ends) == len(plant.feed("order_ended")) and set(ends) == set(keys)
    assert ends["S"]["order"] == order_document(plant.get("S"))
    movements = [entry["movement"] for entry in feed if entry["kind"] == "movement"]
    assert [each["number"] for each in movements] == [line.number for line in plant.ledger()]
    assert all(each["number"] < ends[each["order"]]["number"] for each in movements if each["order"])
    reader, whole, pages = plant.store, plant.feed(HISTORY, "movement", "order_ended"), []
    while page := reader.feed(pages[-1]["number"] if pages else 0, 3, (HISTORY, "movement", "order_ended")):
        pages += page
    assert pages == whole and len(whole) > len(feed)
    assert [entry["kind"] for entry in reader.feed(order="S")] == ["movement", "order_ended"]


def test_levels_add_up_and_agree_with_the_feed_as_of_their_number():
    old = Item("tea", 7, "OLD", expiry="1960-01-01")
    plant = shop([Item("tea", 20, "L1"), old], Item("tea", 5, "L1"), Item("jam", 4), Item("jam", 6))
    plant.act(Verb.HOLD, container="b")
    plant.act(Verb.CLOSE_PORT, port="out")
    plant.ship("A", ("tea", 3), port="desk")
    plant.ship("B", ("tea", 4), port="out")
    plant.order("unload", "c", port="out")
    work = plant.state.levels()
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    document = work()
    assert [tuple(level.values()) for level in document["levels"]] == [
        ("jam", "", 10, 0, 4, 0, 6),
        ("tea", "L1", 25, 5, 7, 0, 13),
        ("tea", "OLD", 7, 0, 0, 7, 0),
    ]
    sums = Counter()
    for line in (
        entry["movement"] for entry in plant.feed("movement") if entry["number"] <= document["number"]
    ):
        sums[line["sku"], line["lot"]] += line["change"]
    assert sums == {(level["sku"], level["lot"]): level["on_hand"] for level in document["levels"]}
    assert [level["on_hand"] for level in plant.state.levels(lot="L1")()["levels"]] == [22]


def test_a_recall_names_who_kept_how_many_of_exactly_that_lot():
    plant = shop(Item("tea", 50, "L1"), Item("tea", 50, "L10"), Item("tea", 3, "L1"))
    plant.end(plant.order("unload", "c", order_id="whole"))
    plant.ship("A", ("tea", 5, "L1"), ("tea", 9, "L10"))
    visit = next(each for each in plant.attend() if each.container == "a")
    plant.act(Verb.CORRECT, order=visit.id, taken=6, more=True)
    plant.ship("B", ("tea", 4, "L1"))
    visit = plant.attend()[0]
    plant.act(Verb.CORRECT, order=visit.id, taken=3)
    plant.cancel("B")
    plant.order("put", sku="tea", quantity=2, lot="L1")
    plant.attend()
    found = issued(plant.ledger(lot="L1"), plant.get)
    assert [(each.how, each.order, each.pieces) for each in found] == [
        ("unloaded", "whole", 3),
        ("picked", "A", 6),
    ]


def test_a_jam_is_one_alarm_from_its_start_to_its_end_whatever_restarts():
    plant = Plant({"a": (1, 1, 0)})
    plant.inject(Injection("jam", ((1, 1, 0),)))
    key = plant.order("unload", "a")
    plant.run(30)
    plant.restart()
    plant.run(5)
    assert alarms(plant) == [("alarm", "fault")] and len(plant.state.snapshot().alarms) == 1
    plant.inject(Injection("clear"))
    plant.act(Verb.RETRY)
    plant.end(key)
    assert alarms(plant) == [("alarm", "fault"), ("alarm_cleared", "fault")]


@pytest.mark.parametrize(
    ("shut", "opened"),
    [
        ((Verb.CLOSE_PORT, {"port": "out"}), (Verb.OPEN_PORT, {"port": "out"})),
        ((Verb.OUT_OF_SERVICE, {"at": OUT}), (Verb.IN_SERVICE, {"at": OUT})),
        (
            (Verb.OUT_OF_SERVICE, {"at": (3, 0, 0), "to": (4, 2, 0)}),
            (Verb.IN_SERVICE, {"at": (3, 0, 0), "to": (4, 2, 0)}),
        ),
    ],
)
def test_no_open_exit_is_an_alarm(shut, opened):
    plant = Plant()
    plant.act(shut[0], **shut[1])
    plant.act(opened[0], **opened[1])
    assert alarms(plant) == [("alarm", "no_exit"), ("alarm_cleared", "no_exit")]


def test_a_sensor_has_to_disagree_for_a_while():
    plant = Plant({"a": (2, 1, 0)})
    plant.inject(Injection("remove", ((2, 1, 0),)))
    plant.run(5)
    assert not alarms(plant) and alarms(plant) == [("alarm", "fault")]
    plant.restart()
    plant.run(5)
    plant.act(Verb.WRITE_OFF, container="a")
    assert alarms(plant) == [("alarm", "fault"), ("alarm_cleared", "fault")]


def test_a_silent_segment_is_an_alarm():
    plant = Plant()
    plant.inject(Injection("offline"), "west")
    plant.run(10)
    plant.inject(Injection("clear"), "west")
    plant.run(10)
    assert alarms(plant) == [("alarm", "segment_silent"), ("alarm_cleared", "segment_silent")]


def test_the_alarms_that_come_with_time():
    plant = shop(Item("tea", 9), wear_limit=1)
    assert not alarms(plant)
    plant.state.note_delivery(0, plant.now)
    plant.ship("S", ("tea", 1), due=plant.get(plant.order("count", "a")).accepted + 1)
    plant.run(100)
    assert sorted(code for _, code in alarms(plant)) == ["host_behind", "late", "service_due"]
    plant.attend()
    plant.act(Verb.RESET_WEAR, at=(0, 0, 0), to=(4, 2, 0))
    plant.state.note_delivery(plant.feed()[-1]["number"], plant.now)
    assert Counter(kind for kind, _ in alarms(plant)) == {"alarm": 3, "alarm_cleared": 3}
    plant.now += 27 * 3600
    assert ("alarm", "old_backup") in alarms(plant)


def test_a_store_that_is_nearly_full_is_an_alarm():
    cells = [(x, y, 0) for x in range(5) for y in range(3) if (x, y, 0) not in [tuple(p["at"]) for p in DESK]]
    plant = Plant([Container(f"c{n}", at) for n, at in enumerate(cells)])
    assert alarms(plant) == [("alarm", "nearly_full")]
    plant.act(Verb.WRITE_OFF, container="c0")
    plant.inject(Injection("remove", (cells[0],)))
    assert alarms(plant)[-1] == ("alarm_cleared", "nearly_full")


def test_cells_that_cannot_be_emptied_are_refused_or_raise_an_alarm():
    plant, corner = Plant({"a": (0, 0, 0), "b": (2, 2, 0)}), {"at": (0, 0, 0), "empty_first": True}
    plant.act(Verb.OUT_OF_SERVICE, at=(1, 0, 0))
    plant.act(Verb.OUT_OF_SERVICE, at=(2, 2, 0))
    assert plant.refusal(Verb.OUT_OF_SERVICE, **corner).code is Code.IMPOSSIBLE
    assert "already" in plant.refusal(Verb.OUT_OF_SERVICE, at=(1, 0, 0), empty_first=True).message
    assert (
        "back in service"
        in plant.refusal(Verb.OUT_OF_SERVICE, at=(2, 1, 0), to=(2, 2, 0), empty_first=True).message
    )
    plant.act(Verb.PAUSE)
    plant.act(Verb.IN_SERVICE, at=(1, 0, 0))
    plant.act(Verb.OUT_OF_SERVICE, **corner)
    plant.act(Verb.OUT_OF_SERVICE, at=(1, 0, 0))
    assert "cannot be moved out" in plant.state.snapshot().alarms[0].text
