"""Which tokens a server takes, and whose they are."""

from __future__ import annotations

import hmac
import os
import re
import secrets
import socket
from pathlib import Path

from cellstore_core.errors import InputError
from cellstore_core.inputs.text import read_text
from cellstore_gateway.auth import private_files
from cellstore_gateway.auth.sessions import TemporarySecrets, name_of
from cellstore_gateway.auth.users import User, UsersFile, hash_of

TOKEN_VARIABLE = "CELLSTORE_TOKEN"
OWN_TOKEN = "token"  # the file in the state folder

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,512}")


class Access:
    """A server's users and shared token. If it is given neither, it keeps a maintainer's token of its own."""

    def __init__(self, folder: Path, token_file: str = "", users: str = "") -> None:
        """`folder` keeps that token, and the sessions. A mistake in a file stops the start."""
        self._users = UsersFile(users) if users else None
        if self._users:
            self._users.read()
            private_files.close_to_others(self._users.path)
        shared = _read_token(Path(token_file)) if token_file else os.environ.get(TOKEN_VARIABLE, "").strip()
        self.own_token = "" if shared or users else _own_token(folder / OWN_TOKEN)
        self._nameless: User | None = None
        if self.own_token:
            self._nameless = User("", "maintainer", hash_of(self.own_token))
        elif shared:
            # It is handed to other systems, which must not change the layout or overrule the record.
            self._nameless = User("", "operator", hash_of(_checked(shared, TOKEN_VARIABLE)))
        self._sessions = TemporarySecrets(folder / "sessions", days=30)
        self._links = TemporarySecrets(folder / "links", days=1)
        # A browser sends a host's cookies to all its ports, and so to other warehouses.
        files = [os.path.abspath(path) for path in (folder, token_file, users) if path]
        server = socket.gethostname(), bool(shared), files
        self.cookie_name = f"cellstore_{name_of(ascii(server))[:8]}"

    def link_query(self) -> str:
        """What makes an address sign in with the server's own token. It lasts a day, or until Sign out."""
        return f"?token={self._links.issue(hash_of(self.own_token))}" if self.own_token else ""

    def user_of_token(self, token: str) -> User | None:
        return self._holder(hash_of(token)) or self._holder(self._links.read(name_of(token))[0])

    def user_of_session(self, session: str) -> User | None:
        """A session is worth as much as its token, so it ends when that is revoked."""
        return self._holder(self._sessions.read(name_of(session))[0])

    def sign_in(self, token: str) -> str:
        """A new session, or an empty text if the token is wrong."""
        if not (user := self.user_of_token(token)):
            return ""
        return self._sessions.issue(user.hash, "" if hash_of(token) == user.hash else name_of(token))

    def sign_out(self, session: str, keep_link: bool = False) -> None:
        """It also ends the link that began the session, which is in the browser's history."""
        _, link = self._sessions.read(name_of(session))
        if link and not keep_link:
            self._links.revoke(link)
        self._sessions.revoke(name_of(session))

    def _holder(self, token_hash: str) -> User | None:
        if self._nameless and hmac.compare_digest(token_hash, self._nameless.hash):
            return self._nameless
        return self._users.holder(token_hash) if self._users else None


def _own_token(path: Path) -> str:
    with private_files.editing(path):
        if not path.exists():
            private_files.replace_text(path, f"{secrets.token_hex(24)}\n")
    private_files.close_to_others(path)
    return _read_token(path)


def _read_token(path: Path) -> str:
    return _checked(read_text(path, 4096).strip(), str(path))


def _checked(token: str, source: str) -> str:
    if not _TOKEN.fullmatch(token):
        raise InputError(
            f"the token in {source} must be 16 to 512 letters, digits or ._~+/=-; "
            "`openssl rand -hex 24` makes one"
        )
    return token
