import pytest
from amnesia import REQUIRED_WITH_AMNESIA, Amnesia
from fault_simulation import Storm

from cellstore_core.state.transfers.attempt import Attempt
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.positions import Positions


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_container_or_order_is_lost_under_seeded_faults(first):
    seen = [Storm(seed).finish() for seed in range(first, first + 50)]
    for event in ("crash", "unknown", "stuck", "train", "done", "short"):
        assert any(counts[event] for counts in seen), f"no seed met with {event}"


@pytest.mark.slow
def test_no_container_leaves_under_another_name_when_the_record_goes_back_in_time():
    seen = [Amnesia(seed).finish() for seed in range(24)]
    assert [event for event in REQUIRED_WITH_AMNESIA if not any(counts[event] for counts in seen)] == []


@pytest.mark.slow
def test_the_simulation_notices_a_container_that_leaves_under_another_name(monkeypatch):
    monkeypatch.setattr(Positions, "doubt", lambda *_: None)
    monkeypatch.setattr(Positions, "read_scans", lambda *_: None)
    with pytest.raises(AssertionError, match="leaves under the name"):
        for seed in range(24):
            Amnesia(seed).run(60)


def test_a_load_outlasts_a_hopeless_order_that_holds_up_an_unload():
    storm = Storm(77377)
    storm.finish()
    ends = [storm.state.lookup(key).order for key in ("o0", "o2", "o4")]
    assert [f"{o.op} {o.state}" for o in ends] == ["relocate failed", "unload done", "load done"]


def test_a_hopeless_order_expects_no_room_from_a_shipment_that_waits_behind_it_for_a_slot():
    storm = Storm(65146)
    storm.finish()
    ends = [storm.state.lookup(key).order for key in ("o2", "o3", "o5")]
    assert [f"{o.op} {o.state}" for o in ends] == ["relocate failed", "ship done", "ship done"]


def test_a_shipment_that_lacked_goods_when_it_lost_its_place_is_picked_at_its_next_turn():
    storm = Storm(28099)
    storm.finish()
    assert any(line.taken for line in storm.state.lookup("o0").order.lines)


@pytest.mark.slow
@pytest.mark.parametrize("after", [False, True], ids=["before", "after"])
def test_the_state_node_may_die_at_every_write(after):
    calm = Storm(8, hazards=[])
    first = calm.store.writes + 1
    calm.finish()
    assert calm.store.writes > first + 20
    for write in range(first, calm.store.writes + 1):
        storm = Storm(8, hazards=[])
        storm.store.fatal, storm.store.after = write, after
        assert storm.finish()["crash"] == 1


def test_a_seed_replays_exactly():
    runs = [Storm(3), Storm(3)]
    for storm in runs:
        storm.finish()
    assert runs[0].state.history(events=True) == runs[1].state.history(events=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "broken", "hazards"),
    [
        (Handoff, "has_power", lambda *_: True, []),
        (Attempt, "is_over", property(lambda self: self.aborting or self.succeeded), ["network", "crashes"]),
        (Attempt, "inherit", lambda self: setattr(self, "aborting", True), ["crashes"]),
    ],
)
def test_the_simulation_notices_a_broken_rule(monkeypatch, owner, name, broken, hazards):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(AssertionError):
        for seed in range(200):  # as many as CI runs unbroken; about one in 50 shows the last of these
            Storm(seed, hazards).finish()
