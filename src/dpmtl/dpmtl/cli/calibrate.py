"""`dpmtl calibrate`: measure what the guarantee assumes of a base."""

import math
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import asdict, fields, replace

from dpmtl.cli.arguments import add_scenario, positive_integer, positive_number
from dpmtl.cli.outcome import Outcome
from dpmtl_agent.base import PROFILES, BaseProfile, check_scenario
from dpmtl_agent.calibration.drive import Drive
from dpmtl_agent.calibration.estimate import CONFIDENCE, SAFETY_FACTOR, Calibration
from dpmtl_agent.calibration.pattern import pattern_for
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.tracking_error import velocity_error
from dpmtl_ros.installed import require
from dpmtl_ros.signals import caught_signals

_PARAMETERS = (
    *("cmd_vel_topic", "odom_topic", "pose_topic", "tf_topic"),
    *("pose_source", "map_frame", "base_frame", "clock_offset", "use_sim_time"),
)


def add_arguments(parser: ArgumentParser) -> None:
    """See `dpmtl.cli`."""
    add_scenario(parser)
    add = parser.add_argument
    add("--agent", required=True, metavar="NAME", help="the robot, whose gain and limits are used")
    add("--profile", required=True, choices=PROFILES, help="the kind of base")
    add("--size", metavar="M", type=positive_number, default=1.0, help="longest side (default: 1)")
    add("--laps", metavar="N", type=positive_integer, default=3, help="3 to 100 (default: 3)")
    add("--yes", action="store_true", help="move the robot without asking")
    add(
        "--wait", metavar="S", type=positive_number, default=15.0, help="for odometry (default: 15)"
    )
    add = parser.add_argument_group("the base, as in robot.launch.py").add_argument
    add("--private-domain", metavar="N", type=int, help="default: ROS_DOMAIN_ID")
    for topic in ("cmd_vel", "odom", "pose"):
        add(f"--{topic.replace('_', '-')}-topic", metavar="TOPIC", help=f"default: /NAME/{topic}")
    add(
        "--pose-source",
        choices=("odometry", "pose", "pose_with_covariance", "tf"),
        default="odometry",
        help="odometry alone, which cannot see its own drift; the type on the pose topic; or TF",
    )
    add("--tf-topic", metavar="TOPIC", help="default: /tf")
    add("--map-frame", metavar="FRAME", help="the frame of the poses (default: map)")
    add("--base-frame", metavar="FRAME", help="the robot's frame (default: the odometry's child)")
    add("--clock-offset", metavar="S", type=positive_number, help="how old odometry may be")
    for limit, unit in (("speed", "m/s"), ("turn-rate", "rad/s"), ("accel", "m/s²")):
        add(
            f"--max-{limit}",
            metavar="X",
            type=positive_number,
            help=f"{unit}, if not the profile's",
        )
    add("--stamped", action=BooleanOptionalAction, help="send TwistStamped, not Twist")
    add("--forward-only", action=BooleanOptionalAction, help="never reverse")
    add("--use-sim-time", action="store_true", help="follow /clock, for a simulated base")


def run(arguments: Namespace) -> Outcome:
    """See `dpmtl.cli`."""
    agents = load_scenario(arguments.scenario).agents
    if arguments.agent not in agents:
        raise InputError(unknown("agent", arguments.agent, agents))
    if not 3 <= arguments.laps <= 100:
        raise InputError("--laps must be from 3 to 100: noise is what differs between laps")
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    overrides = {one.name: given[one.name] for one in fields(BaseProfile) if one.name in given}
    agent, profile = agents[arguments.agent], replace(PROFILES[arguments.profile], **overrides)
    check_scenario(agent, profile)
    require("rclpy")
    from dpmtl_agent.calibration.node import drive_base

    pattern = pattern_for(agent, profile, arguments.size, arguments.laps)
    print(
        f"{agent.name} will drive for {pattern.duration:.0f} s in a {pattern.side:.2f} m square "
        f"ahead of it and to its left. "
        f"Keep {agent.radius + 1.5 * pattern.side:.1f} m clear round that.",
        file=sys.stderr,
    )
    if not arguments.yes and not _confirmed():
        raise InputError("nothing was driven; answer yes, or pass --yes")
    drive = Drive(agent, profile, pattern)
    parameters = {name: given[name] for name in _PARAMETERS if name in given}
    with caught_signals() as signals:
        domain, wait = arguments.private_domain, arguments.wait
        drive_base(drive, agent, profile, domain, parameters, patience=wait, signals=signals)
    if signals:
        raise KeyboardInterrupt
    if drive.failure:
        words = f"{agent.name} was stopped, and nothing was measured: {drive.failure}."
        return Outcome(False, words, {"agent": agent.name, "failure": drive.failure})
    result = drive.result()
    return Outcome(True, _text(agent, result), {"agent": agent.name, **asdict(result)})


def _confirmed() -> bool:
    if not sys.stdin.isatty():
        return False
    print("Drive now? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _text(agent: Agent, result: Calibration) -> str:
    covered = (
        agent.tracking_error >= result.tracking_error
        and velocity_error(agent) >= result.velocity_error
        and agent.process_noise >= result.process_noise
    )
    return (
        f"{agent.name} stayed within {result.largest_error:.4f} m and "
        f"{result.largest_velocity_error:.4f} m/s of the pattern; its laps differ as under a "
        f"process noise of {result.noise:.2g}.\n"
        f"Its entry in the scenario needs at least ({SAFETY_FACTOR:g} times those errors; the "
        f"{CONFIDENCE:.0%} upper bound on that noise):\n\n"
        f"    tracking_error: {math.ceil(1e3 * result.tracking_error) / 1e3:.3f}\n"
        f"    velocity_error: {math.ceil(1e3 * result.velocity_error) / 1e3:.3f}\n"
        f"    process_noise: {math.ceil(1e4 * result.process_noise) / 1e4:.4f}\n\n"
        f"It now has {agent.tracking_error:g}, {velocity_error(agent):.3g}"
        f"{' (assumed)' * (agent.velocity_error is None)} and {agent.process_noise:g}, which "
        f"{'is enough' if covered else 'is NOT enough'}."
    )
