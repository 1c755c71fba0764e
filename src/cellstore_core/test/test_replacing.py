import dataclasses

import pytest

from cellstore_core.motion.step import Op
from cellstore_core.orders import model
from cellstore_core.orders.model import Order, Request, Stage
from cellstore_core.protocol import bus, record
from cellstore_core.reasons import Why
from cellstore_core.runtime.replacing import replace

ORDER = Order(Request("a", Op.UNLOAD, "box"), "box", moves=3)


def test_it_gives_what_the_standard_function_gives_derived_fields_included():
    changes = {"why": Why.QUEUED(), "stage": Stage.AT_PORT}
    changed = replace(ORDER, **changes)
    assert dataclasses.astuple(changed) == dataclasses.astuple(dataclasses.replace(ORDER, **changes))
    assert type(changed) is Order and changed.reason and changed.task and not ORDER.reason
    with pytest.raises(dataclasses.FrozenInstanceError):
        changed.moves = 4


def test_an_unknown_field_is_refused():
    with pytest.raises(AttributeError, match="move"):
        replace(ORDER, move=1)


@pytest.mark.parametrize("module", [model, bus, record])
def test_it_fits_every_record(module):
    kinds = [each for each in vars(module).values() if getattr(each, "__module__", "") == module.__name__]
    kinds = list(filter(dataclasses.is_dataclass, kinds))
    assert kinds
    for kind in kinds:
        blank = object.__new__(kind)
        for field in dataclasses.fields(kind):
            object.__setattr__(blank, field.name, "")
        assert type(replace(blank)) is kind
