"""A file that is sent again runs no finished row twice, and a new file is never skipped in silence."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from cellstore_core.errors import CellstoreError
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.tables.batches import rows_to_send
from cellstore_core.tables.orders import OrderFile

DAY = 86400


class Site:
    """Keeps orders by id as the warehouse does, and refuses those for the port `bad`."""

    def __init__(self, folder):
        self.path, self.orders, self.now, self.remembered = folder / "o.csv", {}, 1e9, 10_000

    def submit(self, rows, batch=""):
        """The rows that ran, with `!` for one that was refused because its id was taken."""
        self.path.write_text("\n".join(["op,container,port,sku,quantity,order_id", *rows.split()]))
        recent, ran = list(self.orders.values())[-self.remembered :], []
        for row in rows_to_send(
            OrderFile(self.path, batch or None), batch, recent, self.orders.get, self.now
        ):
            request = row.request
            if known := self.orders.get(request.order_id):
                ran += ["!"] if known.request != request else []
            elif request.port != "bad":
                order = Order(request, request.container, len(self.orders) + 1, OrderState.DONE)
                self.orders[order.id] = replace(order, accepted=self.now)
                ran.append(rows.split()[row.line - 2])
        return " ".join(ran)

    def question(self, rows):
        with pytest.raises(CellstoreError, match="nothing was sent") as caught:
            self.submit(rows)
        return caught.value.message.rpartition("--batch ")[2].partition(",")[0]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.mark.parametrize("batch", ["", "monday"])
@pytest.mark.parametrize(
    ("edited", "ran"),
    [
        ("load,a load,b,in put,,,oil,5 load,c", "load,b,in"),
        ("load,z load,a put,,,oil,5 load,c", "load,z"),
        ("load,c put,,,oil,5 load,a", ""),
        ("put,,,oil,5 load,c", ""),
        ("load,a put,,,oil,5 put,,,oil,5 load,c", "put,,,oil,5"),
        ("load,a,in put,,,oil,5 load,c", ""),
        ("load,a put,,,oil,6 load,c", "!"),
    ],
)
def test_an_edited_file_runs_only_what_is_new(site, batch, edited, ran):
    assert site.submit("load,a load,b,bad put,,,oil,5 load,c", batch) == "load,a put,,,oil,5 load,c"
    assert site.submit(edited, batch) == ran
    assert site.submit(edited, batch) == ("!" if ran == "!" else "")


def test_a_corrected_row_gets_the_id_of_its_place_and_no_stated_id_is_taken(site):
    site.submit("load,a load,b,bad load,c", "m")
    site.submit("load,a load,b load,x load,c load,y,,,,m-9", "m")
    assert {key: order.container for key, order in site.orders.items()} == {
        f"m-{number}": name for number, name in zip((1, 2, 3, 4, 9), "abcxy", strict=True)
    }


@pytest.mark.parametrize("tomorrow", ["load,a unload,a", "load,a unload,a load,b"])
def test_the_next_days_file_is_neither_skipped_nor_run_unasked(site, tomorrow):
    site.submit("load,a unload,a")
    site.now += DAY
    assert site.submit(tomorrow, site.question(tomorrow)) == tomorrow[16:]
    assert site.submit(tomorrow, "tuesday") == tomorrow


def test_an_unfinished_file_goes_on_days_later(site):
    site.submit("load,a load,b")
    site.orders.popitem()
    site.now += 3 * DAY
    assert site.submit("load,a load,b") == "load,b"


def test_a_file_that_shares_a_few_rows_is_new_once_time_or_other_orders_have_passed(site):
    site.submit("count,a count,b count,c")
    site.question("count,a count,x count,y")
    site.submit("unload,a load,a")
    assert site.submit("count,a count,x count,y") == "count,a count,x count,y"
    site.now += DAY
    assert site.submit("count,b count,p count,q") == "count,b count,p count,q"


def test_two_files_joined_or_a_forgotten_batch_name_are_asked_about(site):
    site.submit("load,a load,b load,c")
    site.submit("load,x")
    site.question("load,a load,b load,c load,x")
    site.submit("load,p load,q", "monday")
    assert site.question("load,p load,q") == "monday"


def test_a_failed_row_runs_again_once_it_is_changed(site):
    site.submit("unload,a,one unload,b", "m")
    site.orders["m-1"] = replace(site.orders["m-1"], state=OrderState.FAILED)
    assert site.submit("unload,a,one unload,b", "m") == ""
    assert site.submit("unload,a,two unload,b", "m") == "unload,a,two"


@pytest.mark.parametrize("batch", ["", "long"])
def test_a_batch_that_is_longer_than_the_recent_orders_is_found_whole(site, batch):
    site.remembered, rows = 5, " ".join(f"count,c{n}" for n in range(100))
    site.submit(rows, batch)
    assert site.submit(f"count,new {rows}", batch) == "count,new"


@pytest.mark.parametrize("seed", range(30))
def test_no_series_of_edits_runs_a_row_more_often_than_a_version_had_it(site, seed):
    rng, most, ran = random.Random(seed), Counter(), Counter()
    rows = [f"count,c{rng.randrange(8)}" for _ in range(10)]
    for _ in range(6):
        try:
            ran.update(site.submit(" ".join(rows)).split())
        except CellstoreError:
            ran.update(site.submit(" ".join(rows), site.question(" ".join(rows))).split())
        most |= Counter(rows)
        assert ran == most
        rng.shuffle(rows)
        rows[: rng.randrange(3)] = [f"count,c{rng.randrange(12)}" for _ in range(rng.randrange(3))]
