"""Changing ports and the layout while running."""

from __future__ import annotations

import json
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_core.inputs.wording import suggest
from cellstore_core.layout.document import from_document, to_document
from cellstore_core.layout.file import difference
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Port, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import fingerprint
from cellstore_core.protocol.record import Phase
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done
from cellstore_core.state.acts.cells import region_of
from cellstore_core.state.startup import carry_over, check_fit

_OPPOSITE = {"load": "unload", "unload": "load"}


class LayoutActs(ActGroup):
    """Acts that change the ports or the warehouse of a running system."""

    def open_port(self, act: Act, now: float) -> Done:
        warehouse = self.journal.layout.warehouse
        port = self.journal.layout.port_named(act.port)
        if port is None:
            names = [port.name for port in warehouse.ports]
            raise CellstoreError(
                Code.WRONG_PORT, f"there is no port {act.port!r}; {suggest(act.port, names)}"
            )
        changed: list[Port] = []
        answer = Why.PORT_REMOVED(port=port.name)
        if act.verb is Verb.TURN_PORT:
            require(
                act.kind or port.kind in _OPPOSITE, f"port {port.name} works both ways; name its new kind"
            )
            changed = [replace(port, kind=act.kind or _OPPOSITE[port.kind])]
            answer = Why.PORT_TURNED(port=port.name, kind=changed[0].kind)
        elif act.verb is not Verb.REMOVE_PORT:
            changed = [replace(port, open=act.verb is Verb.OPEN_PORT)]
            answer = (Why.PORT_OPENED if changed[0].open else Why.PORT_SHUT)(port=port.name)
        ports = tuple(new for old in warehouse.ports for new in (changed if old is port else [old]))
        return Done(answer, self._switch(replace(warehouse, ports=ports)), cell=port.region.low)

    def add_port(self, act: Act, now: float) -> Done:
        layout = self.journal.layout
        port = Port(act.port, act.kind, region_of(layout, act), act.stores, confirm=act.confirm)
        port = replace(port, slots=act.slots or port.slots)
        restart = self._switch(replace(layout.warehouse, ports=(*layout.warehouse.ports, port)))
        return Done(Why.PORT_ADDED(port=port.name), restart)

    def apply_layout(self, act: Act, now: float) -> Done:
        try:
            document = json.loads(act.warehouse)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the warehouse is not JSON: {error}") from None
        old, new = self.journal.layout.warehouse, from_document(document)
        restart = self._switch(new)
        self.journal.put_fact("applied", to_document(new))
        why = Why.LAYOUT_APPLIED(difference=difference(old, new)) if new != old else Why.LAYOUT_UNCHANGED()
        return Done(why, restart)

    def _switch(self, warehouse: Warehouse) -> bool:
        """Put a warehouse in force, and say whether that takes a new run."""
        journal = self.journal
        old, new = journal.layout, Layout(from_document(to_document(warehouse), "the changed warehouse"))
        under_way = [
            transfer for transfer in journal.transfers.values() if transfer.phase is not Phase.PLANNED
        ]
        check_fit(old, new, journal.containers.values(), under_way)
        for order in journal.orders.values():
            if order.op is Op.UNLOAD and order.stage in (Stage.AT_PORT, Stage.LEAVING):
                port = new.port_named(order.port)
                kept = port is not None and port.kind != "load" and order.cell in set(port.region)
                require(kept, f"{order.container} is still at port {order.port}", Code.NOT_NOW)
        before = old.warehouse
        settings = warehouse.supervision == before.supervision and warehouse.motion == before.motion
        if fingerprint(new) == fingerprint(old) and settings:
            self.tail.withdraw()
            journal.put_warehouse(new.warehouse)
            self.sensing.recheck_mismatches()
            self.orderbook.review_all()
            return False
        require(
            not under_way, "transfers are under way; `pause`, let them finish and try again", Code.NOT_NOW
        )
        journal.put_fact("warehouse", to_document(new.warehouse))
        journal.put_fact(
            "segments", carry_over(journal.store.fact("segments", {}), old.warehouse, new.warehouse)
        )
        return True

    close_port = turn_port = remove_port = open_port
