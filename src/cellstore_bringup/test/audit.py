"""Checks a running warehouse's record from outside, with none of the state node's own rules."""

from plain_client import coord

from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout


def replay(history, layout):
    """Where the history leaves each container. Fails at the first transfer that could not have happened."""
    held = {}
    for entry in history:
        source, target, name = coord(entry.source), coord(entry.target), entry.container
        if source is None:
            assert layout.serves(layout.index(target), "load"), f"{entry} enters at no load port"
        else:
            assert held.pop(source, None) == name, f"{entry} starts where its container is not"
        if target is None:
            assert layout.serves(layout.index(source), "unload"), f"{entry} leaves at no unload port"
        else:
            assert target not in held, f"{entry} ends in a full cell"
            held[target] = name
        if source and target:
            distances = [abs(a - b) for a, b in zip(source, target, strict=True)]
            assert sum(distances) == 1, f"{entry} joins no neighbours"
            shared = layout.axes[layout.index(source)] & layout.axes[layout.index(target)]
            assert shared >> distances.index(1) & 1, f"{entry} uses an axis that a cell lacks"
    assert len(set(held.values())) == len(held), "a container is in two cells"
    return {name: at for at, name in held.items()}


def audit(client, warehouse_file):
    """Stock, sensors and a replay of the history must all agree. Returns the stock and the history."""
    snapshot = client.at_rest()
    stock = {container.id: coord(container.at) for container in snapshot.containers}
    assert sorted(stock.values()) == sorted((at.x, at.y, at.z) for at in snapshot.sensors)
    assert not snapshot.condition.blocks
    history = client.history()
    assert replay(history, Layout(read_warehouse(warehouse_file))) == stock
    return stock, history
