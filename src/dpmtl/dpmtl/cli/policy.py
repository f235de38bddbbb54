"""`dpmtl policy`: the SROS 2 policy for a scenario, whose agents' names are in its topics."""

from argparse import ArgumentParser, Namespace

from dpmtl.cli.arguments import add_scenario
from dpmtl.cli.outcome import Outcome
from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros.policy import policy_xml


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    """Print the policy."""
    policy = policy_xml(load_scenario(arguments.scenario))
    return Outcome(True, policy, {"policy": policy})
