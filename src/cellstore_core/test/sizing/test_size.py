import json
import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from cellstore_core.cli.main import main
from cellstore_core.design.block import BlockSpace
from cellstore_core.layout.document import from_document, to_document
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request
from cellstore_core.record.placing import UNPLACED
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.run import Scenario, simulate
from cellstore_core.simulation.staff import Roster
from cellstore_core.sizing import search, trials
from cellstore_core.sizing.configuration import Configuration, RequiredPorts, Requirements, configurations
from cellstore_core.sizing.demand import Profile, grown
from cellstore_core.sizing.limits import _one_more_row
from cellstore_core.sizing.queueing import WorkingClock, ends
from cellstore_core.sizing.samples import implied_stock, reshuffled
from cellstore_core.sizing.target import Measure, Target
from cellstore_core.tables.stock import read_stock

P95 = Target(Measure.P95, 30)
QUICK = ["--jobs", "1", "--height", "2", "--ports", "2"]


def truck(count=8, port=""):
    rows = [f"{20 * n},load,c{n},{port and 'dock ' + str(n % 2)}" for n in range(count)]
    rows += [f"{1000 + 10 * n},unload,c{n},{port}" for n in range(count)]
    return "time,op,container,port\n" + "\n".join(rows) + "\n"


@pytest.fixture
def size(tmp_path, capsys):
    def size(orders, *flags, stock=None):
        """The exit status, the JSON, and what was said."""
        (tmp_path / "orders.csv").write_text(orders)
        size.files = ["--orders", str(tmp_path / "orders.csv")]
        if stock:
            (tmp_path / "stock.csv").write_text(stock)
            size.files += ["--stock", str(tmp_path / "stock.csv")]
        status = main(["size", *size.files, "--out", str(size.out), "--json", *QUICK, *map(str, flags)])
        said = capsys.readouterr()
        return status, said.out and json.loads(said.out), said.err

    size.out = tmp_path / "out.yaml"
    return size


def simulated(size, capsys):
    assert main(["simulate", str(size.out), *size.files, "--json"]) == 0
    return json.loads(capsys.readouterr().out)["scenarios"][0]["runs"][0]


def test_the_file_that_is_written_costs_and_waits_what_is_said(size, capsys, tmp_path):
    status, answer, _ = size(truck(port="north"), "--p95", 12, "--picture", tmp_path / "cost.png")
    assert status == 0 and (tmp_path / "cost.png").stat().st_size > 10_000
    run, layout = simulated(size, capsys), Layout(read_warehouse(size.out))
    assert not run["refusals"] and run["figures"]["unload_wait_p95"] == answer["p95"] <= 12
    assert answer["cost"] == pytest.approx(BlockSpace((2, 1, 1)).price_of[layout.axes].sum())
    assert answer["cost"] == min(each["cost"] for each in answer["tried"] if each["met"])
    assert answer["limit"] in ("space", "ports") and answer["max_drives"] is None
    assert len(answer["other_demand"]) == 6 and max(answer["other_demand"]) <= 12
    assert "failed_cell" in answer["busiest_stretch"]
    assert not list(tmp_path.glob("*.runs"))
    status, _, said = size(truck(), "--p95", 12)
    assert status == 2 and "exists already" in said


def test_a_long_file_is_narrowed_down_on_its_busiest_stretch_and_decided_on_the_whole(
    size, capsys, monkeypatch
):
    monkeypatch.setattr(search, "_STRETCH", 6)
    status, answer, _ = size(truck(10), "--p95", 9)
    assert status == 0 and answer["orders"] == "all" and answer["tried"][0]["orders"] == "stretch"
    assert simulated(size, capsys)["figures"]["unload_wait_p95"] == answer["p95"] <= 9


def test_shipments_from_a_stock_with_no_cells_are_sized(size, capsys):
    stock = "container,sku,quantity\n" + "".join(f"s{n},sku{n % 2},4\n" for n in range(6))
    orders = "time,op,sku,quantity\n0,ship,sku0,6\n500,put,sku1,2\n900,ship,sku1,1\n"
    status, answer, _ = size(orders, "--p95", 80, stock=stock)
    assert status == 0 and answer["peak_stock"] == 6
    assert not simulated(size, capsys)["refusals"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--p95", 0.5], "meets the target of 0.5 s"),
        (["--p95", 60, "--footprint", 3, 3, "--height", 1], "has room for 8 containers"),
    ],
)
def test_it_says_plainly_when_nothing_will_do(size, flags, words):
    status, answer, said = size(truck(), *flags)
    assert (status, answer["cost"]) == (1, None) and words in said and not size.out.exists()


