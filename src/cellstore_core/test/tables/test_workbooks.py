"""Workbooks, code pages, what spreadsheets do to ids, and exports that come back whole."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cellstore_core.errors import InputError
from cellstore_core.inputs import workbook
from cellstore_core.inputs.table import TableOptions
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request
from cellstore_core.tables.orders import read_orders
from cellstore_core.tables.stock import read_stock, write_stock

HEADER = ["op", "container", "mass", "sku", "quantity", "expiry"]


@pytest.fixture
def book(tmp_path):
    def save(*rows, formats=(), before=None):
        made = openpyxl.Workbook()
        for row in rows:
            made.active.append(row)
        for cell, form in dict(formats).items():
            made.active[cell].number_format = form
        if before:
            made.create_sheet("notes", 0).append(before)
        made.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


def requests(path, **how):
    return [row.request for row in read_orders(path, **how)]


def test_a_workbook_gives_the_orders_and_ids_of_the_same_csv_file(book, saved, caplog):
    row = ["load", 7, 1.234, 4006381333931, 1000.0, datetime.datetime(2031, 2, 1)]
    path = book(["Monday"], [], HEADER, row, formats={"B4": "000"}, before=["read me"])
    text = ",".join(HEADER) + "\nload,007,1.234,4006381333931,1000,2031-02-01\n"
    assert requests(path) == requests(saved(text)) and read_orders(path)[0].line == 4
    assert "ignoring the sheet 'notes'" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["load", 12345678901234567890], "container .* format the column as text"),
        (["load", "a", None, datetime.date(2031, 3, 1)], "sku .* format the column as text"),
        (["load", "a", None, "4.00638E+12"], "sku .* format the column as text"),
        (["load", "=A1"], "B2 is a formula with no result"),
        (["load", "#N/A"], "B2 holds the error #N/A"),
        (["load", "a", "1,234"], "two ways"),
        (["load", *["x" * 30_000] * 3], "65,536 characters"),
    ],
)
def test_a_bad_workbook_is_refused_with_the_line_and_the_fix(book, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read_orders(book(HEADER, row))


def test_a_formula_counts_as_its_last_result(book, tmp_path):
    with (
        zipfile.ZipFile(book(HEADER, ["load", "a", "=2+3"])) as old,
        zipfile.ZipFile(tmp_path / "f.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v>5</v>").replace(b"<v></v>", b"<v>5</v>"))
    assert requests(tmp_path / "f.xlsx")[0].mass == 5


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_TABLE_BYTES", "MAX_WORKBOOK_BYTES"])
def test_a_workbook_has_the_limits_of_a_csv_file(book, monkeypatch, limit):
    path = book(HEADER, *[["load", f"c{n}"] for n in range(60)])
    monkeypatch.setattr(workbook, limit, 50)
    with pytest.raises(InputError, match="the limit of"):
        read_orders(path)


def test_a_code_page_is_read_only_when_it_is_named(saved):
    path = saved("op,container\nload,ящик\n", "cp1251")
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_orders(path)
    assert requests(path, options=TableOptions("cp1251"))[0].container == "ящик"
    for name in ("cp9999", "rot13", "a\0"):
        with pytest.raises(InputError, match="there is no encoding"):
            read_orders(path, options=TableOptions(name))
    assert (
        requests(saved("op,container\nload,ящик\n", "utf-8-sig"), options=TableOptions("cp1251"))[0].container
        == "ящик"
    )


@pytest.mark.parametrize(
    "text",
    [
        "4.00638E+12",
        "4,00638E+12",
        "4E+12",
        "4.00638e+12",
        "1.2E-05",
        "4.00638E12",
        "40063813.0",
        "4,006,381",
    ],
)
@pytest.mark.parametrize("column", ["container", "sku", "lot", "version"])
def test_an_id_that_a_spreadsheet_has_rounded_is_refused(saved, text, column):
    def files(value):
        row = {"container": "a", "sku": "s", "lot": "l", "version": "v", column: value}
        yield read_orders, saved(f"op;{';'.join(row)}\nload;{';'.join(row.values())}\n")
        yield read_stock, saved(f"at;{';'.join(row)}\n1 1 1;{';'.join(row.values())}\n")

    for read, path in files(text):
        with pytest.raises(InputError, match=f"line 2: {column} .* spreadsheet"):
            read(path)
    assert all(text in repr(read(path)) for read, path in files(f"'{text}"))


def test_rows_above_the_header_are_not_passed_over_in_silence(saved, caplog):
    assert len(read_stock(saved("Stock\nb,1,0,0\ncontainer,x,y,z\na,0,0,0\n"))) == 1
    assert caplog.text.rstrip().endswith("ignoring line 2, above the header")


def test_another_word_for_a_column_is_ignored_only_beside_that_column(saved):
    assert requests(saved("op,container,expiry,expires,by_hand\nload,a,,x,y\n"))[0].container == "a"
    assert read_stock(saved("container,at,quantity,count\na,1 1 1,,3\n"))[0].items == ()
    with pytest.raises(InputError, match="did you mean 'quantity'"):
        read_stock(saved("container,at,sku,count\na,1 1 1,tea,3\n"))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_wide_text_without_a_known_mark_is_refused_until_it_is_named(saved, encoding):
    path = saved("op,container\nload,a\n", encoding)
    with pytest.raises(InputError, match=r"line 1: .*byte order mark"):
        read_orders(path)
    if encoding != "utf-32":
        assert requests(path, options=TableOptions(encoding))[0].container == "a"


def test_rows_with_one_id_are_the_lines_of_a_shipment(saved):
    text = "op,order_id,sku,quantity,lot,priority,container\n"
    text += "ship,S,tea,2,,3,\nput,,oil,1,,,\nship,S,jam,1,L1,,\ncount,,,,,,a\n"
    assert requests(saved(text), batch="b") == [
        Request("S", Op.SHIP, lines=(Item("tea", 2), Item("jam", 1, "L1")), priority=3),
        Request("b-2", Op.PUT, sku="oil", quantity=1),
        Request("b-3", Op.COUNT, "a"),
    ]
    for row, message in {
        "ship,S,oil,1,,4": "priority is 4 here",
        "ship,S,oil": "needs a quantity",
        "count,S,oil": "also on line 2",
    }.items():
        with pytest.raises(InputError, match=f"line 6: .*{message}"):
            read_orders(saved(text + row))


ODD = [
    "4.00638E+12",
    "'1E+10",
    "_x000D_",
    "_x005F_x0041_",
    '="a"',
    "# a",
    "```",
    "container",
    "TRUE",
    "no",
    "'no",
    "Total",
    "#N/A",
    "2031-01-01",
    "1,234",
]
NAMES = st.sampled_from(ODD) | st.text("'\"=+-@#,;|_x 07eя", min_size=1, max_size=6).map(str.strip).filter(
    bool
)
NOTES = st.sampled_from([*ODD, "", "x" * 1000]) | st.text("'\"=,\n\r\t\x1b\x1a\u2028\uffff a😀", max_size=8)
TIMES = st.just(0.0) | st.floats(1, 4e9).map(lambda time: round(time, 6))
ITEMS = st.builds(
    Item,
    NAMES,
    st.integers(1, 10**9),
    st.just("") | NAMES,
    st.just("") | NAMES,
    st.sampled_from(["", "2031-02-01"]),
)


@st.composite
def stocks(draw):
    return [
        Container(
            name,
            draw(st.sampled_from([None, (n, 1000, 3)])),
            draw(st.sampled_from([0.0, 1.234, 0.1 + 0.2]) | st.floats(1e-6, 1e9)),
            draw(st.floats(0, 1)),
            tuple(draw(st.lists(ITEMS, max_size=3))),
            *map(draw, (NOTES, TIMES, TIMES)),
        )
        for n, name in enumerate(draw(st.lists(NAMES, max_size=3, unique=True)))
    ]


@settings(
    max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(stocks())
@pytest.mark.slow
def test_whatever_is_exported_comes_back_whole(tmp_path, saved, stock):
    write_stock(text := io.StringIO(), stock)
    assert read_stock(saved(text.getvalue())) == stock
    write_stock(tmp_path / "s.xlsx", stock)
    assert read_stock(tmp_path / "s.xlsx") == stock
    cells = (cell for row in openpyxl.load_workbook(tmp_path / "s.xlsx").active for cell in row)
    assert not any(cell.data_type in "fe" for cell in cells)
