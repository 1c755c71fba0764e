"""The record in a PostgreSQL database, whose lock decides which of several state nodes is in charge."""

from __future__ import annotations

import os
import re
import socket
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus

from cellstore_core.errors import InputError
from cellstore_core.storage import schema
from cellstore_core.storage.database import Damaged, Disconnected, InUse, StorageError, Values
from cellstore_core.storage.sqlite import Sqlite

LEASE = 4.0  # seconds of silence after which either side gives the connection up, and with it the lock
_PING = 0.5  # seconds
_LONGEST_READ = 30  # leases
_BATCH = 200_000  # characters of SQL that are sent at once
_DAMAGE = ("XX001", "XX002")  # SQLSTATE of a corrupted table or index
_READ_ONLY = "25006"
_CONNECTION: dict[str, Any] = {  # unless the URL says otherwise
    "target_session_attrs": "read-write",
    "connect_timeout": 2,
    "tcp_user_timeout": int(LEASE * 1000),
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "application_name": "cellstore",
}
_SESSION = """
    SET search_path = cellstore; SET statement_timeout = 0; SET client_min_messages = error;
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') != 'remote_apply'
"""
_TIMEOUTS = ("idle_session_timeout", "idle_in_transaction_session_timeout", "tcp_user_timeout")
_TYPES = {"INTEGER": "BIGINT", "REAL": "DOUBLE PRECISION", "TEXT": 'TEXT COLLATE "C"', "WITHOUT ROWID": ""}
_PATH = "string_to_array(substr(path, 3), '.')"
# SQLite's functions that the queries use.
_FUNCTIONS = f"""
    CREATE FUNCTION json_extract(data text, path text) RETURNS text
        LANGUAGE sql STABLE AS $$ SELECT data::json #>> {_PATH} $$;
    CREATE FUNCTION json_array_length(data text, path text) RETURNS integer
        LANGUAGE sql STABLE AS $$ SELECT json_array_length(data::json #> {_PATH}) $$;
    CREATE FUNCTION json_each(data text, path text) RETURNS TABLE (value text)
        LANGUAGE sql STABLE AS $$ SELECT json_array_elements_text(data::json #> {_PATH}) $$
"""


@lru_cache(maxsize=256)
def _translated(sql: str) -> str:
    sql = re.sub(r":(\w+)", r"%(\1)s", sql.replace("%", "%%").replace("?", "%s"))
    return re.sub(r" LIKE (\S+)", r" ILIKE \1 ESCAPE ''", sql).replace(" GLOB ", " ~ ")


