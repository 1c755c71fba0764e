from dataclasses import asdict, fields

from cellstore_core.orders.model import Container


def test_a_move_changes_only_the_cell():
    values = {each.name: f"its {each.name}" for each in fields(Container)}
    assert asdict(Container(**values).moved_to((1, 2, 3))) == values | {"at": (1, 2, 3)}
