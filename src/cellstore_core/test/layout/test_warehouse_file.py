import dataclasses
import gzip
import json
import math
import random
import re
import tracemalloc

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellstore_core.errors import InputError
from cellstore_core.layout.consistency import layout_warnings, segment_token
from cellstore_core.layout.document import from_document, to_document, warehouse_schema
from cellstore_core.layout.file import dump_warehouse, read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import CellRule, Port, Segment, Warehouse

BASE = "format: 1\nsize: [3, 3, 2]\nports:\n  - {name: in, kind: load, at: [0, 0, 0]}\n"
FULL = (
    BASE
    + """  - {name: out, kind: both, from: [0, 2, 0], to: [2, 2, 0], stores: true}
cells:
  - {from: [0, 0, 1], to: [2, 2, 1], axes: xz, repair: 0.5}
  - {at: [1, 1, 0], axes: none}
aisles: [{at: [2, 0, 1]}]
motion: {max_parallel: 2, max_drives: 16, trains: true}
wear_limit: {x: 5, z: 7}
geometry: {cell_size: [1, 2, 0.5]}
segments:
  - &low {name: low, from: [0, 0, 0], to: [2, 2, 0], options: {unit: 3, tag: "1e3", code: 007}}
  - {<<: *low, name: high, from: [0, 0, 1], to: [2, 2, 1]}
"""
)


@pytest.fixture
def read(tmp_path):
    def reader(content):
        path = tmp_path / "w.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_warehouse(path)

    return reader


def test_a_file_is_read_with_its_merges_and_survives_being_written(read):
    warehouse = read(FULL)
    assert warehouse.wear_limit == (5, math.inf, 7) and warehouse.wear_scale == (5, 1000, 7)
    assert warehouse.segments[1].options == {"unit": 3, "tag": "1e3", "code": "007"}
    assert read(dump_warehouse(warehouse)) == warehouse


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_and_line_ends_make_no_difference(read, encoding):
    assert read(FULL.replace("\n", "\r\n").encode(encoding)) == read(FULL)


@pytest.mark.parametrize("name", ["007", "NO", "1e3", "null", "0x10", "2024-01-01", "вход", "1.50", "📦"])
def test_names_stay_text(read, name):
    warehouse = read(BASE.replace("name: in", f"name: {name}"))
    assert warehouse.ports[0].name == name
    assert read(dump_warehouse(warehouse)) == warehouse
    assert read(json.dumps(to_document(warehouse), indent="\t")) == warehouse


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("wieghts: {}", r"line 5: wieghts: unknown key .* did you mean 'weights'"),
        ("weights:\n  mass: 1\n  waer: 2", r"line 7: weights.waer: .* did you mean 'wear'"),
        ("weights: {mass:1}", "space after the colon"),
        ("max_mass: .nan", "line 5: max_mass: NaN is not allowed"),
        ("max_mass: 1e999", "finite"),
        ("max_mass: -1", "must be a number above 0"),
        ("max_mass: 2,5", "decimal point"),
        ("max_mass: true", "must be a number"),
        ("wear_limit: 1.5", "whole number"),
        ("time_zone: Europe/Berlim", "did you mean 'Europe/Berlin'"),
        ("time_zone: ../../etc/passwd", "is no time zone"),
        ("wear_limit: {w: 3}", "use one of: x, y, z"),
        ("size: [1, 1, 1]", "line 5: the key 'size' is also on line 2"),
        ("planning: {planner: serch}", "did you mean 'search'"),
        ("planning: {min_free: 18}", "only 17 cells store"),
        ("motion: {max_drives: 4}", "runs 8 drives"),
        ("motion: {max_parallel: 0}", "from 1 to"),
        ("cells: [{at: [0, 0, 0], axes: none}]", r"line 4: ports\[0\]: there is no cell"),
        ("cells: [{at: [0, 0, 1], axes: zx}]", "did you mean 'xz'"),
        ("cells: [{at: [0, 0, 1]}]", "sets nothing"),
        ("cells: [{at: [0, 0, 2], axes: x}]", r"outside; cells run from \[0, 0, 0\] to \[2, 2, 1\]"),
        ("cells: [{at: [0, 0], axes: x}]", "three numbers"),
        ("cells: [{from: [0, 0, 0], axes: x}]", "both from and to"),
        ("aisles: [{from: [2, 0, 0], to: [1, 1, 0]}]", r"write from: \[1, 0, 0\], to: \[2, 1, 0\]"),
        ("  - {name: b, kind: unload, at: [0, 0, 0]}", "'in' overlaps 'b'"),
        ("  - {name: in, kind: unload, at: [1, 0, 0]}", r"line 5: .* also names ports\[0\]"),
        ("  - {name: b, at: [1, 0, 0]}", r"line 5: ports\[1\].kind: is missing"),
        ('  - {name: "a\\e", kind: load, at: [1, 0, 0]}', "control character"),
        ("segments: [{name: a, from: [0, 0, 0], to: [2, 2, 0]}]", r"no segment has \[0, 0, 1\]"),
        ("segments: [{name: a, from: [0, 0, 0], to: [2, 2, 1]}, {name: b, at: [1, 1, 1]}]", "overlaps 'a'"),
        ("geometry: {frame: /map}", "leading /"),
        ("motion:\n\ttrains: true", "line 6: .* not tabs"),
        ("max_mass:\xa05\nwear_limit: 1", "no-break spaces"),
        ("motion: {trains: true", "line 5: not valid YAML"),
        ("motion: !!python/object:os.getcwd {}", "tag .* is not supported"),
        ("cells: &a [*a]", "has no anchor"),
        ("---\nformat: 1", "second document"),
        ("max_mass: \x01", "line 5: holds a control character"),
    ],
)
def test_a_fault_is_named_with_its_line_and_its_fix(read, added, message):
    with pytest.raises(InputError, match=message) as caught:
        read(BASE + added + "\n")
    assert "w.yaml" in str(caught.value)


