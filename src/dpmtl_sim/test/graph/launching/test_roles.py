"""The robot's, hub's and cloud's launch files."""

from pathlib import Path

import pytest

from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import processes, up
from dpmtl_sim.graph.supervisor import Supervisor

pytestmark = pytest.mark.ros
FILES = {"dpmtl_agent": "robot", "dpmtl_hub": "hub", "dpmtl_cloud": "cloud"}


@pytest.mark.parametrize("package", FILES)
def test_every_argument_is_described_and_documented(package):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    sources = Path(__file__).parents[4]
    file = sources / package / "launch" / f"{FILES[package]}.launch.py"
    pages = (sources.parent / "docs" / page for page in ("deployment.md", "ros-interfaces.md"))
    manual = "".join(page.read_text() for page in pages)
    arguments = get_launch_description_from_python_launch_file(str(file)).get_launch_arguments()
    assert {"scenario", "mission"} < {argument.name for argument in arguments}
    for argument in arguments:
        assert argument.description != "no description given"
        assert f"`{argument.name}`" in manual


def test_three_launches_and_the_operators_start_run_a_mission(new_run, launch, shell, one_robot):
    one_robot.write_text(one_robot.read_text().replace("F[40,40]", "F[8,8]"))
    scenario = load_scenario(one_robot)
    run = new_run(scenario, profile="ros2_control", world_odometry=False, mission="007")
    bench = [one for one in processes(run) if one.role in (Role.SIMULATOR, Role.RECORDER)]
    shared = {"scenario": one_robot, "mission": run.mission, "public_domain": run.domains.public}
    robot = {"private_domain": run.domains.private, "use_sim_time": "true", "start_pose": "0,0,0"}
    with Supervisor(bench, run.out / "logs", run.scratch) as supervisor:
        robot |= {"agent": "r1", "profile": "ros2_control", "state_dir": run.scratch}
        launches = [
            launch("dpmtl_cloud", "cloud.launch.py", **shared, time_limit=60),
            launch("dpmtl_hub", "hub.launch.py", **shared, agent="r1"),
            launch("dpmtl_agent", "robot.launch.py", **shared, **robot),
        ]
        launches[0].wait_for("waiting for the operator")
        call = ["ros2", "service", "call", "/dpmtl/start", "std_srvs/srv/Trigger"]
        assert shell.start("env", f"ROS_DOMAIN_ID={run.domains.public}", *call).wait() == 0
        assert up.finish(run, supervisor)["satisfied"]
    for one in launches:
        one.press_ctrl_c()
        assert one.finish() == 0
    assert shell.survivors() == []


@pytest.mark.parametrize(
    ("given", "complaint"),
    [({}, "lower max_speed"), ({"stamped": "maybe"}, "stamped must be true or false")],
)
def test_a_refusal_fails_the_launch(given, complaint, launch, domains):
    robot = {"agent": "r1", "profile": "turtlebot3_burger", "private_domain": domains.private}
    shared = {"scenario": "two_baxters", "mission": "m", "public_domain": domains.public}
    command = launch("dpmtl_agent", "robot.launch.py", **shared, **robot, **given)
    assert command.process.wait() == 1
    assert complaint in command.said


def test_included_roles_have_their_own_names_and_the_cloud_keeps_time(
    users_launch, domains, probe, tmp_path
):
    from diagnostic_msgs.msg import DiagnosticArray

    shared = {"scenario": "two_baxters", "mission": "m", "public_domain": domains.public}
    robot = {"profile": "baxter", "private_domain": domains.private, "state_dir": tmp_path}
    run = users_launch(
        ("dpmtl_cloud", "cloud", shared),
        ("dpmtl_hub", "hub", shared | {"agent": "r1"}),
        ("dpmtl_hub", "hub", shared | {"agent": "r2", "node_name": "mine"}),
        ("dpmtl_hub", "hub", shared | {"agent": "r9", "shutdown_launch": "false"}),
        ("dpmtl_agent", "robot", shared | robot | {"agent": "r1"}),
        # The released policies grant an agent's services under this name alone.
        ("dpmtl_agent", "robot", shared | robot | {"agent": "r2", "enclave": "/dpmtl/r2/private"}),
    )
    public, private = (
        probe(domains.public).listen_to(load_scenario("two_baxters")),
        probe(domains.private),
    )
    run.wait_for("hub_r9 ended with code 2")
    reports = public.collect(DiagnosticArray, "/diagnostics")
    public.until(lambda: len(reports) > 1)
    assert public.status(lambda status: True).mission == "m"
    run.wait_for("[lab.cloud]: waiting")
    for there, node, agent in (
        (public, "hub_r1", "r1"),
        (public, "mine", "r2"),
        (private, "agent_r1", "r1"),
        (private, "agent", "r2"),
    ):
        assert there.parameters(f"/lab/{node}")["agent"] == agent
    assert private.parameters("/lab/agent_r1")["use_sim_time"]
    run.press_ctrl_c()
    assert run.finish() == 1
