import csv
import io
import random
import tracemalloc
from collections import deque

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cellstore_core.errors import InputError
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Arrival, Container, Item, Request
from cellstore_core.tables.orders import OrderFile, read_orders
from cellstore_core.tables.stock import read_stock, write_stock

ORDERS = """op,container,mass,to,sku,quantity,expiry,time
load,007,12.5,,1e3,4,2031-02-01,0
relocate,NO,,1 2 0,,,,1.5
unload,ящик,,,,,,60
"""
STOCK = """container,x,y,z,mass,sku,quantity,lot
007,0,0,0,2.5,bolt,10,01
007,0,0,0,2.5,nut,20,
b,1,0,0,,,,
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def said(path):
    return [(row.time, row.request) for row in read_orders(path, with_time=True)]


def test_rows_become_requests_with_ids_from_the_batch(saved):
    rows = read_orders(saved(ORDERS), batch="monday")
    assert [(row.line, row.time) for row in rows] == [(2, None), (3, None), (4, None)]
    assert [row.request for row in rows] == [
        Request("monday-1", Op.LOAD, "007", mass=12.5, sku="1e3", quantity=4, expiry="2031-02-01"),
        Request("monday-2", Op.RELOCATE, "NO", to=(1, 2, 0)),
        Request("monday-3", Op.UNLOAD, "ящик"),
    ]


SAVED_AS = {
    "semicolons and decimal commas": ORDERS.replace(",", ";").replace(".", ","),
    "tabs in UTF-16": ORDERS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a BOM": ORDERS.encode("utf-8-sig"),
    "old Mac line ends": ORDERS.replace("\n", "\r"),
    "capitals": ORDERS.replace("op,container,mass", "OP, Container ,Mass (kg)").replace("load", "LOAD"),
    "a title": 'Orders, "week 3\n,,,\n\n' + ORDERS,
    "a sep line": "sep=;\n" + ORDERS.replace(",", ";"),
    "blank rows": ORDERS.replace("\n", "\n\n,,,\n"),
    "empty columns": ORDERS.replace("\n", ",,\n"),
    "quoted commas": ORDERS.replace("12.5", '"12,5"').replace("1.5", '"1,5"').replace("1 2 0", '"[1, 2, 0]"'),
    "a text formula": ORDERS.replace("007", '="007"'),
    "a German date": ORDERS.replace("2031-02-01", "01.02.2031"),
    "a clock time": ORDERS.replace(",60", ",0:01:00"),
    "a repeated header": ORDERS.replace("unload", ORDERS.split("\n")[0] + "\nunload"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_orders_and_their_ids_are_the_same_however_the_file_was_saved(saved, form):
    assert said(saved(SAVED_AS[form])) == said(saved(ORDERS))


def test_a_file_keeps_the_order_ids_that_stored_orders_have(saved):
    assert read_orders(saved(ORDERS))[0].request.order_id == "fbae0d0ca796-1"


def test_what_only_describes_a_container_is_ignored_aloud_where_its_order_takes_none(saved, caplog):
    (row,) = read_orders(saved("op,container,mass\nunload,a,5\n"))
    assert row.request.mass == 0 and "line 2: ignoring mass" in caplog.text


def test_other_orders_get_other_ids(saved):
    first = read_orders(saved(ORDERS))[0].request.order_id
    assert first == said(saved(ORDERS))[0][1].order_id
    assert first != read_orders(saved(ORDERS.replace("ящик", "b")))[0].request.order_id


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("load,a\n", "has no header"),
        ("op,contaner\nload,a\n", "line 1: .* did you mean 'container'"),
        ("po,container\nload,a\n", "did you mean 'op'"),
        ("op,container,weight\nload,a,1\n", "did you mean 'mass'"),
        ("op,container,mass (lb)\nload,a,1\n", "did you mean 'mass'"),
        ("op,container,OP\n", "two columns 'op'"),
        ("op,container\nload,a\n\nlaod,b\n", "line 4: op 'laod' .* did you mean 'load'"),
        ("op,container\nload,\n", "needs a container"),
        ("op,container\nrelocate,a\n", "needs a cell"),
        ("op,container,to\nrelocate,a,1 -2 3\n", "three whole numbers"),
        ("op,container,to\nload,a,0 0 0\n", "takes no to"),
        ("op,container,mass\nload,a,NaN\n", "mass must be a number"),
        ("op,container,mass\nload,a,1e999\n", "mass must be a number"),
        ("op,container,mass\nload,a,-1\n", "above 0"),
        ("op,container,mass\nload,a,1,5\n", "'5' stands under no column"),
        ('op,container,mass\nload,a,"1,234"\n', "write 1234 or 1.2340"),
        ("op,container,fragility\nload,a,2\n", "from 0 to 1"),
        ("op,container,sku,quantity\nload,a,s,1.5\n", "whole number"),
        ("op,container,sku,expiry\nload,a,s,01/02/2031\n", "day or the month first"),
        ("op,container,sku,expiry\nload,a,s,2031-02-30\n", "not a date"),
        ("op,container,due\nload,a,47972.6\n", "number for a date"),
        ("op,container,lot\nload,a,7\n", "no sku"),
        ("op,container,order_id\nload,a,1\nload,b,1\n", "line 3: order_id '1' is also on line 2"),
        ('op,container\nload,"a\nload,b\n', "line 2: .* quotation marks"),
        ("op,container\nload,a\x1b[0m\n", "control character"),
        pytest.param("op,container\nload," + "a" * 200, "shorten it", id="long id"),
        pytest.param("op,container\nload,a" + "," * 100_000, "limit", id="long row"),
        pytest.param("op,container\n" + "\n" * 1_100_000, "limit", id="many rows"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_order_file_is_refused_with_the_line_and_the_fix(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_orders(saved(text))


def test_a_files_other_numbers_settle_an_ambiguous_one(saved):
    def first_mass(text):
        return read_orders(saved(f"op\tcontainer\tmass\nload\ta\t1,234\nload\tb\t{text}\n"))[0].request.mass

    assert (first_mass("0,5"), first_mass("0.5")) == (1.234, 1234)


def test_an_unrelated_column_is_ignored_aloud(saved, caplog):
    assert len(read_orders(saved("op,container,customer,#x\nload,a,b,c\n"))) == 1
    assert caplog.text.rstrip().endswith("ignoring 'customer'")


def test_time_is_checked_only_when_asked_for_and_dates_count_from_the_first(saved):
    assert read_orders(saved("op,container,time\nload,a,soon\n"))[0].time is None
    with pytest.raises(InputError, match="line 2: time must be a number"):
        said(saved("op,container,time\nload,a,soon\n"))
    dated = "op,container,time\nload,a,2031-01-01 8:00\nload,b,2031-01-01T08:01:30\n"
    assert [time for time, _ in said(saved(dated))] == [0, 90]


def test_the_rows_of_one_container_are_its_items(saved):
    assert read_stock(saved(STOCK)) == [
        Container("007", (0, 0, 0), 2.5, items=(Item("bolt", 10, "01"), Item("nut", 20))),
        Container("b", (1, 0, 0)),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("c,1,0,0", "line 5: 'b' on line 4 is also at"),
        ("b,2,0,0", r"at of 'b' is \[2, 0, 0\] here"),
        ("007,,,,3", "mass of '007' is 3.0 here"),
        ("c,1,,0", "y is empty"),
        ("c", "has no cell"),
        ("c,-1,0,0", "x must be from 0"),
    ],
)
def test_stock_that_contradicts_itself_is_refused(saved, row, message):
    with pytest.raises(InputError, match=message):
        read_stock(saved(STOCK + row))


def test_a_container_with_too_many_items_is_named_with_its_line(saved):
    rows = ["container,x,y,z,sku\n", *(f"a,0,0,0,s{number}\n" for number in range(1001))]
    assert len(read_stock(saved("".join(rows[:-1])))[0].items) == 1000
    with pytest.raises(InputError, match=r"line 1,?002.*'a' is over the limit of 1,000 items"):
        read_stock(saved("".join(rows)))


@pytest.mark.parametrize("own", [0, 4])
def test_the_ages_of_goods_that_were_put_in_later_survive_an_export(saved, own):
    arrivals = (Arrival(Item("oil", 2), 1.91e9), Arrival(Item("oil", 3), 1.92e9))
    stock = [Container("a", (0, 0, 0), items=(Item("oil", own + 5),), received=1.9e9, arrivals=arrivals)]
    write_stock(file := io.StringIO(), stock)
    assert read_stock(saved(file.getvalue())) == stock


TEXT = st.text("'\"=+-@#,; 07eя", min_size=1, max_size=6).map(str.strip).filter(bool)


@settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(TEXT, TEXT, st.floats(0.001, 5000))
def test_exported_text_is_no_formula_and_comes_back_unchanged(saved, name, sku, mass):
    stock = [Container(name, (1, 2, 3), mass, 0.25, (Item(sku, 1000, sku, name, "2031-02-01"),), sku, 1.9e9)]
    write_stock(file := io.StringIO(), stock)
    assert read_stock(saved(file.getvalue())) == stock
    cells = [cell for row in csv.reader(io.StringIO(file.getvalue())) for cell in row]
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)


@pytest.mark.parametrize(("sample", "reader"), [(ORDERS, said), (STOCK, read_stock)], ids=["orders", "stock"])
def test_damaged_files_are_read_or_refused_and_never_crash(saved, sample, reader):
    rng = random.Random(2)
    pieces = [piece.encode() for piece in [*",;\t\"'\n\r\0-.e:%/ ²", "9" * 50, "0001-01-01", "nan"]] + [
        b"\xff"
    ]
    refused = 0
    for _ in range(1000):
        data = sample.encode()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data = data[:at] + rng.choice(pieces) + data[at + rng.randint(0, 3) :]
        try:
            reader(saved(data))
        except InputError:
            refused += 1
    assert 300 < refused < 1000


@pytest.mark.slow
def test_a_long_file_is_gone_through_twice_with_few_of_its_orders_in_memory(saved):
    path = saved("op,container\n" + "".join(f"load,c{n}\n" for n in range(20_500)))
    tracemalloc.start()
    try:
        rows = OrderFile(path, "b")
        for _ in range(2):
            (last,) = deque(rows, maxlen=1)
            assert (len(rows), last.line) == (20_500, 20_501)
            assert last.request == Request("b-20500", Op.LOAD, "c20499")
        _, streamed = tracemalloc.get_traced_memory()
        assert len(read_orders(path)) == len(rows)
        _, whole = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert streamed < whole / 3
