"""The demo's orders, sent through the action servers as any ROS 2 client would send them."""

from __future__ import annotations

import math
import string
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from rclpy.action import ActionClient

from cellstore_bringup.system import System
from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_core.inputs.wording import how_many, printable
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.protocol.record import Snapshot
from cellstore_interfaces import action, msg, srv
from cellstore_ros import names
from cellstore_ros.convert import from_message
from cellstore_ros.messaging import Caller

_MOST_LOADS = 12
_UNLOADS = 4
_ANSWER_DEADLINE = 30.0  # seconds
_STANDSTILL = 120.0  # seconds without any order advancing
_WIDEST_DRAWING = 100  # characters


class DemoOrders:
    """A few loads, a relocation and some unloads, which fit any warehouse."""

    def __init__(self, system: System, warehouse: Warehouse) -> None:
        self._system, self._layout = system, Layout(warehouse)
        types = {Op.LOAD: action.Load, Op.UNLOAD: action.Unload, Op.RELOCATE: action.Relocate}
        self._clients = {op: ActionClient(system.node, kind, op.value) for op, kind in types.items()}
        self._snapshots = Caller(system.node, names.GET_SNAPSHOT)
        self._results: list[Any] = []
        self._advances = 0

    def run(self) -> bool:
        """Fill the block, rearrange it and fetch some containers back. True if all went as ordered."""
        layout = self._layout
        cells = [layout.coord(cell) for cell in layout.stores.nonzero()[0].tolist()]
        loads = string.ascii_uppercase[: min(_MOST_LOADS, len(cells) * 3 // 4)]
        if not (loads and layout.port_cells("load") and layout.port_cells("unload")):
            raise InputError("the demo needs a load port, an unload port and two cells that store")
        began = time.monotonic()

        self._order(Op.LOAD, [action.Load.Goal(container=name) for name in loads])
        snapshot = self._snapshot()
        self._draw(snapshot)
        at = next((box.at for box in snapshot.containers if box.id == loads[-1] and box.at), cells[0])
        x, y, z = max(cells, key=lambda cell: math.dist(cell, at))
        self._order(Op.RELOCATE, [action.Relocate.Goal(container=loads[-1], to=msg.Cell(x=x, y=y, z=z))])
        fetched = dict.fromkeys([loads[-1], *loads[: _UNLOADS - 1]])
        self._order(Op.UNLOAD, [action.Unload.Goal(container=name) for name in fetched])
        snapshot = self._snapshot()
        self._draw(snapshot)

        done = sum(result.error_code == Code.OK for result in self._results)
        seconds = time.monotonic() - began
        moves = sum(result.order.moves for result in self._results)
        agree = {container.at for container in snapshot.containers} == set(snapshot.sensors)
        print(f"{done} of {len(self._results)} orders done, with {moves} moves in {seconds:.1f} s.")
        verdict = "agree" if agree else "DO NOT agree"
        print(f"{len(snapshot.containers)} containers are in stock, and the sensors {verdict}.", flush=True)
        return agree and done == len(self._results)

    def _order(self, op: Op, goals: Sequence[Any]) -> None:
        client, expected = self._clients[op], len(self._results) + len(goals)
        self._wait(client.server_is_ready, f"the {op} action")
        for goal in goals:
            sent = client.send_goal_async(goal, feedback_callback=self._on_feedback)
            self._wait(sent.done, f"the {op} action")
            sent.result().get_result_async().add_done_callback(partial(self._on_result, op))
        while len(self._results) < expected:
            if not self._system.spin_until(partial(self._has_advanced, self._advances), _STANDSTILL):
                raise CellstoreError(Code.UNREACHABLE, f"no order has advanced for {_STANDSTILL:.0f} s")

    def _has_advanced(self, since: int) -> bool:
        return self._advances > since

    def _on_feedback(self, _: Any) -> None:
        self._advances += 1

    def _on_result(self, op: Op, future: Any) -> None:
        result = future.result().result
        self._results.append(result)
        self._advances += 1
        order = result.order
        where = {Op.LOAD: f"in through {order.port}", Op.UNLOAD: f"out through {order.port}"}
        text = f"{where.get(op, 'in its new cell')}, {how_many(order.moves, 'move')}"
        outcome = text if result.error_code == Code.OK else f"failed: {result.error_msg}"
        print(printable(f"{op:<8} {order.container}  {outcome}"), flush=True)

    def _wait(self, done: Any, what: str) -> None:
        require(self._system.spin_until(done, _ANSWER_DEADLINE), f"{what} does not answer", Code.UNREACHABLE)

    def _snapshot(self) -> Snapshot:
        """The record once nothing moves, since no sensor sees a container between two cells."""
        deadline = time.monotonic() + _STANDSTILL
        while time.monotonic() < deadline:
            responses: list[Any] = []
            self._snapshots.call(srv.GetSnapshot.Request(), 1.0, responses.append)
            self._system.spin_until(partial(bool, responses))
            if responses[0] and not responses[0].snapshot.transfers:
                return from_message(responses[0].snapshot, Snapshot)
            self._system.spin_until(lambda: False, 0.1)
        raise CellstoreError(Code.UNREACHABLE, "the warehouse does not come to rest")

    def _draw(self, snapshot: Snapshot) -> None:
        """The floors side by side, seen from above."""
        layout = self._layout
        width, depth, height = layout.size
        column = max(2 * width, 8) + 2
        if column * height > _WIDEST_DRAWING:
            return
        held = {container.at: container.id for container in snapshot.containers}

        def mark(at: Coord) -> str:
            cell = layout.index(at)
            return held.get(at) or ("o" if layout.port_at(cell) else "." if layout.present[cell] else " ")

        rows = [[f"floor {z}" for z in range(height)]]
        rows += [
            [" ".join(mark((x, y, z)) for x in range(width)) for z in range(height)] for y in range(depth)
        ][::-1]
        rows[-1].append("(o is a port)")
        print(
            "", *("  " + "".join(f"{part:<{column}}" for part in row).rstrip() for row in rows), "", sep="\n"
        )
