import threading
import time
from contextlib import closing

import pytest

from cellstore_core.storage.reader import Reader
from cellstore_interfaces import srv
from cellstore_ros import names
from cellstore_ros.lifecycle import open_node
from cellstore_state import reading


class Asker:
    """Asks for reports, each of which takes until it is let go."""

    def __init__(self, node):
        self._node, self._client = node, node.create_client(srv.GetReport, names.GET_REPORT)
        self._let_go = threading.Event()
        self.begun = []
        assert self._client.wait_for_service(30)

    def slow_report(self, since, until):
        self.begun.append(since)
        self._let_go.wait(60)
        return {"since": since}

    def ask(self, since):
        return self._client.call_async(srv.GetReport.Request(since=since))

    def history(self):
        client = self._node.create_client(srv.GetHistory, names.GET_HISTORY)
        assert client.wait_for_service(30)
        self.spin_until((future := client.call_async(srv.GetHistory.Request())).done)
        return future.result()

    def answers(self, futures):
        self._let_go.set()
        self.spin_until(lambda: all(future.done() for future in futures))
        return [future.result().reply.message for future in futures]

    def spin_until(self, done):
        deadline = time.monotonic() + 30
        while not done():
            assert time.monotonic() < deadline
            self._node.executor.spin_once(0.02)


@pytest.fixture
def asker(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    database = tmp_path / "empty.sqlite"
    database.touch()
    with (
        open_node("reading", f"/test_{time.time_ns()}") as node,
        closing(reading.ReadingServices(node, database, None, None)),
    ):
        asker = Asker(node)
        monkeypatch.setattr(Reader, "report", asker.slow_report)
        yield asker


def test_a_retry_gets_the_answer_that_is_being_worked_out(asker, monkeypatch):
    monkeypatch.setattr(reading, "_RETRY", 0.0)
    # Requests are taken in turn, so the retries have been once the other span is begun.
    futures = [asker.ask(since) for since in (1.0, 1.0, 1.0, 2.0)]
    asker.spin_until(lambda: len(asker.begun) == 2)
    assert asker.answers(futures) == ['{"since": 1.0}'] * 3 + ['{"since": 2.0}']
    assert sorted(asker.begun) == [1.0, 2.0]

    assert asker.answers([asker.ask(1.0)]) == ['{"since": 1.0}']
    assert sorted(asker.begun) == [1.0, 1.0, 2.0]


def test_long_reports_keep_no_page_of_the_history_waiting(asker, monkeypatch):
    monkeypatch.setattr(Reader, "history", lambda *_: [])
    futures = [asker.ask(since) for since in (1.0, 2.0, 3.0)]
    asker.spin_until(lambda: len(asker.begun) >= 2)
    assert not asker.history().error and not any(future.done() for future in futures)
    asker.answers(futures)


def test_a_request_that_comes_too_soon_for_a_retry_is_worked_out_anew(asker, monkeypatch):
    monkeypatch.setattr(reading, "_RETRY", 1000.0)
    futures = [asker.ask(1.0), asker.ask(1.0)]
    asker.spin_until(lambda: len(asker.begun) == 2)
    assert asker.answers(futures) == ['{"since": 1.0}'] * 2
