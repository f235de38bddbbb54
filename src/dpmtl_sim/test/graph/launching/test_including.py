"""two_baxters.launch.py inside a user's launch file, with a namespace and simulated time."""

import json
from itertools import pairwise
from pathlib import Path

import psutil
import pytest

from dpmtl.cli import main
from dpmtl.runs.claim import DEFAULT_FOLDER, claim_folder

pytestmark = [pytest.mark.ros, pytest.mark.slow]
on_both = pytest.mark.parametrize("sim", ["mujoco", "gazebo"], indirect=True)
on_mujoco = pytest.mark.parametrize("sim", ["mujoco"], indirect=True)

PAIR = """
version: 1
step: 2.0
period: 100
warmup: 1
workspace: {x: [0, 6], y: [0, 6]}
defaults: {radius: 0.3, max_accel: 0.3, max_speed: 0.5, tracking_error: 0.2}
agents: {r1: {start: [1, 2]}, r2: {start: [1, 4]}}
spec: F[STEPS,STEPS] r1.x >= GOAL
guarantee: {margin: 0.2}
"""
RESULT = {"summary.json", "trace.csv", "public.jsonl", "scenario.yaml", "paths.png", "report.html"}
STATE_PUBLISHERS = ["/lab/r1/robot_state_publisher", "/lab/r2/robot_state_publisher"]
PRIVATE = ["/lab/agent_r1", "/lab/agent_r2", "/lab/recorder", *STATE_PUBLISHERS]
SIMULATORS = {
    "mujoco": ["/lab/mujoco_base"],
    "gazebo": ["/lab/gazebo_guard", "/lab/gzserver", "/lab/ros_gz_bridge"],
}
PUBLIC = ["/lab/cloud", "/lab/hub_r1", "/lab/hub_r2"] + [
    f"/lab/dpmtl/{name}" for name in ("listener", "r1_public", "r2_public")
]


def pair(steps, goal=1.5):
    path = Path(f"pair_{steps}.yaml")
    path.write_text(PAIR.replace("STEPS", str(steps)).replace("GOAL", str(goal)))
    return str(path)


def simulation(sim, scenario, **given):
    usual = {"sim": sim, "scenario": scenario, "headless": "true", "rviz": "false"}
    return "dpmtl_sim", "two_baxters", usual | given


def every_node_has_its_own_name_in_the_namespace(sim, public, private, shell):
    for there, names in ((public, PUBLIC), (private, PRIVATE + SIMULATORS[sim])):
        there.until(lambda: len(there.nodes()) >= len(names))  # noqa: B023
        assert there.nodes() == sorted(names)
    for agent in ("r1", "r2"):
        assert private.parameters(f"/lab/agent_{agent}")["agent"] == agent
    domain = f"ROS_DOMAIN_ID={public.node.context.get_domain_id()}"
    words = ["ros2", "param", "get", "--no-daemon", "--spin-time=5", "/lab/hub_r2", "agent"]
    assert shell.start("env", domain, *words).communicate()[0].strip() == "String value is: r2"


def the_clouds_timers_fire(public):
    from diagnostic_msgs.msg import DiagnosticArray

    reports = public.collect(DiagnosticArray, "/diagnostics")
    public.until(lambda: len(reports) > 1)
    assert reports[0].header.stamp.sec > 0


def rviz_would_find_the_robots(private):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import String
    from tf2_msgs.msg import TFMessage

    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    moving, fixed = (
        private.collect(TFMessage, "/tf"),
        private.collect(TFMessage, "/tf_static", latched),
    )
    models = [
        private.collect(String, f"/{name}/robot_description", latched) for name in ("r1", "r2")
    ]

    def root_link(frame):
        links = {link.child_frame_id: link for one in fixed + moving for link in one.transforms}
        while frame in links and links[frame].header.frame_id != "world":
            frame = links[frame].header.frame_id
        return links.get(frame)

    private.until(lambda: all(models))
    for agent, y in (("r1", 2), ("r2", 4)):
        base = private.until(lambda: root_link(f"{agent}/left_wheel"))  # noqa: B023
        assert base.child_frame_id == f"{agent}/base_footprint"
        assert base.transform.translation.y == pytest.approx(y, abs=0.2)