def test_a_life_in_days_needs_a_stated_wear_limit(size, tmp_path):
    flags = ["--p95", 60, "--wear-days", 1000, "--footprint", 4, 4, "--height", 1]
    status, _, said = size(truck(), *flags)
    assert status == 2 and "wear_limit" in said
    (tmp_path / "like.yaml").write_text("{format: 1, size: [1, 1, 1], ports: [], wear_limit: 1000}")
    status, _, said = size(truck(), *flags, "--like", tmp_path / "like.yaml")
    assert status == 1 and "lasts --wear-days" in said


def test_containers_that_were_never_loaded_are_the_opening_stock_unless_one_is_given(size):
    orders = "time,op,container\n0,unload,old\n"
    status, _, said = size(orders, "--p95", 60, stock="container\nother\n")
    assert status == 2 and "'old'" in said and "stock.csv" in said
    status, answer, said = size(orders, "--p95", 60)
    assert (status, answer["assumed_stock"]) == (0, 1) and "opening stock" in said


@pytest.mark.parametrize(
    ("orders", "status", "words"),
    [
        ("time,op,container\n", 2, "no orders"),
        ("op,container\nload,a\n", 2, "time is missing"),
        ("time,op,container,to\n0,relocate,a,1 1 0\n", 2, "names a cell"),
        ("time,op,container\n0,load,a\n50,load,a\n", 1, "duplicate_container"),
        ("time,op,container\n0,unload,a\n90,unload,a\n", 1, "the unload at 90 s: container a is not"),
        ("time,op,container\n2002-01-13,load,a\n2020-01-14,unload,a\n", 2, "lines 2 and 3"),
    ],
)
def test_orders_that_no_warehouse_could_serve_are_named(size, orders, status, words):
    found, _, said = size(orders, "--p95", 60)
    assert found == status and words in said


def test_goods_that_the_given_stock_lacks_are_named(size):
    status, _, said = size("time,op,sku\n0,unload,tea\n", "--p95", 60, stock="container,sku\na,jam\n")
    assert status == 1 and "no_stock" in said


def picking_day(apart=30, allowed=0):
    """Six shipments of four lines."""
    rows = (
        f"{apart * n},ship,s{n},a{4 * n + line},2,{apart * n + allowed if allowed else ''}"
        for n in range(6)
        for line in range(4)
    )
    return "time,op,order_id,sku,quantity,due\n" + "\n".join(rows) + "\n"


def test_a_picking_site_gets_the_fewest_stations_that_are_on_time(size, capsys, tmp_path):
    # One person needs 88 s for each shipment, and they come every 45 s.
    page, stock = tmp_path / "site.html", tmp_path / "derived.csv"
    flags = ["--ports", 3, "--slots", 2, "--hour-price", 2, "--paid-days", 10, "--drive-watts", 100]
    status, answer, _ = size(
        picking_day(45, 170), "--on-time", 1, *flags, "--report", page, "--write-stock", stock
    )
    assert (status, answer["on_time"], answer["assumed_stock"]) == (0, 1, 24)
    assert (answer["ports"]["unload"], answer["shifts"], answer["staffed_hours"]) == (2, ["00:00-01:00"], 2)
    layout = Layout(read_warehouse(size.out))
    assert answer["cost"] == pytest.approx(BlockSpace((2, 1, 1)).price_of[layout.axes].sum() + 2 * 2 * 10)
    assert answer["limit"] == "people" and set(answer["other_demand"]) == {1}
    assert answer["staffing"][0] == {"hour": 0, "staffed": 2, "busy": pytest.approx(24 * 20 / 3600)}
    size.files += ["--stock", str(stock)]
    figures = simulated(size, capsys)["figures"]
    assert figures["shipments_on_time"] == 100 and figures["unload_wait_p95"] == answer["p95"]
    assert answer["energy"] == pytest.approx(
        {"kwh_a_day": 0.1 * figures["drive_hours"], "peak_kw": 0.1 * figures["peak_drives"]}
    )
    text = page.read_text()
    assert (
        text.count("data:image/png") == 3 and "kWh" in text and "http" not in re.sub('src="[^"]*"', "", text)
    )


