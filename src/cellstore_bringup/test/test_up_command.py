"""How `up` and `demo` start, refuse to start, and stop."""

import json
import os
import subprocess
from contextlib import closing

import psutil
import pytest
from audit import audit
from live_system import CELLSTORE, CONFIG, NO_VIEWERS, LiveSystem, is_alive, isolate, wait_for
from plain_client import PlainClient, cell
from rclpy.qos import qos_profile_sensor_data

from cellstore_bringup.node_list import MAX_DRIVER_NODES, node_list
from cellstore_bringup.supervisor import command_line
from cellstore_client import Client
from cellstore_core.layout.file import read_warehouse
from cellstore_interfaces.msg import ErrorCode, Presence
from cellstore_ros.deployment import Deployment, Program

SMALL = CONFIG / "two_segments.yaml"
PORTS = [{"name": "in", "kind": "load", "at": [0, 0, 0]}]

pytestmark = pytest.mark.slow


def write(path, **document):
    path.write_text(json.dumps({"format": 1, "size": [3, 2, 1], "ports": PORTS, **document}))
    return path


def refusal(system):
    with system:
        status = system.process.wait(120)
    assert system.output == ""
    assert "Traceback" not in system.errors
    return status, system.errors


@pytest.mark.parametrize("example", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_an_example_gets_a_driver_node_for_each_segment(example, tmp_path):
    warehouse = read_warehouse(example)
    programs = node_list(Deployment(example, warehouse, tmp_path)).programs
    driven = [program.parameters["segments"] for program in programs if program.package == "cellstore_driver"]
    assert driven == [[segment.name] for segment in warehouse.bus_segments]


def test_very_many_segments_share_driver_nodes(tmp_path):
    segments = [{"name": f"{x}-{y}", "at": [x, y, 0]} for x in range(7) for y in range(7)]
    file = write(tmp_path / "w.json", size=[7, 7, 1], segments=segments)
    programs = node_list(Deployment(file, read_warehouse(file), tmp_path, drivers_only=True)).programs
    assert len(programs) == MAX_DRIVER_NODES
    driven = [name for program in programs for name in program.parameters["segments"]]
    assert sorted(driven) == sorted(segment["name"] for segment in segments)


def test_what_fast_dds_logs_stays_out_of_the_results(tmp_path, monkeypatch):
    """It complains of this in every process, and now and then of a port that is taken."""
    monkeypatch.setenv("FASTDDS_STATISTICS", "NO_SUCH_TOPIC")
    with LiveSystem(SMALL, tmp_path, *NO_VIEWERS) as system:
        command = [*CELLSTORE, "stock", "--json", "--namespace", system.ready().namespace]
        stock = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert len(system.output.splitlines()) == 1
    assert (stock.returncode, stock.stdout) == (0, "[]\n")
    assert "NO_SUCH_TOPIC" in stock.stderr


def test_with_security_enabled_and_no_keys_nothing_runs_unprotected(tmp_path, monkeypatch):
    namespace = isolate()
    monkeypatch.delenv("ROS_SECURITY_STRATEGY")
    monkeypatch.setenv("ROS_SECURITY_ENABLE", "true")
    monkeypatch.setenv("ROS_SECURITY_KEYSTORE", str(tmp_path))
    with LiveSystem(SMALL, tmp_path, *NO_VIEWERS, namespace=namespace) as system:
        assert system.process.wait(60) == 1
        assert "ROS 2 cannot start" in system.errors and "Traceback" not in system.errors


def test_the_demo_loads_and_unloads_and_leaves_nothing_behind(tmp_path):
    isolate()
    demo = subprocess.run(
        [*CELLSTORE, "demo", "--speed", "50"],
        capture_output=True,
        text=True,
        timeout=200,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    )
    assert demo.returncode == 0, demo.stderr
    assert "17 of 17 orders done" in demo.stdout
    assert "8 containers are in stock, and the sensors agree" in demo.stdout
    assert not list(tmp_path.glob("cellstore-demo-*"))


def test_a_driver_node_for_each_cell_serves_orders_whatever_the_segments_are_called(tmp_path):
    names = ["007", "true", "низ: 'a'"]
    segments = [{"name": name, "at": [x, 0, 0]} for x, name in enumerate(names)]
    file = write(tmp_path / "my warehouse.json", size=[3, 1, 1], segments=segments)
    with (
        LiveSystem(file, tmp_path / "a folder", "--speed", "100", *NO_VIEWERS) as system,
        closing(PlainClient(system.ready().namespace)) as client,
    ):
        assert sum(name.startswith("driver") for name in system.nodes()) == 3
        assert client.order("load", "a").error_code == ErrorCode.OK
        assert client.order("relocate", "a", to=cell((2, 0, 0))).error_code == ErrorCode.OK
        assert audit(client, file)[0] == {"a": (2, 0, 0)}


def test_a_second_system_is_refused_and_ctrl_c_leaves_no_process(tmp_path):
    with LiveSystem(SMALL, tmp_path) as system:
        children = list(system.ready().nodes().values())
        with Client(system.namespace, timeout=1e-6) as hasty:  # it gives discovery no time
            assert hasty.stock() == []
        status, errors = refusal(LiveSystem(SMALL, tmp_path))
        assert status == 1 and "uses the state folder" in errors
        status, errors = refusal(LiveSystem(SMALL, tmp_path / "other", namespace=system.namespace))
        assert status == 1 and "already runs in the namespace" in errors
        twin = LiveSystem(SMALL, tmp_path / "twin", "--drivers-only", namespace=system.namespace)
        status, errors = refusal(twin)
        assert status == 1 and "node already runs" in errors
        assert system.interrupt() == 0
    assert len(children) >= 4 and not any(map(is_alive, children))
    assert "Traceback" not in system.errors


def test_a_state_node_gives_way_to_one_on_another_machine(tmp_path):
    namespace = isolate()
    parameters = {"warehouse": str(SMALL), "state": str(tmp_path / "state")}
    command = command_line(Program("state", "state", "cellstore_state", parameters=parameters), namespace)
    with closing(PlainClient(namespace)) as client:
        publisher = client.node.create_publisher(Presence, "presence", qos_profile_sensor_data)
        client.node.create_timer(
            0.1, lambda: publisher.publish(Presence(role="state", host="far", uptime=99.0))
        )
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as node:
            client.spin(lambda: node.poll() is not None, 60)
            node.kill()
            assert "already runs in the namespace" in node.stderr.read()
    assert node.returncode == 1


def test_ctrl_c_during_the_start_is_as_clean(tmp_path):
    with LiveSystem(SMALL, tmp_path) as system:
        children = wait_for(psutil.Process(system.process.pid).children)
        assert system.interrupt() == 0
    assert not any(map(is_alive, children))
    assert "Traceback" not in system.errors


def test_the_nodes_end_when_up_is_killed(tmp_path):
    with LiveSystem(SMALL, tmp_path) as system:
        children = system.ready().nodes().values()
        system.process.kill()
        system.process.wait()
        wait_for(lambda: not any(map(is_alive, children)))
    assert "Traceback" not in system.errors


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--driver", "mokc"], "did you mean 'mock'"),
        (["--speed", "nan"], "no speed"),
        (["--namespace", "two words"], "cannot be a ROS namespace"),
        (["--segments", "lwo"], "did you mean 'low'"),
    ],
)
def test_a_bad_argument_is_named_before_anything_is_created(tmp_path, flags, words):
    status, errors = refusal(LiveSystem(SMALL, tmp_path, *flags))
    assert status == 2 and words in errors
    assert not (tmp_path / "state").exists()


