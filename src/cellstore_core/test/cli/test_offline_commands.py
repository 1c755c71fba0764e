import gzip
import json
import os
import pkgutil
import random
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cellstore_core
from cellstore_core.cli import registry
from cellstore_core.cli.main import main
from cellstore_core.errors import InputError
from cellstore_core.pictures.sheet import save_figure
from cellstore_core.pictures.wear import wear_figure
from cellstore_core.planning.problems.problem import ProblemFile
from cellstore_core.scene.palette import CLEARING, ROUTE, heat
from cellstore_core.tables.articles import read_articles
from cellstore_core.tables.orders import read_orders
from cellstore_core.tables.stock import read_stock

CONFIG = Path(__file__).resolve().parents[4] / "config"
WAREHOUSE = {
    "format": 1,
    "size": [3, 2, 1],
    "ports": [{"name": "io", "kind": "both", "at": [0, 0, 0], "stores": True}],
    "planning": {"planner": "paper"},
}
PROBLEM = {
    "warehouse": WAREHOUSE,
    "containers": [{"id": "$\\x$ [red]", "at": [1, 0, 0], "mass": 10}, {"id": "007", "at": [0, 0, 0]}],
    "orders": [{"op": "unload", "container": "$\\x$ [red]"}],
}


@pytest.fixture
def saved(tmp_path):
    def save(*documents):
        path = tmp_path / "p.jsonl"
        path.write_text("\n".join(d if isinstance(d, str) else json.dumps(d) for d in documents))
        return str(path)

    return save


@pytest.fixture
def run(capsys):
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


def read_problems(path):
    return list(ProblemFile(path))


def python(*words, **options):
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(Path(cellstore_core.__file__).parents[1]), *sys.path]),
    }
    return subprocess.run(
        [sys.executable, *words], env=environment, text=True, stderr=subprocess.PIPE, **options
    )


def has_colour(path, colour):
    pixels = np.asarray(Image.open(path).convert("RGB"), dtype=int)
    return (np.abs(pixels - 255 * np.array(colour[:3])).max(axis=2) < 2).sum() > 50


def test_a_plan_gives_each_moves_purpose_cost_and_shares(run, saved):
    status, out, _ = run("plan", saved(PROBLEM), "--json", "--explain")
    ticks = json.loads(out)["ticks"]
    moves = [move for tick in ticks for move in tick.get("moves", [])]
    assert status == 0
    assert [(m["container"], m["to"], m["purpose"]) for m in moves] == [
        ("007", [0, 1, 0], "clearing"),
        ("$\\x$ [red]", [0, 0, 0], "wanted"),
    ]
    assert [move["shares"]["mass"] for move in moves] == [0.5, 0.2]
    assert all(move["cost"] == pytest.approx(sum(move["shares"].values())) for move in moves)
    assert ticks[-1]["exit"] == ["$\\x$ [red]"]
    assert "$\\x$ [red]  1,0,0  0,0,0    wanted" in run("plan", saved(PROBLEM))[1]


def test_a_problem_with_no_plan_gets_its_line_and_the_rest_are_planned(run, saved):
    hopeless = {**PROBLEM, "orders": [{"op": "unload", "container": "ghost"}]}
    status, out, err = run("plan", saved(hopeless, PROBLEM), "--json")
    first, second = map(json.loads, out.splitlines())
    assert (status, first["code"], len(second["ticks"])) == (1, "impossible", 2)
    assert "problem 1" in err
    assert run("plan", saved(hopeless, PROBLEM), "--problem", 2)[0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"widnow": 1}, "did you mean 'window'"),
        ({"window": 0}, "window: must be"),
        ({"warehouse": {**WAREHOUSE, "size": [3, 2]}}, "warehouse: size: must be three"),
        ({"containers": [{"id": 7, "at": [0, 0, 0]}]}, "put it in quotes"),
        ({"containers": [{"id": "a", "at": [0, 0, 1]}]}, "is outside"),
        ({"containers": [{"id": "a", "at": [0, 0, 0]}, {"id": "b", "at": [0, 0, 0]}]}, "a cell holds one"),
        ({"containers": [{"id": "a", "at": [0, 0, 0]}, {"id": "a", "at": [1, 0, 0]}]}, "used twice"),
        ({"orders": [{"op": "laod", "container": "a"}]}, "did you mean 'load'"),
        ({"orders": [{"op": "load", "container": "a", "mass": float("nan")}]}, "mass: NaN is not allowed"),
        ({"orders": [{"op": "load", "container": "a", "port": "oi"}]}, "no port 'oi'"),
        (
            {"orders": [{"op": "load", "container": "a", "mass": m} for m in (1, 0)]},
            "orders[1]: mass: must be",
        ),
        ({"containers": [{"id": "a", "at": [0, 0, 0]}, {"id": "b", "at": [1.5, 0, 0]}]}, "a whole number"),
        ({"orders": [{"op": "relocate", "container": "a"}]}, "needs 'to'"),
        ('{"window": 1, "window": 2}', "appears twice"),
        ('{"warehouse": ', "not valid JSON"),
        pytest.param("[" * 100_000, "nested deeper", id="nesting"),
    ],
)
def test_a_malformed_problem_is_refused_before_any_is_planned(run, saved, change, message):
    status, out, err = run("plan", saved(PROBLEM, change if isinstance(change, str) else PROBLEM | change))
    assert (status, out) == (2, "")
    assert "p.jsonl, line 2" in err
    assert message in err


