"""The console and the stations in real Chromium. The tests share one warehouse and one browser."""

import base64
import io
import re
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager, suppress

import numpy as np
import psutil
import pytest
from live_commands import run, running
from live_system import CELLSTORE, is_alive, wait_for
from reverse_proxy import FROM_THE_MANUAL, nginx

from cellstore_core.errors import CellstoreError
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.bus import Injection
from cellstore_gateway.auth.users import ROLES, UsersFile

pytest.importorskip("viser")
pytest.importorskip("trame_client")
httpx = pytest.importorskip("httpx")
Image = pytest.importorskip("PIL.Image")
playwright = pytest.importorskip("playwright.sync_api")
websockets = pytest.importorskip("websockets.sync.client")
expect = playwright.expect
expect.set_options(timeout=60_000)

FLAGS = ["--use-gl=angle", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"]
PROXY_NAME = "store.test"  # a browser trusts a name less than it trusts 127.0.0.1
FLAGS += [f"--host-resolver-rules=MAP {PROXY_NAME} 127.0.0.1", "--no-proxy-server"]
MARKUP = "<img src=x onerror=alert(1)>**Ящик**{{1+1}}"
DESKTOP, TABLET, PHONE = (1280, 800), (768, 1024), (360, 740)
# Containers come and go at the dock only when a test says so, as they would with real drives.
WAREHOUSE = """
format: 1
size: [5, 4, 3]
operation: {idle_moves: 0}
ports:
  - {name: in, kind: load, at: [0, 0, 0]}
  - {name: desk, kind: both, at: [4, 0, 0], confirm: true}
  - {name: dock, kind: load, at: [0, 0, 2]}
segments:
  - {name: low, from: [0, 0, 0], to: [4, 3, 1], driver: mock}
  - {name: high, from: [0, 0, 2], to: [4, 3, 2], driver: mock, options: {manual_ports: true}}
"""

pytestmark = pytest.mark.slow


def listening(process):
    connections = getattr(process, "net_connections", None) or process.connections  # before psutil 6
    return [each.laddr.port for each in connections("tcp") if each.status == "LISTEN"]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    (folder / "warehouse.yaml").write_text(WAREHOUSE)
    users = UsersFile(folder / "users.json")
    tokens = {role: users.add(role[:2], role) for role in ROLES}
    with running(folder, "--no-markers", "--users", users.path) as desk:
        desk.users, desk.tokens = users, tokens
        desk.url = re.search(r"browser view: ([^?\s]+)", desk.system.output)[1]
        children = psutil.Process(desk.system.process.pid).children()
        (desk.view,) = (child for child in children if "view" in child.cmdline())
        wait_for(lambda: listening(desk.view))
        yield desk
        assert desk.system.interrupt() == 0
        assert "Traceback" not in desk.system.errors and "viser" not in desk.system.errors


@pytest.fixture
def desk(shared):
    yield shared
    for at, cause in shared.blocked():
        if cause == "mismatch":
            shared.client.inject("high", Injection("remove", (at,)))
    for _ in range(2):  # a cancelled shipment has its goods put back
        for order in shared.client.snapshot(0).orders:
            with suppress(CellstoreError):  # a visit ends with its shipment
                shared.client.cancel(order.id)
    shared.empty()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(desk, browser):
    """Opens a page, with no WebGL unless it is asked for. No page may fail, or reach for another host."""
    contexts, fetched, errors = [], [], []

    def visit(path="", role="maintainer", size=DESKTOP, webgl=False):
        contexts.append(browser.new_context(viewport={"width": size[0], "height": size[1]}, has_touch=True))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        if not webgl:
            page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        page.on("request", lambda request: fetched.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        if role:
            contexts[-1].request.get(f"{desk.url}me?token={desk.tokens[role]}", timeout=60_000)
        page.goto(desk.url + path)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not errors
    assert [url for url in fetched if not url.startswith((desk.url, "blob:", "data:"))] == []


@contextmanager
def suspended(process):
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def row(page, list_id, text):
    return page.locator(f"#{list_id} li").filter(has_text=text)


def submit(page, **texts):
    """Fill in the dialog, send it, and wait for it to close."""
    for name, text in texts.items():
        page.fill(f"[role=dialog] [name={name}]", text)
    page.click("[role=dialog] form button:not([type])")
    expect(page.get_by_role("dialog")).to_be_hidden()


def tap_twice(page, target, between):
    """The second tap lands on the same spot, once `between` has seen the first one's effect."""
    target.tap(trial=True)
    box = target.bounding_box()
    spot = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    # However slow this machine is, the page is told that the taps were a moment apart.
    touch, moment = page.context.new_cdp_session(page), time.time()
    for later, then in ((0, between), (0.4, lambda: None)):
        for kind, points in (("touchStart", [{"x": spot[0], "y": spot[1]}]), ("touchEnd", [])):
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points, "timestamp": moment + later}
            )
        then()


def scan(page, *codes):
    """Key by key, also the letters that Playwright's own keyboard lacks."""
    keys = page.context.new_cdp_session(page)
    for code in codes:
        for letter in code:
            keys.send("Input.dispatchKeyEvent", {"type": "keyDown", "key": letter, "text": letter})
            keys.send("Input.dispatchKeyEvent", {"type": "keyUp", "key": letter})
        page.keyboard.press("Enter")