def test_an_edited_file_is_applied_only_when_the_user_says_so(tmp_path):
    file = write(tmp_path / "w.json")
    with (
        LiveSystem(file, tmp_path, "--speed", "100", *NO_VIEWERS) as system,
        closing(PlainClient(system.namespace)) as client,
    ):
        system.ready()
        assert client.order("load", "a").error_code == ErrorCode.OK
        write(file, size=[4, 2, 1])
        epoch = client.snapshot().epoch
        system.nodes()["state"].kill()
        snapshot = client.snapshot()
        assert snapshot.epoch > epoch and json.loads(snapshot.warehouse)["size"] == [3, 2, 1]
    status, errors = refusal(LiveSystem(file, tmp_path))
    assert status != 0 and "--apply-changes" in errors
    with (
        LiveSystem(file, tmp_path, "--speed", "100", *NO_VIEWERS, "--apply-changes") as system,
        closing(PlainClient(system.ready().namespace)) as client,
    ):
        assert client.order("relocate", "a", to=cell((3, 1, 0))).error_code == ErrorCode.OK

        write(file, size=[5, 2, 1])
        assert client.operate("apply_layout", warehouse=file.read_text()).code == ErrorCode.OK
        assert client.order("relocate", "a", to=cell((4, 1, 0))).error_code == ErrorCode.OK
        assert audit(client, file)[0] == {"a": (4, 1, 0)}
