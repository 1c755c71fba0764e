"""How a live command is declared: a function whose docstring is its help, with its arguments on top."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cellstore_cli.flags import add_fields, argument_type, cell_settings
from cellstore_cli.site_time import in_site_zone
from cellstore_core.cli.toolkit.arguments import output_file
from cellstore_core.inputs.wording import printable
from cellstore_core.orders.fields import NAME, Form
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Verb
from cellstore_ros import network

if TYPE_CHECKING:
    from cellstore_client import Client

Adder = Callable[[argparse.ArgumentParser], object]
# It returns an exit status, or what was done in words, or nothing if it has printed its results.
Body = Callable[["Client", argparse.Namespace], int | str | None]


class LiveCommand:
    """A command that connects to the warehouse and runs a function. `cellstore` treats it like a module."""

    def __init__(self, body: Body, adders: tuple[Adder, ...], help: str | None) -> None:
        self.__doc__ = help
        self._body, self._adders = body, adders

    def configure(self, parser: argparse.ArgumentParser) -> None:
        for add in (*self._adders, _add_connection_flags):
            add(parser)

    def run(self, args: argparse.Namespace) -> int:
        from cellstore_client import Client
        from cellstore_ros.lifecycle import reserve_output

        reserve_output()
        network.this_process.choose(getattr(args, "network", network.Network.LOCAL))
        with Client(getattr(args, "namespace", "")) as client, in_site_zone(client, args):
            outcome = self._body(client, args)
        if not isinstance(outcome, str):
            return outcome or 0
        print(printable(outcome))
        return 0


def command(*adders: Adder, act: Verb | None = None) -> Callable[[Body], LiveCommand]:
    """The help is the function's docstring, or that of the `act` which it sends."""
    return lambda body: LiveCommand(body, adders, ACTS[act].help if act else inspect.getdoc(body))


def act_fields(verb: Verb, first: str = "container") -> Adder:
    return fields(ACT_FORMS[verb], first, **ACTS[verb].field_help)


def fields(form: Form[Any], first: str = "container", **helps: str | None) -> Adder:
    """A flag for each field, but for `first`, which is positional, and those whose help is None."""
    return lambda parser: add_fields(parser, form, first, helps)


def argument(*flags: str, **settings: Any) -> Adder:
    return lambda parser: parser.add_argument(*flags, **settings)


def flag(word: str, help: str) -> Adder:
    return argument(word, action="store_true", help=help)


def named(word: str, metavar: str, help: str) -> Adder:
    """An optional id or name, as a flag or in its position."""
    position = {} if word.startswith("-") else {"nargs": "?"}
    return argument(word, type=name, default=_Unstated(), metavar=metavar, help=help, **position)


def cell(word: str, help: str, required: bool = False) -> Adder:
    return argument(word, required=required, help=help, **cell_settings())


def one_of(*adders: Adder) -> Adder:
    def add(parser: argparse.ArgumentParser) -> None:
        group: Any = parser.add_mutually_exclusive_group()
        for adder in adders:
            adder(group)

    return add


def verbs(required: bool = True, /, **choices: tuple[str, *tuple[Adder, ...]]) -> Adder:
    """Sub-commands, each with its help and its arguments. The one chosen is `args.verb`."""

    def add(parser: argparse.ArgumentParser) -> None:
        parsers = parser.add_subparsers(dest="verb", required=required)
        for verb, (help, *adders) in choices.items():
            child = parsers.add_parser(verb, help=help, description=help, allow_abbrev=False)
            for adder in (*adders, _add_connection_flags):
                adder(child)

    return add


class _Unstated(str):
    """The empty default of a name. An empty name that was typed, such as an unset "$ID", is refused."""


def name(text: str) -> str:
    return "" if isinstance(text, _Unstated) else argument_type(NAME)(text)


def _add_connection_flags(parser: argparse.ArgumentParser) -> None:
    # With no default, a sub-command's copy does not undo one that was given before the sub-command.
    parser.add_argument(
        "--namespace", default=argparse.SUPPRESS, metavar="NS", help="the warehouse's ROS namespace"
    )
    network.add_flag(parser, default=argparse.SUPPRESS)


NOTE = argument("--note", default="", metavar="TEXT", help="your reason, for the history")
BY = named("--by", "NAME", "who it is from; the login name by default")
SKU = named("--sku", "S", "only this article's")
LOT = named("--lot", "L", "only this lot's")
JSON = flag("--json", "print JSON")
_XLSX = argument("--xlsx", type=output_file(".xlsx"), metavar="FILE", help="write a workbook")
FORMS = one_of(JSON, flag("--csv", "print CSV"), _XLSX)
