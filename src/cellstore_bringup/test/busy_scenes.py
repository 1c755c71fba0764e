"""A busy warehouse to draw, with no running system."""

import itertools
import json

from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.model import Container, Item, Order, Request
from cellstore_core.protocol.record import Block, Cause, Condition, Snapshot, Transfer, Wear
from cellstore_core.reasons import Why
from cellstore_core.record.mirror import Mirror
from cellstore_core.scene.live import live_scene
from cellstore_core.scene.model import View

PORTS = [{"name": "in", "kind": "load", "at": [0, 0, 0]}, {"name": "out", "kind": "unload", "at": [1, 0, 0]}]
VIEW = View(max_labels=100, spread=False, max_arrows=200)


def busy_mirror(size, **keys):
    """Nearly full, worn all over, with blocked cells and with an order and a move in every row."""
    cells = list(itertools.product(*map(range, size)))
    movers = [at for at in cells if at[0] == 2]
    mirror = Mirror()
    mirror.load(
        Snapshot(
            1,
            1,
            1,
            json.dumps({"format": 1, "size": size, "ports": PORTS} | keys),
            Condition(blocks=tuple(Block(at, Cause.FAULT, Why.REPORTED(report="jam")) for at in cells[-5:])),
            containers=tuple(Container(str(at), at, items=(Item("Nut"),)) for at in cells if at[0] > 1),
            orders=tuple(Order(Request(str(at), Op.UNLOAD), str(at), 1) for at in movers[::2]),
            transfers=tuple(
                Transfer(n, Kind.MOVE, (at, (1, *at[1:])), (str(at),), str(at)) for n, at in enumerate(movers)
            ),
            wear=tuple(Wear(at, n % 900, 0, 0, 0.0) for n, at in enumerate(cells)),
        )
    )
    return mirror


def scene_of(mirror, view=VIEW):
    return live_scene(
        mirror.occupancy, mirror.transfers.values(), mirror.orders.values(), mirror.condition, 0, view
    )
