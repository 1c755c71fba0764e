"""The generated world, finding Gazebo, and the conformance suite on a headless one."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from cellstore_core.conformance.suite import conform
from cellstore_core.driver.contents import Contents
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.layout.document import from_document
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Geometry, Region, Segment, TransferTime, Warehouse
from cellstore_gazebo import bringup, installation, sdf, static_world
from cellstore_gazebo.backend import GazeboBackend
from cellstore_gazebo.bodies import Bodies
from cellstore_gazebo.controller import SegmentController
from cellstore_ros.deployment import Deployment

WAREHOUSE = Warehouse((3, 2, 1), geometry=Geometry((0.6, 0.4, 0.3), (10, 0, 1)))


@pytest.mark.slow
def test_gazebo_conforms():
    if installation.find() is None:
        pytest.skip("there is no Gazebo; `./run gazebo install` sets one up")
    verdicts = list(conform(GazeboBackend, speed=4))
    assert {verdict.outcome for verdict in verdicts} == {"passed"}, verdicts


def test_the_world_has_the_saved_containers_with_their_masses_where_the_geometry_puts_them(tmp_path):
    contents = Contents(WAREHOUSE.extent, tmp_path)
    contents.put(((0, 1, 0),), "<a>")
    contents.put(((1, 0, 0), (2, 0, 0)), "stuck")
    contents.save()
    contents.close()
    (tmp_path / "gazebo").mkdir()
    (tmp_path / "gazebo/masses.json").write_text('{"<a>": 7}')
    found = {
        float(model.findtext("link[@name='box']/inertial/mass")): model.findtext("pose").split()[:3]
        for model in ElementTree.fromstring(static_world.world(WAREHOUSE, tmp_path)).iterfind(
            "world/model[joint]"
        )
    }
    assert list(map(float, found[7])) == pytest.approx([10.3, 0.6, 1.15])
    assert list(map(float, found[25])) == pytest.approx([11.2, 0.2, 1.15])


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"size": (20, 20, 20)}, {}, "too many"),
        ({"transfer_time": TransferTime(x=0.1)}, {}, "raise transfer_time"),
        ({}, {"manual_port": True}, "did you mean 'manual_ports'"),
    ],
)
def test_what_gazebo_cannot_run_is_refused(changes, options, words):
    warehouse = replace(WAREHOUSE, **changes)
    with pytest.raises(InputError, match=words):
        GazeboBackend.check(Layout(warehouse), Segment("all", warehouse.extent, "gazebo", options))


def test_a_world_beside_real_cells_may_not_run_fast(tmp_path):
    real = Segment("real", Region((0, 1, 0), (2, 1, 0)), "modbus", {"serial": str(tmp_path / "port")})
    warehouse = replace(WAREHOUSE, segments=(Segment("world", Region((0, 0, 0), (2, 0, 0)), "gazebo"), real))
    with pytest.raises(InputError, match="drop --speed"):
        bringup.contribute(Deployment(tmp_path / "w.yaml", warehouse, tmp_path, speed=2))


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv(installation.PREFIX_VARIABLE, raising=False)
    return tmp_path


def test_a_missing_gazebo_is_reported_with_the_way_to_get_one(bare_machine, monkeypatch):
    with pytest.raises(CellstoreError, match=r"gazebo install.*3\.3 GB"):
        installation.require()
    monkeypatch.setenv(installation.PREFIX_VARIABLE, str(bare_machine))
    with pytest.raises(CellstoreError, match="Correct the variable"):
        installation.require()


def test_the_size_is_told_first_and_a_failed_installation_is_not_used(bare_machine, capsys):
    tool = bare_machine / "micromamba"
    tool.write_text("#!/bin/sh\necho no route to the channel\nexit 1\n")
    tool.chmod(0o755)
    with pytest.raises(CellstoreError, match="no route to the channel"):
        installation.install()
    assert "0.8 GB" in capsys.readouterr().err
    assert installation.find() is None


def test_a_port_scans_a_container_that_arrives_while_no_enter_runs():
    warehouse = from_document(
        {"format": 1, "size": [3, 2, 1], "ports": [{"name": "in", "kind": "load", "at": [0, 0, 0]}]}
    )
    bodies = Bodies(warehouse, lambda request: None)
    controller = SegmentController(
        Layout(warehouse), warehouse.bus_segments[0], bodies, set(warehouse.extent)
    )
    for name, at in (("stranger", (0, 0, 0)), ("stored", (1, 0, 0))):
        bodies.update_poses({bodies.add(name, 1.0, at).model: sdf.centre(warehouse, at)}, ())
    assert len(controller.reading()["occupied"]) == 2 and controller.reading()["scans"] == [
        ((0, 0, 0), "stranger")
    ]
