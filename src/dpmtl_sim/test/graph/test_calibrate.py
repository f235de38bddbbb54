import json
from functools import cache

import numpy as np
import pytest

from dpmtl.cli import main
from dpmtl_agent.base import PROFILES
from dpmtl_agent.calibration.drive import Drive
from dpmtl_agent.calibration.pattern import pattern_for
from dpmtl_agent.pose import Pose
from dpmtl_agent.steering import CONTROL_PERIOD, Command
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.tracking_error import velocity_error
from dpmtl_ros.processes import Role

SCENARIO = load_scenario("two_turtlebots")
AGENT = SCENARIO.agents["r1"]


@cache
def driven(name, obey=lambda command: command, is_heard=lambda time: True):
    """A drive on the MuJoCo base with no ROS, and the poses that it took, seen from its start."""
    pytest.importorskip("mujoco")
    pytest.importorskip("xacro")
    from dpmtl_sim.mujoco_base.fleet import Fleet

    profile, start = PROFILES[name], Pose(-3.0, 2.0, 2.0)
    fleet = Fleet(SCENARIO, {"r1": start, "r2": Pose(9.0, 9.0, 0.0)}, profile)
    drive, poses = Drive(AGENT, profile, pattern_for(AGENT, profile, 1.0, 3)), []
    while not drive.is_over:
        motion = fleet.world.motion("r1")
        if is_heard(fleet.time):
            drive.sense(fleet.time, motion.pose.state(motion.forward))
        command = obey(drive.tick(fleet.time, motion.pose.heading, motion.forward))
        fleet.command("r1", command.speed, command.turn_rate, fleet.time)
        poses.append(start.inverse().then(motion.pose))
        for _ in range(round(1e9 * CONTROL_PERIOD / fleet.tick)):
            fleet.advance()
    return drive, poses


@pytest.mark.slow
@pytest.mark.parametrize("name", ["turtlebot3_burger", "turtlebot4", "clearpath_husky"])
def test_the_room_sized_scenario_allows_for_what_a_simulated_base_measures(name):
    """A nimble base, one that cannot reverse, and the one that is slowest to turn."""
    drive, poses = driven(name)
    assert not drive.failure
    assert 0 < drive.result().tracking_error <= AGENT.tracking_error
    assert 0 < drive.result().largest_velocity_error <= velocity_error(AGENT)
    assert 0 < drive.result().process_noise <= AGENT.process_noise
    assert min(min(pose.x, pose.y) for pose in poses) > -AGENT.tracking_error


@pytest.mark.slow
def test_a_worse_base_measures_worse():
    random = np.random.default_rng(1)

    def jerky(command):
        return Command(command.speed + 0.03 * random.normal(), command.turn_rate)

    sound = driven("turtlebot3_burger")[0].result()
    slow = driven("turtlebot3_burger", lambda one: Command(0.5 * one.speed, one.turn_rate))[
        0
    ].result()
    assert slow.tracking_error > 1.5 * sound.tracking_error
    assert driven("turtlebot3_burger", jerky)[0].result().process_noise > 3 * sound.process_noise


def test_the_drive_is_given_up_if_the_base_does_not_follow():
    assert "off the pattern" in driven("turtlebot3_burger", lambda _: Command())[0].failure


def test_the_drive_is_given_up_if_odometry_stops():
    drive, poses = driven("turtlebot3_burger", is_heard=lambda time: time < 2.5)
    assert "odometry" in drive.failure and len(poses) * CONTROL_PERIOD < 5


@pytest.mark.ros
def test_calibrate_measures_a_base_over_ros(new_run, shell, only):
    alone = {Role.SIMULATOR: {"wait_for_recorder": False}}
    run = new_run(SCENARIO, profile="turtlebot4", world_odometry=False, overrides=alone)
    words = ["--agent=r2", "--profile=turtlebot4", "--yes", "--use-sim-time", "--json"]
    with only(run, Role.SIMULATOR):
        domain = f"--private-domain={run.domains.private}"
        command = shell.dpmtl("calibrate", "two_turtlebots", *words, domain, "--wait=120")
        result = json.loads(command.communicate()[0])
    assert command.returncode == 0, result
    assert result["largest_error"] == pytest.approx(
        driven("turtlebot4")[0].result().largest_error, rel=0.5
    )


@pytest.mark.ros
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--agent=r3", "--yes"], "unknown agent 'r3'"),
        (["--agent=r1", "--yes", "--laps=1"], "--laps must be"),
        (["--agent=r1", "--yes", "--max-speed=0.1"], "lower max_speed"),
        (["--agent=r1"], "nothing was driven"),
        (["--agent=r1", "--yes", "--wait=0.2"], "no odometry came from 'r1'"),
    ],
)
def test_calibrate_refuses_with_the_cause(words, complaint, domains, capsys):
    domain = f"--private-domain={domains.private}"
    assert main(["calibrate", "two_turtlebots", "--profile=turtlebot4", domain, *words]) == 2
    assert complaint in capsys.readouterr().err