class Postgres:
    """A `Database` in the schema `cellstore`. The writes of a transaction make one round trip."""

    def __init__(self, url: str) -> None:
        try:
            stated: dict[str, Any] = conninfo_to_dict(url)
        except psycopg.Error:  # its message would show the password
            raise InputError("the database's URL is malformed; write postgresql://user@host/name") from None
        # An unescaped / or @ in a password leaves parts of it in the host, the port or the name.
        astray = "@" in f"{stated.get('host')}{stated.get('dbname')}".lstrip("@")
        if astray or not re.fullmatch(r"[\d,]*", str(stated.get("port", ""))):
            raise InputError("the database's URL is malformed; in a password, write / as %2F and @ as %40")
        place = ", port ".join(str(stated[key]) for key in ("host", "port") if key in stated)
        self.name = f"the database {stated.get('dbname', '')} on {place or 'this machine'}"
        settings: dict[str, Any] = {**_CONNECTION, **stated, "client_encoding": "utf8"}
        try:
            self._connection = psycopg.connect(
                autocommit=True,
                prepare_threshold=None,
                cursor_factory=psycopg.ClientCursor,
                **settings,
            )
        except psycopg.Error as error:
            raise Disconnected(f"{self.name} cannot be reached: {_line(error)}") from None
        self._cursor: Any = self._connection.cursor()
        self._socket = socket.socket(fileno=os.dup(self._connection.fileno()))
        self._busy, self._closed = threading.RLock(), threading.Event()
        self._unsent: list[str] = []
        self._unsent_size = 0
        self._answered = time.monotonic()  # when the last statement that was answered had been sent
        self._due: float | None = None  # when the statement under way has to be answered
        self._loss = ""
        threading.Thread(target=self._watch, name="database deadline", daemon=True).start()
        self._send(_SESSION)
        if self._connection.info.parameter_status("server_encoding") != "UTF8":
            self.close()
            raise StorageError(f"{self.name} must have the encoding UTF8; make it with `createdb -E UTF8`")

    def lock(self) -> None:
        """Become the one writer, until this process ends, freezes or is cut off. Raises InUse."""
        timeouts = "".join(f"SET {name} = {int(LEASE * 1000)}; " for name in _TIMEOUTS)
        self._send(timeouts)
        if not self._send(f"SELECT pg_try_advisory_lock({schema.APPLICATION_ID})")[0][0]:
            raise InUse(f"a running system uses {self.name}")
        threading.Thread(target=self._keep_alive, name="database lease", daemon=True).start()

    def require_lock(self) -> None:
        if self._loss or time.monotonic() > self._answered + LEASE / 2:
            self._send("SELECT")

    def _keep_alive(self) -> None:
        """On a thread, so that a state node that is merely busy keeps its lock."""
        while not (self._closed.wait(_PING) or self._loss):
            with suppress(Disconnected, StorageError):
                if time.monotonic() > self._answered + _PING:
                    self._send("SELECT")

    def _watch(self) -> None:
        """The kernel of a frozen server still acknowledges packets, so no time-out of TCP's would come."""
        while not self._closed.wait(_PING):
            if (due := self._due) and time.monotonic() > due:
                self._loss = self._loss or "it has not answered in time"
                with suppress(OSError):
                    self._socket.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def _exchange(self, leases: float | None) -> Iterator[Any]:
        """The server has so many times LEASE to answer or, with None, any time."""
        with self._busy:
            began = time.monotonic()
            self._due = leases and began + leases * LEASE
            try:
                with self._connection.cursor() as cursor:
                    yield cursor
                self._answered = began
            except psycopg.Error as error:
                if self._connection.closed or error.sqlstate == _READ_ONLY:
                    self._loss = self._loss or _line(error)
                    self._connection.close()
                    raise Disconnected(f"the connection to {self.name} is lost: {self._loss}") from None
                if error.sqlstate in _DAMAGE:
                    raise Damaged(self.name, _line(error)) from None
                raise StorageError(f"{self.name} cannot be used: {_line(error)}") from None
            finally:
                self._due = None

    def _send(self, sql: str, values: Values | None = None, leases: float | None = 1) -> list[Any]:
        with self._exchange(leases) as cursor:
            cursor.execute(sql, values)
            return cursor.fetchall() if cursor.description else []

    @property
    def _is_open(self) -> bool:
        """Whether a transaction has been begun."""
        with self._busy:
            return self._connection.info.transaction_status != TransactionStatus.IDLE

    def _flush(self, commit: bool = False) -> None:
        """Statements that are sent together are a transaction by themselves."""
        if self._is_open:
            self._unsent += ["COMMIT"] * commit
        elif self._unsent and not commit:
            self._unsent.insert(0, "BEGIN")
        sql, self._unsent, self._unsent_size = ";".join(self._unsent), [], 0
        if sql:
            self._send(sql, leases=1 + len(sql) / _BATCH)

    def rows(self, query: str, values: Values = ()) -> Iterator[Any]:
        self._flush()
        stated = values if isinstance(values, Mapping) else list(values)
        return iter(self._send(_translated(query), stated, _LONGEST_READ))

    def write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        statement = _translated(statement)
        for row in rows:
            with self._busy:
                if self._connection.closed:
                    self.require_lock()
                self._unsent.append(sql := self._cursor.mogrify(statement, row))
            self._unsent_size += len(sql)
            if self._unsent_size > _BATCH:
                self._flush()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            yield
            self._flush(commit=True)
        except BaseException:
            self.rollback()
            raise

    def rollback(self) -> None:
        self._unsent, self._unsent_size = [], 0
        if not self._connection.closed and self._is_open:
            self._send("ROLLBACK")

    def freeze(self) -> None:
        """From now on, see the record as it is at the first look."""
        self._send("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def version(self) -> int:
        if self._send("SELECT to_regclass('cellstore.format')")[0][0] is None:
            return 0
        return schema.readable(self._send("SELECT version FROM format")[0][0], self.name)

    def table(self, name: str) -> Iterator[Any]:
        with self._exchange(None) as cursor:
            yield from cursor.stream(f"SELECT * FROM {name}")

    def containing(self, letters: Sequence[Sequence[str]]) -> str:
        return "".join("[" + "".join(f"\\U{ord(sign):08x}" for sign in each) + "]" for each in letters)

    def take_charge(self) -> None:
        """Make it ready for a state node. A record of an older format is migrated as a SQLite database."""
        if (version := self.version()) < len(schema.MIGRATIONS):
            with closing(Sqlite(None)) as copy:
                if version:
                    copy.fill_from(self)
                schema.migrate(copy, version)
                self.replace_by(copy)

    def replace_by(self, source: Sqlite) -> None:
        """Put a SQLite database's record in place of this one's, in one transaction."""
        definitions = list(source.rows("SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL"))
        with self.transaction():
            self._send(
                "BEGIN; DROP SCHEMA IF EXISTS cellstore CASCADE; CREATE SCHEMA cellstore;"
                f"CREATE TABLE format AS SELECT {source.version()} AS version; {_FUNCTIONS}",
                leases=None,
            )
            for kind, name, sql in sorted(definitions, reverse=True):  # the tables, then the indexes
                self._send(re.sub("|".join(_TYPES), lambda word: _TYPES[word[0]], sql), leases=None)
                if kind == "table":
                    with self._exchange(None) as cursor, cursor.copy(f"COPY {name} FROM STDIN") as copy:
                        for row in source.table(name):
                            copy.write_row([v.replace("\0", "") if isinstance(v, str) else v for v in row])
            self._send("COMMIT", leases=None)

    def clear(self) -> None:
        self._send("DROP SCHEMA cellstore CASCADE", leases=None)

    def close(self) -> None:
        """The lock is given back first, as the server would notice the end only a moment later."""
        with self._busy:
            if not self._connection.closed:
                with suppress(Disconnected, StorageError):
                    self._send("SELECT pg_advisory_unlock_all()")
            self._closed.set()
            self._connection.close()
            self._socket.close()


def _line(error: Exception) -> str:
    return " ".join(str(error).split())
