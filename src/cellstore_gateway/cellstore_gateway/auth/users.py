"""The users of the gateway and the browser view, in a file that holds no token."""

from __future__ import annotations

import hashlib
import hmac
import json
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_core.inputs.limits import MAX_WAREHOUSE_BYTES
from cellstore_core.inputs.schema import closed_object, validated
from cellstore_core.inputs.strict_json import parse_json
from cellstore_core.inputs.text import read_text
from cellstore_core.inputs.wording import show, suggest, trim
from cellstore_core.orders.fields import NAME, named
from cellstore_gateway.auth import private_files

ROLES = ("viewer", "operator", "maintainer")  # each may do all that those before it may

_USER = {
    "name": {**NAME.schema, "description": "Who it is."},
    "role": {"type": "string", "enum": list(ROLES), "description": "What they may do."},
    "hash": {"type": "string", "minLength": 1, "description": "`cellstore user add` makes it."},
}
_KEYS = {
    "format": {"enum": [1], "description": "It is 1."},
    "users": {
        "type": "array",
        "items": closed_object(_USER, _USER),
        "description": "`cellstore user add` fills it.",
    },
}
_SCHEMA = closed_object(_KEYS, _KEYS)


@dataclass(frozen=True)
class User:
    """Someone who may call the gateway, and the role that says what they may do."""

    name: str
    role: str
    hash: str = ""

    def may(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def hash_of(token: str) -> str:
    """What the users file keeps of a token. A token is random and long, so a quick hash is enough."""
    return hashlib.sha256(hmac.new(token.encode(), b"browser", "sha256").hexdigest().encode()).hexdigest()


class UsersFile:
    """The users file. It is read again whenever it has changed, so a user is removed without a restart."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).resolve()
        self._seen: object = None
        self._by_hash: dict[str, User] = {}

    def read(self) -> list[User]:
        data = parse_json(read_text(self.path, MAX_WAREHOUSE_BYTES), str(self.path))
        return [User(**entry) for entry in validated(data, _SCHEMA, str(self.path))["users"]]

    def holder(self, token_hash: str) -> User | None:
        """Nobody gets in while the file is missing or damaged."""
        try:
            status = self.path.stat()
            seen: object = (status.st_ino, status.st_ctime_ns, status.st_size)
        except OSError:
            seen = ()
        if seen != self._seen:
            self._seen, self._by_hash = seen, {}
            try:
                self._by_hash = {user.hash: user for user in self.read()}
            except InputError as error:
                logging.getLogger(__name__).error("no user is let in: %s", error)
        return self._by_hash.get(token_hash)

    def add(self, name: str, role: str) -> str:
        """Returns the new user's token, which is kept nowhere."""
        name, token = trim(named("the name", NAME.check, name)), secrets.token_hex(24)
        with self._editing() as users:
            is_new = all(user.name != name for user in users)
            require(is_new, f"{name} is a user already; remove them to give a new token", Code.NOT_NOW)
            users.append(User(name, role, hash_of(token)))
        return token

    def remove(self, name: str) -> None:
        with self._editing() as users:
            if trim(name) not in (names := [user.name for user in users]):
                raise CellstoreError(Code.NOT_NOW, f"there is no user {show(name)}; {suggest(name, names)}")
            users[:] = [user for user in users if user.name != trim(name)]

    @contextmanager
    def _editing(self) -> Iterator[list[User]]:
        if not self.path.parent.is_dir():
            raise InputError(f"there is no folder {self.path.parent}; create it first")
        with private_files.editing(self.path):
            users = self.read() if self.path.exists() and self.path.stat().st_size else []
            yield users
            document = {"format": 1, "users": list(map(asdict, users))}
            private_files.replace_text(self.path, json.dumps(document, indent=2))
