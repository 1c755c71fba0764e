"""The `cellstore` command: finds the verb, runs it, and turns what it raises into a message."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any

from cellstore_core.cli import registry
from cellstore_core.cli.toolkit.exit_status import INTERRUPTED, PIPE_CLOSED
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import printable, suggest
from cellstore_core.runtime.garbage_collection import collect_less_often


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    collect_less_often()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _dispatch(list(sys.argv[1:] if argv is None else argv))
        finally:
            sys.stdout.flush()
    except SystemExit as stop:  # argparse's, after --help or a bad argument
        return _fail(stop.code, 1) if isinstance(stop.code, str) else stop.code or 0
    except CellstoreError as error:
        return _fail(error.message, error.exit_status)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except OSError as error:
        _discard_output()
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except MemoryError:
        return _fail("out of memory; close other programs or use a smaller input", 1)
    except Exception as error:
        if os.environ.get("CELLSTORE_DEBUG"):
            raise
        return _fail(
            f"internal error: {error!r}. Set CELLSTORE_DEBUG=1 to see where, and please report it", 1
        )


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words or words[0] in ("-h", "--help"):
        print(registry.overview(), file=sys.stdout if words else sys.stderr)
        return 0 if words else InputError.exit_status
    if words[0] == "--version":
        print(f"cellstore {registry.version()}")
        return 0
    try:
        return _run(_load(words[0]), words)
    except ModuleNotFoundError as error:
        raise CellstoreError(
            Code.UNREACHABLE,
            f"'{words[0]}' needs the Python module {error.name}, which is not installed here. "
            f"In the checkout, `./run {words[0]} ...` sets up all that it needs, ROS 2 included",
        ) from error


def _run(command: Any, words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog=f"cellstore {words[0]}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation in a script would break when a flag is added
    )
    command.configure(parser)
    return int(command.run(parser.parse_args(words[1:])))


def _load(name: str) -> Any:
    module = registry.CORE.get(name) or registry.installed().get(name)
    if module is None and name in registry.LIVE:
        raise CellstoreError(
            Code.UNREACHABLE,
            f"'{name}' is part of the ROS 2 package {registry.LIVE[name]}, which is not installed here. "
            f"In the checkout, `./run {name} ...` builds it; or source the workspace that has it",
        )
    if module is None and name.startswith("-"):
        raise InputError(f"the command comes first, then its options: cellstore COMMAND {name} ...")
    if module is None:
        known = sorted({*registry.CORE, *registry.installed(), *registry.LIVE})
        raise InputError(f"unknown command {name!r}; {suggest(name, known)}")
    return resolve_name(module)


def _fail(message: str, status: int) -> int:
    print(f"cellstore: {printable(message)}", file=sys.stderr)
    return status


def _discard_output() -> None:
    """Python flushes once more as it exits, and would print the same failure with a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
