"""Generators of planning problems. Each returns one line of a problem file."""

from __future__ import annotations

import itertools
import math
import random
from typing import Any

Json = dict[str, Any]
Size = tuple[int, int, int]


def face(size: Size, kind: str, count: int, inset: int = 0) -> list[Json]:
    """One, two or four ports, spread over the front (loads) or the back (unloads)."""
    left, low = inset or size[0] // 4, inset or size[2] // 4
    xs = [size[0] // 2] if count == 1 else [left, size[0] - 1 - left]
    zs = [size[2] // 2] if count < 4 else [low, size[2] - 1 - low]
    y = 0 if kind == "load" else size[1] - 1
    places = enumerate(itertools.product(xs, zs))
    return [{"name": f"{kind}{n}", "kind": kind, "at": [x, y, z]} for n, (x, z) in places][:count]


def store(rng: random.Random, size: Size, ports: list[Json], free: float, motion: Json) -> Json:
    """`free` is a number of cells, or a share of them."""
    taken = [port["at"] for port in ports]
    cells = [list(at) for at in itertools.product(*map(range, size)) if list(at) not in taken]
    count = len(cells) - round(free if free >= 1 else free * len(cells))
    stock = [{"id": f"c{n}", "at": at} for n, at in enumerate(rng.sample(cells, count))]
    return {"warehouse": {"format": 1, "size": size, "ports": ports, "motion": motion}, "containers": stock}


def unloads(rng: random.Random, size: Size, ports: int, free: float, count: int, motion: Json) -> Json:
    problem = store(rng, size, face(size, "unload", ports), free, motion)
    return problem | {
        "orders": [{"op": "unload", "container": c["id"]} for c in problem["containers"][:count]]
    }


def trucks(rng: random.Random, size: Size, ports: int, free: float, count: int) -> Json:
    problem = unloads(rng, size, ports, free, count, {})
    for number, order in enumerate(problem["orders"]):
        order |= {"port": f"unload{number % ports}", "group": f"truck{number % ports}"}
    return problem


def stream(
    rng: random.Random, size: Size, ports: int, free: float, count: int, window: int, motion: Json
) -> Json:
    problem = store(rng, size, face(size, "load", ports) + face(size, "unload", ports), free, motion)
    inside, orders = [c["id"] for c in problem["containers"]], []
    for number in range(count // 2):
        orders.append({"op": "unload", "container": inside.pop(rng.randrange(len(inside)))})
        orders.append({"op": "load", "container": f"n{number}"})
        inside.append(f"n{number}")
    return problem | {"orders": orders, "window": window}


def dock(rng: random.Random, size: Size, count: int, window: int, shift: int = 0) -> Json:
    """Trucks come to named doors, a few at a time, and the stock rises and falls between a tenth and 85%.

    With a `shift`, nearly all trucks deliver for about so many orders, and then nearly all collect.
    """
    problem = store(rng, size, face(size, "load", 4) + face(size, "unload", 4), 0.9999, {})
    cells, inside, orders, rising = size[0] * size[1] * size[2], list[str](), list[Json](), True
    while len(orders) < count:
        rising = len(inside) < 0.85 * cells if rising else len(inside) < 0.1 * cells
        batch, share = [], 0.65 if rising else 0.35
        if shift:
            share = 0.97 if len(orders) / shift % 2 < 2 * share and len(inside) < 0.88 * cells else 0.03
        for _ in range(rng.randint(1, 3)):
            op = "load" if rng.random() < share or len(inside) < 80 else "unload"
            batch += [(op, f"{op}{rng.randrange(4)}")] * rng.randint(5, 25)
        rng.shuffle(batch)
        for op, port in batch:
            if op == "load":
                inside.append(name := f"p{len(orders)}")
            else:
                name = inside.pop(int(len(inside) * rng.random() ** 2))
            orders.append({"op": op, "container": name, "port": port})
    return problem | {"orders": orders, "window": window}


def terminal(
    rng: random.Random, size: Size, doors: int, inset: int, peak: float, count: int, regularity: float
) -> Json:
    """A cross-docking terminal, whose stock grows to about the share `peak` of its cells and then drains.

    A truck is served at one door, and some exits are busier than others. Each container that a truck brings
    leaves on one of a few later ones. The doors are `inset` cells from the edges of their faces.
    `regularity` is the Weibull shape of the stays: at 1, a container's age says nothing about when it leaves.
    """
    ports = face(size, "load", doors, inset) + face(size, "unload", doors, inset)
    cells, shares = size[0] * size[1] * size[2], [rng.uniform(1, 2) for _ in range(doors)]
    exits = rng.choices(range(doors), shares, k=count // 24)  # of the trucks that collect, one each 24 orders
    events, loaded = list[tuple[float, str, str, int]](), 0
    while loaded < count // 2:
        came, door, length = 2.0 * loaded + rng.uniform(-90, 90), rng.randrange(doors), rng.randint(4, 26)
        stay = 2.1 * peak * cells * math.sin(math.pi * (0.03 + 1.9 * loaded / count)) ** 1.5
        trucks = [int((came + 80 + stay * rng.weibullvariate(1, regularity)) / 24) for _ in range(6)]
        for place in range(length):
            truck, name = rng.choice(trucks), f"p{loaded + place}"
            events.append((came + 2 * place, "load", name, door))
            events.append((24 * truck + rng.uniform(0, 50), "unload", name, exits[truck % len(exits)]))
        loaded += length
    orders, inside = list[Json](), set[str]()
    for _, op, name, door in sorted(events):
        if name in inside or (op == "load" and len(inside) < peak * cells):
            inside ^= {name}
            orders.append({"op": op, "container": name, "port": f"{op}{door}"})
    return store(rng, size, ports, 0.9999, {}) | {"orders": orders, "window": 16}


def scatter(rng: random.Random, size: Size, free: int, count: int) -> Json:
    """Relocations to cells anywhere, in a store with so many free cells that a plan exists."""
    targets = rng.sample(list(itertools.product(*map(range, size))), count)
    orders = [{"op": "relocate", "container": f"c{n}", "to": at} for n, at in enumerate(targets)]
    return store(rng, size, [], free, {}) | {"orders": orders}


def shuffle(rng: random.Random, size: Size, free: int, count: int, motion: Json) -> Json:
    """Relocations to where a long random walk of the free cells leaves the containers, so a plan exists."""
    problem = store(rng, size, [], free, motion)
    held = {tuple(c["at"]): c["id"] for c in problem["containers"]}
    holes = [at for at in itertools.product(*map(range, size)) if at not in held]
    for _ in range(1000 * len(held)):
        hole, axis = holes[index := rng.randrange(free)], rng.randrange(3)
        source = (*hole[:axis], hole[axis] + rng.choice((-1, 1)), *hole[axis + 1 :])
        if source in held:
            held[hole], holes[index] = held.pop(source), source
    ends = {name: at for at, name in held.items()}
    orders = [{"op": "relocate", "container": f"c{n}", "to": ends[f"c{n}"]} for n in range(count)]
    return problem | {"orders": orders}
