"""A file means what a person sees in it: that is read, or the cell is named."""

import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from cellstore_core.errors import InputError
from cellstore_core.inputs.table import TableOptions
from cellstore_core.orders.model import Container, Item
from cellstore_core.tables.orders import read_orders
from cellstore_core.tables.stock import read_stock

STOCK = ["container", "x", "y", "z", "sku", "quantity", "lot", "hold"]
UNLOADS = [["op", "container", "port"], *(["unload", name, "out"] for name in "abcd")]


@pytest.fixture
def book(tmp_path):
    class Book:
        def __init__(self, *rows, merged=()):
            self.workbook = openpyxl.Workbook()
            self.sheet = self.add("first", *rows)
            del self.workbook["Sheet"]
            for cells in merged:
                self.sheet.merge_cells(cells)

        def add(self, title, *rows):
            sheet = self.workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
            return sheet

        def saved(self, old=b"", new=b""):
            self.workbook.save(tmp_path / "plain.xlsx")
            with (
                zipfile.ZipFile(tmp_path / "plain.xlsx") as a,
                zipfile.ZipFile(tmp_path / "t.xlsx", "w") as b,
            ):
                for name in a.namelist():
                    b.writestr(name, a.read(name).replace(b"<v></v>", b"<v />").replace(old, new))
            return tmp_path / "t.xlsx"

        def orders(self, **options):
            return [row.request for row in read_orders(self.saved(), options=TableOptions(**options))]

        def names(self, **options):
            return "".join(request.container for request in self.orders(**options))

    return Book


@pytest.fixture
def stock(tmp_path):
    def read(*rows, **how):
        (tmp_path / "s.csv").write_text("\n".join([",".join(STOCK), *rows]))
        return read_stock(tmp_path / "s.csv", **how)

    return read


def test_a_cell_that_is_merged_down_counts_for_each_of_its_rows(book):
    rows = [["a", 0, 0, 0, "oil", 5, "L1", "recall"], ["b", 1, 0, 0, "oil", 6], [None] * 4 + ["tea", 7]]
    made = book(STOCK, *rows, merged=["G2:G3", "H2:H4", "A3:A4", "B3:B4", "C3:C4", "D3:D4"])
    assert read_stock(made.saved()) == [
        Container("a", (0, 0, 0), items=(Item("oil", 5, "L1"),), hold="recall"),
        Container("b", (1, 0, 0), items=(Item("oil", 6, "L1"), Item("tea", 7)), hold="recall"),
    ]


def test_a_merged_order_id_makes_one_shipment(book):
    rows = [["op", "order_id", "sku", "quantity"], ["ship", "S", "oil", 1], [None, None, "tea", 2]]
    (shipment,) = book(*rows, merged=["A2:A3", "B2:B3"]).orders()
    assert (shipment.order_id, shipment.lines) == ("S", (Item("oil", 1), Item("tea", 2)))


def test_an_order_that_is_two_rows_tall_runs_once(book):
    rows = [["op", "sku", "quantity", "remark"], ["put", "oil", 3, "one"], [None, None, None, "two"]]
    assert len(book(*rows, merged=["A2:A3", "B2:B3", "C2:C3"]).orders()) == 1


def test_merged_titles_and_headings_are_no_rows(book):
    rows = [["Stock"], ["container", "cell", None, None, "sku"], [None, "x", "y", "z"], ["Aisle 1"]]
    made = book(*rows, ["a", 1, 2, 3, "oil"], merged=["A1:E1", "A2:A3", "B2:D2", "E2:E3", "A4:E4"])
    assert read_stock(made.saved()) == [Container("a", (1, 2, 3), items=(Item("oil"),))]


