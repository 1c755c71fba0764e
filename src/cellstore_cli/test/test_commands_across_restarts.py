import pytest
from live_commands import WAREHOUSE, run, running
from live_system import wait_for

from cellstore_client import Client
from cellstore_client.errors import InDoubt

CONTAINERS = 60  # enough that the stream outlasts the discovery of two clients on a busy machine

pytestmark = pytest.mark.slow


def exits(desk):
    return sorted(entry.container for entry in desk.client.history() if entry.target is None)


def test_work_goes_on_through_crashes_a_restore_and_new_cells(tmp_path):
    """One story, since every start of the nodes takes seconds."""
    names = [f"c{number:02}" for number in range(CONTAINERS)]
    orders, copy = tmp_path / "orders.csv", tmp_path / "copy.sqlite"
    orders.write_text("op,container,port\n" + "".join(f"load,{n},in\nunload,{n},out\n" for n in names))

    with running(tmp_path) as desk, desk.start("submit --window 4", orders) as submit:
        namespace, state = desk.system.namespace, desk.system.state
        wait_for(lambda: exits(desk))
        for node in desk.system.nodes().values():  # or each kill below could take this process with it
            assert not any("fastrtps_port" in each.path for each in node.memory_maps())
        desk.system.nodes()["state"].kill()
        assert run(*desk.words("status")).status == 0  # a command that starts now waits for the restart
        before = len(exits(desk))  # and so does a client that was there before
        wait_for(lambda: len(exits(desk)) >= before + 3)
        assert submit.poll() is None
        with Client(namespace, timeout=30, patience=0.5) as hasty:
            wait_for(lambda: answers(hasty))
            desk.system.kill()
            submit.kill()
            with pytest.raises(InDoubt, match="may or may not"):
                hasty.pause()

    with running(tmp_path, namespace=namespace) as desk:
        summary = desk.ok("submit --json", orders).json
        assert summary["done"] == 2 * CONTAINERS and 8 <= summary["done_already"] < 2 * CONTAINERS
        assert exits(desk) == names

        desk.place("kept", (1, 1, 0))
        assert run("backup", copy, "--state", state).status == 0
        assert run("restore", copy, "--state", state).status == 1
        desk.ok("relocate kept --to 2 1 0")

    assert run("restore", copy, "--state", state).status == 0
    with running(tmp_path, namespace=namespace) as desk:
        assert desk.positions() == {"kept": (1, 1, 0)}
        assert desk.blocked() == {((1, 1, 0), "mismatch"), ((2, 1, 0), "mismatch")}
        assert "accept-positions" in desk.refused("resume")
        desk.ok("locate kept --at 2 1 0")
        desk.ok("accept-positions")
        desk.ok("resume")

        file = desk.system.warehouse
        file.write_text(WAREHOUSE.replace("size: [4,", "size: [5,").replace("to: [3,", "to: [4,"))
        assert "+size: [5, 3, 2]" in desk.ok("layout apply", file).out
        assert desk.ends(desk.client.relocate("kept", (4, 1, 1)).id) == "done"
        assert desk.client.snapshot().sensors == ((4, 1, 1),)


def answers(client):
    try:
        return client.resume()
    except InDoubt:
        return None
