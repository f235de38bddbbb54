"""Missions on the real nodes with what a real robot meets: drift, a localiser, and a person."""

import json
from importlib.util import find_spec
from pathlib import Path

import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from dpmtl.cli import main
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import MISSION_STATUS
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import up
from dpmtl_sim.graph.realism import Realism

pytestmark = pytest.mark.ros

STATUS = Path(__file__).parents[3] / "dpmtl_msgs/msg/MissionStatus.msg"
OFFICE = load_scenario("office")
CORRIDOR = """
version: 1
step: 2.0
period: 100
warmup: 1
end_at_rest: true
map: MAP
regions: {goal: {center: [9.5, 5], radius: 0.7}}
agents:
  r1: {start: [3, 5], radius: 0.2, max_accel: 0.3, max_speed: 0.7, start_sigma: 0.02,
       tracking_error: 0.1, privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}}
spec: F[9,9] in(r1, goal)
guarantee: {probability: 0.9999}
"""


@pytest.fixture
def corridor(tmp_path):
    """One robot drives 6 m along the office's corridor. A drift of 3% would end in the wall."""
    import dpmtl_core

    floor = Path(dpmtl_core.__file__).parent / "scenarios/maps/office.yaml"
    (path := tmp_path / "corridor.yaml").write_text(CORRIDOR.replace("MAP", str(floor)))
    return load_scenario(path)


class Bag:
    """Keeps topics as they are on the wire, as `ros2 bag record` does, which PyPI's ROS lacks."""

    def __init__(self):
        self.entries = []

    def record(self, probe, kind, topic, quality=2000):
        name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"

        def keep(data):
            self.entries.append((topic, name, probe.node.get_clock().now().nanoseconds, data))

        probe.node.create_subscription(kind, topic, keep, quality, raw=True)

    def write(self, path):
        types, connections = get_typestore(Stores.ROS2_JAZZY), {}
        types.register(get_types_from_msg(STATUS.read_text(), "dpmtl_msgs/msg/MissionStatus"))
        with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            for topic, kind, time, data in sorted(self.entries, key=lambda one: one[2]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=types)
                writer.write(connections[topic], time, data)
        return str(path)


def recorded(run, probe):
    """The run's summary, and a bag of what real robots could record: it has no ground truth."""
    from dpmtl_msgs.msg import MissionStatus
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry

    from dpmtl_agent.ros_listening import LATCHED

    bag, public, private = Bag(), probe(run.domains.public), probe(run.domains.private)
    bag.record(public, MissionStatus, MISSION_STATUS)
    for name in run.scenario.agents:
        bag.record(private, Odometry, f"/{name}/odom")
        bag.record(private, PoseWithCovarianceStamped, f"/{name}/pose", LATCHED)
    with up.supervise(run) as supervisor:
        while not supervisor.wait(0):
            private.executor.spin_once(timeout_sec=0.02)
            public.executor.spin_once(timeout_sec=0)
        return up.finish(run, supervisor), bag.write(run.out / "bag")


def check_a_day(run, probe, capsys):
    summary, bag = recorded(run, probe)
    assert summary["satisfied"] and summary["guarantee_holds"] and summary["contacts"] == []
    # On a busy machine, heartbeats may fall behind the simulation, which is also cause for a hold.
    causes = [one["cause"] for one in summary["holds"] if "cannot hear" not in one["cause"]]
    assert [one[4:] for one in causes] == ["something stands in its way"] * len(run.realism.people)
    assert all(one["error"] <= one["allowed"] for one in summary["tracking"].values())
    capsys.readouterr()
    assert main(["monitor", str(run.out / "scenario.yaml"), bag, "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert verdict["robustness"] == pytest.approx(summary["robustness"], abs=0.06)


def test_a_drifting_robot_waits_for_a_person_and_its_bag_gets_the_same_verdict(
    new_run, corridor, probe, capsys
):
    realism = Realism(0.03, "amcl", scan=True, people=[("r1", 3.0)])
    check_a_day(new_run(corridor, world_odometry=False, realism=realism, seed=1), probe, capsys)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_the_office_mission_holds_while_a_person_crosses_twice(new_run, probe, capsys, seed):
    realism = Realism(0.02, "amcl", scan=True, people=[("r1", 26.0), ("r1", 66.0)])
    cloud = {Role.CLOUD: {"time_limit": 8.0}}
    run = new_run(OFFICE, world_odometry=False, realism=realism, seed=seed, overrides=cloud)
    check_a_day(run, probe, capsys)


@pytest.mark.skipif(not find_spec("tf2_msgs"), reason="needs tf2_msgs, which ROS 2 from PyPI lacks")
def test_a_drifting_robot_is_placed_by_tf(new_run, corridor):
    run = new_run(corridor, world_odometry=False, realism=Realism(0.03, "slam_toolbox", tf=True))
    with up.supervise(run) as supervisor:
        summary = up.finish(run, supervisor)
    assert summary["satisfied"] and summary["tracking"]["r1"]["error"] < 0.1


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--drift=2"], "a fraction of at most"),
        (["--tf"], "needs --localiser"),
        (["--person=r1"], "ROBOT@SECONDS"),
    ],
)
def test_up_refuses_what_it_cannot_imitate(words, complaint, capsys, tmp_path):
    assert main(["up", "office", f"--out={tmp_path}", *words]) == 2
    assert complaint in capsys.readouterr().err


def test_a_person_is_sent_under_way_whatever_the_shells_discovery_server(
    new_run, corridor, probe, only, monkeypatch
):
    from geometry_msgs.msg import Twist
    from std_msgs.msg import String

    run = new_run(corridor, overrides={Role.SIMULATOR: {"wait_for_recorder": False}})
    driver = probe(run.domains.private)
    wheels = driver.node.create_publisher(Twist, "/r1/cmd_vel", 1)
    contacts, ahead = driver.collect(String, "/contacts"), Twist()
    ahead.linear.x = 0.4
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "no address")  # a node that read it would fail
    with only(run, Role.SIMULATOR):
        assert "scans are off" in driver.call("/r1/send_person").message
        driver.until(lambda: wheels.publish(ahead) or contacts)
    assert contacts[0].data == "r1 and the person"
