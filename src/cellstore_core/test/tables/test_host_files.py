"""Articles, the host's stock, and exports that are read through a mapping."""

import io
from functools import partial

import pytest
from PIL import Image

from cellstore_core.errors import InputError
from cellstore_core.inputs.mapping import read_mapping
from cellstore_core.inputs.table import TableOptions, write_table
from cellstore_core.orders.articles import ARTICLES, Article
from cellstore_core.orders.model import Item
from cellstore_core.tables.articles import read_articles, write_articles
from cellstore_core.tables.levels import differences, read_host_stock
from cellstore_core.tables.orders import read_orders
from cellstore_core.tables.stock import read_stock

MAPPING = """
columns: {order_id: InvoiceNo, sku: StockCode, quantity: Quantity}
constants: {op: ship, partial: yes}
skip:
  - {column: InvoiceNo, like: [C*], name: returns}
  - {column: StockCode, like: [POST, 007]}
"""
HEADER = ["InvoiceNo", "StockCode", "Description", "Quantity", "Weight"]
ROWS = [
    ["1", "tea", "Tea", 6, 1],
    ["C2", "tea", "", -1, 1],
    ["1", "POST", "", "n/a", 1],
    ["1", "jam", "", 2, 1],
    ["3", "007", "", 1, 1],
]


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("name", ["export.csv", "export.xlsx"])
def test_an_export_is_read_as_it_is(tmp_path, name):
    write_table(text := io.StringIO(), HEADER, ROWS)
    saved(tmp_path, "export.csv", text.getvalue())
    write_table(tmp_path / "export.xlsx", HEADER, ROWS)
    told = []
    options = TableOptions(mapping=read_mapping(saved(tmp_path, "m.yaml", MAPPING)), warn=told.append)
    (row,) = read_orders(tmp_path / name, options=options)
    assert (row.request.lines, row.request.partial) == ((Item("tea", 6), Item("jam", 2)), True)
    assert told == [f"{tmp_path / name}: skipping 3 rows (returns: 1; StockCode like POST or 007: 2)"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sku: StockCode", "sku: StockKode", "no column 'StockKode'.*did you mean 'StockCode'"),
        ("sku:", "skew:", "this table has no column 'skew'"),
        ("column: InvoiceNo", "column: Invoice", "no column 'Invoice'"),
        ("constants", "constant", "line 3.*constant"),
        ("op: ship, ", "", "no column 'op'"),
        ("order_id: InvoiceNo", "order_id: StockCode", "read from the same one"),
        pytest.param(MAPPING, "", "empty; it needs columns", id="empty"),
    ],
)
def test_a_mapping_that_does_not_fit_names_the_cause(tmp_path, old, new, words):
    export = saved(tmp_path, "e.csv", ",".join(HEADER) + "\n1,tea,,1,\n")
    with pytest.raises(InputError, match=words):
        read_orders(
            export,
            options=TableOptions(mapping=read_mapping(saved(tmp_path, "m.yaml", MAPPING.replace(old, new)))),
        )


def test_articles_gather_their_barcodes_take_pictures_and_read_back(tmp_path):
    Image.effect_noise((1200, 900), 80).convert("RGB").save(tmp_path / "tea.jpg")
    text = "SKU;Description;Barcode;Capacity;Picture\ntea;=Tea;0123;40;tea.jpg\ntea;;4006381333931;;\njam\n"
    tea, jam = articles = read_articles(saved(tmp_path, "a.csv", text))
    assert (tea.description, tea.barcodes, tea.capacity, jam) == (
        "=Tea",
        ("0123", "4006381333931"),
        40,
        Article("jam"),
    )
    assert tea.picture.startswith("data:image/webp") and ARTICLES.check(articles)
    write_articles(copy := io.StringIO(), articles)
    assert read_articles(saved(tmp_path, "b.csv", copy.getvalue())) == articles
    with pytest.raises(InputError, match="must be an address"):
        read_articles(tmp_path / "a.csv", picture_files=False)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("tea,4.00638E+12,,", "line 2"),
        ("tea,,5,\ntea,,6,", "line 3: capacity of 'tea' is 6 here and 5"),
        ("tea,,,none.png", "No such file"),
        ("tea,,,a.csv", "it is no picture"),
        (",123,,", "sku is empty"),
    ],
)
def test_a_faulty_article_names_its_line(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read_articles(saved(tmp_path, "a.csv", f"sku,barcode,capacity,picture\n{rows}\n"))


def test_the_host_s_list_is_compared_by_lot_only_if_it_has_lots(tmp_path):
    levels = [{"sku": "tea", "lot": "L1", "on_hand": 5}, {"sku": "tea", "lot": "L2", "on_hand": 4}]
    by_sku = read_host_stock(saved(tmp_path, "s.csv", "sku,quantity\ntea,6\ntea,3\njam,-2\noil,0\n"))
    assert differences(by_sku, levels) == [("jam", "", -2, 0, 2)]
    by_lot = read_host_stock(saved(tmp_path, "l.csv", "sku,lot,on_hand\ntea,L1,9\n"))
    assert differences(by_lot, levels) == [("tea", "L1", 9, 5, -4), ("tea", "L2", 0, 4, 4)]


@pytest.mark.parametrize("fence", ["```", "~~~~", "```,"])
@pytest.mark.parametrize(
    ("read", "table"),
    [
        (read_articles, "sku,description\ntea,Green tea"),
        (read_articles, "sku\ntea"),
        (read_host_stock, "sku,quantity\ntea,4"),
        (read_orders, "op,container\nload,a"),
        (partial(read_stock, unplaced=(0, 0, 0)), "container,mass\na,4"),
    ],
)
def test_a_markdown_fence_round_a_table_is_no_row(tmp_path, read, table, fence):
    fenced = saved(tmp_path, "fenced.csv", f"```csv\n{table}\n{fence}\n")
    assert read(fenced) == read(saved(tmp_path, "plain.csv", f"\n{table}"))


def test_an_article_that_is_named_like_a_fence_is_read_back(tmp_path):
    write_articles(text := io.StringIO(), articles := [Article("```")])
    write_articles(tmp_path / "a.xlsx", articles)
    assert read_articles(saved(tmp_path, "a.csv", text.getvalue())) == articles
    assert read_articles(tmp_path / "a.xlsx") == articles


def test_a_note_under_the_articles_gets_a_warning(tmp_path):
    told = []
    for text in ("sku\ntea\njam", "sku,unit\njam\ntea,box", "sku,unit\ntea,box\n```\nAsk for more"):
        read_articles(saved(tmp_path, "a.csv", text), TableOptions(warn=told.append))
    assert len(told) == 1 and "line 4: taking 'Ask for more' for a SKU" in told[0]