def test_a_misspelt_key_is_not_also_reported_missing(read):
    with pytest.raises(InputError, match="did you mean 'ports'") as caught:
        read(BASE.replace("ports", "prots"))
    assert "missing" not in str(caught.value)


def test_another_code_page_is_refused_and_not_guessed(read):
    with pytest.raises(InputError, match=r"line 4: .* save the file as UTF-8"):
        read(BASE.replace("name: in", "name: вход").encode("cp1251"))


ALIASES = "a0: &a0 [x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
OVERSIZED = {
    "aliases": lambda: BASE + ALIASES,
    "nesting": lambda: BASE + "cells: " + "[" * 100_000,
    "cells": lambda: BASE.replace("[3, 3, 2]", "[100000, 100000, 100000]"),
    "bytes": lambda: b"#" * (9 << 20),
    "gzip": lambda: gzip.compress(b" " * (1 << 20)) * 2000,
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_what_is_over_a_limit_is_refused_in_little_memory(read, kind):
    content = OVERSIZED[kind]()
    read(BASE)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


def test_the_schema_has_every_field_of_the_model_with_its_default():
    schema = warehouse_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    keys = schema["properties"]
    for field in dataclasses.fields(Warehouse):
        assert keys[field.name]["description"]
        if dataclasses.is_dataclass(field.default):
            stated = {key: part["default"] for key, part in keys[field.name]["properties"].items()}
            assert stated == json.loads(json.dumps(dataclasses.asdict(field.default)))
    for key, kind in {"ports": Port, "cells": CellRule, "segments": Segment}.items():
        names = {field.name for field in dataclasses.fields(kind)} - {"region"}
        assert set(keys[key]["items"]["properties"]) == names | {"at", "from", "to"}


def test_odd_layouts_get_warnings_and_are_accepted():
    cells = [{"at": [0, 0, 0], "axes": "x"}, {"at": [1, 0, 0], "axes": "yz"}]
    ports = [{"name": "deep", "kind": "load", "at": [1, 1, 1]}]
    layout = Layout(from_document({"format": 1, "size": [3, 3, 3], "cells": cells, "ports": ports}))
    assert layout_warnings(layout) == [
        "isolated, with no link to a neighbour: [0, 0, 0]",
        "port 'deep' has no open face at [1, 1, 1]: cells surround it",
        "no open port can unload",
    ]


def test_any_segment_name_has_a_ros_token_of_its_own():
    names = ["low", "low_1", "low-1", "low 1", "007", "низ", "верх", "../x", "a__b", "_a", "a" * 128]
    tokens = [segment_token(name) for name in names]
    assert tokens[:2] == names[:2]
    assert len(set(tokens)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,80}", token) for token in tokens)


def test_damaged_text_is_read_or_refused_and_never_crashes(read):
    rng = random.Random(1)
    pieces = [*"[]{}:,-&*!|>'\"#\n\t 09.e", "<<: ", "*low", "null", "\x00", "\ufeff", "9" * 400, "? "]
    refused = 0
    for _ in range(600):
        text = FULL
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 4) :]
        try:
            warehouse = read(text)
        except InputError:
            refused += 1
        else:
            assert read(dump_warehouse(warehouse)) == warehouse
    assert 300 < refused < 600


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["at", "x", "name"]), inner),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.sampled_from(sorted(warehouse_schema()["properties"])), JUNK)
def test_any_value_under_any_key_is_read_or_refused(key, value):
    try:
        warehouse = from_document({"format": 1, "size": [2, 2, 2], "ports": [], key: value})
    except InputError as error:
        assert key in str(error)
    else:
        assert from_document(to_document(warehouse)) == warehouse
