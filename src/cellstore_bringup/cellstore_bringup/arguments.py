"""The flags that `up` and `demo` share."""

from __future__ import annotations

import argparse
import math

from cellstore_bringup.node_list import options
from cellstore_ros import network

MAX_SPEED = 1e6
DATABASE = "keep the record in this PostgreSQL database, which the state folder then remembers"


def speed(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= MAX_SPEED:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no speed; give a number above 0 and up to {MAX_SPEED:,.0f}"
        )
    return value


def add_shared(parser: argparse.ArgumentParser, default_speed: float) -> None:
    parser.add_argument(
        "--driver", default="", metavar="NAME", help="the back end of every segment: mock, gazebo or modbus"
    )
    parser.add_argument(
        "--speed",
        type=speed,
        default=default_speed,
        metavar="N",
        help="run simulated drives N times as fast (default: %(default)g)",
    )
    network.add_flag(parser)
    for option in options():
        flag, text = "--" + option.name.replace("_", "-"), option.help.replace("%", "%%")
        if isinstance(option.default, bool):
            parser.add_argument(
                flag, action=argparse.BooleanOptionalAction, default=option.default, help=text
            )
        else:
            parser.add_argument(flag, type=type(option.default), default=option.default, help=text)


def contributed(args: argparse.Namespace) -> dict[str, bool | int | float | str]:
    return {option.name: getattr(args, option.name) for option in options()}
