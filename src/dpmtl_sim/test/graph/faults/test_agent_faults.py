"""The real agent node on a scripted base, with the test as its clock and its cloud."""

import math
import os
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_core.messages import (
    AgentState,
    AgentStatus,
    InputPlan,
    MissionStatus,
    NoisyOutput,
    Phase,
)
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_ros.processes import Role

pytestmark = pytest.mark.ros
TICK, MAX_ACCEL = 0.04, 0.3
SCENARIO = parse_scenario(b"""
version: 1
step: 1
workspace: {x: [-1, 20], y: [-1, 1]}
agents:
  r1: {max_accel: 0.3, max_speed: 0.6, privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 1}}
spec: G[0,20] r1.x <= 20
guarantee: {margin: 0.3}
""")


class Base:
    """Drives along x as commanded, and ticks the clock once for each command."""

    def __init__(self, probe):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock

        self.probe, self.time, self.x, self.commands = probe, 50.0, 0.0, []
        self.clock = probe.node.create_publisher(Clock, "/clock", 10)
        self.odometry = probe.node.create_publisher(Odometry, "/r1/odom", 10)
        probe.node.create_subscription(Twist, "/r1/cmd_vel", self.commands.append, 100)
        self.report, self.drift = lambda x: x, lambda speed: speed
        self.lateness, self.frame = 0, ""

    @property
    def speeds(self):
        return [0.0, *(command.linear.x for command in self.commands)]

    @property
    def stamp(self):
        return divmod(round(self.time * 1e9), 10**9)

    def tick(self):
        speed, answered = self.drift(self.speeds[-1]), len(self.commands)
        self.time, self.x = self.time + TICK, self.x + speed * TICK
        clock, odometry = self.clock.msg_type(), self.odometry.msg_type()
        clock.clock.sec, clock.clock.nanosec = self.stamp
        if (x := self.report(self.x)) is not None:
            stamp = odometry.header.stamp
            stamp.sec, stamp.nanosec = clock.clock.sec - self.lateness, clock.clock.nanosec
            odometry.header.frame_id, odometry.pose.pose.position.x = self.frame, x
            odometry.twist.twist.linear.x = speed
            self.odometry.publish(odometry)
        self.clock.publish(clock)
        for _ in range(10):
            if len(self.commands) == answered:
                self.probe.executor.spin_once(timeout_sec=0.02)


def straight_plan(run):
    inputs, states, system = np.zeros((20, 2)), np.zeros((21, 4)), SCENARIO.sampled["r1"]
    inputs[:2, 0] = 0.2
    for step in range(20):
        states[step + 1] = system.advance(states[step], states[step], inputs[step])
    margins = (np.full(size, 0.3) for size in (21, 21, 20, 20))
    standing = (0 * inputs, 0 * states) if run.scenario.has_alternatives else ()
    head = run.mission, run.scenario.digest, "r1", "a", 0, ()
    return InputPlan(*head, inputs, states, *margins, *standing)


@pytest.fixture
def scenario():
    return SCENARIO


@pytest.fixture
def rig(request, scenario, new_run, probe, only):
    run = new_run(scenario, overrides={Role.AGENT: getattr(request, "param", {})})
    base, cloud = Base(probe(run.domains.private)), probe(run.domains.public).listen_to(SCENARIO)
    cloud.port.offer(InputPlan, "r1")
    cloud.port.offer(MissionStatus)

    def drive_until(condition, *repeat):
        def step():
            base.tick()
            cloud.port.publish(repeat)
            return condition()

        return cloud.until(step)

    def state():
        return getattr(cloud.last(AgentStatus, "r1"), "state", None)

    with only(run, Role.AGENT) as supervisor:
        yield run, base, cloud, supervisor, drive_until, state


FAULTS = {
    "odometry stopped": lambda base, _: setattr(base, "report", lambda x: None),
    "odometry jumped": lambda base, _: setattr(base, "report", lambda x: x + 1),
    "odometry holds NaN": lambda base, _: setattr(base, "report", lambda x: math.nan),
    "left its tube": lambda base, _: setattr(base, "drift", lambda speed: 0.0),
    "clock jumped": lambda base, _: setattr(base, "time", base.time + 30),
    "clock jumped back": lambda base, _: setattr(base, "time", base.time - 30),
    "told to stop": lambda base, _: base.probe.call("/r1/stop"),
    "shut down": lambda _, supervisor: os.kill(supervisor.pid("agent_r1"), signal.SIGTERM),
}


