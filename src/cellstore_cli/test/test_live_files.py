"""Order files that are sent again, and times in the site's zone, against a running warehouse."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from live_commands import WAREHOUSE, running

pytestmark = pytest.mark.slow

ZONE = "Asia/Kathmandu"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "warehouse.yaml").write_text(f"{WAREHOUSE}time_zone: {ZONE}\n")
    with running(folder) as desk:
        yield desk


def test_a_corrected_file_runs_only_the_corrected_row_and_a_repeat_says_so(desk, tmp_path):
    file = tmp_path / "o.csv"
    file.write_text("op,container,port\nload,a,in\nload,b,nowhere\nunload,a,out\n")
    assert desk.run("submit", file).status == 1
    file.write_text("op,container,port\nload,b,in\nload,a,in\nunload,a,out\n")
    result = desk.ok("submit", file)
    assert "3 done (2 done already)" in result.out and "line 3-4" in result.err
    assert "nothing was run" in desk.ok("submit", file).err
    assert [entry.container for entry in desk.client.history() if not entry.source] == ["a", "b"]

    file.write_text("op,container\nload,a\nload,c\nload,d\n")
    batch = re.search(r"give --batch (\w+), and only the others", desk.refused("submit", file))[1]
    assert set(desk.positions()) == {"b"}
    assert desk.ok(f"submit --json --batch {batch}", file).json["done_already"] == 1
    assert set(desk.positions()) == {"b", "c", "d"}


def test_times_are_read_and_printed_in_the_sites_zone(desk, tmp_path):
    day_end = datetime.fromisoformat("2031-05-14T23:59:59+05:45").timestamp()
    assert desk.ok("load e --due 2031-05-14 --json").json["due"] == day_end
    (tmp_path / "o.csv").write_text("op,container,port,order_id,due\nunload,e,out,u,14 May 2031\n")
    desk.ok("submit", tmp_path / "o.csv")
    assert desk.client.order("u").request.due == day_end

    (tmp_path / "s.csv").write_text("container,at,received\nf,1 2 0,2020-01-01 08:00\n")
    desk.ok("import", tmp_path / "s.csv")
    assert (
        desk.client.stock(container="f")[0].received
        == datetime(2020, 1, 1, 8, tzinfo=ZoneInfo(ZONE)).timestamp()
    )
    assert "2020-01-01 08:00:00" in desk.ok("stock f").out
    report = desk.ok("report --json --until", "2020-01-02 06:00").json
    assert report["until"] == datetime.fromisoformat("2020-01-02T06:00+05:45").timestamp()
    assert "to 2020-01-02 06:00:00" in desk.ok("report --until", "2020-01-02 06:00").out
