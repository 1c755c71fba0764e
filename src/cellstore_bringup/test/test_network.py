"""Who can join ROS 2. Two network namespaces with a veth pair between them stand for two hosts."""

import os
import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from live_system import CELLSTORE, CONFIG, NO_VIEWERS, end_with_parent

FILE = CONFIG / "two_segments.yaml"
HERE, THERE = "192.0.2.1", "192.0.2.2"
ROS_VARIABLES = ("ROS_AUTOMATIC", "ROS_STATIC", "ROS_LOCALHOST", "ROS_DISCOVERY", "FAST", "SKIP_DEFAULT_XML")
OPEN_PROFILE = f"""<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="open" is_default_profile="true"><rtps><builtin><initialPeersList>
<locator><udpv4><address>{THERE}</address></udpv4></locator></initialPeersList></builtin></rtps></participant>
</profiles>"""
# A program that knows nothing of cellstore's settings. It ends with 0 if its goal is served.
PLAIN_PROGRAM = """
import sys, rclpy
from rclpy.action import ActionClient
from cellstore_interfaces.action import Load
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("plain")
loads = ActionClient(node, Load, "load")
if not loads.wait_for_server(float(sys.argv[2])):
    sys.exit(3)
for _ in range(10):  # the first reply to a new client can be lost
    sent = loads.send_goal_async(Load.Goal(order_id=sys.argv[1], container=sys.argv[1]))
    rclpy.spin_until_future_complete(node, sent, timeout_sec=5)
    if sent.done():
        sys.exit(0)
sys.exit(4)
"""

pytestmark = pytest.mark.slow


class Host:
    """A network namespace with a /dev/shm of its own. It goes when the process that holds it ends."""

    def __init__(self, folder):
        script = "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && echo && exec cat"
        self.folder, self.holder = (
            folder,
            subprocess.Popen(
                ["unshare", "--net", "--mount", "sh", "-c", script],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            ),
        )
        if not self.holder.stdout.readline():
            pytest.skip("this machine lets no network namespace be made")

    def settings(self, words, variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(ROS_VARIABLES)}
        enter = ["nsenter", f"--target={self.holder.pid}", "--net", "--mount", f"--wd={self.folder}"]
        jazzy = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "CELLSTORE_TIMEOUT": "30"}
        return {"args": [*enter, *map(str, words)], "env": inherited | jazzy | variables, "text": True}

    def run(self, *words, **variables):
        return subprocess.run(**self.settings(words, variables), capture_output=True, timeout=120)

    @contextmanager
    def running(self, *words, **variables):
        settings = self.settings(words, variables)
        with subprocess.Popen(**settings, stdout=subprocess.PIPE, preexec_fn=end_with_parent) as process:
            try:
                yield process
            finally:
                process.terminate()

    def up(self, *flags, **variables):
        state = self.folder / secrets.token_hex(3)
        return self.running(*CELLSTORE, "up", FILE, "--state", state, "--speed", 20, *flags, **variables)

    def loads_plainly(self, name, seconds, **variables):
        done = self.run(sys.executable, "-c", PLAIN_PROGRAM, name, seconds, **variables)
        assert done.returncode in (0, 3), done
        return done.returncode == 0

    def addresses(self, protocols=("tcp", "udp")):
        """Those to which any socket is bound."""
        lines = self.run("ss", "--all", "--numeric", "--tcp", "--udp", "--no-header").stdout.splitlines()
        return {line.split()[4].rpartition(":")[0] for line in lines if line.startswith(protocols)}

    def packets_sent(self):
        lines = Path(f"/proc/{self.holder.pid}/net/dev").read_text().splitlines()
        return next(int(line.split()[10]) for line in lines if line.split()[0] == "wire:")


@pytest.fixture
def hosts(tmp_path):
    if os.geteuid() or not shutil.which("ip"):
        pytest.skip("network namespaces need root and iproute2")
    here, there = Host(tmp_path), Host(tmp_path)
    with here.holder, there.holder:
        pair = f"ip link add wire type veth peer name wire netns {there.holder.pid}"
        assert not here.run(*pair.split()).returncode
        for host, address in ((here, HERE), (there, THERE)):
            script = (
                f"ip link set wire addrgenmode none; ip address add {address}/24 dev wire && "
                "ip link set wire up && ip route add default dev wire"
            )
            assert not host.run("sh", "-c", script).returncode
        yield here, there


