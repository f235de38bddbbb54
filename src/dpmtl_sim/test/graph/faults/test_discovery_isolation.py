"""The two sides stay apart under discovery servers, static peers and XML profiles."""

import os
import select
import shutil
import socket
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path

import pytest

from dpmtl_core.messages import AgentStatus, MissionStatus
from dpmtl_ros.processes import Role, ros_arguments

pytestmark = pytest.mark.ros

SERVER, PEERS = "ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS"
PROFILE = """<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
<participant profile_name="robot" is_default_profile="true"><rtps>{}</rtps></participant>
</profiles></dds>"""


@pytest.fixture
def server(shell, monkeypatch):
    """Starts a discovery server on loopback, and gives its address."""
    if not (program := shutil.which("fast-discovery-server")):
        pytest.skip("needs Fast DDS's fast-discovery-server")
    monkeypatch.setenv(SERVER, "")
    # The program in the PyPI wheel does not find its libraries by itself.
    folders = [Path(sys.prefix, "lib"), Path(sysconfig.get_path("platlib"), "ros_fastrtps.libs")]
    libraries = ":".join(filter(None, [*map(str, folders), os.environ.get("LD_LIBRARY_PATH")]))

    def start():
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            host, port = free.getsockname()
        shell.start("env", f"LD_LIBRARY_PATH={libraries}", program, "-i", 0, "-l", host, "-p", port)
        return f"{host}:{port}"

    return start


@pytest.fixture
def start(shell, domains, one_robot, tmp_path):
    """Starts a role's node, with these variables added to its environment."""

    def start(role, variables, **parameters):
        given = {
            "scenario": str(one_robot),
            "mission": "apart",
            "agent": "r1",
            "profile": "baxter",
            "state_dir": str(tmp_path),
            "out": str(tmp_path / "run"),
            "public_domain": domains.public,
            "private_domain": domains.private,
        }
        variables = {"ROS_DOMAIN_ID": domains.private, "ROS_HOME": tmp_path, **variables}
        words = [f"{name}={value}" for name, value in variables.items()]
        words += [sys.executable, "-m", role.module, *ros_arguments(given | parameters)]
        return shell.start("env", *words, stderr=subprocess.STDOUT)

    return start


@pytest.fixture
def client(probe, domains, monkeypatch):
    """Makes a probe that is told all that a server knows; with no server, a plain one."""

    def make(domain, address=""):
        with monkeypatch.context() as patch:
            patch.setenv(SERVER, address)
            patch.setenv("ROS_SUPER_CLIENT", "true")
            return probe(domain)

    yield make
    make(domains.public)  # later tests would get the last server that Fast DDS read


def drive(base):
    """Publishes odometry from a probe. Gives the list that fills with the agent's commands."""
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    publisher, odometry = base.node.create_publisher(Odometry, "/r1/odom", 10), Odometry()
    odometry.header.frame_id, odometry.child_frame_id = "odom", "base_link"

    def publish():
        odometry.header.stamp = base.node.get_clock().now().to_msg()
        publisher.publish(odometry)

    base.node.create_timer(0.05, publish)
    return base.collect(Twist, "/r1/cmd_vel")


def test_one_server_joins_two_domains(server, client, domains):
    """The reason for all of this, and proof that the listeners below would hear a leak."""
    from nav_msgs.msg import Odometry

    address = server()
    base, listener = client(domains.private, address), client(domains.public, address)
    drive(base)
    heard = listener.collect(Odometry, "/r1/odom")
    assert listener.until(lambda: base.executor.spin_once(0.02) or heard, 30)


@pytest.mark.parametrize("public_has_a_server", [False, True])
def test_a_robot_in_server_mode_works_and_its_server_carries_nothing_public(
    server, client, start, domains, tmp_path, public_has_a_server
):
    from nav_msgs.msg import Odometry

    own, public = server(), server() if public_has_a_server else ""
    (tmp_path / "robot.xml").write_text(PROFILE.format(""))
    robot = {
        SERVER: f"{own};",
        "ROS_SUPER_CLIENT": "True",
        "FASTRTPS_DEFAULT_PROFILES_FILE": tmp_path / "robot.xml",
    }
    # The cloud too, as on a laptop that has been set up for the robot.
    for role in (Role.AGENT, Role.RECORDER, Role.CLOUD):
        start(role, robot, public_discovery_server=public)
    base, listener = client(domains.private, own), client(domains.public, public)
    commands, leaked = drive(base), listener.collect(Odometry, "/r1/odom")
    listener.port.listen(AgentStatus, "r1", listener.heard.append)
    listener.port.listen(MissionStatus, "", listener.heard.append)
    public_nodes = {"/cloud", "/dpmtl/listener", "/dpmtl/r1_public"}
    private_nodes = {"/agent", "/recorder"}

    def all_have_met():
        base.executor.spin_once(0.02)
        assert not public_nodes & set(base.nodes())
        is_heard = commands and listener.of(AgentStatus) and listener.of(MissionStatus)
        return (
            is_heard
            and public_nodes <= set(listener.nodes())
            and private_nodes <= set(base.nodes())
        )

    listener.until(all_have_met, 60)
    assert set(listener.nodes()) == public_nodes
    assert not leaked
    assert "/r1/cmd_vel" not in dict(listener.node.get_topic_names_and_types())
    assert "/dpmtl/r1/agent_status" not in dict(base.node.get_topic_names_and_types())


@pytest.fixture
def peer(domains):
    """Stands for a host at 127.0.0.2. Gives the domains that have announced themselves to it."""
    with ExitStack() as held:
        sockets = {}
        for domain in (domains.private, domains.public):
            one = held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            one.bind(("127.0.0.2", 7410 + 250 * domain + 2 * 20))  # its 21st participant's port
            sockets[one] = domain
        yield lambda: {sockets[one] for one in select.select(list(sockets), [], [], 0)[0]}


def test_a_public_peer_hears_only_of_the_public_side(start, peer, domains, wait_until):
    start(Role.AGENT, {}, public_static_peers="127.0.0.2")
    assert wait_until(peer, 60) == {domains.public}  # the private node opens first


@pytest.mark.parametrize("role", [Role.AGENT, Role.RECORDER])
def test_a_peer_for_both_sides_is_refused_before_it_hears_anything(start, peer, role):
    process = start(role, {PEERS: "127.0.0.2"})
    assert "give it as public_static_peers" in process.communicate(timeout=30)[0]
    assert process.returncode == 2
    assert not peer()


def test_one_server_for_both_sides_is_refused_before_the_agent_calls_it(start):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        port = server.getsockname()[1]
        own = {SERVER: f"127.0.0.1:{port}"}
        agent = start(Role.AGENT, own, public_discovery_server=f"localhost:{port}")
        assert "start a second server" in agent.communicate(timeout=30)[0]
        assert agent.returncode == 2
        assert not select.select([server], [], [], 0)[0]


def test_a_profile_that_gives_all_domains_the_same_ports_is_refused(start, domains, tmp_path):
    ports = f"<portBase>{7400 + 250 * domains.private}</portBase><domainIDGain>0</domainIDGain>"
    (tmp_path / "robot.xml").write_text(PROFILE.format(f"<port>{ports}</port>"))
    agent = start(Role.AGENT, {"FASTRTPS_DEFAULT_PROFILES_FILE": tmp_path / "robot.xml"})
    assert "robot.xml sets <port>" in agent.communicate(timeout=30)[0]
    assert agent.returncode == 2
