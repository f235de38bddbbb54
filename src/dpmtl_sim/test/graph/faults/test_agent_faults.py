"""The real agent node on a scripted base, with the test as its clock and its cloud."""

import math
import os
import signal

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
            odometry.header.stamp, odometry.pose.pose.position.x = clock.clock, x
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
    start = MissionStatus(
        run.mission,
        run.scenario.digest,
        Phase.RUNNING,
        "a",
        base.time + 1,
        np.zeros(0),
        0,
        math.nan,
        True,
        "",
        0,
        "optimal",
        0.0,
    )
    drive_until(lambda: base.time > start.start_time + 2.5, start)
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
    assert not cloud.until(lambda: cloud.last(AgentStatus, "r1")).seeded
    np.testing.assert_array_equal(again.output, first.output)


@pytest.mark.parametrize(
    "rig",
    [{"pose_source": source, "pose_timeout": 1.0} for source in ("pose", "pose_with_covariance")],
    ids=["pose", "pose_with_covariance"],
    indirect=True,
)
def test_a_pose_topic_places_it_and_its_silence_halts_it(rig):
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
    drive_until(lambda: state() == AgentState.HALTED)
    assert "odometry stopped" in cloud.last(AgentStatus, "r1").detail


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