def history(page):
    entries = page.context.new_cdp_session(page).send("Page.getNavigationHistory")["entries"]
    return [entry[key] for entry in entries for key in ("url", "userTypedURL")]


def ready(station, text):
    expect(station.locator("#confirm")).to_have_text(text)
    expect(station.locator("#confirm")).to_be_enabled()


def goods(desk, name):
    return {item.sku: item.quantity for item in desk.client.stock(container=name)[0].items}


def test_a_jam_is_one_card_that_moves_no_button_and_is_cleared_from_there(desk, visit):
    desk.place(MARKUP, (1, 2, 0))
    page = visit(role="operator")
    expect(page.locator("#health")).to_have_class("well")
    expect(page.locator("#picture")).to_contain_text("no WebGL")
    places = (
        "[...document.querySelectorAll('header button, nav a, .tools > *')].map(e => e.getClientRects()[0])"
    )
    before = page.evaluate(places)
    desk.client.inject("low", Injection("jam", ((2, 2, 0),)))
    order = desk.client.relocate(MARKUP, (2, 2, 0))
    card = page.locator("#faults li")
    expect(card).to_have_text(
        [re.compile(f"{re.escape(MARKUP)} is stuck.*cells 1 2 0 to 2 2 0.*jammed", re.S)]
    )
    expect(page.locator("#health")).to_have_class("alarm")
    expect(page.locator("#health strong")).to_have_text("Running · 1 fault")
    assert page.evaluate(places) == before and card.locator(".spot").count() == 2
    expect(button(card, "Write off")).to_be_disabled()
    desk.client.inject("low", Injection("clear"))
    button(card, "Retry").click()
    submit(page, note="a strap")
    assert desk.ends(order.id) == "done"
    expect(page.locator("#health")).to_have_class("well")
    page.get_by_role("link", name="history").click()
    expect(row(page, "history", "a strap")).to_contain_text(re.compile("retry.*op$"))
    assert not page.locator("img[src=x]").count()


def test_a_double_tap_acts_once_and_rows_stay_under_the_pointer(desk, visit):
    page = visit("#orders")
    mode = page.locator("#health strong")
    tap_twice(page, button(page, "Pause"), lambda: expect(mode).to_have_text("Paused"))
    for name in "abcd":
        desk.client.load(name, order_id=f"tap-{name}")
    expect(row(page, "orders", "load a")).to_contain_text("the warehouse is paused")
    expect(page.locator("#orders li")).to_have_count(4)
    tap_twice(
        page,
        button(row(page, "orders", "load a"), "Cancel"),
        lambda: expect(page.locator(".pager")).to_contain_text("of 3"),
    )
    expect(page.locator("#orders li")).to_have_count(3)

    cancel = button(row(page, "orders", "load c"), "Cancel")
    cancel.hover()
    before = cancel.bounding_box()
    desk.client.cancel("tap-b")
    expect(row(page, "orders", "load b")).to_have_class("gone")
    assert cancel.bounding_box() == before
    assert [order.id for order in desk.client.snapshot(0).orders] == ["tap-c", "tap-d"]
    assert (
        desk.client.order("tap-a").state == "cancelled" and desk.client.snapshot().condition.mode == "paused"
    )
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_names_that_look_like_folders_reach_their_routes(desk, visit):
    desk.client.pause()
    desk.client.load("a", order_id="..")
    page = visit("#orders")
    button(row(page, "orders", "load a"), "Cancel").click()
    assert desk.ends("..") == "cancelled"
    desk.client.add_port("..", "load", (0, 3, 0))
    try:
        page.goto(f"{desk.url}station?port=..")
        expect(page.locator("#task")).to_have_text("Waiting for a container")
    finally:
        desk.client.remove_port("..")


def test_resume_shows_why_it_stands_and_asks_again_if_that_changes(desk, visit):
    desk.client.pause(note="lunch")
    page = visit()
    button(page, "Resume").click()
    expect(page.get_by_role("dialog")).to_contain_text("paused: lunch")
    button(page, "Stop").click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    desk.client.stop(note="Bo is in aisle 2")
    expect(page.locator("#health")).to_contain_text("Bo is in")
    button(page, "Resume").click()
    expect(page.get_by_role("dialog")).to_contain_text("stopped: Bo is in aisle 2")
    scan(page, "a stray scan")
    assert desk.client.snapshot().condition.mode == "stopped"
    submit(page)
    assert desk.client.snapshot().condition.mode == "running"


