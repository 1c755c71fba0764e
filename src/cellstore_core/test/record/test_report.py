import pytest
from rigs import PORTS, Plant

from cellstore_core.cli.reports import report_text
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.simulation.rig import EPOCH
from cellstore_core.storage.reader import Reader

DESK = "<b>desk"


@pytest.fixture(scope="module")
def day():
    """Every move takes a second, and each thing happens at a round time."""
    stock = [
        Container("a", (3, 1, 0), items=(Item("tea", 5),)),
        Container("b", (3, 0, 0), items=(Item("jam", 5),)),
    ]
    plant = Plant(
        stock, ports=[PORTS[0], PORTS[1] | {"kind": "both", "name": DESK}], supervision={"silence": 600}
    )

    def at(time):
        plant.run(time - plant.now)

    at(100)
    plant.order("ship", lines=(Item("tea", 2), Item("jam", 4)), due=plant.wall() + 5)
    for taken in (2, 2):
        plant.visit()
        plant.run(10)
        plant.act(Verb.CONFIRM, taken=taken, counted=5 - taken)
    at(900)
    plant.order("load", "c", port="in", due=plant.wall() + 60)
    for time, verb in ((1000, Verb.PAUSE), (1100, Verb.STOP), (1150, Verb.PAUSE), (1400, Verb.RESUME)):
        at(time)
        plant.act(verb)
    plant.inject(Injection("blind", (plant.stock["c"].at,)))
    at(1500)
    plant.inject(Injection("clear"))
    at(1800)
    plant.cancel(plant.order("unload", "a"))
    at(3700)
    plant.act(Verb.WRITE_OFF, container="b")
    return lambda since, until: Reader(plant.store.db).report(EPOCH + since, EPOCH + until)


def test_a_report_has_the_figures_of_its_span(day):
    report = day(0, 1800)
    assert report["working"] == pytest.approx(report["waits"]["ship"]["mean"] + 2, abs=1.01)
    rate = pytest.approx(2 * 3600 / report["working"])
    assert report["orders"] == {
        "done": 2,
        "failed": 0,
        "cancelled": 1,
        "per_hour": rate,
        "late": 1,
        "shipments": 1,
    }
    assert report["lines"] == {"picked": 2, "per_hour": rate, "short": 1, "pieces": 4}
    assert report["waits"]["load"] == {"count": 1, "mean": 2, "p95": 2, "longest": 2}
    entry, desk = report["ports"]
    assert (entry["in"], entry["visits"], entry["wait_between"], desk["visits"]) == (1, 0, None, 2)
    assert desk["use"] == pytest.approx(20 / 1800)
    assert report["waits"]["ship"]["mean"] == pytest.approx(21 + desk["wait_between"], abs=1.01)
    assert report["halted"] == {"paused": 100, "stopped": 300} and report["faults"]["mismatch"] >= 1
    assert (report["fill"]["peak"], report["fill"]["end"]) == (3 / 13, 3 / 13)
    assert report["fill"]["mean"] == pytest.approx(2.5 / 13, rel=0.01)


def test_a_report_has_the_stations_rates_and_each_shipments_times(day):
    picking = day(0, 3000)["picking"]
    (shipment,) = picking["shipments"]
    seconds = shipment["ended"] - (EPOCH + 100)
    assert (shipment["port"], shipment["lines"], shipment["due"]) == (
        DESK,
        2,
        EPOCH + 105,
    ) and 20 < seconds < 30
    assert picking["lines_per_station_hour"] == pytest.approx(2 * 3600 / seconds, rel=1e-3)
    assert (picking["visits_per_line"], picking["on_time"]) == (1, 0)
    assert day(1200, 1300)["picking"]["lines_per_station_hour"] is None


def test_a_span_counts_only_its_own_share(day):
    report = day(1200, 1300)
    assert (report["orders"]["done"], report["halted"]) == (0, {"paused": 0, "stopped": 100})
    assert not any(report["faults"].values()) and report["fill"]["start"] == 3 / 13
    whole = day(-1e6, 7200)
    assert whole["since"] == EPOCH and whole["fill"]["end"] == 2 / 13
    assert [(row["orders"], row["lines"]) for row in whole["by_hour"]] == [(2, 2), (0, 0)]


def test_the_table_and_the_page_show_it_and_keep_names_as_text(day):
    text, page = report_text.as_text(day(0, 1800), None), report_text.as_page(day(0, 1800), None)
    assert DESK in text and "5.0 min" in text
    assert DESK not in page and "&lt;b&gt;desk" in page and "http" not in page.partition("base64")[0]
