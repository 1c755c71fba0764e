"""Articles, and confirming by the barcodes that are printed on goods."""

import pytest
from rigs import shop

from cellstore_core.orders.articles import Article
from cellstore_core.orders.barcodes import names_in, unframed
from cellstore_core.orders.model import Item
from cellstore_core.protocol.acts import Verb

EAN, UPC, OTHER = "4006381333931", "036000291452", "5901234123457"
ARTICLES = (Article("Tea-7w", "Green tea", barcodes=(EAN, UPC[1:], "x.1")), Article("jam", barcodes=(OTHER,)))


def waiting(*contents, line=("Tea-7w", 2)):
    plant = shop(*contents)
    plant.act(Verb.IMPORT_ARTICLES, articles=ARTICLES)
    plant.ship("S", line)
    plant.visit()
    return plant


@pytest.mark.parametrize(
    "code",
    [
        "Tea-7w",
        EAN,
        f"0{EAN}",
        f"]E0{EAN}",
        UPC,
        f"0{UPC}",
        f"]C1010{EAN}1731050410Lq7",
        f"]d2010{EAN}10Lq7\x1d21serial",
        f"(01)0{EAN}(10)Lq7",
        f"https://id.gs1.org/01/0{EAN}/10/Lq7",
        f"\x02{EAN}\x03\r\n",
        "tEA-7W",
        f"]c1010{EAN}10lQ7",
        "Еуф-7ц",
        "чю1",
        f"ъС1010{EAN}10Дй7",
        "Teq)èz",
        '\'àà-"_&"""ç"&',
        '$C&à&à\'àà-"_&"""ç"&&àLaè',
        "tEQ°7Z",
    ],
)
def test_every_form_of_a_code_confirms_its_goods(code):
    plant = waiting(Item("Tea-7w", 9, "Lq7"))
    plant.act(Verb.CONFIRM, scan=code)
    assert plant.goods == {("a", "Tea-7w"): 7}


@pytest.mark.parametrize(
    "code",
    [OTHER, "jam", "a", "Lq7", "OK", EAN[:-1] + "2", f"1{EAN}", f"010{EAN}10Lq70", "tEA-7W", " ", "]E0"],
)
def test_a_code_of_other_goods_books_nothing(code):
    plant = waiting(Item("Tea-7w", 9, "Lq7"), Item("tEA-7W"))
    assert "wrong scan" in plant.refusal(Verb.CONFIRM, scan=code).message


def test_a_sku_that_is_a_gtin_needs_no_article_and_goods_without_lots_may_show_one():
    plant = waiting(Item("012345678905", 9), Item("96385074", 3), line=("96385074", 1))
    plant.act(Verb.CONFIRM, scan="010000009638507410ANY")
    assert plant.goods[("b", "96385074")] == 2


def test_a_scan_settles_only_its_own_goods():
    plant = shop([Item("Tea-7w", 9), Item("jam", 9)])
    plant.act(Verb.IMPORT_ARTICLES, articles=ARTICLES)
    plant.ship("S", ("Tea-7w", 2), ("jam", 3))
    plant.visit()
    plant.act(Verb.CONFIRM, scan=OTHER)
    assert plant.goods == {("a", "Tea-7w"): 9, ("a", "jam"): 6} and plant.get("S").is_open


def test_one_code_gives_a_put_away_its_article_lot_and_date():
    plant, code = shop([], []), f"010{EAN}1731050010L9"
    plant.act(Verb.IMPORT_ARTICLES, articles=ARTICLES)
    plant.order("put", order_id="P", scan=code, quantity=4)
    plant.attend()
    assert plant.ask("put", order_id="P", scan=code, quantity=4).repeated
    plant.order("put", sku="Tea-7w", quantity=3, empty=True)
    plant.visit()
    assert (
        "expires on 2031-05-31" in plant.refusal(Verb.CONFIRM, scan=code.replace("310500", "320101")).message
    )
    plant.act(Verb.CONFIRM, scan=f"010{EAN}1532010110M1")
    items = {item for container in plant.stock.values() for item in container.items}
    assert items == {
        Item("Tea-7w", 4, "L9", expiry="2031-05-31"),
        Item("Tea-7w", 3, "M1", expiry="2032-01-01"),
    }
    assert (
        "lot L9, and the order L1" in plant.ask("put", scan=code, sku="Tea-7w", lot="L1", quantity=1).message
    )
    assert "no code of any article" in plant.ask("put", scan="nothing", quantity=1).message


def test_an_import_keeps_what_it_does_not_state_and_outlasts_a_restart():
    plant = waiting(Item("Tea-7w", 9))
    answer = plant.act(
        Verb.IMPORT_ARTICLES, articles=(Article("Tea-7w", capacity=9), ARTICLES[1], Article("oil"))
    )
    assert answer == "1 new article, 1 changed and 1 as before"
    clash = plant.refusal(Verb.IMPORT_ARTICLES, articles=(Article("oil", barcodes=(f"00{UPC}",)),))
    assert "both Tea-7w's and oil's" in clash.message
    plant.restart()
    assert plant.state.read_code(EAN).skus == ("Tea-7w",)
    plant.act(Verb.IMPORT_ARTICLES, articles=(Article("oil", barcodes=(EAN,)), Article("Tea-7w")), anew=True)
    assert plant.state.read_code(EAN).skus == ("oil",) and not plant.state.read_code(UPC).skus


@pytest.mark.parametrize(
    ("label", "container", "same"),
    [
        ("]C0box-1", "box-1", True),
        (f"]E00{UPC}", UPC, True),
        ("]C100157035381410375177", "157035381410375177", True),
        ("BOX-1", "box-1", False),
        ("0123", "123", False),
    ],
)
def test_a_port_s_scanner_knows_a_container_by_the_same_rules(label, container, same):
    assert (container in names_in(unframed(label))) is same