def test_loads_are_scanned_one_after_another_with_their_figures(desk, visit):
    page = visit("#orders")
    button(page, "Load").click()
    page.select_option("[name=port]", "in")
    for name, text in {"sku": MARKUP, "quantity": "12", "mass": "1,250", "container": "scan-0"}.items():
        page.fill(f"[role=dialog] [name={name}]", text)
    scan(page, "")
    expect(page.locator(".log")).to_contain_text("scan-0: Mass, kg could be thousands or decimals")
    page.fill("[name=mass]", "2,5")
    page.focus("[name=container]")
    page.keyboard.type("scan-1\nscan")
    expect(page.locator(".log")).to_contain_text("accepted: load scan-1")  # which comes in mid-scan
    scan(page, "-2", "scan-3", "scan-1")
    expect(page.locator(".log li").first).to_contain_text(re.compile("^scan-1: .*already"))
    wait_for(lambda: len(desk.positions()) == 3)
    stored = [(c.id, c.mass, c.items) for c in desk.client.stock()]
    assert stored == [(f"scan-{n}", 2.5, (Item(MARKUP, 12),)) for n in (1, 2, 3)]


def test_each_kind_of_order_is_sent_from_its_form(desk, visit):
    desk.place("a", (2, 2, 0), ("green tea", 9))
    desk.client.pause()
    page = visit("#orders")
    forms = {
        "Relocate": {"container": "a", "target": "(1, 2, 1)"},
        "Put away": {"sku": "jam", "quantity": "3", "container": "a", "expiry": "2931-06-01"},
        "Count": {"container": "a"},
        "Unload": {"container": "a", "priority": "-2"},
        "Ship": {"order_id": "S0", "lines": "green tea 2\n\ngreen tea 1", "due": "2931-06-01T12:00"},
    }
    for title in ("Ship", "Relocate", "Put away", "Count", "Unload"):
        page.get_by_role("link", name="shipments" if title == "Ship" else "orders").click()
        button(page, title).click()
        submit(page, **forms[title])
    ship, relocate, put, count, unload = (o.request for o in desk.client.snapshot(0).orders if not o.part_of)
    assert (ship.order_id, ship.lines, ship.due > 0) == (
        "S0",
        (Item("green tea", 2), Item("green tea", 1)),
        True,
    )
    assert (relocate.to, put.contents) == ((1, 2, 1), (Item("jam", 3, expiry="2931-06-01"),))
    assert (count.op, unload.priority, unload.by) == ("count", -2, "ma")


def test_the_stock_is_searched_by_parts_of_names_in_pages_and_serviced(desk, visit):
    cells = [(x, y, z) for x in range(5) for y in (1, 2, 3) for z in (0, 1)]
    skus = ["tea"] * 26 + ["Green Tea", "jam"]
    desk.client.import_stock(
        [Container(f"c{n:02}", cells[n], items=(Item(sku),)) for n, sku in enumerate(skus)]
    )
    page = visit("#stock")
    page.fill("#stock [type=search]", "tea")
    expect(page.locator(".pager")).to_contain_text("1–25 of 27")
    button(page, "Next").click()
    expect(page.locator("#stock li")).to_have_text([re.compile("c25.*× tea"), re.compile("c26.*× Green Tea")])
    button(page, "c26").click()
    button(page.get_by_role("dialog"), "Hold").click()
    submit(page, note="dented")
    page.get_by_role("link", name="holds").click()
    button(row(page, "holds", "dented"), "Release").click()
    submit(page)
    assert desk.client.holds() == []

    page.get_by_role("link", name="service").click()
    button(page.locator(".tools"), "Out of service").click()
    submit(page, at="1 2 2", to="3, 3, 2", note="belts")
    assert len(desk.blocked()) == 6
    button(row(page, "outages", "cells 1 2 2 to 3 3 2"), "In service").click()
    submit(page)
    assert not desk.blocked()
    desk.client.inject("high", Injection("put", containers=(Container("found", (2, 2, 2)),)))
    page.click("#health")
    button(page.locator("#faults"), "Register").click()
    submit(page, container="found", goods="nut 3")
    assert goods(desk, "found") == {"nut": 3} and not desk.blocked()


def test_stock_is_imported_a_layout_compared_and_applied_and_a_backup_made(desk, visit, tmp_path):
    def upload(text):
        page.set_input_files("[name=file]", {"name": "f", "mimeType": "text/plain", "buffer": text.encode()})

    page = visit("#stock")
    button(page, "Import stock").click()
    upload("container,x,y,z\nящик,2,2,0\n")
    submit(page)
    assert desk.positions() == {"ящик": (2, 2, 0)}
    page.get_by_role("link", name="ports").click()
    button(row(page, "ports", "dock"), "Close").click()
    submit(page)
    expect(row(page, "ports", "dock")).to_contain_text("closed")
    button(page, "Compare a layout").click()
    upload(WAREHOUSE)
    button(page.get_by_role("dialog"), "Compare a layout").click()
    expect(page.locator(".warning")).to_contain_text("open: false")
    submit(page)
    assert all(port.open for port in desk.client.warehouse().ports)
    page.get_by_role("link", name="service").click()
    with page.expect_download() as downloading:
        page.get_by_role("link", name="Download a backup").click()
    assert run("restore", downloading.value.path(), "--state", tmp_path).status == 0
    with closing(sqlite3.connect(tmp_path / "state.sqlite")) as restored:
        assert restored.execute("SELECT id FROM containers").fetchall() == [("ящик",)]


