"""The `dpmtl` command.

Each subcommand is a module here with `add_arguments(parser)` and `run(arguments) -> Outcome`.
Only the chosen one is imported, so none needs what only another uses (ROS, MuJoCo, a solver).
Progress goes to standard error.
"""

import argparse
import importlib
import json
import sys
from collections.abc import Sequence

from dpmtl_core.errors import InputError

COMMANDS = {
    "init": "write a commented scenario to start from",
    "check": "validate a scenario; show its noise, margins and horizon",
    "plan": "solve the first plan",
    "simulate": "run the closed loop in one process, without ROS",
    "up": "run the ROS 2 graph on MuJoCo",
    "monitor": "judge a recorded run",
    "verify": "check the certified probability by Monte Carlo",
    "tradeoff": "show what privacy costs in margin and effort",
    "calibrate": "measure a base's tracking_error and process_noise from a short drive",
    "case-study": "reproduce the paper's case study",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0: done, and the mission holds. 1: no plan, or violated. 2: bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="dpmtl", description="Robot fleets on temporal-logic missions, with private states."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        outcome = arguments.run(arguments)
    except InputError as error:
        print(f"dpmtl: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("dpmtl: interrupted", file=sys.stderr)
        return 130
    print(json.dumps(outcome.data) if arguments.json else outcome.text)
    return 0 if outcome.success else 1
