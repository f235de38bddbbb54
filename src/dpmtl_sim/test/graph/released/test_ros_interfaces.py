"""What was released for ROS keeps working: executables, parameters, topics, launch arguments.

interfaces.json was read from the release's running nodes and its launch files, and the policy is
the one that it shipped. Entries may be added, and none may be changed.
"""

import json
import os
import shutil
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.ros

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interfaces.json").read_text())
NEEDS = {"private_view": "tf2_msgs", "gazebo_guard": "ros_gz_interfaces"}
ENCLAVES = {"agent": ["r1/private", "r1/public"], "hub": ["r1/hub"], "cloud": ["cloud"]}


def ros2_run(package, executable):
    """The command. ROS 2 from PyPI has no `ros2`, so there it is the file that `ros2 run` runs."""
    if shutil.which("ros2"):
        return ["ros2", "run", package, executable]
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    index = Path("share/ament_index/resource_index/packages", package)
    for prefix in prefixes:
        if (prefix / index).exists():
            return [Path(prefix, "lib", package, executable)]
    pytest.skip("needs a sourced workspace")


def test_ros2_run_gives_the_dpmtl_command(shell):
    command = shell.start(*ros2_run("dpmtl_sim", "dpmtl"), "check", "two_baxters", "--json")
    assert json.loads(command.communicate()[0])["scenario"] == "two_baxters"
    assert command.returncode == 0


@pytest.mark.parametrize("name", RELEASED["launch"])
def test_a_released_launch_file_has_its_arguments_and_needs_no_more(name, monkeypatch):
    if not find_spec("launch_ros"):
        pytest.skip("needs launch_ros, which ROS 2 from PyPI lacks")
    from ament_index_python.packages import get_package_share_path
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    package, file = name.split()
    path = get_package_share_path(package) / "launch" / file
    defaults = {
        one.name: one.default_value and "".join(part.text for part in one.default_value)
        for one in get_launch_description_from_python_launch_file(str(path)).get_launch_arguments()
    }
    released = RELEASED["launch"][name]
    assert released.items() <= defaults.items()
    assert None not in [defaults[added] for added in defaults.keys() - released.keys()]


@pytest.mark.parametrize("executable", RELEASED["executables"])
def test_a_released_executable_has_its_nodes_parameters_topics_and_services(
    executable, shell, domains, probe, granted, tmp_path, monkeypatch
):
    if executable in NEEDS and not find_spec(NEEDS[executable]):
        pytest.skip(f"needs {NEEDS[executable]}, which ROS 2 from PyPI lacks")
    released = RELEASED["executables"][executable]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domains.private))
    given = released["given"] | {"public_domain": domains.public}
    words = [word for name, value in given.items() for word in ("-p", f"{name}:={value}")]
    process = shell.start(*ros2_run(released["package"], executable), "--ros-args", *words)
    sides, used = {"public": probe(domains.public), "private": probe(domains.private)}, {}

    for node, listed in released["nodes"].items():
        there, (namespace, _, name) = sides[listed["domain"]], node.rpartition("/")
        address = name, namespace or "/"
        wanted = {(right, one): kind for right, one, kind in map(str.split, listed["endpoints"])}
        there.until(lambda: node in there.nodes() or process.poll() is not None)  # noqa: B023
        there.until(lambda: there.endpoints(*address).keys() >= wanted.keys(), 30)  # noqa: B023
        used[address] = there.endpoints(*address)
        assert wanted.items() <= used[address].items()
        if "parameters" in listed:
            values = there.parameters(node)
            assert values[f"{listed['domain']}_domain"] == getattr(domains, listed["domain"])
            assert {key: values[key] for key in listed["parameters"]} == listed["parameters"]

    # rclpy does not start unless the policy grants the services that are named after the node.
    policy = (HERE / "two_baxters.policy.xml").read_text()
    for enclave in ENCLAVES.get(executable, ()):
        ((address, rights),) = granted(policy, f"/dpmtl/{enclave}").items()
        assert {one for one in used[address] if f"/{address[0]}/" in one[1]} <= rights
    os.killpg(process.pid, signal.SIGINT)
    process.communicate()
