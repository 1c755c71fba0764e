"""Problem files: a warehouse, its containers and a list of orders on each line."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_PROBLEM_BYTES, MAX_PROBLEM_FILE_BYTES
from cellstore_core.inputs.strict_json import parse_json
from cellstore_core.inputs.text import FilePath, read_lines
from cellstore_core.inputs.wording import name_fault, show, suggest, trim
from cellstore_core.layout.document import from_document
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL, Coord, Warehouse
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, Op
from cellstore_core.planning.problems.shape import check_shape
from cellstore_core.runtime.spool import Spool

_TAKEN_BY = {
    "port": (Op.LOAD, Op.UNLOAD),
    "to": (Op.RELOCATE,),
    "group": (Op.UNLOAD,),
}  # the keys that not every order may have


@dataclass(frozen=True)
class Problem:
    """A well-formed problem. It may still have no plan: an order can name an unknown container, say."""

    warehouse: Warehouse
    containers: list[tuple[str, Coord, Cargo | None]]
    jobs: list[Job]  # each one's id is its index
    window: int | None = None  # how many jobs are open at once; None for all

    def occupancy(self) -> Occupancy:
        """The containers as they stand at the start."""
        occupancy = Occupancy(Layout(self.warehouse))
        for name, at, cargo in self.containers:
            occupancy.put(name, occupancy.layout.index(at), cargo)
        return occupancy


class ProblemFile(Spool[Problem]):
    """The problems of a `.jsonl` file, gzipped or not, with one in memory at a time.

    All are checked when it is opened, which raises InputError at the first fault. They then wait in a
    temporary file, since standard input cannot be read twice.
    """

    def __init__(self, path: FilePath, on_checked: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        for number, line in problem_lines(path):
            where = f"{path}, line {number}"
            self.append(problem_from_document(parse_json(line, where), where))
            on_checked()
        if not self:
            raise InputError(f"{path}: holds no problem; write one JSON object on each line")


def problem_from_document(data: Any, source: str = "problem") -> Problem:
    """Build a problem from parsed JSON. `source` names the data in error messages."""
    if isinstance(data, dict) and "size" in data:
        raise InputError(f"{source}: this is a warehouse; a problem has warehouse, containers and orders")
    check_shape(data, source)
    layout = _layout(data["warehouse"], f"{source}: warehouse")
    containers = _containers(data.get("containers") or [], layout, source)
    orders = enumerate(data["orders"] or [])
    jobs = [_job(str(index), order, layout, f"{source}: orders[{index}]") for index, order in orders]
    _check_groups(jobs, source)
    return Problem(layout.warehouse, containers, jobs, data.get("window") and int(data["window"]))


_last_layout: dict[str, Layout] = {}  # by its document: the problems of a file mostly share one


def _layout(document: Any, source: str) -> Layout:
    if (layout := _last_layout.get(key := repr(document))) is None:
        _last_layout.clear()
        layout = _last_layout[key] = Layout(from_document(document, source))
    return layout


def problem_lines(path: FilePath) -> Iterator[tuple[int, str]]:
    lines = read_lines(path, MAX_PROBLEM_FILE_BYTES, MAX_PROBLEM_BYTES)
    return ((number, line) for number, line in lines if line.strip())


def _containers(entries: list[Any], layout: Layout, source: str) -> list[tuple[str, Coord, Cargo | None]]:
    containers = []
    names: set[str] = set()
    holder: dict[Coord, str] = {}
    for index, entry in enumerate(entries):
        where = f"{source}: containers[{index}]"
        name, at = _name(entry, "id", where), _cell(entry, "at", layout, where)
        if name in names:
            raise InputError(f"{where}: the id {show(name)} is used twice; give each container its own")
        if holder.setdefault(at, name) != name:
            raise InputError(f"{where}: {show(holder[at])} is already at {show(at)}; a cell holds one")
        cargo = _cargo(entry, layout.warehouse)
        if cargo and cargo.mass > layout.warehouse.max_mass:
            limit = layout.warehouse.max_mass
            raise InputError(f"{where}: mass {cargo.mass:g} is over max_mass, {limit:g}; correct one of them")
        names.add(name)
        containers.append((name, at, cargo))
    return containers


def _job(index: str, entry: Any, layout: Layout, where: str) -> Job:
    op, container = Op(entry["op"]), _name(entry, "container", where)
    for key, ops in _TAKEN_BY.items():
        if entry.get(key) is not None and op not in ops:
            raise InputError(f"{where}: an order to {op} takes no {key!r}; remove it")
    if op is Op.RELOCATE and entry.get("to") is None:
        raise InputError(f"{where}: a relocation needs 'to'; add the cell as [x, y, z]")
    port = "" if entry.get("port") is None else _name(entry, "port", where)
    if port and layout.port_named(port) is None:
        known = (p.name for p in layout.warehouse.ports)
        raise InputError(f"{where}: the warehouse has no port {show(port)}; {suggest(port, known)}")
    to = layout.index(_cell(entry, "to", layout, where)) if op is Op.RELOCATE else NO_CELL
    cargo = _cargo(entry, layout.warehouse)
    if op is Op.LOAD:
        return Job(index, op, container, port, cargo=cargo or Cargo(layout.warehouse.unstated_mass))
    group = "" if entry.get("group") in (None, "") else trim(_name(entry, "group", where))
    return Job(index, op, container, port, to, group=group)


def _check_groups(jobs: list[Job], source: str) -> None:
    ports: dict[str, str] = {}
    for job in jobs:
        if job.group and (not job.port or ports.setdefault(job.group, job.port) != job.port):
            fix = f"give it the port {show(ports[job.group])}" if job.group in ports else "add 'port'"
            where = f"{source}: orders[{job.id}]"
            raise InputError(f"{where}: the unloads of group {show(job.group)} must name one port; {fix}")


def _name(entry: dict[str, Any], key: str, where: str) -> str:
    if fault := name_fault(entry[key]):
        raise InputError(f"{where}: {key} {fault}")
    return str(entry[key])


def _cell(entry: dict[str, Any], key: str, layout: Layout, where: str) -> Coord:
    x, y, z = map(int, entry[key])
    if not layout.contains(at := (x, y, z)):
        last = show(layout.warehouse.extent.high)
        raise InputError(f"{where}: {key} {show(at)} is outside; cells run from [0, 0, 0] to {last}")
    if not layout.present[layout.index(at)]:
        raise InputError(f"{where}: the warehouse has no cell at {show(at)}; choose another")
    return at


def _cargo(entry: dict[str, Any], warehouse: Warehouse) -> Cargo | None:
    mass, fragility = entry.get("mass"), entry.get("fragility")
    if mass is None and fragility is None:
        return None
    return _shared_cargo(float(mass or warehouse.unstated_mass), float(fragility or 0))


_shared_cargo = lru_cache(maxsize=1 << 16)(Cargo)
