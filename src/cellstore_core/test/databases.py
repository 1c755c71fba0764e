"""Private PostgreSQL servers, and the fixtures that run a test on both engines."""

import ctypes
import itertools
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

PROGRAMS = max(
    Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name), default=None
)
ENGINES = ("sqlite", "postgresql")
_prctl = ctypes.CDLL(None).prctl


def free_port():
    """One below the range that the kernel hands out, so that no other connection takes it meanwhile."""
    for port in range(3000 + os.getpid() % 400 * 10, 7400):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


class Server:
    """A cluster of its own, which ends with the process that has started it."""

    def __init__(self, host="127.0.0.1", settings=(), copy_of=None, port=None):
        """With `copy_of`, it is that server's replica."""
        if PROGRAMS is None:
            pytest.skip("PostgreSQL is not installed")
        self._psycopg = pytest.importorskip("psycopg")
        self.host, self.port, self._names = host, port or free_port(), itertools.count()
        self.folder = Path(tempfile.mkdtemp(prefix="cellstore-postgres-"))
        self._user = []
        if not os.geteuid():  # PostgreSQL refuses to run as root
            owner = pwd.getpwnam("postgres")
            os.chown(self.folder, owner.pw_uid, owner.pw_gid)
            self._user = ["setpriv", f"--reuid={owner.pw_uid}", f"--regid={owner.pw_gid}", "--clear-groups"]
            self._user.append("--pdeathsig=QUIT")
        if copy_of:
            self._run(
                "pg_basebackup", "-D", self.folder, "-d", copy_of.url(), "-R", "-c", "fast", "--no-sync"
            )
        else:
            self._run(
                "initdb",
                "-D",
                self.folder,
                "-U",
                "postgres",
                "-E",
                "UTF8",
                "--no-locale",
                "-N",
                "-A",
                "trust",
            )
            rules = "host all all all trust\nhost replication all all trust\n"
            (self.folder / "pg_hba.conf").write_text(rules)
        self._settings = [
            f"listen_addresses={host}",
            "unix_socket_directories=",
            "shared_buffers=32MB",
            *settings,
        ]
        self.start()

    def _command(self, program, *words):
        return [*map(str, (*self._user, PROGRAMS / program, *words))]

    def _run(self, *words):
        subprocess.run(self._command(*words), check=True, stdout=subprocess.DEVNULL, cwd="/", timeout=120)

    def start(self):
        settings = (word for setting in self._settings for word in ("-c", setting))
        with (self.folder / "log").open("a") as log:
            os.chmod(log.name, 0o644)  # whatever the umask, since a replica copies every file of the folder
            self.process = subprocess.Popen(
                self._command("postgres", "-D", self.folder, "-p", self.port, *settings),
                stderr=log,
                cwd="/",
                start_new_session=True,
                preexec_fn=lambda: _prctl(1, int(signal.SIGQUIT)),  # PR_SET_PDEATHSIG
            )
        deadline = time.monotonic() + 60
        while True:
            with suppress(self._psycopg.OperationalError):
                return self.ask("SELECT 1")
            assert self.process.poll() is None and time.monotonic() < deadline, (
                self.folder / "log"
            ).read_text()
            time.sleep(0.05)

    def url(self, database="postgres"):
        return f"postgresql://postgres@{self.host}:{self.port}/{database}"

    def ask(self, sql, database="postgres"):
        with self._psycopg.connect(self.url(database), autocommit=True, connect_timeout=5) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def new_database(self):
        self.ask(f"CREATE DATABASE {(name := f'record_{next(self._names)}')} STRATEGY file_copy")
        return self.url(name)

    def signal(self, number):
        """To all its processes at once, as when its computer is lost or freezes."""
        first = psutil.Process(self.process.pid)
        first.suspend()
        for process in (*first.children(), first):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def close(self):
        if self.process.poll() is None:
            self.signal(signal.SIGCONT)
            self.process.send_signal(signal.SIGQUIT)
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Databases:
    """Empty databases for one test. They are used again, as making one takes long."""

    def __init__(self, server, spare):
        self.server, self._spare, self._taken = server, spare, []

    def __call__(self):
        self._taken.append(self._spare.pop() if self._spare else self.server.new_database())
        return self._taken[-1]

    def close(self):
        others = "backend_type = 'client backend' AND pid != pg_backend_pid()"
        self.server.ask(f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE {others}")
        for url in self._taken:
            self.server.ask("DROP SCHEMA IF EXISTS cellstore CASCADE", url.rpartition("/")[2])
        self._spare += self._taken
