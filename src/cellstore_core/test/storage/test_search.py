"""Searching the lists of a warehouse that has done some work."""

import pytest
from rigs import Plant

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.acts import Verb
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.search import LISTS, Query, read_found, search
from cellstore_core.storage.store import Records

BOTH_ENGINES = True
STOCK = [
    Container("a*", (1, 0, 0), items=(Item("tea", 5),)),
    Container("b[1]", (2, 0, 0), items=(Item("jam"), Item("Green Tea", 5, "L7"))),
    Container("c^?", (3, 0, 0), items=(Item("Гайка"), Item('Işık 3/4" 🔩'))),
    Container("teapot", (1, 2, 0)),
]


@pytest.fixture
def plant(engine):
    plant = Plant(STOCK)
    plant.end(plant.order("load", "d", order_id="in-1", sku="nut", by="Ann"))
    plant.act(Verb.PAUSE, note="Lunch")
    plant.act(Verb.HOLD, sku="jam", note="recall")
    plant.order("unload", "teapot", order_id="out-1", port="out")
    plant.order("ship", order_id="truck", lines=(Item("tea", 2),))
    articles = [Article("oil", "Capacitor 100µF"), Article("nut", "Hex nut", barcodes=("4006381333931",))]
    plant.store.amend(Records(articles=articles))
    return plant


def find(plant, *words, **fields):
    query = Query(*words, **fields)
    return read_found(query, search(plant.state._store.db, query))


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (" tea ", ["a*", "b[1]", "teapot"]),
        ("гАЙ", ["c^?"]),
        ("l7", ["b[1]"]),
        ('iŞık 3/4" 🔩', ["c^?"]),
        *((sign, [name]) for name, signs in {"a*": "*", "b[1]": "[]", "c^?": "^?"}.items() for sign in signs),
        *((text, []) for text in ("sku", "%", "_", "'", '""', "\\", "u0413")),
    ],
)
def test_a_text_finds_any_part_of_a_name_in_any_case_and_is_no_pattern(plant, text, ids):
    assert [container.id for container in find(plant, "stock", text).rows] == ids


@pytest.mark.parametrize("among", LISTS)
def test_the_pages_of_a_list_add_up_to_it(plant, among):
    whole = find(plant, among, limit=500)
    pages = [find(plant, among, skip=skip, limit=2) for skip in range(0, whole.total + 3, 2)]
    assert [row for page in pages for row in page.rows] == whole.rows != []
    assert {page.total for page in pages} == {len(whole.rows)}


def test_the_history_and_the_ledger_come_newest_first_as_they_were_written(plant):
    reader = Reader(plant.state._store.db)
    assert find(plant, "history", limit=500).rows == reader.history(0, 500, True)[::-1]
    assert find(plant, "movements").rows == reader.movements()[::-1]
    assert [entry.event for entry in find(plant, "history", "lunch", "events").rows] == ["pause"]


def test_orders_are_found_by_state_port_goods_and_sender(plant):
    def ids(*words, **fields):
        return [order.id for order in find(plant, *words, **fields).rows]

    assert ids("orders", only="open") == ids("orders", "TEA", "queued") == ["out-1", "truck.visit-1"]
    assert ids("orders", only="done") == ids("orders", "ann") == ids("orders", port="in") == ["in-1"]
    assert ids("shipments", "tea") == ["truck"] and ids("shipments", only="ended") == []
    assert [hold.sku for hold in find(plant, "holds", "Recall").rows] == ["jam"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (Query("stok"), "among"),
        (Query("stock", only="open"), "only"),
        (Query("stock", port="in"), "no port"),
        (Query("stock", "\0"), "not valid text"),
        (Query("stock", "x" * 201), "at most 200"),
        (Query("stock", limit=0), "limit"),
        (Query("stock", skip=-1), "skip"),
    ],
)
def test_a_malformed_query_is_refused_with_its_fault(plant, query, words):
    with pytest.raises(CellstoreError, match=words) as refusal:
        search(plant.state._store.db, query)
    assert refusal.value.code is Code.INVALID


@pytest.mark.parametrize(
    ("among", "text", "found"),
    [
        ("stock", "2 0 0", 1),
        ("stock", "cell (2, 0, 0)", 1),
        ("stock", "hex NUT", 1),
        ("stock", "recall", 1),
        ("articles", "100\u03bcF", 1),
        ("articles", "100\u00b5f", 1),
        ("articles", "63813", 1),
        ("history", "0 1 0", 2),
        ("orders", "unload", 2),
    ],
)
def test_what_a_page_displays_can_be_found(plant, among, text, found):
    assert find(plant, among, text).total == found
