"""The same values, good and bad, get the same verdict and the same record through every way in."""

import itertools
import json
import math
import re
from dataclasses import asdict, replace
from datetime import UTC, datetime

import httpx
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from live_commands import running
from live_system import wait_for
from plain_client import ACTIONS, PlainClient, cell

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.table import write_table
from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import FLAG, rules_of
from cellstore_core.orders.kinds import ORDER_FORMS
from cellstore_core.orders.model import Item, Request
from cellstore_core.protocol.acts import ACT_FORMS, Act, Verb
from cellstore_core.tables.orders import read_orders
from cellstore_interfaces import msg, srv

pytestmark = pytest.mark.slow

NUMBERS = itertools.count()
BAD_NAMES = [" ", "x" * 129, "a\x1b[2J", "a\nb"]
# For each field: values that are valid by themselves, and values that are not.
VALUES = {
    "container": (["b", "b ", "\ufeff b\t", "c", " c", "007", "=1+1", "x" * 128 + " "], BAD_NAMES),
    "port": (["desk", " desk ", "nowhere"], BAD_NAMES),
    "to": ([(1, 2, 0), (9, 9, 9)], [(-1, 0, 0), (1, 2), (1, 2, 0, 0), (1.5, 2, 0)]),
    "mass": ([12, 12.5, 51.0], [-1.0, math.nan, math.inf, 1e10, True]),
    "fragility": ([0.25, 1], [1.5, -0.5, math.nan]),
    "sku": (["tea", " tea", "ящик"], BAD_NAMES),
    "quantity": ([3, 3.0], [-1, 2.5, 10**9 + 1, True]),
    "lot": (["L1", "L1 "], BAD_NAMES),
    "version": ([" v2"], BAD_NAMES),
    "expiry": (["2091-02-21", "21.02.2091", " 2091-02-21"], ["2091-02-30", "01/02/2091", "2091-02-21 14:00"]),
    "issue": (["lifo", "LIFO"], ["newest"]),
    "pick": ([True], ["perhaps"]),
    "priority": ([-3, 1000], [1001, 0.5]),
    "due": ([4_000_000_000.0], [1e12, math.nan]),
    "group": (["truck", " truck"], BAD_NAMES),
    "partial": ([True], ["perhaps"]),
    "split": ([True], ["perhaps"]),
    "expired": ([True], ["perhaps"]),
    "shelf_life": ([30], [-1, 1.5]),
    "older_than": ([7], [-1, 10**6]),
    "max_containers": ([2], [-1]),
    "empty": ([True], ["perhaps"]),
    "returned": ([True], ["perhaps"]),
    "scan": (["no such code"], ["x" * 5000]),
    "by": ([" ann"], BAD_NAMES),
}
GOOD = {
    "load": {"container": "c"},
    "unload": {"container": "b"},
    "relocate": {"container": "b", "to": (1, 2, 0)},
    "put": {"sku": "tea", "quantity": 3},
    "count": {"sku": "tea"},
}
# A sheet may describe a container on any of its rows, and is told that this is ignored.
DESCRIBING = {"unload": {"mass", "fragility"}, "relocate": {"mass", "fragility", *Item.__slots__}}


class Unspeakable(Exception):
    """This way in has no notation for the values."""


@st.composite
def orders(draw):
    op = draw(st.sampled_from(list(GOOD)))
    fitting = [name for name in VALUES if name in ORDER_FORMS[op].rules]
    fields = GOOD[op] | {
        name: draw(st.sampled_from(VALUES[name][0]))
        for name in draw(st.sets(st.sampled_from(fitting), max_size=3))
    }
    if odd := draw(st.none() | st.sampled_from(list(VALUES))):
        fields[odd] = draw(st.sampled_from(VALUES[odd][0] + VALUES[odd][1]))
    return op, fields


def text(name, value):
    if name == "due" and value == 4e9:
        return datetime.fromtimestamp(value, UTC).isoformat()
    return " ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def as_message(kind, fields):
    """Generated code aborts on a value of another type, so only the exact ones are sent."""
    kinds, exact = (
        kind.get_fields_and_field_types(),
        {"string": str, "double": float, "int64": int, "boolean": bool},
    )
    stated = {}
    for name, value in fields.items():
        if name == "to" and name in kinds and list(map(type, value)) == [int] * 3:
            stated[name] = [cell(value)] if kinds[name].startswith("sequence") else cell(value)
        elif type(value) is exact.get(kinds.get(name)):
            stated[name] = value
        else:
            raise Unspeakable
    return stated


