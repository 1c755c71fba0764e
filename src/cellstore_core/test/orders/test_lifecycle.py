import itertools
import re
from pathlib import Path

import pytest

import cellstore_core
from cellstore_core.motion.step import Op
from cellstore_core.orders.lifecycle import TRANSITIONS, Event, IllegalTransition, Standing, after, standing
from cellstore_core.orders.model import Order, Request

PAGE = Path(__file__).resolve().parents[4] / "docs/architecture.md"
DETAILS = {Event.ENTER: {"cell": (0, 0, 0)}}


def reachable():
    """Every order that legal events lead to."""
    found = [Order(Request("k", op, "a"), "a") for op in (Op.LOAD, Op.UNLOAD)] + [
        Order(Request("k", Op.SHIP), "")
    ]
    for order in found:
        for event, (sources, _) in TRANSITIONS.items():
            if standing(order) in sources and (event is not Event.ENTER or order.op is Op.LOAD):
                if order.op is Op.LOAD and event in (Event.AWAIT_PERSON, Event.LEAVE):
                    continue
                if event is Event.REOPEN and (order.op is not Op.SHIP or order.returns):
                    continue
                moved = after(order, event, **DETAILS.get(event, {}))
                found += [moved] * (moved not in found)
    return found


def test_every_standing_is_reached_and_can_end():
    assert {standing(order) for order in reachable()} == set(Standing)
    ends = {Standing.DONE, Standing.FAILED, Standing.CANCELLED}
    ordinary = (
        sources for event, (sources, _) in TRANSITIONS.items() if event not in (Event.FAIL, Event.REOPEN)
    )
    assert set().union(*ordinary) == set(Standing) - ends
    assert TRANSITIONS[Event.REOPEN][0] == (Standing.DONE,)


def test_an_event_that_the_table_lacks_is_refused():
    for order, event in itertools.product(reachable(), Event):
        if standing(order) not in TRANSITIONS[event][0]:
            with pytest.raises(IllegalTransition, match=f"is {standing(order)}, which allows no {event}"):
                after(order, event, **DETAILS.get(event, {}))


def test_nothing_else_sets_the_fields_that_make_a_standing():
    setting = re.compile(
        r"\b(state=OrderState|stage=(?!word)|cancelling=|returns=)"
    )  # `word` describes a key
    files = Path(cellstore_core.__file__).resolve().parents[2].glob("*/cellstore_*/**/*.py")
    assert [file.name for file in files if setting.search(file.read_text())] == []


def test_the_manual_draws_every_transition():
    drawn = set(re.findall(r"^    (\w+) --> (\w+): (\w+)$", PAGE.read_text(), re.MULTILINE))
    table = {(s, target, event) for event, (sources, target) in TRANSITIONS.items() for s in sources}
    assert drawn == {edge for edge in table if edge[2] is not Event.FAIL}
