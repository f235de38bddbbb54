"""`dpmtl simulate`: the closed loop in one process."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from functools import partial
from typing import get_args

from dpmtl.cli.arguments import add_run_arguments
from dpmtl.cli.media import write_video
from dpmtl.cli.outcome import Outcome
from dpmtl.loop import simulation
from dpmtl.loop.plants import PlantName
from dpmtl.runs.folder import claim_run_folder, fill_run_folder, remove_old_logs, summary_text
from dpmtl.runs.record import RunRecord
from dpmtl_core.alternatives import drawn, read_secrets
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.text import blamed_on
from dpmtl_ros.signals import caught_signals, interrupting


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_run_arguments(parser)
    parser.add_argument(
        "--plant",
        choices=get_args(PlantName),
        default="linear",
        help="the paper's model, or a wheeled base under its steering law (default: %(default)s)",
    )


def run(arguments: Namespace) -> Outcome:
    """Succeeds if the mission ran to its end and holds on the true paths."""
    scenario = load_scenario(arguments.scenario)
    limit = {"time_limit": arguments.time_limit} if arguments.time_limit else {}
    secrets = drawn(scenario, read_secrets(arguments.secret), arguments.seed)
    tell = partial(print, file=sys.stderr)
    record = RunRecord(scenario, arguments.plant, secrets=secrets)
    with claim_run_folder(arguments.out, scenario, tell) as out, caught_signals() as signals:
        with suppress(KeyboardInterrupt), interrupting(signals), blamed_on(arguments.scenario):
            loop = simulation(
                scenario, seed=arguments.seed, plant=arguments.plant, secrets=secrets, **limit
            )
            record = loop.record
            loop.run()
        if signals:
            record.interruption = signals[0]
        remove_old_logs(out)
        summary = fill_run_folder(record, out, {"seed": arguments.seed})
    text = f"{summary_text(summary)}\n\nReport: {out / 'report.html'}"
    if signals:
        tell(text)
        raise KeyboardInterrupt
    write_video(arguments.video, out)
    return Outcome(summary["satisfied"], text, summary)