def test_the_shift_that_is_chosen_leaves_no_work_for_the_next_day(size):
    orders = "time,op,order_id,sku,quantity\n" + "".join(f"3500,ship,s,a{n},1\n" for n in range(6))
    status, answer, _ = size(orders, "--on-time", 1, "--due-after", 10**6, "--ports", 1, "--slots", 1)
    assert (status, answer["shifts"]) == (0, ["01:00-02:00"])
    assert all(hour["staffed"] >= hour["busy"] for hour in answer["staffing"])


SINGLES = "time,op,order_id,sku,quantity,port\n" + "".join(f"36000,ship,s{n},a{n},1,\n" for n in range(8))


def test_the_generous_end_has_all_the_stations_that_are_allowed_even_for_a_small_stock(size):
    status, answer, said = size(SINGLES, "--on-time", 1, "--due-after", 21, "--ports", 8)
    assert status == 1 and max(each["ports"]["unload"] for each in answer["tried"]) == 8
    assert "travel sets the limit" in said or "Raise --footprint or --height" in said


@pytest.mark.parametrize(
    ("orders", "flags", "words"),
    [
        (SINGLES.replace(",1,", ",1,desk"), [], "Every order names its port"),
        (SINGLES, ["--shifts", "06:00-07:00"], "Lengthen --shifts"),
        ("time,op,order_id,sku,quantity,due\n100,ship,s,a,1,50\n", [], "no sooner than they are due"),
    ],
)
def test_a_refusal_names_the_cause(size, orders, flags, words):
    status, _, said = size(orders, "--on-time", 1, "--due-after", 130, *flags)
    assert status == 1 and words in said


def test_lines_that_are_not_in_stock_do_not_count_as_served(size):
    orders = "time,op,order_id,sku,quantity,partial\n0,ship,s,jam,1,yes\n"
    status, _, said = size(orders, "--lines-per-hour", 100, stock="container,sku,quantity\nc,tea,1\n")
    assert status == 1 and "no line of the orders is in stock" in said


def test_many_shipments_are_narrowed_down_on_a_short_backlog(size, monkeypatch, tmp_path):
    monkeypatch.setattr(search, "_PROBE", 8)
    monkeypatch.setattr(search, "_QUICK_SAMPLES", 2)
    flags = ["--effort", 0, "--slots", 2, "--report", tmp_path / "site.html"]
    status, answer, _ = size(picking_day(90, 400), "--on-time", 1, *flags)
    assert (status, answer["tried"][0]["orders"], answer["limit"]) == (0, "stretch", "people")
    rates = {name: run["visits_per_hour"] for name, run in answer["busiest_stretch"].items()}
    assert 100 < rates["as_chosen"] < min(rates["people"], 3600 / 20)
    assert "a backlog of 8 lines" in (tmp_path / "site.html").read_text()


def test_lines_an_hour_are_a_target(size):
    flags = ("--lines-per-hour", 400, "--handling", 10, "--ports", 3, "--hour-price", 1)
    assert "give --shifts" in size(picking_day(), *flags)[2]
    status, answer, _ = size(picking_day(), *flags, "--shifts", "08:00-16:00")
    assert status == 0 and answer["lines_per_hour"] >= 400 and answer["ports"]["unload"] == 2


@pytest.mark.parametrize(
    ("flags", "floor"),
    [(["--on-time", 0.9, "--due-after", 70], 0), (["--p95", 79], 80), (["--lines-per-hour", 400], 360)],
)
def test_a_target_that_the_person_rules_out_is_refused_with_the_floor_and_no_run(size, flags, floor):
    status, answer, said = size(picking_day(), *flags)
    assert (status, answer["tried"], answer["person_floor"]) == (1, [], floor)
    assert "the person sets the limit" in said and "--ports" not in said


def test_no_is_said_only_after_the_most_generous_warehouse_has_failed(size):
    status, answer, said = size(picking_day(apart=0), "--on-time", 1, "--due-after", 120, "--ports", 3)
    assert status == 1 and "The people set the limit" in said and "Raise --ports" in said
    assert any(each["ports"]["unload"] == 3 and not each["shifts"] for each in answer["tried"])