def joint_states_are_throttled(private):
    from sensor_msgs.msg import JointState

    states = private.collect(JointState, "/r1/joint_states")
    private.until(lambda: len(states) > 20)
    times = [one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec for one in states]
    gaps = sorted(later - earlier for earlier, later in pairwise(times))
    assert gaps[len(gaps) // 2] > 0.03, "Gazebo needs gz-sim 8.14 to obey update_rate"


@on_both
def test_an_included_run_under_way_and_its_ctrl_c(sim, users_launch, probe, shell, capsys):
    run = users_launch(simulation(sim, pair(90), speed=1))
    public, private = map(probe, run.domains)
    run.wait_for("t = 0 s")
    every_node_has_its_own_name_in_the_namespace(sim, public, private, shell)
    assert psutil.Process(run.pid("agent_r1")).environ()["USERS_OWN"] == "yes"
    the_clouds_timers_fire(public)
    rviz_would_find_the_robots(private)
    joint_states_are_throttled(private)

    assert main(["simulate", pair(3)]) == 0
    assert "so this one writes runs/latest-2" in capsys.readouterr().err
    assert main(["simulate", pair(3), "--out", str(run.out.absolute())]) == 2

    run.press_ctrl_c()
    assert (run.finish(), run.summary["interruption"], shell.survivors()) == (1, "Ctrl-C", [])
    assert "INTERRUPTED" in run.said
    assert "running" in (run.out / "logs" / "cloud.log").read_text()
    assert json.loads(Path("runs/latest-2/summary.json").read_text())["scenario"] == "pair_3"

    assert main(["simulate", pair(3)]) == 0
    assert {path.name for path in run.out.iterdir()} == RESULT


@on_both
def test_a_launch_can_outlive_its_mission(sim, users_launch, shell, wait_until):
    run = users_launch(simulation(sim, pair(3), shutdown_launch="false"))
    run.wait_for("Run folder")
    assert (run.summary["satisfied"], run.summary["simulator"]) == (True, sim), run.said
    theirs = {run.process.pid, run.pid("theirs")}
    wait_until(lambda: {one.pid for one in shell.survivors()} <= theirs)
    assert main(["simulate", pair(3), "--out", str(run.out.absolute())]) == 0  # it is free again
    assert {one.pid for one in shell.survivors()} == theirs
    run.press_ctrl_c()
    assert (run.finish(), shell.survivors()) == (0, [])


@on_mujoco
def test_by_default_a_missions_end_is_the_launchs_and_a_failure_exits_with_1(
    sim, users_launch, shell
):
    run = users_launch(simulation(sim, pair(1, goal=5)))
    assert (run.finish(), run.summary["phase"], shell.survivors()) == (1, "no_plan", [])
    assert "The mission was not satisfied" in run.said


@on_both
def test_ctrl_c_while_the_processes_start(sim, launch, shell):
    given = simulation(sim, pair(3))[2]
    run = launch("dpmtl_sim", "two_baxters.launch.py", **given)
    run.wait_for("(private)")
    run.press_ctrl_c()
    assert (run.finish(), run.summary["interruption"], shell.survivors()) == (1, "Ctrl-C", [])
    assert "has died" not in run.said


@on_mujoco
def test_a_launch_takes_no_folder_from_another_run(sim, launch):
    given = simulation(sim, pair(3))[2]
    with claim_folder(DEFAULT_FOLDER):
        named = launch("dpmtl_sim", "two_baxters.launch.py", out=DEFAULT_FOLDER.absolute(), **given)
        assert named.process.wait() == 1
        assert "another run is writing this folder" in named.said
        run = launch("dpmtl_sim", "two_baxters.launch.py", **given)
        run.wait_for("so this one writes runs/latest-2")
        run.press_ctrl_c()
        assert run.finish() == 1
    assert list(DEFAULT_FOLDER.iterdir()) == []
    assert {path.name for path in Path("runs/latest-2").iterdir()} == RESULT | {"logs"}