def set_off(rig, speed=0.4):
    run, base, cloud, _, drive_until, state = rig
    drive_until(lambda: cloud.of(NoisyOutput))
    drive_until(lambda: state() == AgentState.READY, straight_plan(run))
    assert set(base.speeds) == {0}
    head = run.mission, run.scenario.digest, Phase.READY, "a", math.nan
    ready = MissionStatus(*head, np.zeros(0), 0, math.nan, True, "", 0, "optimal", 0.0)
    drive_until(lambda: cloud.last(AgentStatus, "r1").fleet == "a", ready)  # it hears the cloud
    start = replace(ready, phase=Phase.RUNNING, start_time=base.time + 2)
    # At full speed the clock could pass the start before a busy agent has read the order.
    drive_until(lambda: time.sleep(TICK) or state() != AgentState.READY, start)
    drive_until(lambda: base.time > start.start_time + 2.5, start)
    assert state() == AgentState.RUNNING, said(cloud)
    assert base.speeds[-1] == pytest.approx(speed, abs=0.1)


@pytest.mark.parametrize("fault", FAULTS)
def test_it_brakes_within_its_limit_commands_zero_and_says_why(rig, fault):
    set_off(rig)
    _, base, cloud, supervisor, drive_until, state = rig
    before = len(base.commands)
    FAULTS[fault](base, supervisor)
    drive_until(lambda: state() == AgentState.HALTED and base.speeds[-1] == 0)
    assert fault.removesuffix(" back") in cloud.last(AgentStatus, "r1").detail
    assert base.commands[-1].angular.z == 0
    # The median is what one tick allows; a busy machine may make the agent merge a few ticks.
    drops = -np.diff(base.speeds[before:])
    assert np.median(drops[drops > 1e-3]) == pytest.approx(MAX_ACCEL * TICK, rel=0.05)
    assert drops.max() <= MAX_ACCEL * 0.25 + 1e-9


def test_a_killed_agent_resends_the_noise_that_it_drew_before(rig):
    _, base, cloud, supervisor, drive_until, _ = rig
    (first, *_) = drive_until(lambda: cloud.of(NoisyOutput))
    supervisor.kill("agent_r1")
    base.x = 0.1
    for _ in range(20):
        cloud.executor.spin_once(timeout_sec=0.01)
    cloud.heard.clear()
    supervisor.start("agent_r1")
    (again, *_) = drive_until(lambda: cloud.of(NoisyOutput))
    assert not drive_until(lambda: cloud.last(AgentStatus, "r1")).seeded
    np.testing.assert_array_equal(again.output, first.output)


@pytest.mark.parametrize(
    "rig",
    [{"pose_source": source, "pose_timeout": 1.0} for source in ("pose", "pose_with_covariance")],
    ids=["pose", "pose_with_covariance"],
    indirect=True,
)
def test_a_pose_topic_places_it_and_its_silence_is_named(rig):
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped

    run, base, cloud, _, drive_until, state = rig
    plain = run.overrides[Role.AGENT]["pose_source"] == "pose"
    kind = PoseStamped if plain else PoseWithCovarianceStamped
    poses = base.probe.node.create_publisher(kind, "/r1/pose", 10)

    def report_both(x):
        """Odometry with an origin 7 m away, and now and then the true pose."""
        if round(base.time / TICK) % 5 == 0:
            message = kind()
            message.header.stamp.sec, message.header.stamp.nanosec = base.stamp
            (message.pose if plain else message.pose.pose).position.x = x
            poses.publish(message)
        return x + 7

    base.report = report_both
    set_off(rig)
    assert state() == AgentState.RUNNING
    base.report = lambda x: x + 7
    silent_from = base.x
    drive_until(lambda: "localiser has fallen silent" in said(cloud))
    assert base.x > silent_from + 0.9


def said(cloud):
    status = cloud.last(AgentStatus, "r1")
    return f"{status.detail} {status.holding} {status.doubt}" if status else ""


def test_odometry_by_another_clock_keeps_it_waiting_and_later_halts_it(rig):
    _, base, cloud, _, drive_until, state = rig
    base.lateness = 2
    drive_until(lambda: "stamped behind its clock" in said(cloud) and base.time > 54)
    assert not cloud.of(NoisyOutput)
    base.lateness = 0
    set_off(rig)
    base.lateness, since = 2, base.time
    drive_until(lambda: state() == AgentState.HALTED)
    assert "stamped behind its clock" in cloud.last(AgentStatus, "r1").detail
    assert base.time < since + 2


UNSURE = parse_scenario(SCENARIO.source.replace(b"r1: {", b"r1: {start_sigma: 0.1, "))