def test_a_station_confirms_in_one_tap_and_a_short_pick_in_three(desk, visit):
    desk.place("a", (3, 1, 0), ("tea", 9), ("jam", 9), ("nut", 9))
    desk.client.put("nut", 4, container="a", port="desk")
    desk.client.ship("S1", [("tea", 5), ("jam", 5)], port="desk", partial=True)
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Put 4")
    expect(page.locator("#next")).to_contain_text("take 5 × tea; take 5 × jam")
    page.tap("#confirm")
    ready(page, "Took 5")
    expect(page.locator("#cartons .gets")).to_have_text("1S15lines: 0 of 2")
    tap_twice(page, page.locator("#confirm"), lambda: expect(page.locator("#goods")).to_have_text("jam"))
    for key in ("3", "None left", "Took 3, 2 short; 0 left"):
        button(page, key).tap()
    assert desk.ends("S1") == "done" and goods(desk, "a") == {"tea": 4, "nut": 13}
    assert [(line.taken, line.short) for line in desk.client.order("S1").lines] == [(5, 0), (3, 2)]
    assert {movement.by for movement in desk.client.movements(order="S1")} == {"op"}


def test_a_station_works_with_a_scanner_alone_and_a_wrong_scan_books_nothing(desk, visit):
    desk.place("007", (3, 1, 0), ("green tea", 9, "L7"), ("green tea", 9, "L8"))
    desk.client.ship("S2", [Item("green tea", 5, "L8")], port="desk")
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Took 5")
    button(page, "Reset").tap()  # a scan's space and Enter must not press what was tapped last
    for wrong in ("L7", "008", "3", MARKUP):
        scan(page, wrong)
        expect(page.locator("#verdict.refused")).to_contain_text(f"Wrong scan: {wrong}.")
    scan(page, desk.tokens["maintainer"])
    expect(page.locator("#verdict.refused")).to_contain_text("Wrong scan: a long code.")
    scan(page, "007", "green tea")
    expect(page.locator("#verdict")).to_contain_text("Scan lot L8")
    scan(page, "QTY-4", "LEFT-0", "L8")
    assert desk.ends("S2") == "done" and desk.client.order("S2").lines[0].short == 1
    counting = desk.client.count("007", port="desk", order_id=".")  # which a path cannot hold as it is
    ready(page, "Counted 9")
    button(page, "Count other goods").tap()
    submit(page, sku="jam", counted="2")
    ready(page, "Counted 9")
    scan(page, "QTY-7", "green tea")
    assert desk.ends(counting.id) == "done" and goods(desk, "007") == {"green tea": 7, "jam": 2}
    leaving = desk.client.unload("007", port="desk")
    ready(page, "Let it leave")
    scan(page, "007")
    assert desk.ends(leaving.id) == "done"


def test_a_pick_from_a_container_with_two_lots_names_its_lot_or_offers_both(desk, visit):
    def lots():
        return {item.lot: item.quantity for item in desk.client.stock(container="a")[0].items}

    desk.place("a", (3, 1, 0), ("tea", 9, "JAN", "", "2931-01-01"), ("tea", 9, "FEB", "", "2931-02-01"))
    pick = desk.client.unload("a", sku="tea", quantity=2, pick=True, port="desk")
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Took 2")
    expect(page.locator("#place")).to_contain_text("lot JAN")
    scan(page, "JAN")
    assert desk.ends(pick.id) == "done" and lots() == {"JAN": 7, "FEB": 9}

    pick = desk.client.unload("a", pick=True, port="desk")
    ready(page, "Took nothing")
    expect(page.locator("#task .notes button")).to_have_text([re.compile("lot JAN"), re.compile("lot FEB")])
    page.locator("#task .notes button").last.tap()
    button(page, "3").tap()
    button(page, "Took 3").tap()
    assert desk.ends(pick.id) == "done" and lots() == {"JAN": 7, "FEB": 6}


EAN = "4006381333931"
# What has to be seen without scrolling, and is not: off the screen, or cut off by what it stands in.
OUT_OF_VIEW = """[...document.querySelectorAll(
    "#hold, #goods, #description, #place, #amount, #cartons .gets, #confirm, #undo, #keypad button")]
  .filter(e => {
    const box = e.getBoundingClientRect(), frame = e.closest("#task, #cartons, main").getBoundingClientRect();
    const bottom = Math.min(frame.bottom, innerHeight) + 1;
    return !box.height || box.top < frame.top || box.bottom > bottom || box.right > innerWidth;
  }).map(e => e.outerHTML)"""


def three_shipments(desk, prefix):
    desk.place("box-0042", (3, 1, 0), (EAN, 40, "L7"))
    picture = io.BytesIO()
    Image.new("RGB", (60, 60), "teal").save(picture, "PNG")
    address = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    desk.client.import_articles([Article(EAN, "White hanging heart T-light holder", "box", picture=address)])
    desk.client.pause()
    for number, pieces in enumerate((5, 6, 4)):
        desk.client.ship(f"{prefix}{number}", [(EAN, pieces)], port="desk")
    desk.client.resume()


def taken(desk, *keys):
    return [desk.client.order(key).lines[0].taken for key in keys]


