"""Reasons are codes with facts, and no wording decides anything."""

import re
from pathlib import Path

import pytest
from rigs import Plant

from cellstore_core.errors import InputError
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.reasons import Reason, Why
from cellstore_core.storage.codec import decode, encode


def test_a_reason_comes_back_from_json_with_its_cells_and_causes():
    cause = Why.BLOCKED_CELL(cell=(1, 2, 3), cause=Why.OUT_OF_SERVICE(note="100% {belt} %s"))
    reason = Why.BLOCKED(causes=[cause, cause], more=0)
    assert decode(Reason, encode(reason)) == reason and reason.facts["causes"][0].facts["cell"] == (1, 2, 3)
    assert str(reason).startswith("its way is blocked ((1, 2, 3): out of service: 100% {belt} %s; (1, 2, 3)")


@pytest.mark.parametrize(
    "fields", [("nonsense", {}), ("on_hold", {"container": "a"}), ("released", {"count": "x"})]
)
def test_an_unknown_code_or_wrong_facts_are_refused(fields):
    with pytest.raises(InputError):
        Reason(*fields)


def test_the_history_says_who_sent_an_order_and_which_cell_an_act_was_about():
    plant = Plant({"a": (3, 1, 0), "b": (0, 0, 0)})
    plant.inject(Injection("jam"))
    order = plant.order("unload", "a", by="ann")
    plant.run(10)
    assert plant.get(order).why.kind is Why.JAMMED and plant.get(order).why.facts["containers"] == ("a",)
    plant.act(Verb.RETRY, by="bob")
    plant.end(order)
    plant.act(Verb.HOLD, container="b", note="dented", by="cy")
    seen = [(e.event, e.container, e.source, e.by) for e in plant.state.history(events=True) if e.by]
    assert seen == [
        ("accepted", "a", None, "ann"),
        ("retry", "a", (3, 1, 0), "bob"),
        ("transfer", "a", (3, 1, 0), "ann"),
        ("transfer", "a", (4, 1, 0), "ann"),
        ("hold", "b", (0, 0, 0), "cy"),
    ]


def test_the_manual_lists_every_code_with_its_facts():
    manual = (Path(__file__).resolve().parents[3] / "docs/reasons.md").read_text(encoding="utf-8")
    listed = {
        code: set(re.findall(r"\w+", facts))
        for codes, facts in re.findall(r"^\| (`.*?) \|(.*?)\|", manual, re.M)
        for code in re.findall(r"\w+", codes)
    }
    assert listed.keys() == {why.name.lower() for why in Why}
    for why in Why:
        assert set(re.findall(r"{(\w+)", why.value)) <= listed[why.name.lower()], why
