"""Run a warehouse's nodes until Ctrl-C.

Prints a line that starts with `ready` once orders are accepted. A node that dies is started again.
While another computer has the database, the line starts with `standby`, and `ready` follows the takeover.
"""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path

from cellstore_bringup import arguments
from cellstore_ros.lifecycle import reserve_output, stop_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("warehouse", type=Path, metavar="WAREHOUSE", help="a warehouse file")
    parser.add_argument(
        "--state", type=Path, required=True, metavar="DIR", help="the folder for all that outlasts a restart"
    )
    parser.add_argument("--database", default="", metavar="URL", help=arguments.DATABASE)
    parser.add_argument("--namespace", default="", help="a ROS namespace, to share a network with others")
    parser.add_argument(
        "--apply-changes", action="store_true", help="apply the edits made to the file since the last start"
    )
    parser.add_argument(
        "--segments",
        nargs="+",
        default=(),
        metavar="NAME",
        help="run only these segments' drivers here; the others run on other machines",
    )
    parser.add_argument(
        "--drivers-only", action="store_true", help="run no state node or planner: this is such a machine"
    )
    parser.add_argument("--no-drivers", action="store_true", help="all the drivers run on other machines")
    arguments.add_shared(parser, default_speed=1.0)


def run(args: argparse.Namespace) -> int:
    stop = stop_on_signals()
    reserve_output()

    from cellstore_bringup.system import Stopped, running
    from cellstore_core.inputs.wording import how_many, printable
    from cellstore_core.layout.file import read_warehouse
    from cellstore_ros import names
    from cellstore_ros.deployment import Deployment

    deployment = Deployment(
        warehouse_file=args.warehouse.absolute(),
        warehouse=read_warehouse(args.warehouse),
        state=args.state.absolute(),
        namespace=names.namespace(args.namespace),
        driver=args.driver,
        speed=args.speed,
        apply_changes=args.apply_changes,
        drivers_only=args.drivers_only,
        only_segments=tuple(args.segments),
        options=arguments.contributed(args),
        drivers=not args.no_drivers,
        network=args.network,
        database=args.database,
    )
    with suppress(Stopped), running(deployment, stop) as system:
        size = "x".join(map(str, deployment.warehouse.size))
        count = len(deployment.segments)
        summary = f"{size} cells, {how_many(count, 'segment')} driven here, state in {args.state}"
        notices = system.notices
        while True:
            word = "driving" if deployment.drivers_only else "standby" if system.stands_by else "ready"
            detail = f"{system.stands_by}; {summary}" if system.stands_by else summary
            print(printable("\n".join([f"{word}: {detail}. Ctrl-C stops it.", *notices])), flush=True)
            system.await_other_role()
            notices = ()
    return 0
