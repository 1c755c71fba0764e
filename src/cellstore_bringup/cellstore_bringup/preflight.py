"""What is checked before any process starts, so that a mistake gets one clear message."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import psutil

from cellstore_bringup.node_list import STARTED_WITH, NodeList, node_list
from cellstore_core.driver.registry import backend_class
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import suggest, tell
from cellstore_core.layout.consistency import layout_warnings
from cellstore_core.layout.file import dump_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Segment
from cellstore_core.state.startup import check_start
from cellstore_core.storage.database import InUse, StorageError, writing
from cellstore_core.storage.engines import postgres
from cellstore_core.storage.folder import DATABASE, locate, lock_folder, make_private, remember
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Store
from cellstore_ros import names, network
from cellstore_ros.deployment import Deployment
from cellstore_ros.lifecycle import keep_files_private, open_node
from cellstore_ros.presence import Claim

# SQLite needs locks, shared memory and a true sync from the disk, and these promise none of them.
_NETWORK_FILE_SYSTEMS = frozenset(
    {"nfs", "nfs4", "cifs", "smb3", "9p", "afs", "ceph", "ceph-fuse", "glusterfs", "lustre", "gpfs", "davfs"}
    | {"sshfs", "s3fs", "gcsfuse", "rclone", "vboxsf", "vmhgfs-fuse", "grpcfuse"}
)


def prepare(deployment: Deployment) -> NodeList:
    """Check the deployment against its back ends and its state folder, and list its processes."""
    network.this_process.choose(deployment.network)
    keep_files_private()
    _check_segments(deployment)
    if not deployment.drivers_only:
        _check_disk(deployment.state)
    make_private(deployment.state)  # before anything is written into it, also with only drivers
    nodes = node_list(deployment)
    segments = [
        replace(segment, options={**segment.options, **nodes.segment_options.get(segment.name, {})})
        for segment in deployment.segments
    ]
    layout = Layout(deployment.warehouse)
    for segment in segments:
        backend_class(segment.driver).check(layout, segment)
    if not deployment.drivers_only:
        with _record(deployment) as record:
            _check_kinds(deployment, segments, record.kinds)
            check_start(record, deployment.warehouse, deployment.apply_changes)
            if record.fact("warehouse") is None and not deployment.demo:
                tell(f"beginning a new record in {record.db.name}")
            remember(deployment.state, locate(deployment.state, deployment.database))
            copy = deployment.state / STARTED_WITH
            with writing(copy):
                copy.write_text(dump_warehouse(deployment.warehouse), encoding="utf-8")
    elif deployment.database:
        raise InputError("a machine with only drivers uses no database; leave it out")
    return nodes


@contextmanager
def _record(deployment: Deployment) -> Iterator[Reader]:
    """The record with its lock or, if this is to be a standby, only for reading."""
    folder, location = deployment.state, locate(deployment.state, deployment.database)
    if isinstance(location, str):
        if (folder / DATABASE).exists():
            raise CellstoreError(
                Code.NOT_NOW,
                f"the state folder {folder} has a record of its own. Move that into the database with "
                "`cellstore move-record`, or name another folder",
            )
        lock_folder(folder).close()
    else:
        _check_namespace(deployment.namespace)
    try:
        store = Store(folder, deployment.database, check=True)
    except InUse:
        if isinstance(location, Path):
            raise
        with closing(postgres(location)) as server:
            # With no tables yet, the other computer is making them just now.
            yield Reader(server) if server.version() else Store(None)
        return
    with closing(store):
        if isinstance(location, str):
            _check_namespace(deployment.namespace)
        yield store


def warnings(deployment: Deployment) -> Iterator[str]:
    for warning in layout_warnings(Layout(deployment.warehouse)):
        yield f"{deployment.warehouse_file}: {warning}"
    elsewhere = len(deployment.segments) < len(deployment.warehouse.bus_segments)
    if deployment.network == network.Network.LOCAL and (elsewhere or deployment.drivers_only):
        yield "some nodes are not started here. If they run on other machines, give each --network subnet"


def _check_disk(folder: Path) -> None:
    if (kind := _file_system(folder)) in _NETWORK_FILE_SYSTEMS:
        raise StorageError(
            f"the state folder {folder} is on a network file system ({kind}), where a crash can "
            "damage the record. Move it to a local disk"
        )


def _file_system(folder: Path) -> str:
    """The type of the deepest mount that holds a folder, and of those the last. FUSE's is its program."""
    place = folder.resolve()
    mounts = [each for each in psutil.disk_partitions(all=True) if place.is_relative_to(each.mountpoint)]
    deepest = max(reversed(mounts), key=lambda each: len(each.mountpoint), default=None)
    return deepest.fstype.removeprefix("fuse.") if deepest else ""


def _check_segments(deployment: Deployment) -> None:
    if not deployment.drivers and (deployment.drivers_only or deployment.only_segments or deployment.driver):
        raise InputError(
            "no drivers are to run here, so leave out the segments, the back end and --drivers-only; "
            "give them on the machine that runs the drivers"
        )
    known = [segment.name for segment in deployment.warehouse.bus_segments]
    for name in deployment.only_segments:
        if name not in known:
            raise InputError(f"{deployment.warehouse_file} has no segment {name!r}; {suggest(name, known)}")
    for segment in deployment.segments:
        if not backend_class(segment.driver).trains and deployment.warehouse.motion.trains:
            raise InputError(
                f"{deployment.warehouse_file} has `trains: true`, but the {segment.driver} back end of "
                f"segment {segment.name} cannot run trains. Set `trains: false`, or use another back end"
            )


def _check_namespace(namespace: str) -> None:
    """The state node checks too, but by then this system's drivers would be talking to the other's."""
    with open_node(f"preflight_{os.getpid()}", namespace) as node, closing(Claim(node, names.STATE)) as claim:
        claim.listen()


def _check_kinds(deployment: Deployment, segments: list[Segment], remembered: dict[str, bool]) -> None:
    for segment in segments:
        simulated = backend_class(segment.driver).simulates(segment)
        if remembered.get(segment.name, simulated) != simulated:
            kept, offered = ("real", "simulated") if simulated else ("simulated", "real")
            raise CellstoreError(
                Code.NOT_NOW,
                f"the state folder {deployment.state} records {kept} cells in segment {segment.name}, but "
                f"the {segment.driver} back end drives {offered} ones. Use another state folder for them",
            )
