"""Add, remove or list the users of the gateway and the browser view.

It edits a file and needs no running warehouse. A server that runs follows the file at once.
"""

from __future__ import annotations

import argparse

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.inputs.wording import tell
from cellstore_gateway.auth.users import ROLES, UsersFile


def configure(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(dest="verb", required=True)
    helps = {
        "add": "print a new user's token",
        "remove": "revoke a user's token",
        "list": "list names and roles",
    }
    for verb, text in helps.items():
        child = verbs.add_parser(verb, help=text, description=text, allow_abbrev=False)
        child.add_argument("--users", required=True, metavar="FILE", help="the users file")
        if verb != "list":
            child.add_argument("name", metavar="NAME")
        if verb == "add":
            child.add_argument("--role", required=True, choices=ROLES)


def run(args: argparse.Namespace) -> int:
    users = UsersFile(args.users)
    if args.verb == "add":
        print(users.add(args.name, args.role))
        tell("This token is shown only once.")
    elif args.verb == "remove":
        users.remove(args.name)
        tell(f"removed {args.name}")
    else:
        header = ("user", "role")
        print(columns(header, [(user.name, user.role) for user in users.read()], left=header))
    return 0