@pytest.fixture
def inviting(tmp_path):
    """All that an environment can say to reach the other host."""
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").write_text(OPEN_PROFILE.replace('"open"', '"folder"'))
    (tmp_path / "open.xml").write_text(OPEN_PROFILE)
    (tmp_path / "variables.json").write_text(f'{{"ROS_DISCOVERY_SERVER": "{THERE}:11811"}}')
    return {
        "ROS_STATIC_PEERS": THERE,
        "ROS_LOCALHOST_ONLY": "1",
        "ROS_DISCOVERY_SERVER": f"{THERE}:11811",
        "FASTDDS_ENVIRONMENT_FILE": str(tmp_path / "variables.json"),
        "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(tmp_path / "open.xml"),
    }


def test_by_default_nothing_leaves_the_machine_whatever_the_environment_says(hosts, inviting):
    here, _ = hosts
    with here.up("--gateway", "--driver", "modbus", **inviting) as up:
        assert up.stdout.readline().startswith("ready")
        assert not here.run(*CELLSTORE, "load", "box", **inviting).returncode
        client = "from cellstore_client import Client; print(Client().stock()[0].id)"
        assert here.run(sys.executable, "-c", client, **inviting).stdout == "box\n"
        assert (here.addresses(), here.packets_sent()) == ({"127.0.0.1"}, 0)


def test_gazebos_topics_and_services_stay_on_loopback_whatever_the_environment_says(hosts):
    from cellstore_core.errors import CellstoreError
    from cellstore_gazebo import installation

    try:
        installation.require()
    except CellstoreError as error:
        pytest.skip(error.message)
    here, _ = hosts
    with here.up("--driver", "gazebo", *NO_VIEWERS, GZ_IP=HERE, GZ_RELAY=THERE) as up:
        assert up.stdout.readline().startswith("ready")
        assert not here.run(*CELLSTORE, "load", "box").returncode
        assert (here.addresses("tcp"), here.packets_sent()) == ({"127.0.0.1"}, 0)


def test_a_node_that_is_started_by_hand_stays_on_the_machine(hosts, inviting):
    from ament_index_python import get_package_prefix

    here, _ = hosts
    state = Path(get_package_prefix("cellstore_state"), "lib/cellstore_state/state")
    parameters = ("--ros-args", "--disable-external-lib-logs", "-p", f"warehouse:={FILE}", "-p", "state:=s")
    with here.running(state, *parameters, **inviting):
        assert not here.run(*CELLSTORE, "status").returncode
        assert (here.addresses(), here.packets_sent()) == ({"127.0.0.1"}, 0)


def test_plain_programs_join_on_the_machine_but_no_other_host_does(hosts):
    here, there = hosts
    with here.up(*NO_VIEWERS) as up:
        assert up.stdout.readline().startswith("ready")
        assert here.loads_plainly("subnet", 60)
        assert here.loads_plainly("localhost", 60, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        assert here.loads_plainly("udp", 60, FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
        assert not there.loads_plainly("stranger", 5, ROS_STATIC_PEERS=HERE)
        words = (*CELLSTORE, "write-off", "subnet", "--by", "boss", "--network", "subnet")
        assert "no warehouse" in there.run(*words, ROS_STATIC_PEERS=HERE, CELLSTORE_TIMEOUT="5").stderr


def test_the_flag_opens_it_to_drivers_commands_and_plain_programs_as_compose_needs(hosts):
    here, there = hosts
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    subnet = ("--network", "subnet")
    with (
        there.up("--drivers-only", *subnet, **variables),
        here.up("--no-drivers", *NO_VIEWERS, *subnet, **variables) as up,
    ):
        assert up.stdout.readline().startswith("ready")
        assert not here.run(*CELLSTORE, "load", "box", **variables).returncode
        assert not there.run(*CELLSTORE, "unload", "box", *subnet, **variables).returncode
        assert there.loads_plainly("guest", 60)
        assert here.packets_sent()


def test_the_client_leaves_a_ros_programs_own_settings_alone(hosts):
    here, there = hosts
    script = """
import os, rclpy
from cellstore_client import Client
before = dict(os.environ)
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
Client()
node = rclpy.create_node("robot")
assert dict(os.environ) == before
while "state" not in node.get_node_names():
    rclpy.spin_once(node, timeout_sec=0.1)
"""
    with there.up(*NO_VIEWERS, "--network", "subnet"):
        assert not here.run(sys.executable, "-c", script).returncode


def test_another_middleware_is_refused_unless_the_network_is_opened(monkeypatch):
    from cellstore_core.errors import InputError
    from cellstore_ros.network import ProcessNetwork

    monkeypatch.setattr("rclpy.get_rmw_implementation_identifier", lambda: "rmw_cyclonedds_cpp")
    with pytest.raises(InputError, match="--network subnet"), (network := ProcessNetwork()).joining():
        pass
    network.choose("subnet")
    with network.joining():
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "SUBNET"
    with pytest.raises(InputError, match="can have only one"):
        network.choose("local")
