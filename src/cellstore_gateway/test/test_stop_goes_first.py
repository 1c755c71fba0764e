import asyncio
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import httpx

from cellstore_gateway.app import create_app
from cellstore_gateway.auth.access import Access
from cellstore_gateway.auth.guard import Guard


def test_a_stop_is_answered_while_other_requests_hold_every_thread(tmp_path):
    stopped, busy = threading.Event(), []

    def operate(act):
        if act.verb == "stop":
            stopped.set()
        else:
            busy.append(act)
            stopped.wait(30)
        return "done" if stopped.is_set() else "the stop never came"

    async def run():
        access = Access(tmp_path)
        app = create_app(SimpleNamespace(watch=nullcontext, operate=operate), threading.Event())
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(Guard(app, access)),
            base_url="http://127.0.0.1",
            headers={"authorization": f"Bearer {access.own_token}"},
        ) as http:
            holds = asyncio.gather(*(http.post("/holds", json={"sku": "tea"}) for _ in range(60)))
            while len(busy) < 40:  # Starlette's threads
                await asyncio.sleep(0.01)
            return [await http.post("/stop"), *await holds]

    assert {answer.json()["message"] for answer in asyncio.run(run())} == {"done"}
