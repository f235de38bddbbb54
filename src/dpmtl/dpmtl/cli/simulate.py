"""`dpmtl simulate`: the closed loop in one process."""

from argparse import ArgumentParser, Namespace
from typing import get_args

from dpmtl.cli.arguments import (
    add_run_folder,
    add_scenario,
    add_time_limit,
    seed,
)
from dpmtl.cli.outcome import Outcome
from dpmtl.loop import simulate
from dpmtl.loop.plants import PlantName
from dpmtl.runs.folder import prepare_run_folder, summary_text, write_run_folder
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.text import blamed_on


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    add_run_folder(parser)
    parser.add_argument(
        "--seed", metavar="N", type=seed, help="make the run repeatable; such a run is not private"
    )
    add_time_limit(parser, None, "the first plan")
    parser.add_argument(
        "--plant",
        choices=get_args(PlantName),
        default="linear",
        help="the paper's model, or a wheeled base under its steering law (default: %(default)s)",
    )


def run(arguments: Namespace) -> Outcome:
    """Succeeds if the mission ran to its end and holds on the true paths."""
    scenario = load_scenario(arguments.scenario)
    prepare_run_folder(arguments.out)
    limit = {"time_limit": arguments.time_limit} if arguments.time_limit else {}
    with blamed_on(arguments.scenario):
        record = simulate(scenario, seed=arguments.seed, plant=arguments.plant, **limit)
    summary = write_run_folder(record, arguments.out, {"seed": arguments.seed})
    text = f"{summary_text(summary)}\n\nReport: {arguments.out / 'report.html'}"
    return Outcome(summary["satisfied"], text, summary)