@pytest.mark.parametrize(
    ("orders", "flags", "words"),
    [(picking_day(), ["--on-time", 0.9], "--due-after"), (truck(), ["--lines-per-hour", 9], "no shipments")],
)
def test_a_target_that_the_orders_say_nothing_of_is_refused(size, orders, flags, words):
    status, _, said = size(orders, *flags)
    assert status == 2 and words in said


def test_the_choice_also_has_room_for_other_days(size, tmp_path):
    (tmp_path / "other.csv").write_text(truck(20))
    status, answer, _ = size(truck(3), "--p95", 60, "--other-days", tmp_path / "other.csv")
    assert (status, answer["peak_stock"]) == (0, 20) and max(answer["other_demand"]) <= 60


def test_the_stock_follows_from_the_orders_and_the_capacities():
    requests = [
        Request("1", Op.SHIP, lines=(Item("tea", 25), Item("jam", 3))),
        Request("2", Op.LOAD, "stock1", sku="tea", quantity=10),
        Request("3", Op.SHIP, lines=(Item("tea", 12),)),
        Request("4", Op.UNLOAD, sku="oil"),
    ]
    stock = implied_stock(Workload([], [(0.0, each) for each in requests]), {"tea": 10, "rice": 7, "oil": 0})
    held = sorted((each.items[0].sku, each.items[0].quantity) for each in stock)
    assert held == [("jam", 6), ("oil", 1), ("rice", 7), *[("tea", 10)] * 3]
    assert len({"stock1", *(each.id for each in stock)}) == 7


