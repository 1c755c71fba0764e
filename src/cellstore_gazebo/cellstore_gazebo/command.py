"""Set up Gazebo, write a warehouse's world as SDF, or take a picture of it."""

from __future__ import annotations

import argparse
from pathlib import Path

from cellstore_core.cli.toolkit.arguments import output_file


def configure(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(dest="verb", required=True)
    verbs.add_parser("install", help="set up conda-forge's Gazebo, unless there is one; print which is used")
    world = verbs.add_parser("world", help="print the world as SDF")
    picture = verbs.add_parser("picture", help="take a picture with Gazebo's camera, without a window")
    for verb in (world, picture):
        verb.add_argument("warehouse", help="the warehouse file")
        verb.add_argument("--state", metavar="DIR", type=Path, help="show this state folder's containers")
    picture.add_argument("picture", type=output_file(".png", ".jpg"), help="the file to write")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.layout.file import read_warehouse
    from cellstore_gazebo import installation, static_world

    if args.verb == "install":
        gazebo = installation.install()
        print(f"{gazebo.name}: {gazebo.program}")
    elif args.verb == "world":
        print(static_world.world(read_warehouse(args.warehouse), args.state))
    else:
        static_world.photograph(
            static_world.world(read_warehouse(args.warehouse), args.state, camera=True), args.picture
        )
    return 0