@pytest.mark.parametrize(
    ("merged", "message"), [("F2:F3", "F3 is merged with"), ("B2:C2", "B2 is merged ac")]
)
def test_a_merge_with_two_meanings_is_refused(book, merged, message):
    made = book(STOCK, ["a", 0, 0, 0, "oil", 5], ["b", 1, 0, 0, "oil", 5], merged=[merged])
    with pytest.raises(InputError, match=message):
        read_stock(made.saved())


def test_a_merge_to_the_end_of_the_sheet_is_not_expanded(book):
    path = book(*UNLOADS, merged=["E1:F2"]).saved(b"E1:F2", b"E1:XFD1048576")
    assert len(read_orders(path)) == 4


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(book, state):
    made = book(*UNLOADS)
    made.add("today", UNLOADS[0], ["unload", "z"])
    made.sheet.sheet_state, made.workbook.active = state, 1
    assert (made.names(), made.names(sheet="First")) == ("z", "abcd")


def test_a_workbook_that_opens_on_its_second_table_needs_the_sheet_named(book):
    made = book(*UNLOADS)
    made.add("today", UNLOADS[0], ["unload", "z"])
    assert made.names() == "abcd"
    made.workbook.active = 1
    with pytest.raises(InputError, match=r"'first', 'today'.*--sheet"):
        made.names()
    with pytest.raises(InputError, match="did you mean 'today'"):
        made.names(sheet="todya")
    assert made.names(sheet="today") == "z"


def test_hidden_rows_are_named_and_have_a_flag_for_each_meaning(book):
    made = book(*UNLOADS)
    made.sheet.row_dimensions[3].hidden = made.sheet.row_dimensions[4].hidden = True
    with pytest.raises(InputError, match=r"row 3-4; .*--hidden skip .*--hidden include"):
        made.names()
    assert (made.names(hidden="skip"), made.names(hidden="include")) == ("ad", "abcd")


def test_a_hidden_column_counts_only_if_it_would_be_read(book):
    made = book(["op", "container", "remark", "lot", "port"], ["unload", "a", "x", None, "out"])
    made.sheet.row_dimensions[9].hidden = True
    made.sheet.column_dimensions.group("C", "D", hidden=True)
    assert made.orders()[0].port == "out"
    made.sheet.column_dimensions.group("C", "E", hidden=True)
    with pytest.raises(InputError, match=r"column E \(port\)"):
        made.orders()
    assert (made.orders(hidden="skip")[0].port, made.orders(hidden="include")[0].port) == ("", "out")


def test_what_is_not_read_cannot_refuse_the_file(book):
    rows = [["op", "container", "price"], ["unload", "a", "#N/A", None, "a note"], ["unload", "b", "=1/0"]]
    made = book(["=TODAY()"], *rows, [None, None, "#REF!"], ["Total", "=COUNTA(B3:B4)"])
    made.add("sums", ["#DIV/0!", "=A1"], ["x" * 30_000] * 3)
    assert made.names() == "ab"


def test_a_placeholder_for_a_formulas_result_is_not_taken_for_zero(book):
    path = book(STOCK, ["a", 0, 0, 0, "oil", "=2+3"]).saved(b"<v />", b"<v>0</v>")
    with pytest.raises(InputError, match="F2 is a formula with no result"):
        read_stock(path)


def test_a_row_that_is_struck_through_is_refused(book):
    made = book(*UNLOADS)
    made.sheet["B3"].font = Font(strike=True)
    with pytest.raises(InputError, match="B3 is struck through"):
        made.names()


def formatted(book, column, value, form):
    made = book(["op", "container", "sku", column], ["load", "a", "oil", value])
    made.sheet["D2"].number_format = form
    return getattr(made.orders(zone=lambda: datetime.UTC)[0], column)


NOON = datetime.datetime(2031, 5, 14, 12)