@pytest.mark.parametrize("seed", range(5))
def test_reshuffled_orders_take_no_container_before_it_is_there(seed):
    rng, inside, orders = random.Random(seed), [], []
    for number in range(300):
        outside = [name for name in map(str, range(40)) if name not in inside]
        op = Op.LOAD if outside and (number // 30 % 2 == 0 or not inside or rng.random() < 0.1) else Op.UNLOAD
        name = rng.choice(outside if op is Op.LOAD else inside)
        (inside.append if op is Op.LOAD else inside.remove)(name)
        orders.append((10.0 * number, Request(f"o{number}", op, name, due=10.0 * number + 99)))
    shuffled = reshuffled(Workload([], orders), seed).orders
    assert shuffled != orders and all(request.due == time + 99 for time, request in shuffled)
    for name in map(str, range(40)):
        before, after = ([r.order_id for _, r in each if r.container == name] for each in (orders, shuffled))
        assert before == after


def test_work_that_is_left_at_the_end_of_a_shift_goes_on_the_next_day():
    hour, clock = 3600.0, WorkingClock(Roster(((8 * 3600, 10 * 3600),)))
    times, service = hour * np.array([7.0, 8.5]), hour * np.array([2.0, 0.5])
    assert (clock.time_of(ends(clock.worked(times), service, 1)) / hour).tolist() == [32.5, 9.0]


def test_one_more_row_leaves_all_else_in_place_and_keeps_to_the_footprint():
    config = Configuration((9, 5, 2), (2, 4), 1, 2, "mixed")
    warehouse = config.warehouse(Requirements(P95).like, RequiredPorts())
    for footprint, height, larger in (((10, 5), 2, (10, 5, 2)), ((9, 5), 3, (9, 5, 3))):
        grown = _one_more_row(warehouse, config, Requirements(P95, footprint=footprint, height=height))
        assert (grown.size, grown.ports) == (larger, warehouse.ports)
        assert (
            Layout(grown).axes.reshape(larger)[:9, :5, :2].ravel().tolist() == Layout(warehouse).axes.tolist()
        )
    assert _one_more_row(warehouse, config, Requirements(P95, footprint=(9, 5), height=2)) is None


def test_after_ctrl_c_the_same_command_repeats_no_run(size, monkeypatch):
    runs, measure = [], trials._measure

    def counted(run, target):
        if run.give_up == math.inf and "stopped" not in runs:
            runs.append("stopped")
            raise KeyboardInterrupt
        runs.append((run.scenario.warehouse, *run[1:]))
        return measure(run, target)

    monkeypatch.setattr(trials, "_measure", counted)
    status, _, said = size(truck(4), "--p95", 20)
    assert status == 130 and "goes on from here" in said
    kept = read_warehouse(size.out)
    assert size(truck(4), "--p95", 20)[0] == 0
    assert len(set(runs)) == len(runs) and read_warehouse(size.out) == kept


@pytest.mark.parametrize(("p95", "status"), [(20, 0), (0.5, 1)])
def test_nothing_of_an_interrupted_search_answers_for_other_inputs(size, monkeypatch, capsys, p95, status):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("cellstore_core.sizing.limits.find_limits", interrupt)
        assert size(truck(2), "--p95", 20)[0] == 130 and size.out.exists()
    found, answer, _ = size(truck(2).replace("1010", "1000"), "--p95", p95)
    assert found == status and size.out.exists() == (not status)
    assert status or simulated(size, capsys)["figures"]["unload_wait_p95"] == answer["p95"]


def test_only_the_power_that_is_used_is_paid_for(size):
    _, answer, _ = size(truck(1), "--p95", 60, "--max-drives", 1000, "--power-price", 1, "--prices", 0, 0, 0)
    assert answer["cost"] == answer["drives_at_once"] == 4 and answer["max_drives"] == 1000


def test_times_in_seconds_since_1970_count_from_the_first(size, capsys):
    orders = "time,op,container,due\n1700000000,load,a,1700000001\n1700000100,unload,a,1700000200\n"
    assert size(orders, "--p95", 60)[0] == 0
    run = simulated(size, capsys)
    assert [row["hour"] for row in run["hours"]] == [0] and run["figures"]["orders_late"] == 1


@pytest.mark.parametrize(
    ("requirements", "required_ports", "peak"),
    [
        (Requirements(P95, height=1, ports=1), RequiredPorts(tuple("abcdefghijk"), tuple("lmnopqrstuv")), 5),
        (Requirements(P95, footprint=(5, 5), height=100, ports=1), RequiredPorts(), 600),
    ],
)
def test_there_is_a_candidate_whenever_the_limits_have_room(requirements, required_ports, peak):
    assert configurations(requirements, required_ports, peak, 1)


def test_named_unload_ports_bring_no_load_ports_over_the_limit():
    assert {
        each.loads
        for each in configurations(Requirements(P95, ports=1), RequiredPorts((), tuple("abcdef")), 200, 1)
    } == {1}


def test_a_floor_has_the_same_candidates_whichever_way_it_lies():
    wide, deep = (
        configurations(Requirements(P95, footprint=xy, height=2), RequiredPorts(), 200, 1)
        for xy in ((40, 5), (5, 40))
    )
    assert {replace(each, turned=True) for each in wide} <= set(deep)
    config = Configuration((9, 4, 2), (2, 4), 1, 2, "mixed")
    plain, turned = (
        Layout(replace(config, turned=t).warehouse(Requirements(P95).like, RequiredPorts())) for t in (0, 1)
    )
    for cell in range(plain.count):
        (x, y, z), axes = plain.coord(cell), plain.axes[cell]
        twin = turned.index((y, x, z))
        assert (turned.axes[twin], turned.stores[twin]) == ({1: 2}.get(axes, axes), plain.stores[cell])


def test_every_configuration_is_a_valid_warehouse_within_the_limits():
    rng = random.Random(1)
    for _ in range(12):
        requirements = Requirements(
            P95, footprint=(rng.randint(6, 40), rng.randint(6, 40)), height=rng.randint(1, 9)
        )
        required_ports, peak = RequiredPorts(("in0", "both"), ("both", "in1")), rng.randint(1, 200)
        every = configurations(requirements, required_ports, peak, 1)
        assert every or math.prod(requirements.footprint) * requirements.height < peak + 10
        for config in rng.sample(every, min(6, len(every))):
            warehouse = config.warehouse(requirements.like, required_ports)
            assert from_document(to_document(warehouse)) == warehouse
            assert all(
                a <= b
                for a, b in zip(warehouse.size, (*requirements.footprint, requirements.height), strict=True)
            )
            kinds = {port.name: port.kind for port in warehouse.ports}
            assert [kinds[name] for name in ("in0", "both", "in1")] == ["load", "both", "unload"]
            assert Layout(warehouse).storage_cells > peak


def test_a_stretch_begins_with_the_stock_that_the_orders_before_it_leave():
    stock = [Container(name, UNPLACED, items=(Item("tea", 3),)) for name in "ab"]
    requests = [
        Request("1", Op.LOAD, "c", sku="jam"),
        Request("2", Op.SHIP, lines=(Item("tea", 4),)),
        Request("3", Op.UNLOAD, sku="jam"),
        Request("4", Op.UNLOAD, "b"),
    ]
    profile = Profile.of(Workload(stock, list(zip((0.0, 10.0, 20.0, 35.0), requests, strict=True))))
    assert (profile.levels.tolist(), profile.trips.tolist()) == ([3, 3, 2, 1], [0, 2, 1, 1])
    assert profile.stretch(slice(3, 4)) == Workload(
        [replace(stock[1], items=(Item("tea", 2),))], [(35.0, requests[3])]
    )


@pytest.mark.parametrize("by_sku", [False, True])
def test_grown_demand_is_so_much_more_and_still_adds_up(by_sku):
    goods = [{"sku": f"s{n}"} if by_sku else {} for n in range(400)]
    orders = [(float(n), Request(f"l{n}", Op.LOAD, f"c{n}", **goods[n])) for n in range(400)]
    orders += [(500.0, Request(f"u{n}", Op.UNLOAD, f"c{n}" * (not by_sku), **goods[n])) for n in range(400)]
    profile = Profile.of(grown(Workload([], orders), 2.5))
    assert profile.peak == pytest.approx(1000, rel=0.04) and len(profile.levels) == 2 * profile.peak
    assert profile.levels[-1] == 1
    assert len({request.order_id for _, request in profile.workload.orders}) == len(profile.levels)


def test_growth_is_as_asked_to_a_container_with_one_sku():
    orders = [(float(n), Request(f"l{n}", Op.LOAD, f"c{n}", sku="tea")) for n in range(50)]
    orders += [(99.0, Request(f"u{n}", Op.UNLOAD, sku="tea")) for n in range(50)]
    profile = Profile.of(grown(Workload([], orders), 1.2))
    assert profile.trips.sum() == len(profile.levels) / 2 == profile.peak == pytest.approx(60, abs=1)


@pytest.mark.parametrize("keep_empty", [False, True])
def test_grown_work_on_goods_is_served_whole_and_with_the_stock_that_was_foreseen(keep_empty):
    stock = [Container(f"m{n}", UNPLACED, items=(Item(f"a{n}", 2), Item(f"b{n}", 2))) for n in range(4)]
    stock += [Container(f"t{n}", UNPLACED, items=(Item("tea", 1 + n),)) for n in range(3)]
    requests = [Request("", Op.COUNT, sku="tea"), Request("", Op.UNLOAD, sku="tea", quantity=3)]
    requests += [Request("", Op.PUT, sku="tea", quantity=2), Request("", Op.SHIP, lines=(Item("tea", 5),))]
    for n in range(4):
        requests.append(Request("", Op.PUT, f"m{n}", sku=f"c{n}", quantity=1))
        requests.append(Request("", Op.SHIP, lines=(Item(f"c{n}", 1), Item(f"a{n}", 2))))
        requests += [Request("", Op.UNLOAD, sku=f"b{n}"), Request("", Op.LOAD, f"m{n}")]
    requests += [Request("", Op.LOAD, f"n{n}") for n in range(4)]
    orders = [(300.0 * n, replace(request, order_id=str(n))) for n, request in enumerate(requests)]
    profile = Profile.of(grown(Workload(stock, orders), 1.5, keep_empty), keep_empty)
    like = Requirements(P95).like
    like = replace(like, operation=replace(like.operation, keep_empty=keep_empty))
    warehouse = Configuration((6, 6, 1), (1, 1), 1, 1, "opposite").warehouse(
        like, RequiredPorts(two_way=True)
    )
    result = simulate(Scenario(warehouse, profile.workload))
    assert not result.refusals and result.figures["peak_stock"] == profile.peak
    assert profile.trips[0] == 3


def test_a_row_with_only_a_name_among_fuller_ones_is_mentioned(tmp_path, caplog):
    (file := tmp_path / "stock.csv").write_text("container\na\nb\n")
    assert len(read_stock(file, unplaced=UNPLACED)) == 2 and not caplog.text
    file.write_text("container,sku\na,tea\nEnd of report\n")
    assert len(read_stock(file, unplaced=UNPLACED)) == 2 and "line 3: taking 'End of report'" in caplog.text
