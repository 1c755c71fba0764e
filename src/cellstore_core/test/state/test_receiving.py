"""Put-aways keep to the articles' capacities, and returns stay apart."""

from rigs import shop

from cellstore_core.errors import Code
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Item
from cellstore_core.protocol.acts import Verb


def with_capacities(*contents):
    plant = shop(*contents)
    plant.act(Verb.IMPORT_ARTICLES, articles=(Article("tea", capacity=100), Article("jam", capacity=10)))
    return plant


def test_a_put_away_takes_as_many_containers_as_it_needs():
    plant = with_capacities([Item("tea", 20), Item("jam", 5)], Item("tea", 100), [], [], Item("oil"))
    assert "only 230 of 1,000,000 tea fit" in plant.ask("put", sku="tea", quantity=1_000_000).message
    assert "room for 30 of tea, not 31" in plant.ask("put", "a", sku="tea", quantity=31).message
    key = plant.order("put", sku="tea", quantity=150)
    assert "only 80 of 81" in plant.ask("put", sku="tea", quantity=81).message
    plant.restart()
    assert len(plant.attend()) == 3 and plant.get(key).code is Code.OK
    assert sorted(pieces for (_, sku), pieces in plant.goods.items() if sku == "tea") == [20, 50, 100, 100]
    assert sum(line.change for line in plant.ledger(order=key)) == 150


def test_more_than_fits_is_refused_and_the_rest_gets_an_empty_container():
    plant = with_capacities(Item("tea", 60), [])
    key = plant.order("put", sku="tea", quantity=30, lot="L2")
    plant.visit()
    assert plant.refusal(Verb.CONFIRM, added=41).code is Code.STORE_FULL
    plant.act(Verb.CONFIRM, added=10, full=True)
    assert plant.visit().id == f"{key}.rest-1"
    assert "no free container is empty" in plant.refusal(Verb.CONFIRM, added=5, full=True).message
    plant.attend()
    assert plant.stock["b"].items == (Item("tea", 20, "L2"),) and plant.goods[("a", "tea")] == 70


def test_a_put_away_of_several_that_leaves_pieces_out_is_short():
    plant = with_capacities([], [])
    key = plant.order("put", sku="jam", quantity=20)
    plant.attend(added=7)
    assert (plant.get(key).code, plant.get(key).reason) == (Code.SHORT, "6 pieces could not be put away")


def test_a_put_away_into_one_container_that_leaves_pieces_out_is_short_until_it_is_corrected():
    plant = with_capacities(Item("tea", 60))
    key = plant.order("put", sku="tea", quantity=20)
    plant.attend(added=14)
    assert (plant.get(key).code, plant.get(key).reason) == (Code.SHORT, "6 pieces could not be put away")
    plant.act(Verb.CORRECT, order=key, added=20)
    assert (plant.get(key).code, plant.get(key).reason) == (Code.OK, "")


def test_pieces_that_a_full_container_leaves_to_another_are_not_short():
    plant = with_capacities(Item("tea", 60), [])
    key = plant.order("put", sku="tea", quantity=30)
    plant.visit()
    plant.act(Verb.CONFIRM, added=10, full=True)
    plant.attend()
    assert plant.get(key).code is plant.get(f"{key}.rest-1").code is Code.OK
    plant.act(Verb.CORRECT, order=key, added=7)
    assert (plant.get(key).code, plant.get(key).reason) == (Code.SHORT, "3 pieces could not be put away")


def test_returns_are_held_in_a_container_of_their_own():
    plant = shop(Item("tea", 62), [])
    assert "of their own" in plant.ask("put", "a", sku="tea", quantity=2, returned=True).message
    plant.order("put", sku="tea", quantity=2, returned=True)
    plant.order("put", sku="tea", quantity=8)
    plant.attend()
    assert plant.goods == {("a", "tea"): 70, ("b", "tea"): 2}
    assert "returned" in plant.stock["b"].hold and not plant.stock["a"].hold
    assert plant.ask("ship", lines=(Item("tea", 71),)).code is Code.NO_STOCK
    plant.act(Verb.RELEASE, container="b")
    plant.ship("S", ("tea", 71))
