"""Secrets that stand in for a token for a limited time: a browser's cookie, or a link that signs in."""

from __future__ import annotations

import hashlib
import secrets
import time
from contextlib import suppress
from pathlib import Path

from cellstore_core.storage.database import writing

_DAY = 86_400  # seconds


class TemporarySecrets:
    """A file for each secret, named by its hash. So they outlast a restart, and servers share them."""

    def __init__(self, folder: Path, days: int) -> None:
        self._folder, self._lifetime = folder, days * _DAY

    def issue(self, token_hash: str, link: str = "") -> str:
        """A new secret for the token with this hash. `link` is the name of the link that led to it."""
        secret = secrets.token_hex(24)
        with writing(self._folder):
            self._folder.mkdir(0o700, exist_ok=True)
            for file in self._folder.iterdir():
                if not self.read(file.name)[0]:
                    file.unlink(missing_ok=True)
            (file := self._folder / name_of(secret)).touch(0o600)
            file.write_text(f"{token_hash} {link}")
        return secret

    def read(self, name: str) -> tuple[str, str]:
        """What `issue` was given, or empty texts if the secret is unknown or has expired."""
        with suppress(OSError):
            if time.time() < (self._folder / name).stat().st_mtime + self._lifetime:
                token_hash, _, link = (self._folder / name).read_text().partition(" ")
                return token_hash, link
        return "", ""

    def revoke(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)


def name_of(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
