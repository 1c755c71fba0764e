import dataclasses
import typing
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from cellstore_core.errors import Code, InputError
from cellstore_core.motion.step import Op
from cellstore_core.orders import kinds, model
from cellstore_core.protocol import acts, bus, record
from cellstore_core.reasons import Reason, Why
from cellstore_core.storage.codec import stated_fields
from cellstore_interfaces import action, msg
from cellstore_ros import names
from cellstore_ros.convert import from_message, to_message

DATACLASSES = [
    kind
    for module in (model, acts, bus, record)
    for kind in vars(module).values()
    if dataclasses.is_dataclass(kind) and kind.__module__ == module.__name__
    # A line is only ever sent, and C has no field named `short`. The other two are never sent.
    if kind not in (model.Line, acts.ActKind, record.News)
]


def message_of(kind):
    return msg.OrderRequest if kind is model.Request else getattr(msg, kind.__name__)


def values_of(hint):
    arguments = typing.get_args(hint)
    if isinstance(hint, UnionType) or typing.get_origin(hint) is typing.Union:
        return st.one_of(*map(values_of, arguments))
    if ... in arguments:
        return st.lists(values_of(arguments[0]), max_size=2).map(tuple)
    if arguments:
        return st.tuples(*map(values_of, arguments))
    if hint is Reason:
        return st.just(Why.JAMMED(containers=("ящик",), cells=((0, 1, 2),), cause=Why.INTERRUPTED()))
    if dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        return st.builds(hint, **{name: values_of(hints[name]) for name in stated_fields(hint)})
    if issubclass(hint, Enum):
        return st.sampled_from(hint)
    return {
        NoneType: st.none(),
        bool: st.booleans(),
        bytes: st.binary(max_size=4),
        int: st.integers(-(2**31), 2**31 - 1),
        float: st.floats(allow_nan=False),
        str: st.sampled_from(["", "007", "ящик", "a b\n"]),
    }[hint]


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("kind", DATACLASSES, ids=lambda kind: kind.__name__)
def test_a_dataclass_and_its_message_have_the_same_fields(kind):
    assert set(message_of(kind).get_fields_and_field_types()) == {f.name for f in dataclasses.fields(kind)}


@pytest.mark.parametrize("kind", DATACLASSES, ids=lambda kind: kind.__name__)
@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_a_value_survives_the_wire(kind, data):
    value = data.draw(values_of(kind))
    assert from_message(over_the_wire(to_message(value, message_of(kind))), kind) == value


def test_the_interface_lists_every_error_code():
    assert {name: getattr(msg.ErrorCode, name) for name in Code.__members__} == Code.__members__


def test_each_goal_has_the_fields_that_its_kind_of_order_takes():
    for op in Op:
        goal = getattr(action, op.title()).Goal
        assert goal.get_fields_and_field_types().keys() == kinds.ORDER_FORMS[op].rules.keys()
    stated = {name for form in kinds.ORDER_FORMS.values() for name in form.rules}
    assert stated | {"op"} == {field.name for field in dataclasses.fields(model.Request)}


@pytest.mark.parametrize("op", Op)
def test_each_action_begins_with_the_help_of_its_kind_of_order(op):
    file = Path(__file__).parents[2] / "cellstore_interfaces" / "action" / f"{op.title()}.action"
    assert file.read_text("utf-8").startswith(f"# {kinds.ORDER_KINDS[op].help}\n")


def test_a_goal_becomes_a_request():
    request = model.Request("k", Op.RELOCATE, "a", to=(1, 2, 3))
    assert from_message(to_message(request, action.Relocate.Goal), model.Request, op=Op.RELOCATE) == request


def test_a_whole_number_serves_as_a_mass():
    assert over_the_wire(to_message(model.Request("k", Op.LOAD, mass=5), msg.OrderRequest)).mass == 5.0


@pytest.mark.parametrize(
    "fields", [{"to": (2**32, 0, 0)}, {"priority": 2**63}, {"container": "a\0b"}, {"container": "\udcff"}]
)
def test_a_value_that_the_wire_would_change_is_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        to_message(model.Request("k", Op.LOAD, **fields), msg.OrderRequest)


def test_a_misspelt_word_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'pause'"):
        from_message(msg.Act(verb="puase"), acts.Act)


def test_any_segment_name_gives_a_valid_topic_of_its_own():
    from rclpy.validate_topic_name import validate_topic_name

    topics = {names.command(name) for name in ("low", "1", "a-b", "a b", "a_b", "a__b", "низ", "x" * 128)}
    assert len(topics) == 8
    assert all(map(validate_topic_name, topics))
