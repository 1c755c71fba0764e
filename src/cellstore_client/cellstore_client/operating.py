"""An operator's tools. Each returns what was done, in words, or raises CellstoreError with why not."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable

from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.orders.model import Announcement, Container
from cellstore_core.protocol.acts import Act, Verb


class OperatorTools(ABC):
    """Part of `Client`. `at` and `to` are opposite corners of a region. `note` and `by` are recorded."""

    @abstractmethod
    def operate(self, act: Act) -> str: ...

    def pause(self, *, note: str = "", by: str = "") -> str:
        """Let the transfers under way finish, and start no more."""
        return self.operate(Act(Verb.PAUSE, note=note, by=by))

    def stop(self, *, note: str = "", by: str = "") -> str:
        """Tell every drive to stand until `resume`. This is no safety-rated emergency stop."""
        return self.operate(Act(Verb.STOP, note=note, by=by))

    def resume(self, *, note: str = "", by: str = "") -> str:
        return self.operate(Act(Verb.RESUME, note=note, by=by))

    def accept_positions(self, *, note: str = "", by: str = "") -> str:
        """Vouch for the positions in a restored database."""
        return self.operate(Act(Verb.ACCEPT_POSITIONS, note=note, by=by))

    def out_of_service(
        self,
        at: Coord,
        to: Coord | None = None,
        *,
        axes: str = "",
        empty_first: bool = False,
        note: str = "",
        by: str = "",
    ) -> str:
        act = Act(Verb.OUT_OF_SERVICE, at=at, to=to, axes=axes, empty_first=empty_first, note=note, by=by)
        return self.operate(act)

    def in_service(
        self, at: Coord, to: Coord | None = None, *, axes: str = "", note: str = "", by: str = ""
    ) -> str:
        return self.operate(Act(Verb.IN_SERVICE, at=at, to=to, axes=axes, note=note, by=by))

    def reset_wear(
        self, at: Coord, to: Coord | None = None, *, axes: str = "", note: str = "", by: str = ""
    ) -> str:
        return self.operate(Act(Verb.RESET_WEAR, at=at, to=to, axes=axes, note=note, by=by))

    def reset_fault(
        self, at: Coord | None = None, to: Coord | None = None, *, note: str = "", by: str = ""
    ) -> str:
        """Reset the drive faults of a region, or of every cell."""
        return self.operate(Act(Verb.RESET_FAULT, at=at, to=to, note=note, by=by))

    def retry(self, container: str = "", *, at: Coord | None = None, note: str = "", by: str = "") -> str:
        """Drive a stuck transfer on. It need not be named if it is the only one."""
        return self.operate(Act(Verb.RETRY, container=container, at=at, note=note, by=by))

    def reverse(self, container: str = "", *, at: Coord | None = None, note: str = "", by: str = "") -> str:
        """Drive a stuck transfer back."""
        return self.operate(Act(Verb.REVERSE, container=container, at=at, note=note, by=by))

    def jog(self, at: Coord, to: Coord, *, raw: bool = False, note: str = "", by: str = "") -> str:
        """Start one transfer. A raw one runs the drives of a segment that is out of service."""
        return self.operate(Act(Verb.RAW_JOG if raw else Verb.JOG, at=at, to=to, note=note, by=by))

    def locate(self, container: str, at: Coord, *, note: str = "", by: str = "") -> str:
        """Say where a container really is."""
        return self.operate(Act(Verb.LOCATE, container=container, at=at, note=note, by=by))

    def write_off(self, container: str, *, note: str = "", by: str = "") -> str:
        return self.operate(Act(Verb.WRITE_OFF, container=container, note=note, by=by))

    def register(self, containers: Iterable[Container], *, note: str = "", by: str = "") -> str:
        """Put containers on record that stand in cells already: all of them, or none."""
        return self.operate(Act(Verb.REGISTER, containers=tuple(containers), note=note, by=by))

    def hold(
        self,
        container: str = "",
        *,
        sku: str = "",
        lot: str = "",
        ahead: bool = False,
        note: str = "",
        by: str = "",
    ) -> str:
        """Keep a container from leaving, or all that have or get a SKU or a lot, until it is released."""
        return self.operate(
            Act(Verb.HOLD, container=container, sku=sku, lot=lot, ahead=ahead, note=note, by=by)
        )

    def release(
        self,
        container: str = "",
        *,
        sku: str = "",
        lot: str = "",
        hold: str = "",
        note: str = "",
        by: str = "",
    ) -> str:
        """Lift a hold. `hold` is its note, where the same goods have several."""
        return self.operate(
            Act(Verb.RELEASE, container=container, sku=sku, lot=lot, hold=hold, note=note, by=by)
        )

    def confirm(
        self,
        container: str = "",
        *,
        order_id: str = "",
        port: str = "",
        sku: str = "",
        lot: str = "",
        taken: int | None = None,
        counted: int | None = None,
        mass: float = 0.0,
        added: int | None = None,
        more: bool = False,
        version: str = "",
        expiry: str = "",
        exact: bool = False,
        note: str = "",
        by: str = "",
    ) -> str:
        """Let a container go that waits at a port. Say what was `taken`, `added` or `counted`."""
        return self.operate(
            Act(
                Verb.CONFIRM,
                container=container,
                order=order_id,
                port=port,
                sku=sku,
                lot=lot,
                taken=taken,
                counted=counted,
                mass=mass,
                added=added,
                more=more,
                version=version,
                expiry=expiry,
                exact=exact,
                note=note,
                by=by,
            )
        )

    def announce(
        self,
        container: str = "",
        *,
        sku: str = "",
        port: str = "",
        expected: float = 0,
        expires: float = 0,
        by: str = "",
    ) -> str:
        """Say that an unload is coming. Times are seconds since 1970; `expected` is now by default."""
        announcement = Announcement(container, sku, port, expected, expires)
        return self.operate(Act(Verb.ANNOUNCE, container=container, announcement=announcement, by=by))

    def open_port(self, name: str, *, note: str = "", by: str = "") -> str:
        return self.operate(Act(Verb.OPEN_PORT, port=name, note=note, by=by))

    def close_port(self, name: str, *, note: str = "", by: str = "") -> str:
        return self.operate(Act(Verb.CLOSE_PORT, port=name, note=note, by=by))

    def turn_port(self, name: str, kind: str = "", *, note: str = "", by: str = "") -> str:
        """Give a port another kind; the opposite one by default."""
        return self.operate(Act(Verb.TURN_PORT, port=name, kind=kind, note=note, by=by))

    def remove_port(self, name: str, *, note: str = "", by: str = "") -> str:
        return self.operate(Act(Verb.REMOVE_PORT, port=name, note=note, by=by))

    def add_port(
        self,
        name: str,
        kind: str,
        at: Coord,
        to: Coord | None = None,
        *,
        stores: bool = False,
        confirm: bool = False,
        note: str = "",
        by: str = "",
    ) -> str:
        act = Act(
            Verb.ADD_PORT,
            port=name,
            kind=kind,
            at=at,
            to=to,
            stores=stores,
            confirm=confirm,
            note=note,
            by=by,
        )
        return self.operate(act)

    def apply_layout(self, warehouse: Warehouse, *, note: str = "", by: str = "") -> str:
        """Replace the warehouse in force, if the stock fits the new one."""
        from cellstore_core.layout.document import to_document  # slow to load

        return self.operate(
            Act(Verb.APPLY_LAYOUT, warehouse=json.dumps(to_document(warehouse)), note=note, by=by)
        )