class Ways:
    """Each method sends an order, and returns the code that it got."""

    def __init__(self, desk, http, plain, folder):
        self.desk, self.client, self.web, self.plain, self.file = (
            desk,
            desk.client,
            http,
            plain,
            folder / "o.csv",
        )

    def command(self, op, fields):
        words = []
        for name, value in fields.items():
            flag = f"--{name.replace('_', '-')}"
            if name == "to":
                words += [flag, *value]
            elif name == "container" and op != "put":
                words.insert(0, value)
            else:
                words += (
                    [flag]
                    if value is True and rules_of(Request)[name].check is FLAG.check
                    else [f"{flag}={text(name, value)}"]
                )
        result = self.desk.run(op, *words, "--no-wait", "--json")
        return Code.INVALID if result.status == 2 else Code[(result.json["code"] or "ok").upper()]

    def table(self, op, fields):
        if DESCRIBING.get(op, set()) & fields.keys():
            raise Unspeakable
        with self.file.open("w") as file:
            write_table(file, ["op", *fields], [[op, *itertools.starmap(text, fields.items())]])
        (row,) = read_orders(self.file)
        return self.client.submit(row.request)[0].code or Code.OK

    def http(self, op, fields):
        headers = {"content-type": "application/json"}
        answer = self.web.post("/orders", content=json.dumps({"op": op, **fields}), headers=headers)
        return Code[(answer.json()["code"] or "ok").upper()]

    def python(self, op, fields):
        return getattr(self.client, op)(**fields).code or Code.OK

    def service(self, op, fields):
        request = msg.OrderRequest(op=op, **as_message(msg.OrderRequest, fields))
        return Code(self.plain.call(srv.SubmitOrder, "submit_order", request=request).reply.code)

    def goal(self, op, fields):
        sent = self.plain.send(op, **as_message(ACTIONS[op].Goal, fields))
        accepted = self.plain.lookup(fields["order_id"]).code == Code.OK
        return Code.OK if accepted else Code(self.plain.ending(sent).result.error_code)

    def outcomes(self, op, fields):
        found = {}
        for way in (self.command, self.table, self.http, self.python, self.service, self.goal):
            key = f"k{next(NUMBERS)}"
            try:
                code = way(op, fields | {"order_id": f" {key} "})
            except Unspeakable:
                continue
            except CellstoreError as error:
                code = error.code
            if code is Code.WRONG_CELL and min(fields["to"]) < 0:
                code = Code.INVALID  # ROS 2 and Python keep their released code for this refusal
            record = None
            if code is Code.OK:
                order = self.client.cancel(key)
                assert order.id == key and not order.is_open
                record = replace(order.request, order_id=""), order.container
            found[way.__name__] = code, record
        return found


@pytest.fixture(scope="module")
def ways(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ways")
    with running(folder, "--no-browser", "--no-markers", "--gateway", "--gateway-port", "0") as desk:
        address = re.search(r"gateway: (http://127\.0\.0\.1:\d+)", desk.system.output)[1]
        desk.place("b", (1, 1, 0), ("tea", 5, "L1", "v2", "2091-02-21"))
        desk.client.pause()
        plain = PlainClient(desk.system.namespace)
        with httpx.Client(
            base_url=address,
            headers=desk.system.authorization,
            trust_env=False,
            timeout=60,
            transport=httpx.HTTPTransport(retries=8),
        ) as http:
            wait_for(lambda: http.get("/status").is_success)
            yield Ways(desk, http, plain, folder)
        plain.close()


def test_every_field_has_values_to_try():
    assert VALUES.keys() == {name for name in rules_of(Request) if name not in ("order_id", "items", "lines")}


@settings(
    max_examples=120, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(order=orders())
@example(order=("load", {"container": "c ", "sku": " tea"}))
@example(order=("load", {"container": "c", "to": (1, 1, 0)}))
@example(order=("load", {"container": "c", "issue": "lifo"}))
@example(order=("relocate", {"container": "b", "to": (1, 2, 0), "port": "desk"}))
def test_every_way_in_gives_the_same_verdict_and_record(ways, order):
    op, fields = order[0], {"by": "bo"} | order[1]
    outcomes = ways.outcomes(op, fields)
    assert len(outcomes) >= 3 and len(set(outcomes.values())) == 1, outcomes
    code, record = outcomes["python"]
    bad = any(repr(value) in map(repr, VALUES[name][1]) for name, value in fields.items())
    if bad or fields.keys() - ORDER_FORMS[op].rules.keys():
        assert code is Code.INVALID
    if record:
        kept = {name: value for name, value in asdict(record[0]).items() if value and name != "op"}
        meant = {k: v.strip("\ufeff \t") if isinstance(v, str) else v for k, v in fields.items()}
        assert kept == meant | {
            k: v for k, v in {"expiry": "2091-02-21", "issue": "lifo"}.items() if k in fields
        }


def test_a_field_that_an_order_does_not_take_is_refused_by_name(ways):
    with pytest.raises(CellstoreError, match="an order to load takes no issue"):
        ways.client.load("d", issue="lifo")
    order, _ = ways.client.submit(Request("", Op.RELOCATE, "b", "p", (1, 2, 0)))
    assert (order.sequence, order.reason) == (0, "an order to relocate takes no port; leave it out")


@pytest.mark.parametrize("verb", [verb for verb in Verb if "axes" not in ACT_FORMS[verb].rules])
def test_a_field_that_an_act_does_not_take_is_refused_by_name(ways, verb):
    with pytest.raises(CellstoreError, match=f"{verb} takes no axes"):
        ways.client.operate(Act(verb, axes="x"))
    reply = ways.plain.operate(verb.value, axes="x")
    assert reply.code == Code.INVALID and f"{verb} takes no axes" in reply.message
