"""The round that `verify` starts: each unverified container is brought to a port, the nearest first."""

from __future__ import annotations

from collections import Counter

from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.motion.step import Op
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.lifecycle import UNDER_WAY, standing
from cellstore_core.orders.model import Order, OrderState, Request
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook

_ROUND = "verifying"  # the fact with the round's ports, and who started it
_OPEN_AT_A_PORT = 4
_RANKED = 1000  # containers that one look at the stock lines up for each port


class Round:
    """Keeps a few visits open at each port, below every order of a user's in priority."""

    def __init__(self, journal: Journal, orderbook: Orderbook) -> None:
        self._journal, self._orderbook = journal, orderbook
        self._ports, self._by = journal.store.fact(_ROUND, ([], ""))
        self._open = {order.id for order in journal.orders.values() if order.verifies}
        self._nearest: dict[str, list[str]] = {}  # by port, the nearest last
        self._given_up: set[str] = set()
        self._is_due = True

    def start(self, ports: list[str], by: str) -> None:
        """With no ports, the round ends."""
        self._ports, self._by, self._is_due = ports, by, True
        self._nearest, self._given_up = {}, set()
        self._journal.put_fact(_ROUND, (ports, by))
        for visit in filter(None, map(self._journal.orders.get, sorted(self._open))):
            if standing(visit) in UNDER_WAY and visit.port not in ports:
                self._orderbook.cancel(visit)

    def settle(self) -> None:
        """Call it before each commit. A visit that has failed or was cancelled is not repeated."""
        journal = self._journal
        ended = [order for order in journal.changed_orders if not order.is_open] if self._ports else []
        undone = {o.container for o in ended if o.verifies and o.state is not OrderState.DONE}
        self._given_up |= undone & journal.unverified.keys()
        if self._ports and not journal.unverified:
            self.start([], "")
        elif self._ports and (ended or self._is_due):
            self._open, self._is_due = {key for key in self._open if key in journal.orders}, False
            busy = Counter(journal.orders[key].port for key in self._open)
            for port in filter(journal.layout.port_named, self._ports):
                for _ in range(_OPEN_AT_A_PORT - busy[port]):
                    if name := self._next_for(port):
                        self._send_for(name, port)

    def _is_wanted(self, name: str) -> bool:
        journal = self._journal
        inside = name in journal.unverified and name in journal.occupancy.where
        return inside and name not in journal.chains and name not in self._given_up

    def _next_for(self, port: str) -> str | None:
        journal, nearest = self._journal, self._nearest.setdefault(port, [])
        while nearest and not self._is_wanted(nearest[-1]):
            nearest.pop()
        if not nearest:
            seconds, where = seconds_to_port(journal.layout, Op.UNLOAD, port), journal.occupancy.where
            ranked = sorted(
                filter(self._is_wanted, journal.unverified), key=lambda name: seconds[where[name]]
            )
            nearest += reversed(ranked[: len(ranked) // 8 + 1][:_RANKED])
        return nearest.pop() if nearest else None

    def _send_for(self, name: str, port: str) -> None:
        key = self._journal.unused_id(name, "verify")
        request = Request(key, Op.COUNT, name, port, by=self._by)
        self._open.add(key)
        self._orderbook.accept(
            Order(request, name, port=port, boost=ORDER_KINDS[Op.COUNT].priority, verifies=True)
        )
