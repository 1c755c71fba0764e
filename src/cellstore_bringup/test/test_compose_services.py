"""The commands of the compose services work together. They run as processes here, with no Docker."""

import socket

import httpx
import pytest
import yaml
from live_system import CONFIG, LiveSystem, isolate

from cellstore_client import Client

SERVICES = yaml.safe_load((CONFIG.parent / "docker/compose.yaml").read_text())["services"]
FILE = CONFIG / "two_segments.yaml"
TOKEN = "0123456789abcdef"

pytestmark = pytest.mark.slow


def flags(service):
    """What follows the file and the state folder, kept on loopback. test_network.py uses two hosts."""
    words = SERVICES[service]["command"].replace("${CELLSTORE_FLAGS:-}", "").replace("0.0.0.0", "127.0.0.1")
    assert "--network subnet" in words
    return words.replace("--network subnet", "").partition("--state /state")[2].split()


def test_a_warehouse_with_no_drivers_is_driven_from_elsewhere(tmp_path, monkeypatch):
    namespace = isolate()
    monkeypatch.setenv("CELLSTORE_TOKEN", TOKEN)
    with socket.create_server(("127.0.0.1", 0)) as trial:
        port = trial.getsockname()[1]
    ports = ("--gateway-port", str(port), "--browser-port", "0")
    with (
        LiveSystem(FILE, tmp_path / "b", *flags("drivers"), "--speed", "20", namespace=namespace) as drivers,
        LiveSystem(FILE, tmp_path / "a", *flags("warehouse"), *ports, namespace=namespace) as warehouse,
        Client(warehouse.ready().namespace, timeout=30) as client,
    ):
        client.load("box")
        assert client.wait(client.unload("box").id, 60).state == "done"
        assert not [name for name in warehouse.nodes() if "driver" in name]
        assert len(drivers.nodes()) == 2
        assert "[ERROR]" not in warehouse.errors
        headers = {"Authorization": f"Bearer {TOKEN}"}
        status = httpx.get(f"http://127.0.0.1:{port}/status", headers=headers, timeout=30, trust_env=False)
        assert [order["state"] for order in status.json()["orders"]] == ["done", "done"]


@pytest.mark.parametrize("other", ["--drivers-only", "--segments low", "--driver mock"])
def test_no_drivers_goes_with_no_flag_that_asks_for_some(other, tmp_path):
    with LiveSystem(FILE, tmp_path, "--no-drivers", *other.split()) as system:
        assert system.process.wait(60) == 2
        assert "no drivers are to run here" in system.errors
