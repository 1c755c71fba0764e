"""A module that sets BOTH_ENGINES runs each test on SQLite and on PostgreSQL.

CELLSTORE_BOTH_ENGINES=1 does that for every module whose warehouses are a `Plant`.
"""

import os
from contextlib import ExitStack, closing

import pytest
import rigs
from databases import ENGINES, Databases, Server

from cellstore_core.storage.folder import remember
from cellstore_core.storage.store import Store


def pytest_generate_tests(metafunc):
    every = os.environ.get("CELLSTORE_BOTH_ENGINES") and hasattr(metafunc.module, "Plant")
    if every or getattr(metafunc.module, "BOTH_ENGINES", False) or "folder" in metafunc.fixturenames:
        metafunc.parametrize("engine", ENGINES, indirect=True)


@pytest.fixture(scope="session")
def postgres():
    with closing(Server(settings=["fsync=off"])) as server:
        yield server, []


@pytest.fixture
def new_database(postgres, monkeypatch):
    monkeypatch.setattr("cellstore_core.storage.postgres.LEASE", 120.0)  # a busy machine is no lost one
    with closing(Databases(*postgres)) as databases:
        yield databases


@pytest.fixture(autouse=True)
def engine(request):
    name = getattr(request, "param", "sqlite")
    with ExitStack() as cleanup:
        if name == "postgresql":
            databases = request.getfixturevalue("new_database")
            patch = cleanup.enter_context(pytest.MonkeyPatch.context())
            patch.setattr(rigs, "new_store", lambda: cleanup.enter_context(closing(Store(None, databases()))))
        yield name


@pytest.fixture
def folder(request, engine, tmp_path):
    """A state folder with no record yet, whose record is to be on each engine in turn."""
    (folder := tmp_path / "state folder").mkdir()
    if engine == "postgresql":
        remember(folder, request.getfixturevalue("new_database")())
    return folder