def test_problems_read_the_same_packed_or_in_utf16_and_without_their_reference(saved, tmp_path):
    text = json.dumps(PROBLEM | {"reference": {"optimum": {"moves": 2}}}) + "\r\n\r\n"
    (tmp_path / "p.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert read_problems(tmp_path / "p.gz") == read_problems(saved(PROBLEM))


@pytest.mark.parametrize(
    ("copies", "end", "message"), [(2000, None, "limit of 256 MB"), (1, -9, "cut short")]
)
def test_a_gzip_bomb_or_a_cut_file_is_refused(tmp_path, copies, end, message):
    (tmp_path / "p.gz").write_bytes((gzip.compress(b" " * (1 << 20)) * copies)[:end])
    with pytest.raises(InputError, match=message):
        read_problems(tmp_path / "p.gz")


def test_damaged_problems_are_read_or_refused_and_never_crash(saved):
    rng, refused = random.Random(4), 0
    junk = [
        None,
        True,
        -1,
        0,
        1.5,
        10**400,
        float("inf"),
        "",
        "x",
        "\ud800",
        [],
        [[]],
        [0, 0, 9],
        {},
        {"a": 1},
    ]
    for _ in range(400):
        part = problem = json.loads(json.dumps(PROBLEM))
        while True:
            key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if not isinstance(part[key], dict | list) or rng.random() < 0.2:
                break
            part = part[key]
        part[key] = rng.choice(junk)
        try:
            read_problems(saved(problem))
        except InputError:
            refused += 1
    assert 300 < refused < 400


def test_check_names_what_a_dead_end_costs(run, saved):
    cells = [{"from": [2, 1, 0], "to": [3, 1, 0], "axes": "none"}]
    path = saved(WAREHOUSE | {"size": [4, 2, 1], "cells": cells})
    found = json.loads(run("check", path, "--json")[1])
    assert (found["capacity"], found["usable_capacity"]) == (5, 3)
    assert found["trapped_when_full"] == [[1, 0, 0], [2, 0, 0], [3, 0, 0]]
    assert "set planning.min_free to 3" in run("check", path)[1]
    assert json.loads(run("check", "--schema")[1])["required"] == ["format", "size", "ports"]


def test_pictures_show_the_route_and_the_clearing_moves(run, tmp_path):
    assert (
        run("plan", CONFIG / "problem.jsonl", "--planner", "paper", "--picture", tmp_path / "p.png")[0] == 0
    )
    assert has_colour(tmp_path / "p.png", ROUTE)
    assert has_colour(tmp_path / "p.png", CLEARING)
    assert run("check", CONFIG / "article.yaml", "--picture", tmp_path / "c.svg")[0] == 0
    assert "single point of failure" in (tmp_path / "c.svg").read_text()


def test_an_animation_has_frames_for_each_tick_and_takes_any_id(run, saved, tmp_path):
    assert run("plan", saved(PROBLEM), "--picture", tmp_path / "p.gif")[0] == 0
    assert Image.open(tmp_path / "p.gif").n_frames == 1 + 2 * 4 + 1
    assert run("plan", saved(PROBLEM | {"orders": []}), "--picture", tmp_path / "none.png")[0] == 0


def test_heat_maps_share_one_scale(saved, tmp_path):
    worn, less = (read_problems(saved(PROBLEM))[0].occupancy() for _ in range(2))
    worn.wear[3, 0], less.wear[3, 1] = 600, 300
    save_figure(wear_figure({"weight 0": worn, "weight 300": less}), tmp_path / "w.png")
    image = Image.open(tmp_path / "w.png")
    image.crop((0, 0, image.width, image.height * 0.85)).save(tmp_path / "maps.png")
    assert [has_colour(tmp_path / "maps.png", heat(share)) for share in (1, 0.75, 0.5)] == [True, False, True]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["paln"], 2, "did you mean 'plan'"),
        ([], 2, "Plan the orders in a problem file"),
        (["up", "w.yaml"], 1, "ROS 2 package cellstore_bringup"),
        (["check", "nowhere.yaml"], 2, "no such file"),
        (["plan", "p", "--effort", "nan"], 2, "must be a number"),
        (["plan", "p", "--picture", "p.bmp"], 2, "must end in .png"),
    ],
)
def test_a_wrong_command_line_says_what_to_do(run, monkeypatch, words, status, message):
    monkeypatch.setattr(registry, "installed", dict)
    result = run(*words)
    assert result[:2] == (status, "")
    assert message in result[2]


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ("return 0", 0, ""),
        ("raise KeyboardInterrupt", 130, "interrupted"),
        ("import absent_module", 1, "needs the Python module absent_module"),
        ("raise ValueError('\\x1b[2J')", 1, "internal error"),
    ],
)
def test_a_command_from_another_package_is_found_and_its_errors_handled(
    run, monkeypatch, tmp_path, body, status, message
):
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cellstore.commands]\nextra = extra_verb\n")
    (tmp_path / "extra_verb.py").write_text(f"def configure(parser): pass\ndef run(args): {body}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("CELLSTORE_DEBUG", raising=False)
    result = run("extra")
    del sys.modules["extra_verb"]
    assert result[0] == status
    assert message in result[2]
    assert "\x1b" not in result[2]


def test_a_planner_from_another_package_is_found(run, saved, monkeypatch, tmp_path):
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[cellstore.planners]\nmine = cellstore_core.planning.paper:PaperPlanner\nbroken = absent:Planner\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert run("plan", saved(PROBLEM), "--planner", "mine")[0] == 0
    for name, message in (("mien", "did you mean 'mine'"), ("broken", "cannot be loaded")):
        status, _, err = run("plan", saved(PROBLEM), "--planner", name)
        assert (status, message in err) == (2, True)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = python("-m", "cellstore_core", "--help", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


@pytest.mark.parametrize("name", sorted(registry.CORE | registry.installed()))
def test_the_overview_has_the_first_line_of_each_commands_help(name):
    command = pkgutil.resolve_name((registry.installed() | registry.CORE)[name])
    assert registry.SUMMARIES[name] == command.__doc__.partition("\n")[0]


def test_help_loads_no_heavy_library():
    code = "import sys; from cellstore_core.cli.main import main\n"
    code += "main(['-h']); main(['plan', '-h']); print(*sys.modules)"
    modules = python("-c", code, stdout=subprocess.PIPE).stdout.splitlines()[-1].split()
    assert "cellstore_core.cli.commands.plan" in modules
    assert not {"numpy", "rclpy", "yaml", "rich", "cellstore_core.cli.commands.check"}.intersection(modules)


def test_the_examples_in_the_docs_are_valid(run, saved):
    def examples(page, language):
        return re.findall(
            rf"```{language}\n(.*?)```", (CONFIG.parent / "docs" / page).read_text("utf-8"), re.S
        )

    orders, stock, articles = examples("files.md", "csv")
    (tea,) = read_articles(saved(articles.replace("pictures/tea.jpg", "")))
    assert len(tea.barcodes) == 2
    assert [row.request.op for row in read_orders(saved(orders))] == ["load", "relocate", "unload"]
    assert [len(container.items) for container in read_stock(saved(stock))] == [2, 0]
    status, out, _ = run("check", saved(examples("warehouse-file.md", "yaml")[0]))
    assert (status, "Warning" in out) == (0, False)