def test_a_station_shows_the_division_that_it_books_and_has_cartons_closed(desk, visit):
    three_shipments(desk, "D")
    page = visit("station?port=desk", "operator", (1024, 600))
    ready(page, "Took 15")
    expect(page.locator("#description")).to_have_text("White hanging heart T-light holder")
    expect(page.locator("#cartons strong")).to_have_text(["5", "6", "4"])
    scan(page, "QTY-8", "LEFT-0")
    ready(page, "Took 8, 7 short; 0 left")
    page.reload()
    ready(page, "Took 8, 7 short; 0 left")
    expect(page.locator("#cartons strong")).to_have_text(["5", "3 of 6", "0 of 4"])
    scan(page, f"]E0{EAN}")
    expect(page.locator("#task h2")).to_have_text("Slot 1: Complete")
    assert taken(desk, "D0", "D1", "D2") == [5, 3, 0]
    desk.place("b", (3, 2, 0), ("jam", 9))
    desk.client.ship("D3", [("jam", 1)], port="desk")
    expect(page.locator("#cartons li")).to_have_count(3)
    wait_for(lambda: any(order.stage == "at_port" for order in desk.client.snapshot(0).orders))
    page.reload()  # or it might hear of that visit between two scans, and then take none for a moment
    ready(page, "Carton closed")
    scan(page, "jam")
    expect(page.locator("#verdict.refused")).to_contain_text("First clear slot 1")
    scan(page, "ok")
    ready(page, "Took 1")
    expect(page.locator("#cartons .ended")).to_contain_text("D1Short")


def test_all_that_matters_is_in_view_in_each_language(desk, visit):
    three_shipments(desk, "V")
    page = visit("station?port=desk", "operator")
    ready(page, "Took 15")
    desk.client.hold(lot="L7", note="recall 31")
    for language, hold in (("en", "On hold"), ("ru", "Заблокировано"), ("de", "Gesperrt")):
        page.select_option("header select", language)
        expect(page.locator("#hold")).to_have_text(f"{hold}: recall 31")
        expect(page.locator(".figures img")).to_be_visible()
        for width, height in ((1024, 600), TABLET, TABLET[::-1], PHONE):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(OUT_OF_VIEW) == page.evaluate(MISFITS) == [], (language, width)
            assert page.locator("#cartons .gets").count() == 3


def test_a_changed_task_turns_the_screen_red_and_a_cancelled_shipment_is_put_back(desk, visit):
    desk.place("a", (3, 1, 0), ("tea", 30), ("jam", 9))
    desk.client.pause()
    desk.client.ship("C0", [("tea", 6), ("jam", 1)], port="desk")
    desk.client.ship("C1", [("tea", 4)], port="desk")
    desk.client.resume()
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Took 10")
    desk.client.cancel("C1")
    expect(page.locator("#verdict.refused")).to_contain_text("The task has changed")
    ready(page, "Took 6")
    page.tap("#confirm")
    ready(page, "Took 1")
    desk.client.cancel("C0")
    expect(page.locator("#place")).to_contain_text("out of the carton of C0")
    ready(page, "Put 6")
    page.tap("#confirm")
    assert desk.ends("C0.back-1") == "done" and goods(desk, "a") == {"tea": 30, "jam": 9}


def test_swapped_digits_take_a_second_step_and_can_be_undone(desk, visit):
    desk.place("a", (3, 1, 0), ("tea", 21))
    desk.client.ship("U", [("tea", 12)], port="desk")
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Took 12")
    for key in ("2", "1", "Took 21, 9 too many"):
        button(page, key).tap()
    ready(page, "Yes: Took 21, 9 too many")
    assert taken(desk, "U") == [0]
    page.tap("#confirm")
    assert desk.ends("U.visit-1") == "done" and goods(desk, "a") == {}
    for key in ("Undo", "1", "2", "Correct to: Took 12"):
        button(page, key).tap()
    expect(page.locator("#verdict")).to_contain_text("Corrected")
    assert goods(desk, "a") == {"tea": 9} and taken(desk, "U") == [12]


def test_a_double_scan_confirms_once_and_inserted_text_is_a_scan(desk, visit):
    desk.place("a", (3, 1, 0), ("Tea", 30))
    first = desk.client.put("Tea", 5, container="a", port="desk")
    second = desk.client.put("Tea", 5, container="a", port="desk")
    page = visit("station?port=desk", "operator", TABLET)
    ready(page, "Put 5")
    # However slow this machine is, the page is told that the scans were a second apart.
    page.evaluate(
        """const real = performance.now.bind(performance);
        performance.now = () => Math.min(real(), window.until ?? Infinity); null"""
    )
    page.evaluate("window.until = performance.now() + 3000")
    scan(page, "Еуф")
    assert desk.ends(first.id) == "done"
    page.evaluate("window.until += 900")
    scan(page, "Еуф")
    expect(page.locator("#verdict.refused")).to_contain_text(re.compile("scanned twice|too soon"))
    assert desk.client.order(second.id).is_open
    page.evaluate("window.until = undefined")
    ready(page, "Put 5")
    expect(page.locator("#scanner")).to_be_focused()
    page.keyboard.insert_text("Tea")
    assert desk.ends(second.id) == "done" and goods(desk, "a") == {"Tea": 40}