@pytest.mark.parametrize(
    ("column", "value", "form", "read"),
    [
        ("lot", 7, "000", "007"),
        ("lot", 12345, "000", "12345"),
        ("lot", 42, '"L-"0000', "L-0042"),
        ("lot", 1234, r"00\-000", "01-234"),
        ("lot", 7, "[Blue]000_);(000)", "007"),
        ("lot", 7, '"A"General', "A7"),
        ("lot", 7, "#,##0", "7"),
        ("version", 1.1, "0.00", "1.10"),
        ("quantity", 1200, '#,##0 "pcs"', 1200),
        ("quantity", 0.1 * 3 * 10 + 4e-16, "General", 3),
        ("mass", 12.46, '0.0 "kg"', 12.46),
        ("fragility", 0.07, "0%", 0.07),
        ("fragility", 1, r"0\%", 0.01),
        ("expiry", NOON, "dd/mm/yyyy", "2031-05-14"),
        ("due", NOON, "dd/mm/yyyy", 1936569599),
        ("due", NOON.date(), "d-mmm-yy", 1936569599),
        ("due", NOON, "yyyy-mm-dd hh:mm", 1936526400),
        ("due", NOON.replace(hour=0), "yyyy-mm-dd hh:mm", 1936483200),
    ],
)
def test_a_number_is_read_as_its_format_displays_it(book, column, value, form, read):
    assert formatted(book, column, value, form) == read


@pytest.mark.parametrize(
    ("column", "value", "form", "message"),
    [
        ("lot", 7.4, "0", "D2 holds 7.4 but displays"),
        ("lot", 12345, "#,##0", "D2 holds 12345 but displays"),
        ("quantity", 5, ";;;", "D2 holds 5, which its format does not show"),
        ("quantity", 5000, "0,", "D2 holds 5000, which its format does not show"),
        ("quantity", 5, "0%", "not '500%'"),
        ("mass", 20, '0 "lb"', "not '20 lb'"),
        ("expiry", NOON, "mmm-yy", "D2 shows a date without its day"),
    ],
)
def test_a_format_that_changes_the_meaning_is_refused(book, column, value, form, message):
    with pytest.raises(InputError, match=message):
        formatted(book, column, value, form)


@pytest.mark.parametrize("word", ["no", "No", "FALSE", "0", "n", "-", "none", "N/A", "FALSCH"])
def test_a_word_for_no_is_no_hold(stock, word):
    assert [c.hold for c in stock(f"a,0,0,0,,,,{word}", "b,1,0,0,,,,yes", "c,2,0,0,,,,no label")] == [
        "",
        "yes",
        "no label",
    ]


def test_a_quantity_of_zero_is_an_empty_container(stock):
    assert stock("a,0,0,0,oil,0,L1", "b,1,0,0,,0") == [Container("a", (0, 0, 0)), Container("b", (1, 0, 0))]


def test_a_blank_quantity_is_one_piece_only_where_none_is_stated(stock, book):
    assert stock("a,0,0,0,oil,")[0].items == (Item("oil", 1),)
    with pytest.raises(InputError, match="line 2: quantity is blank"):
        stock("a,0,0,0,oil,", "b,1,0,0,tea,4")
    rows = [["op", "container", "sku", "quantity"], ["load", "a", "oil", 4], ["unload", None, "oil"]]
    assert book(*rows, ["load", "b", "oil", 0]).orders()[2].contents == ()
    with pytest.raises(InputError, match="line 4: quantity is blank"):
        book(*rows, ["load", "b", "oil"]).orders()


@pytest.mark.parametrize(
    "row", ["Total,,,,,4", "TOTAL:,,,,,4", ",,,,Grand total,4", "oil Total,,,,,4", "Summe"]
)
def test_a_row_of_totals_is_skipped(stock, row):
    assert [c.id for c in stock("a,0,0,0,oil,4", row, unplaced=(-1, -1, -1))] == ["a"]


def test_totals_that_also_add_up_the_cells_are_no_container(stock):
    assert [c.id for c in stock("a,1,0,0", "b,2,1,0", "Total,3,1,0")] == ["a", "b"]


