"""Restarting a program that keeps ending."""

import pytest

pytest.importorskip("cellstore_bringup", reason="it needs the whole workspace sourced")

from cellstore_bringup import supervisor
from cellstore_ros.deployment import Program


@pytest.mark.parametrize(
    ("ending", "lifetime", "starting"),
    [
        ("kill -KILL $$", 0, False),
        ("exit 3", 0, False),
        ("kill -USR1 $$", 5, False),
        ("kill -KILL $$", 12, True),
    ],
)
def test_a_program_that_ends_at_every_start_is_started_ever_more_slowly(
    ending, lifetime, starting, monkeypatch, capsys
):
    clock = [100.0]
    monkeypatch.setattr(supervisor.time, "monotonic", lambda: clock[0])
    watching = supervisor.Supervisor((Program("doomed", "sh", arguments=("-c", ending)),), "/")
    starts = []
    while clock[0] < 160 + 10 * lifetime:
        watching.poll(starting)
        if process := watching._children[0].process:
            starts.append(clock[0])
            process.wait()
            clock[0] += lifetime
        clock[0] += 0.125
    watching.close()
    assert sum(time < 104 for time in starts) <= 5 and 10 <= starts[-1] - starts[-2] - lifetime < 11
    assert "starting it again in 10 s, as it keeps failing" in capsys.readouterr().err