def test_a_recall_is_one_page_for_exactly_that_lot(desk, visit):
    desk.place("a", (3, 1, 0), ("tea", 9, "R1"), ("tea", 9, "R10"))
    desk.client.ship("R", [Item("tea", 2, "R1"), Item("tea", 3, "R10")], port="desk")
    wait_for(lambda: any(order.stage == "at_port" for order in desk.client.snapshot(0).orders))
    desk.client.confirm(port="desk")
    page = visit("#recall")
    page.fill("#recall [name=lot]", "R1")
    button(page, "Show").click()
    expect(page.locator("#recall table").first).to_contain_text("tea70007")
    expect(page.locator("#recall table").nth(1)).to_contain_text("Rtea2picked")
    button(page, "Hold").click()
    submit(page, note="recall 31")
    expect(page.locator("#recall table").first).to_contain_text("tea77000")
    with page.expect_download() as downloading:
        page.get_by_role("link", name="Export").click()
    assert downloading.value.path().read_text().count("R1") == 2


def test_a_double_tap_on_load_loses_no_scan(desk, visit):
    desk.client.pause()
    page = visit("#orders", size=TABLET)
    tap_twice(page, button(page, "Load"), lambda: expect(page.get_by_role("dialog")).to_be_visible())
    page.keyboard.type("twice-1\n")
    page.get_by_role("heading", name="Load").tap()
    page.keyboard.type("twice-2\n \n")
    expect(page.locator(".log li")).to_have_count(3)
    expect(page.locator(".log")).not_to_contain_text("undefined")
    assert {"twice-1", "twice-2"} <= {order.container for order in desk.client.snapshot(0).orders}


def test_dialogs_follow_their_subject_and_a_swap_is_asked_about(desk, visit):
    desk.place("a", (2, 2, 2))
    desk.place("b", (3, 2, 2))
    desk.client.inject("high", Injection("remove", ((2, 2, 2), (3, 2, 2))))
    page = visit(size=PHONE)
    cards = page.locator("#faults li")
    expect(cards).to_have_count(2)
    page.evaluate("document.querySelector('main').scrollTo(0, 900)")
    page.tap("#health")
    expect(cards.last).to_be_in_viewport(ratio=1)
    button(cards.first, "Write off").tap()
    desk.client.inject(
        "high", Injection("put", containers=(Container("a", (2, 2, 2)), Container("b", (3, 2, 2))))
    )
    expect(page.locator("#answer")).to_contain_text("That has changed meanwhile")
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(f"{desk.url}#service")
    button(page, "Locate").click()
    page.fill("[name=container]", "a")
    page.fill("[name=at]", "3 2 2")
    button(page.get_by_role("dialog"), "Locate").click()
    expect(page.locator(".warning")).to_contain_text("b is on record in cell 3 2 2")
    assert desk.positions()["a"] == (2, 2, 2)
    button(page, "Back").click()
    desk.client.pause()
    for number in range(26):
        desk.client.count("a", order_id=f"page-{number}")
    page.goto(f"{desk.url}#orders")
    button(page, "Next").click()
    expect(page.locator(".pager")).to_contain_text("26–26 of 26")
    button(page, "count a").click()
    expect(page.get_by_role("dialog")).to_contain_text("queued")
    desk.client.cancel("page-25")
    expect(page.get_by_role("dialog")).to_contain_text("cancelled")
    expect(page.locator(".pager")).to_contain_text("1–25 of 25")


def test_a_closed_exit_is_no_green_header_and_any_span_can_be_reported(desk, visit):
    page = visit("#shift")
    desk.client.close_port("desk")
    try:
        expect(page.locator("#health.alarm")).to_contain_text("no container can leave")
    finally:
        desk.client.open_port("desk")
    page.fill("[name=since]", "2021-05-04T06:00")
    page.fill("[name=until]", "2021-05-04T14:00")
    with page.expect_request(re.compile("report")) as asking:
        button(page, "Show").click()
    since, until = map(int, re.search(r"since=(\d+)&until=(\d+)", asking.value.url).groups())
    assert (until - since, time.localtime(since).tm_hour) == (8 * 3600, 6)
    page.goto(f"{desk.url}#stock")
    desk.client.inject("low", Injection("put", containers=(Container("found", (2, 2, 0)),)))
    button(page, "Register").click()
    submit(page, container="found", at="2 2 0", goods="green tea 2 lot=L 1 expiry=2931-06-01\njam 3")
    assert desk.client.stock()[0].items == (Item("green tea", 2, "L 1", expiry="2931-06-01"), Item("jam", 3))


def test_an_act_gets_its_button_and_its_form_from_the_table(desk, visit):
    desk.place("a", (3, 1, 0), ("salt", 9, "S1"))
    page = visit("#stock")
    button(page, "Set expiry").click()
    submit(page, sku="salt", lot="S1", expiry="2931-06-01")
    assert desk.client.stock()[0].items[0].expiry == "2931-06-01"
    page.get_by_role("link", name="service").click()
    button(page.locator(".tools"), "Reset wear").click()
    submit(page, at="3 1 0", note="a new belt")
    page.get_by_role("link", name="history").click()
    expect(row(page, "history", "a new belt")).to_contain_text(re.compile("cell 3 1 0.*ma$"))
    page.get_by_role("link", name="ports").click()
    button(page, "Add port").click()
    page.select_option("[name=kind]", "both")
    page.get_by_label("Containers may rest in it").check()
    submit(page, name="side", at="0 3 0")
    assert [(port.kind, port.stores) for port in desk.client.warehouse().ports][-1] == ("both", True)
    desk.client.remove_port("side")


