from public_surface import frozen, surface


def test_nothing_that_programs_rely_on_is_removed_or_changed():
    assert sorted(frozen() - surface()) == []
