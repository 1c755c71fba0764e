"""`cellstore modbus-map` names the registers that the emulator really uses."""

import csv
import io
import json
import re

import pytest

from cellstore_core.cli.main import main
from cellstore_core.driver.backend import Setting
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.modbus.controller import Controller
from cellstore_core.modbus.options import read_options
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection

DOOR = {"name": "door", "kind": "both", "at": [1, 0, 0]}
VARIANTS = [{}, {"input_registers": True, "host": "plc", "address": 100}]


@pytest.fixture
def write(tmp_path):
    def write(size=(3, 3, 3), ports=(DOOR,), names=("low",), keys=(), **options):
        x, y, z = size
        segments = [
            {"name": name, "from": [0, 0, n * z], "to": [x - 1, y - 1, n * z + z - 1]}
            | {"driver": "modbus", "options": options}
            for n, name in enumerate(names)
        ]
        document = {"format": 1, "size": [x, y, z * len(names)], "ports": ports, "segments": segments}
        (file := tmp_path / "w.json").write_text(json.dumps(document | dict(keys)))
        return str(file)

    return write


@pytest.fixture
def printed(capsys):
    def printed(*words):
        assert main(["modbus-map", *words]) == 0
        text = capsys.readouterr().out
        return text if "iec" in words else list(csv.DictReader(io.StringIO(text)))

    return printed


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_a_controller_can_be_run_by_its_tags(write, printed, options):
    file = write(manual_ports=True, **options)
    tags = {row["tag"].removeprefix("low_"): row for row in printed(file)}
    warehouse = read_warehouse(file)
    controller = Controller(
        Setting(Layout(warehouse), warehouse.segments[0]), read_options(warehouse.segments[0])
    )

    def address(tag):
        return int(tags[tag]["address"]) - options.get("address", 0)

    def get(tag):
        word = (controller.shown if tags[tag]["table"] == "input" else controller.memory)[address(tag)]
        return word >> int(tags[tag]["bit"]) & 1 if tags[tag]["bit"] else word

    controller.inject(Injection("put", containers=(Container("AB", (1, 0, 0)), Container("c", (2, 2, 1)))), 0)
    controller.inject(Injection("jam", ((2, 2, 2),)), 0)
    assert all(get(tag) == int(row["value"]) for tag, row in tags.items() if row["value"])
    assert [tag for tag in tags if tag.startswith("Sensor") and get(tag)] == ["Sensor_1_0_0", "Sensor_2_2_1"]
    assert (get("Scan0_Cell"), get("Scan0_Length"), get("Label0_Text")) == (9, 2, 0x4142)
    move = {"TransferId": 1, "IdAgain": 1, "BootCount": get("Header_BootCount"), "Opcode": 1}
    move |= {"FirstCell": 25, "Cells": 2, "Direction": 4}
    written = {"Pulse_Heartbeat": 1, "Pulse_Watchdog": 900} | {f"Command2_{k}": v for k, v in move.items()}
    assert all(controller.write(address(tag), [value]) for tag, value in written.items())
    controller.scan(1)
    controller.scan(5)
    assert (get("Slot2_Status"), get("Slot2_FaultCode"), get("FaultCode_2_2_2")) == (4, 1, 1)
    assert get("Faulted_2_2_2")


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_each_declared_variable_is_as_long_as_its_run_of_registers(write, printed, options):
    text = printed(write(**options), "--format", "iec")
    types = dict(re.findall(r"TYPE (\w+) :\nSTRUCT\n(.*?)END_STRUCT", text, re.DOTALL))

    def size(name):
        members = re.findall(
            r"^ +\w+ : (?:ARRAY \[0\.\.(\d+)\] OF )?(\w+)", types.get(name, ""), re.MULTILINE
        )
        return (
            1
            if name in ("UINT", "WORD")
            else sum((int(last or 0) + 1) * size(kind) for last, kind in members)
        )

    runs = re.findall(r": (\w+); \(\* \w+ registers (\d+) to (\d+)", text)
    assert len(runs) == 2
    assert [size(kind) for kind, _, _ in runs] == [int(last) - int(first) + 1 for _, first, last in runs]


@pytest.mark.parametrize(("side", "limit"), [(5, 1024), (10, 4096)])
@pytest.mark.parametrize("faces", [False, True])
def test_the_map_is_small(write, printed, side, limit, faces):
    top = side - 1
    planes = [
        {"name": kind, "kind": kind, "from": [x, 0, 0], "to": [x, top, top]}
        for kind, x in (("load", 0), ("unload", top))
    ]
    rows = printed(write((side,) * 3, planes if faces else [DOOR]))
    assert max(int(row["address"]) + int(row["registers"]) for row in rows) < limit
    own, drivers = ([int(r["address"]) for r in rows if r["writer"] == w] for w in ("controller", "driver"))
    assert max(own) < min(drivers)
    assert sum(row["tag"].endswith("_Length") for row in rows) == (side**2 if faces else 1)


def test_names_stay_text(write, printed):
    names = ["=1+1", "low", "LOW", "l-o-w", "low2", "склад", "étage", "a *) END_VAR (* {b} // c", "x" * 100]
    file = write((3, 1, 1), [DOOR | {"name": "@*)x"}], names)
    rows = printed(file)
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("=", "+", "-", "@"))]
    tags = [row["tag"].lower() for row in rows]
    assert len(set(tags)) == len(tags)
    assert all(re.fullmatch("[a-z](_?[a-z0-9])*", tag) and len(tag) <= 40 for tag in tags)
    code = re.sub(r"\(\*[^*(){}\n]*\*\)", "", printed(file, "--format", "iec"))
    assert re.fullmatch(r"[\w\s:;=,.\[\]()]*", code, re.ASCII) and code.count("END_VAR") == len(names)
    assert printed(file, "--segment", "LOW") == [row for row in rows if row["segment"] == "LOW"]


def test_absent_cells_have_no_tags_and_a_site_may_have_no_scanner(write, printed):
    file = write(keys={"cells": [{"at": [1, 1, 1], "axes": "none"}]}, scanners=[])
    tags = [row["tag"] for row in printed(file)]
    assert [tag for tag in tags if "1_1_1" in tag or "Scan0" in tag] == []
    assert [tag for tag in tags if "Ready" in tag] == ["low_Ready_1_0_0"]


@pytest.mark.parametrize("command", ["modbus-map", "check"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scanners": ["dor"]}, "did you mean 'door'"),
        ({"host": "plc", "address": 65400}, "reach past the last one"),
        ({"mpa": 2}, "did you mean 'map'"),
    ],
)
def test_bad_options_are_refused(write, capsys, command, options, words):
    assert main([command, write(**options)]) == 2
    output = capsys.readouterr()
    assert words in output.err and not output.out
