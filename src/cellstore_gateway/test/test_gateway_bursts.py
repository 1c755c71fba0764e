"""The gateway's watchers, when the warehouse has very much to say or nothing."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, nullcontext

from live_system import isolate

from cellstore_client import Client
from cellstore_core.protocol.record import Condition, Entry, Snapshot
from cellstore_core.record.documents import entry_document
from cellstore_core.storage.pages import Pages
from cellstore_gateway.views import events, metrics
from cellstore_interfaces import srv
from cellstore_ros import names
from cellstore_ros.lifecycle import open_node


class Chronicle:
    """The part of a client that a stream uses."""

    def __init__(self):
        self.entries = []

    def delivery(self):
        return {"newest": len(self.entries)}

    def feed(self, after, limit, **_):
        page = map(entry_document, self.entries[after : after + limit])
        return [{"number": entry["number"], "kind": "history", "entry": entry} for entry in page]

    def watch(self, _):
        return nullcontext()


def test_a_reader_that_keeps_up_outlasts_a_run_longer_than_its_backlog():
    chronicle, count = Chronicle(), 2 * events._BACKLOG

    async def read():
        text = ""
        async with aclosing(events.FeedFollower(chronicle, lambda: False).stream(None)) as stream:
            await anext(stream)
            burst = [Entry(number + 1, 0.0, "register") for number in range(count)]
            asyncio.get_running_loop().call_later(0.5, chronicle.entries.extend, burst)
            async for more in stream:
                text += more
                if f"id: {count}\n" in more:
                    break
        return text

    text = asyncio.run(read())
    assert "event: gone" not in text and text.count("event: notice") == count


def test_a_scrape_is_answered_however_patient_the_client_is(monkeypatch):
    monkeypatch.setattr(metrics, "_PATIENCE", 0.1)
    with Client(isolate(), timeout=math.inf, patience=math.inf) as client:
        assert b"cellstore_up 0" in metrics.Metrics(client).text()


def test_a_scrape_gives_up_on_pages_that_take_too_long_together(monkeypatch):
    monkeypatch.setattr(metrics, "_PATIENCE", 1.0)
    namespace, asked, page = isolate(), [], Pages(Snapshot(1, 0, 0, "", Condition()))[0]

    def answer(request, _):
        asked.append(request.page)
        time.sleep(0.02)
        return srv.ReadSnapshot.Response(pages=200 if request.parts else 1, json=page)

    def scrape(client):
        client.snapshot()  # so that discovery takes none of the scrape's time
        return metrics.Metrics(client).text()

    with open_node("slow", namespace) as node, Client(namespace) as client, ThreadPoolExecutor() as pool:
        node.create_service(srv.ReadSnapshot, names.READ_SNAPSHOT, answer)
        scraped = pool.submit(scrape, client)
        while not scraped.done():
            node.executor.spin_once(0.1)
    assert 0 < max(asked) < 199 and b"cellstore_up 0" in scraped.result()