def test_a_load_port_says_which_container_to_present(desk, visit):
    first, _ = (desk.client.load(name, port="dock") for name in ("first", "second"))
    page = visit("station", "viewer", PHONE)
    page.get_by_role("link", name="dock").click()
    expect(page.locator("#task")).to_have_text("Presentfirstcell 0 0 2")
    expect(page.locator("#next")).to_contain_text("second")
    scan(page, desk.tokens["maintainer"])
    expect(page.locator("#verdict.refused")).to_have_text("Wrong scan: a long code. This is for first.")
    scan(page, "second")
    expect(page.locator("#verdict.refused")).to_contain_text("Wrong scan: second.")
    expect(page.locator("#verdict.refused")).to_contain_text("This is for first")
    desk.client.inject("high", Injection("put", containers=(Container("first", (0, 0, 2)),)))
    assert desk.ends(first.id) == "done"
    expect(page.locator("#goods")).to_have_text("second")


# What is too small for a finger, or reaches beyond the screen's side.
MISFITS = """[...document.querySelectorAll("button, a, select, input:not([type=checkbox]), label, iframe")]
  .filter(e => e.checkVisibility()).map(e => [e.outerHTML, e.getBoundingClientRect()])
  .filter(([, box]) => box.width < 44 || box.height < 44 || box.left < 0 || box.right > innerWidth)"""


def test_every_screen_fits_a_tablet_and_a_phone_with_targets_for_a_finger(desk, visit):
    desk.place("a", (3, 1, 0), ("tea", 9))
    desk.client.hold(sku="jam")
    desk.client.ship("S3", [("tea", 1)], port="desk")
    desk.client.inject("high", Injection("put", containers=(Container("", (2, 2, 2)),)))
    page = visit()

    def fits(what):
        expect(page.locator(what).first).to_be_visible()
        for width, height in (PHONE, TABLET, TABLET[::-1]):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(MISFITS) == [], (what, width)

    fits("#faults li")
    desk.client.import_articles([Article("tea")])
    for tab in (
        "orders",
        "shipments",
        "stock",
        "articles",
        "holds",
        "history",
        "ledger",
        "ports",
        "service",
        "shift",
    ):
        page.get_by_role("link", name=tab).click()
        fits(f"main.{tab} :is(.steady li, .tiles)")
    page.goto(f"{desk.url}#shipments")
    button(page, "Ship").click()
    fits("[role=dialog]")
    page.goto(f"{desk.url}station?port=desk")
    fits("#confirm")


def test_a_user_signs_in_may_do_only_their_share_and_is_put_out_when_revoked(desk, visit):
    token = desk.users.add("guest", "viewer")
    page = visit("station?port=in", role=None)
    page.focus("#token")
    scan(page, token)
    expect(page.locator("h1")).to_have_text("in")
    page.goto(f"{desk.url}#orders")
    expect(page.locator("#user")).to_contain_text("guest")
    expect(page.locator("#health")).to_have_class("well")
    expect(page.locator(":is(header, .tab > .tools) button:enabled")).to_have_count(0)
    desk.users.remove("guest")
    page.focus("#token")
    scan(page, desk.tokens["operator"])
    expect(page.locator("#user")).to_contain_text("op")
    cookies = page.context.cookies()
    page.get_by_role("link", name="Sign out").click()
    expect(page.locator("#token")).to_be_visible()
    assert not [url for url in history(page) if token in url or desk.tokens["operator"] in url]
    page.context.add_cookies(cookies)
    assert page.request.get(f"{desk.url}me").status == 401


