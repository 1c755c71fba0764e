"""Dates as people type them, the site's zone, and the nights on which the clocks change."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from cellstore_core.errors import InputError
from cellstore_core.inputs.table import TableOptions
from cellstore_core.tables.orders import read_orders

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, zone=BERLIN):
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
        return read_orders(tmp_path / "t.csv", None, "time" in header, TableOptions(zone=lambda: zone))

    return read


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2031-05-14", "23:59:59"),
        ("14 May 2031", "23:59:59"),
        ("2031-05-14 00:00", "00:00"),
        ("5/14/2031 2:30 PM", "14:30"),
        ("5/14/2031 12:05:09 am", "00:05:09"),
        ("14/5/2031 12 PM", "12:00"),
        ("14-MAY-2031 14:30", "14:30"),
        ("Wednesday, May 14th, 2031 at 2:30pm", "14:30"),
        ("14. 5. 2031, 9:30", "09:30"),
        ("2031-05-14 12:30 UTC", "14:30"),
        ("2031-05-14T08:30-04:00", "14:30"),
        ("2031-05-14 08:30 -0400", "14:30"),
    ],
)
def test_a_due_time_with_one_meaning_is_read_in_the_sites_zone(read, text, meant):
    (row,) = read("op;container;due", f"load;a;{text}")
    assert row.request.due == datetime.fromisoformat(f"2031-05-14T{meant}+02:00").timestamp()


@pytest.mark.parametrize("text", ["5/14/31", "14-May-31", "14 Mai 2031", "May 2031", "5/14/2031 14:30 PM"])
def test_a_doubtful_date_is_refused(read, text):
    with pytest.raises(InputError, match=r"line 2: due .* is not a date"):
        read("op;container;due", f"load;a;{text}")


def test_the_files_other_dates_settle_the_order_of_day_and_month(read):
    def first(*others):
        rows = (f"load,c{n},oil,{text}" for n, text in enumerate(["01/02/2031", *others]))
        return read("op,container,sku,expiry", *rows)[0].request.expiry

    assert (first("13/02/2031"), first("02/13/2031")) == ("2031-02-01", "2031-01-02")
    with pytest.raises(InputError, match="day or the month first"):
        first("13/02/2031", "02/13/2031")


@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2031-10-25T23:00Z"), ("America/Sao_Paulo", "2018-02-18T00:00Z")],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_log_through_the_repeated_hour_keeps_its_true_times(read, zone, start, direction):
    seconds = range(0, 4 * 3600, 420)[::direction]
    times = (
        (datetime.fromisoformat(start) + timedelta(seconds=s)).astimezone(ZoneInfo(zone)) for s in seconds
    )
    rows = (f"load,c{n},{time:%F %T}" for n, time in enumerate(times))
    assert [row.time for row in read("op,container,time", *rows, zone=ZoneInfo(zone))] == list(seconds)


@pytest.mark.parametrize(
    ("day", "times"),
    [
        ("2031-10-26", "02:40 02:10"),
        ("2031-10-26", "02:40 02:10 02:50 02:20 02:05 02:55 02:30 02:29"),
        ("2031-03-30", "02:30 03:10 01:59 02:00 02:10 02:40 02:59 03:00"),
    ],
)
def test_an_unload_stays_after_its_load_when_the_clocks_change(read, day, times):
    lines = (f"{'un' * (n % 2)}load,c{n // 2},{day} {time}" for n, time in enumerate(times.split()))
    rows = read("op,container,time", *lines)
    assert all(0 < b.time - a.time < 3600 for a, b in zip(rows[::2], rows[1::2], strict=True))
