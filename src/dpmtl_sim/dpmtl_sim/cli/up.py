"""`dpmtl up`: the mission as separate ROS 2 processes, on MuJoCo."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from importlib.util import find_spec

from dpmtl.cli.arguments import add_run_arguments, positive_number
from dpmtl.cli.media import write_video
from dpmtl.cli.outcome import Outcome
from dpmtl.runs.folder import fresh_run_folder
from dpmtl_agent.base import PROFILES, check_scenario
from dpmtl_core.alternatives import drawn, read_secrets
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import DEFAULT_PRIVATE_DOMAIN, DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.installed import require
from dpmtl_ros.processes import Role
from dpmtl_ros.signals import caught_signals
from dpmtl_sim.graph import DEFAULT_SPEED, Run, up
from dpmtl_sim.graph.domains import claim_domains
from dpmtl_sim.graph.realism import Realism
from dpmtl_sim.mujoco_base.people import read_crossings
from dpmtl_sim.mujoco_base.sensors import LOCALISERS, check_drift
from dpmtl_sim.recorder.progress import closing_words


def add_arguments(parser: ArgumentParser) -> None:
    """See `dpmtl.cli`."""
    add_run_arguments(parser)
    parser.add_argument(
        "--speed",
        metavar="X",
        type=positive_number,
        default=DEFAULT_SPEED,
        help="run at most X times as fast as real time (default: %(default)g)",
    )
    parser.add_argument(
        "--profile",
        choices=PROFILES,
        default="baxter",
        help="the base whose messages, limits and odometry to imitate (default: %(default)s)",
    )
    for side, default in (("public", DEFAULT_PUBLIC_DOMAIN), ("private", DEFAULT_PRIVATE_DOMAIN)):
        parser.add_argument(
            f"--{side}-domain",
            metavar="N",
            type=int,
            help=f"the {side} ROS domain (default: {default}, or a free one if a run has that)",
        )
    parser.add_argument(
        "--allow-same-domain",
        action="store_true",
        help="allow the two domains to be one, where the cloud can read true poses",
    )
    parser.add_argument(
        "--subnet", action="store_true", help="let other hosts discover the run's nodes"
    )
    add = parser.add_argument_group("what a real robot meets").add_argument
    add(
        "--drift",
        metavar="X",
        type=positive_number,
        default=0.0,
        help="odometry overstates motion by the fraction X, such as 0.02, and veers X rad a metre",
    )
    add("--localiser", choices=LOCALISERS, default="", help="give poses as this localiser does")
    add("--tf", action="store_true", help="the agents read the localiser on TF; needs tf2_msgs")
    add("--scan", action="store_true", help="give each robot a laser scan")
    add(
        "--person",
        metavar="ROBOT@S",
        action="append",
        default=[],
        help="a person crosses ROBOT's way, S seconds after it first drives; repeatable, and "
        "implies --scan",
    )


def _realism(arguments: Namespace, scenario: Scenario) -> Realism:
    check_drift(arguments.drift)
    if arguments.tf and not arguments.localiser:
        raise InputError("--tf needs --localiser, which puts the map on TF")
    if arguments.tf and not find_spec("tf2_msgs"):
        raise InputError("--tf needs tf2_msgs, which ROS 2 from PyPI lacks")
    people = read_crossings(arguments.person, scenario.agents)
    scan = arguments.scan or bool(people)
    return Realism(arguments.drift, arguments.localiser, arguments.tf, scan, people)


def run(arguments: Namespace) -> Outcome:
    """See `dpmtl.cli`."""
    scenario = load_scenario(arguments.scenario)
    secrets = drawn(scenario, read_secrets(arguments.secret), arguments.seed)
    for agent in scenario.agents.values():
        check_scenario(agent, PROFILES[arguments.profile])
    realism = _realism(arguments, scenario)
    require("rclpy", "dpmtl_msgs", "mujoco", "xacro")
    cloud = {"time_limit": arguments.time_limit} if arguments.time_limit else {}
    wanted = arguments.public_domain, arguments.private_domain
    with (
        claim_domains(*wanted, allow_same=arguments.allow_same_domain) as domains,
        fresh_run_folder(arguments.out, scenario, partial(print, file=sys.stderr)) as out,
        up.scratch_folder() as scratch,
        caught_signals() as signals,
    ):
        mission = Run(
            scenario,
            out,
            scratch,
            domains,
            speed=arguments.speed,
            profile=arguments.profile,
            world_odometry=arguments.profile == "baxter"
            and not (realism.drift or realism.localiser),
            seed=arguments.seed,
            overrides={Role.CLOUD: cloud},
            secrets=secrets,
            realism=realism,
        )
        with up.supervise(mission, subnet=arguments.subnet) as supervisor:
            print(
                f"started {', '.join(supervisor.running)} on ROS domains {domains.public} (public) "
                f"and {domains.private} (private)",
                file=sys.stderr,
            )
            summary = up.finish(mission, supervisor, signals)
    text = closing_words(summary, out)
    if signals:
        print(text, file=sys.stderr)
        raise KeyboardInterrupt
    write_video(arguments.video, out)
    return Outcome(summary["satisfied"], text, summary)