@pytest.mark.parametrize("how", ["stock", "stock with TLS", "as the manual says"])
def test_the_console_works_behind_nginx_under_a_path(desk, browser, tmp_path, how):
    manual = how == "as the manual says"
    with (
        nginx(tmp_path, desk.url, "/store/", how != "stock", FROM_THE_MANUAL if manual else "") as address,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        address = address.replace("127.0.0.1", PROXY_NAME)
        page.goto(f"{address}#orders")
        page.focus("#token")
        scan(page, desk.tokens["operator"])
        button(page, "Pause").click()
        expect(page.locator("#health strong")).to_have_text("Paused")
        assert page.url == f"{address}#orders"
        assert [cookie["secure"] for cookie in context.cookies()] == [how != "stock"]
        opens = """url => new Promise(say => Object.assign(new WebSocket(url), {
          onopen: () => say(true), onerror: () => say(false)}))"""
        assert page.evaluate(opens, f"ws{address[4:]}picture") == manual
        page.goto(f"{address}docs")
        page.locator(".opblock-summary-path[data-path='/me']").click()
        button(page, "Try it out").click()
        button(page, "Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"role": "operator"')
        page.goto(address)
        page.get_by_role("link", name="Sign out").click()
        expect(page.locator("#token")).to_be_visible()


def test_stop_is_sent_while_all_of_the_browsers_connections_are_taken(desk, visit):
    waiting = desk.client.load("a", port="dock")
    page = visit("#orders")
    expect(page.locator("#health")).to_have_class("well")
    page.evaluate(
        """async (path) => {
          const { get } = await import("./page/api.js");
          for (let n = 0; n < 30; n++) get(path).catch(() => {});
        }""",
        f"orders/{waiting.id}?wait=300",
    )
    button(page, "Stop").click()
    wait_for(lambda: desk.client.snapshot().condition.mode == "stopped", 30)


def test_the_api_page_lists_the_routes_and_sends_a_request_with_no_internet(visit):
    page = visit("docs")
    page.locator(".opblock-summary-path[data-path='/me']").click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"role": "maintainer"')


def marked(page):
    """Rows of x and y where the picture has the magenta of a container that has been found."""
    picture = Image.open(io.BytesIO(page.screenshot(clip=page.locator("#canvas").bounding_box())))
    red, green, blue = np.asarray(picture.convert("RGB"), dtype=int).transpose(2, 1, 0)
    return np.argwhere((red > green + 50) & (blue > green + 40))


def test_the_picture_finds_containers_and_a_click_opens_the_one_in_front(desk, visit):
    # From the camera, the first stands partly in front of the second.
    desk.place("front", (4, 1, 1), ("bolts", 7))
    desk.place("back", (3, 1, 1))
    page = visit(size=(500, 1200), webgl=True)
    page.uncheck("[name=ids]")
    page.fill("[name=find]", "BOLT")
    wait_for(lambda: len(marked(page)) > 50)
    page.fill("[name=layer]", "0")
    wait_for(lambda: len(marked(page)) == 0)
    page.fill("[name=layer]", "2")
    wait_for(lambda: len(marked(page)) > 50)
    x, y = np.percentile(marked(page), (12, 25), axis=0).diagonal().tolist()  # where the two overlap
    page.locator("#canvas").click(position={"x": x, "y": y})
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("^front.*7 × bolts"))

    assert [f"http://127.0.0.1:{port}/" for port in listening(desk.view)] == [desk.url], (
        "viser has a port of its own"
    )
    headers = {"Authorization": f"Bearer {desk.tokens['operator']}"}
    foreign = "http://shop.example"
    assert (
        httpx.post(f"{desk.url}pause", headers=headers | {"Origin": foreign}, trust_env=False).status_code
        == 403
    )
    for address in (f"{desk.url}picture", page.frames[1].url):
        for how in ({"origin": foreign, "additional_headers": headers}, {}):
            with pytest.raises(Exception, match="403"):
                websockets.connect(address.replace("http", "ws", 1), proxy=None, **how)


def test_on_its_own_with_a_shared_token_it_opens_only_with_that_and_as_an_operator(shared, tmp_path):
    token = "a-token-of-some-length"
    (tmp_path / "token").write_text(token)
    command = [*CELLSTORE, "view", "--namespace", shared.system.namespace, "--token-file", tmp_path / "token"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as view:
        try:
            url = view.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60) as visitor:
                assert visitor.get("/").status_code == visitor.post("/pause").status_code == 401
                assert "console.js" in visitor.get("/", params={"token": token}).text
                assert visitor.get("/me").json()["role"] == "operator"
                assert visitor.post("/write-off").status_code == 403
        finally:
            view.terminate()
    assert view.returncode == 0


def test_it_says_when_the_planner_hangs_or_contact_is_lost_and_recovers(desk, visit):
    page = visit("#orders")
    health = page.locator("#health")
    expect(health).to_have_class("well")
    with suspended(desk.system.nodes()["planner"]):
        expect(health).to_contain_text("No orders are being planned")
        expect(health).to_have_class("alarm")
    expect(health).to_have_class("well")

    page.evaluate("""() => {
      window.heard = [];
      window.stream = new EventSource("events");
      for (const kind of ["gone", "notice"]) {
        stream.addEventListener(kind, (event) => heard.push(event.data));
      }
    }""")
    wait_for(lambda: desk.client.resume() and page.evaluate("heard.length"))  # the stream has begun
    with suspended(state := desk.system.nodes()["state"]):
        expect(health).to_contain_text("No contactthe warehouse does not answer")
        expect(button(page, "Load")).to_be_disabled()
        expect(button(page, "Stop")).to_be_enabled()
        wait_for(lambda: "unreachable" in str(page.evaluate("heard")))
    expect(health).to_have_class("well")
    state.terminate()
    wait_for(lambda: not is_alive(state))
    desk.client.pause(note="after the restart")
    wait_for(lambda: "after the restart" in str(page.evaluate("heard")))
    expect(health).to_contain_text("Paused")

    with suspended(psutil.Process(desk.system.process.pid)):  # or `up` may have it back between two polls
        desk.view.terminate()
        expect(health).to_contain_text("the page's server does not answer")
    expect(button(page, "Load")).to_be_enabled()
