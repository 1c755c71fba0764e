from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest
from live_system import CONFIG, NO_VIEWERS, LiveSystem, isolate

from cellstore_bringup.preflight import prepare
from cellstore_core.driver.mock import MockBackend
from cellstore_core.errors import CellstoreError
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.warehouse import Motion
from cellstore_ros.deployment import Deployment

FILE = CONFIG / "article.yaml"

pytestmark = pytest.mark.slow


def test_trains_are_refused_on_a_back_end_that_cannot_run_them(tmp_path, monkeypatch):
    warehouse = replace(read_warehouse(FILE), motion=Motion(trains=True))
    deployment = Deployment(FILE, warehouse, tmp_path, isolate(), drivers_only=True)
    assert prepare(deployment).programs
    monkeypatch.setattr(MockBackend, "trains", False)
    with pytest.raises(CellstoreError, match="cannot run trains"):
        prepare(deployment)


def test_a_folder_of_simulated_cells_refuses_real_drives(tmp_path, monkeypatch):
    with LiveSystem(FILE, tmp_path, *NO_VIEWERS) as system:
        system.ready()
    monkeypatch.setattr(MockBackend, "simulated", False)
    with pytest.raises(CellstoreError, match="records simulated cells in segment all"):
        prepare(Deployment(FILE, read_warehouse(FILE), system.state, system.namespace))


@pytest.mark.parametrize(
    ("folder", "kind"),
    [("nas/new", "nfs4"), ("link/new", "nfs4"), ("far", "sshfs"), ("nas/disk/new", ""), ("nasty", "")],
)
def test_a_state_folder_on_a_network_file_system_is_refused(tmp_path, monkeypatch, folder, kind):
    table = [("nas/disk", "ext4"), ("nas", "autofs"), ("nas", "nfs4"), ("far", "fuse.sshfs"), ("/", "ext4")]
    mounts = [SimpleNamespace(mountpoint=str(tmp_path / place), fstype=name) for place, name in table]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    (tmp_path / "link").symlink_to(tmp_path / "nas")
    deployment = Deployment(FILE, read_warehouse(FILE), tmp_path / folder, isolate())
    if kind:
        with pytest.raises(CellstoreError, match=rf"network file system \({kind}\)"):
            prepare(deployment)
        assert not deployment.state.exists()
    else:
        assert prepare(deployment).programs