@pytest.mark.parametrize(
    ("scenario", "rig", "doubt"),
    [
        (UNSURE, {"pose_source": "odometry", "start_pose": None}, "give it start_pose"),
        (UNSURE, {"pose_source": "odometry"}, None),
        (SCENARIO, {"pose_source": "odometry", "start_pose": None}, None),
        (SCENARIO, {"pose_source": "world_odometry"}, "not in the frame map_frame"),
    ],
    ids=["unmeasured", "measured", "exact", "frame"],
    indirect=["rig"],
)
def test_a_pose_that_is_only_assumed_forfeits_the_guarantee_before_the_start(rig, doubt):
    _, base, cloud, _, drive_until, _ = rig
    base.frame = "odom"
    drive_until(lambda: any(status.step == 0 for status in cloud.of(AgentStatus)))
    told = cloud.last(AgentStatus, "r1").doubt
    assert doubt in told if doubt else told == ""


@pytest.mark.parametrize("rig", [{"pose_source": "pose_with_covariance"}], indirect=True)
def test_it_starts_from_a_running_amcl_and_through_its_corrections(rig):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_srvs.srv import Empty

    _, base, cloud, supervisor, drive_until, state = rig
    node, asked = base.probe.node, []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    poses = node.create_publisher(PoseWithCovarianceStamped, "/r1/pose", latched)
    node.create_service(Empty, "/r1/request_nomotion_update", lambda _, ok: asked.append(1) or ok)

    def say(x, frame="map", age=0):
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.pose.pose.position.x = frame, x
        message.header.stamp.sec, message.header.stamp.nanosec = base.stamp
        message.header.stamp.sec -= age
        poses.publish(message)

    say(3.0, age=40)  # before the agent is up, and before its clock starts
    base.probe.until(lambda: "an old one" in supervisor.log("agent_r1").read_text())
    drive_until(lambda: "away from its start" in said(cloud) and asked)
    say(0.0, frame="odom")
    drive_until(lambda: "not in the frame map_frame" in said(cloud))
    assert not cloud.of(NoisyOutput)
    say(-0.28)
    drive_until(lambda: cloud.of(NoisyOutput))
    say(0.0)
    set_off(rig)
    assert state() == AgentState.RUNNING


@pytest.mark.parametrize("rig", [{"scan_pose": [0.1, 0.0, math.pi]}], indirect=True)
def test_the_hold_topic_and_a_laser_that_faces_backwards_ask_for_a_hold(rig):
    from sensor_msgs.msg import LaserScan
    from std_msgs.msg import Bool

    _, base, cloud, _, drive_until, _ = rig
    scans = base.probe.node.create_publisher(LaserScan, "/r1/scan", 1)
    holds = base.probe.node.create_publisher(Bool, "/r1/hold", 1)

    def is_holding_with(angle):
        """Something stands 0.4 m from the laser, at this angle."""
        ranges = {"ranges": [0.4] * 9, "range_max": 5.0, "angle_increment": 0.05}
        scans.publish(LaserScan(angle_min=angle - 0.2, **ranges))
        return bool(cloud.last(AgentStatus, "r1").holding)

    set_off(rig)
    until = base.time + 1
    drive_until(lambda: is_holding_with(0.0) or base.time > until)
    assert base.time > until
    drive_until(lambda: is_holding_with(math.pi))
    drive_until(lambda: not is_holding_with(0.0))
    holds.publish(Bool(data=True))
    drive_until(lambda: is_holding_with(0.0))
    holds.publish(Bool(data=False))
    drive_until(lambda: not is_holding_with(0.0))


def test_a_topic_that_the_middleware_refuses_is_only_a_warning(domains, probe, capfd):
    """PyPI's ROS has no DDS Security. It refuses a second type on one topic with the same error."""
    from std_msgs.msg import Bool, String

    from dpmtl_ros.optional import if_granted

    node = probe(domains.private).node
    assert if_granted(node, node.create_subscription, String, "/r1/hold", print, 1)
    assert if_granted(node, node.create_subscription, Bool, "/r1/hold", print, 1) is None
    assert "/r1/hold will not work" in capfd.readouterr().err


GO_OR_STAY = SCENARIO.source.replace(b"r1: {", b"r1: {alternatives: {go: {}, stay: {}}, ")


@pytest.mark.parametrize("scenario", [parse_scenario(GO_OR_STAY)], ids=["secret"])
@pytest.mark.parametrize(
    ("rig", "speed"), [({"secret": "go"}, 0.4), ({"secret": "stay"}, 0)], indirect=["rig"]
)
def test_when_it_leaves_after_a_signal_does_not_tell_how_fast_it_was(rig, speed):
    set_off(rig, speed)
    _, base, cloud, supervisor, drive_until, state = rig
    FAULTS["shut down"](base, supervisor)
    drive_until(lambda: state() == AgentState.HALTED)
    halted = cloud.last(AgentStatus, "r1").time
    drive_until(lambda: base.time > halted + 2 or supervisor.wait(0))  # braking from max_speed
    assert not supervisor.wait(0)
    assert drive_until(lambda: supervisor.wait(0)) == {"agent_r1": 0}