def test_a_container_or_an_article_may_be_called_total(stock):
    first, second = stock("Total,0,0,0,1,4", "Total,,,,2,5", "b,1,0,0,Total,6")
    assert (len(first.items), second.items) == (2, (Item("Total", 6),))


def test_an_error_that_was_saved_as_csv_is_no_lot(stock):
    with pytest.raises(InputError, match="line 2: lot holds a spreadsheet's error #N/A"):
        stock("a,0,0,0,oil,4,#N/A")


@pytest.mark.parametrize("place", [0, 1])
def test_a_slip_in_the_open_sheets_header_does_not_run_another_sheet(book, place):
    made = book(*UNLOADS)
    today = made.add("today", ["operation", "container"], ["unload", "z"])
    made.workbook.move_sheet(today, place - 1)
    made.workbook.active = place
    with pytest.raises(InputError, match="--sheet" if place else "did you mean 'op'"):
        made.names()
    today["A1"] = "remarks on each"
    assert made.names() == "abcd"


def test_a_sheet_is_named_without_the_spaces_that_nobody_sees(book):
    made = book(*UNLOADS)
    made.add("today ", UNLOADS[0], ["unload", "y"])
    assert made.names(sheet="today") == "y"
    made.add("today", UNLOADS[0], ["unload", "z"])
    assert (made.names(sheet="today"), made.names(sheet="today ")) == ("z", "y")


def with_runs(book, runs, shared):
    """A workbook whose container is these runs of text. Spreadsheets save texts in a part of their own."""
    made = book(UNLOADS[0], ["unload", "RUNS"])
    if not shared:
        return made.saved(b"<t>RUNS</t>", runs.encode())
    with zipfile.ZipFile(path := made.saved(b'"inlineStr"><is><t>RUNS</t></is>', b'"s"><v>0</v>')) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    part = f'<Override PartName="/xl/strings.xml" ContentType="{SHARED_STRINGS}"/>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("<Override", f"{part}<Override", 1)
    parts["xl/strings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}"><si>{runs}</si></sst>'
    with zipfile.ZipFile(path, "w") as new:
        for name, text in parts.items():
            new.writestr(name, text)
    return path


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("font", ["<b/>", '<strike val="false"/>', "<strike/>", '<strike val="true"/>'])
def test_a_cell_of_which_a_part_is_struck_through_is_refused(book, font, shared):
    path = with_runs(book, f"<r><t>box-</t></r><r><rPr>{font}</rPr><t>1</t></r><r><t>2</t></r>", shared)
    if font in ("<strike/>", '<strike val="true"/>'):
        with pytest.raises(InputError, match="B2 is struck through"):
            read_orders(path)
    else:
        assert [row.request.container for row in read_orders(path)] == ["box-12"]


@pytest.mark.parametrize(("form", "lot"), [('"L-"@', "L-7a"), ("0.00", "7a"), ("0;-0;0;_(@_)", "7a")])
def test_a_text_is_read_as_its_format_displays_it(book, form, lot):
    assert formatted(book, "lot", "7a", form) == lot


def test_a_text_that_its_format_hides_is_refused(book):
    with pytest.raises(InputError, match="D2 holds a text that its format does not show"):
        formatted(book, "lot", "7a", ";;;")


@pytest.mark.parametrize(("word", "hold"), [("0.0", ""), ('"0,00"', ""), ("1.0", "1.0")])
def test_a_zero_with_decimals_is_no_hold(stock, word, hold):
    assert stock(f"a,0,0,0,tea,1,,{word}")[0].hold == hold


@pytest.mark.parametrize(
    ("title", "meant"), [("Best before", "expiry"), ("Exp. date", "expiry"), ("Batch", "lot")]
)
def test_dates_and_lots_under_their_other_names_are_not_dropped(book, title, meant):
    path = book([*STOCK[:5], title], ["a", 0, 0, 0, "tea", "2031-01-01"]).saved()
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        read_stock(path)
