"""Halting the warehouse, and getting it going again."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from cellstore_client.commands.declaring import AT, CONTAINER, NOTE, cell, command, named

if TYPE_CHECKING:
    from cellstore_client.client import Client

_STUCK = (
    named("container", "ID", "a container of the transfer; not needed if only one is stuck"),
    cell("--at", "or one of its cells"),
    NOTE,
)


@command(NOTE)
def pause(client: Client, args: Namespace) -> str:
    """Let the transfers under way finish, and start no more until `resume`."""
    return client.pause(note=args.note)


@command(NOTE)
def stop(client: Client, args: Namespace) -> str:
    """Tell every drive to stand until `resume`. No safety-rated emergency stop.

    It goes through software and a network, which can be slow or fail. Never rely on it to protect a person.
    """
    return client.stop(note=args.note)


@command(NOTE)
def resume(client: Client, args: Namespace) -> str:
    """Go on after a pause or a stop."""
    return client.resume(note=args.note)


@command(NOTE)
def accept_positions(client: Client, args: Namespace) -> str:
    """Vouch for the containers' positions after a restore."""
    return client.accept_positions(note=args.note)


@command(*_STUCK)
def retry(client: Client, args: Namespace) -> str:
    """Drive a stuck transfer on to where it was going."""
    return client.retry(args.container, at=args.at, note=args.note)


@command(*_STUCK)
def reverse(client: Client, args: Namespace) -> str:
    """Drive a stuck transfer back to where it came from."""
    return client.reverse(args.container, at=args.at, note=args.note)


@command(CONTAINER, AT, NOTE)
def locate(client: Client, args: Namespace) -> str:
    """Say where a container really is. Nothing moves.

    If another container is on record in that cell, the two change places in the record.
    """
    return client.locate(args.container, args.at, note=args.note)


@command(CONTAINER, NOTE)
def write_off(client: Client, args: Namespace) -> str:
    """Take a container off the record that was lifted out or is lost."""
    return client.write_off(args.container, note=args.note)
