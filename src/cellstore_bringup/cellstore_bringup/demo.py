"""Start a warehouse of its own, load and unload containers, and stop.

It runs the real nodes in a namespace and a folder that it makes up.
"""

from __future__ import annotations

import argparse
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from cellstore_bringup import arguments
from cellstore_bringup.node_list import example
from cellstore_core.inputs.wording import tell
from cellstore_ros.lifecycle import reserve_output, stop_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--warehouse", type=Path, metavar="FILE", help="in place of a 3x3x2 with two segments"
    )
    parser.add_argument("--stay", action="store_true", help="keep running afterwards, until Ctrl-C")
    arguments.add_shared(parser, default_speed=8.0)


def run(args: argparse.Namespace) -> int:
    stop = stop_on_signals()
    reserve_output()

    from cellstore_bringup.demo_orders import DemoOrders
    from cellstore_bringup.system import Stopped, running
    from cellstore_core.layout.file import read_warehouse
    from cellstore_ros.deployment import Deployment

    file = args.warehouse or example("two_segments")
    with tempfile.TemporaryDirectory(prefix="cellstore-demo-") as folder:
        deployment = Deployment(
            warehouse_file=file.absolute(),
            warehouse=read_warehouse(file),
            state=Path(folder),
            namespace=f"/demo_{secrets.token_hex(3)}",
            driver=args.driver or "mock",  # never a file's real drives
            speed=args.speed,
            demo=True,
            options=arguments.contributed(args),
            network=args.network,
        )
        tell(f"starting {file.name} in the namespace {deployment.namespace} ...")
        try:
            with running(deployment, stop) as system:
                for notice in system.notices:
                    print(notice, flush=True)
                succeeded = DemoOrders(system, deployment.warehouse).run()
                if args.stay:
                    tell(f"still running; give commands --namespace {deployment.namespace}. Ctrl-C stops it.")
                    with suppress(Stopped):
                        system.spin_until(lambda: False)
        except Stopped:
            raise KeyboardInterrupt from None
    return 0 if succeeded else 1
