"""The robot's, hub's and cloud's launch files, under upstream's `ros2 launch`."""

import importlib.util
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import processes, up
from dpmtl_sim.graph.supervisor import Supervisor

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
        reason="needs `ros2 launch` and launch_ros, which ROS 2 from PyPI lacks",
    ),
]
FILES = {"dpmtl_agent": "robot", "dpmtl_hub": "hub", "dpmtl_cloud": "cloud"}


def launch(shell, package, **arguments):
    words = [f"{name}:={value}" for name, value in arguments.items()]
    file = f"{FILES[package]}.launch.py"
    return shell.start("ros2", "launch", package, file, *words, stderr=subprocess.STDOUT)


@pytest.fixture(autouse=True)
def log_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))


@pytest.mark.parametrize("package", FILES)
def test_every_argument_is_described_and_documented(package):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    sources = Path(__file__).parents[3]
    file = sources / package / "launch" / f"{FILES[package]}.launch.py"
    manual = (sources.parent / "docs" / "deployment.md").read_text()
    arguments = get_launch_description_from_python_launch_file(str(file)).get_launch_arguments()
    assert {"scenario", "mission"} < {argument.name for argument in arguments}
    for argument in arguments:
        assert argument.description != "no description given"
        assert f"`{argument.name}`" in manual


def test_three_launches_and_the_operators_start_run_a_mission(new_run, shell, one_robot):
    one_robot.write_text(one_robot.read_text().replace("F[40,40]", "F[8,8]"))
    scenario = load_scenario(one_robot)
    run = new_run(scenario, profile="ros2_control", world_odometry=False, mission="007")
    bench = [one for one in processes(run) if one.role in (Role.SIMULATOR, Role.RECORDER)]
    shared = {"scenario": one_robot, "mission": run.mission, "public_domain": run.domains.public}
    robot = {"private_domain": run.domains.private, "use_sim_time": "true", "start_pose": "0,0,0"}
    with Supervisor(bench, run.out / "logs", run.scratch) as supervisor:
        robot |= {"agent": "r1", "profile": "ros2_control", "state_dir": run.scratch}
        launches = [
            launch(shell, "dpmtl_cloud", **shared, time_limit=60),
            launch(shell, "dpmtl_hub", **shared, agent="r1"),
            launch(shell, "dpmtl_agent", **shared, **robot),
        ]
        assert any("waiting for the operator" in line for line in launches[0].stdout)
        call = ["ros2", "service", "call", "/dpmtl/start", "std_srvs/srv/Trigger"]
        assert shell.start("env", f"ROS_DOMAIN_ID={run.domains.public}", *call).wait() == 0
        assert up.finish(run, supervisor)["satisfied"]
    for one in launches:
        os.killpg(one.pid, signal.SIGINT)
        assert "Traceback" not in one.communicate()[0]
    assert shell.survivors() == []


@pytest.mark.parametrize(
    ("given", "complaint"),
    [({}, "lower max_speed"), ({"stamped": "maybe"}, "stamped must be true or false")],
)
def test_a_refusal_fails_the_launch(given, complaint, shell, domains):
    robot = {"agent": "r1", "profile": "turtlebot3_burger", "private_domain": domains.private}
    shared = {"scenario": "two_baxters", "mission": "m", "public_domain": domains.public}
    command = launch(shell, "dpmtl_agent", **shared, **robot, **given)
    assert complaint in command.communicate()[0]
    assert command.returncode != 0
