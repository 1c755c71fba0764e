"""Leading and trailing spaces are stripped from names."""

import pytest
from rigs import IN, Plant

from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.bus import Injection

MANUAL = [{"name": "all", "from": [0, 0, 0], "to": [4, 2, 0], "options": {"manual_ports": True}}]


def test_every_name_of_an_order_is_trimmed():
    plant = Plant()
    items = (Item("\ufeffjam\t", lot=" 7 "),)
    order = plant.end(plant.order("load", "a ", order_id=" k", port="in\xa0", sku=" tea", items=items))
    assert (order.id, order.port, plant.stock["a"].items) == ("k", "in", (Item("tea"), Item("jam", lot="7")))
    assert plant.ask("load", " a", order_id="k ", port="in", sku="tea ", items=items).repeated


@pytest.mark.parametrize(
    ("label", "stored"), [("a", True), (" a\r\n", True), ("\ufeffa", True), ("A", False)]
)
def test_a_scanned_id_is_read_as_a_typed_one(label, stored):
    plant = Plant(segments=MANUAL)
    plant.order("load", "a ")
    plant.run(1)
    plant.inject(Injection("put", containers=(Container(label, IN),)))
    plant.run(30)
    assert list(plant.stock) == ["a"] * stored
