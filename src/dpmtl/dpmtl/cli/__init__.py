"""The `dpmtl` command.

Each subcommand is a module here with `add_arguments(parser)` and `run(arguments) -> Outcome`.
Only the chosen one is imported, so none needs what only another uses (ROS, MuJoCo, a solver).
The simulators' package supplies `up`. Progress goes to standard error.
"""

import argparse
import contextlib
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn

from dpmtl.runs import strict_json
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
    "policy": "print the SROS 2 access policy for a scenario's nodes",
    "case-study": "reproduce the paper's case study",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0: done, and the mission holds. 1: no plan, or violated. 2: bad input."""
    # Set before numpy is imported: on matrices this small, its threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ε on a terminal without it
    try:
        arguments = _parser(words[0] if words else "").parse_args(words or ["--help"])
        with contextlib.redirect_stdout(sys.stderr):
            outcome = arguments.run(arguments)
    except (InputError, KeyboardInterrupt) as error:
        mistake = error if isinstance(error, InputError) else InputError("interrupted")
        print(f"dpmtl: {mistake}", file=sys.stderr)
        if "--json" in words:
            place = {"file": mistake.file, "line": mistake.line}
            _print(strict_json.dumps({"error": str(mistake), **place}))
        return 2 if mistake is error else 130
    _print(strict_json.dumps(outcome.data) if arguments.json else outcome.text)
    return 0 if outcome.success else 1


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, excerpt=self.format_usage().rstrip())


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dpmtl", description="Robot fleets on temporal-logic missions, with private states."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = _module(name)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser


def _module(command: str) -> ModuleType:
    if command != "up":
        return importlib.import_module(f"{__name__}.{command.replace('-', '_')}")
    if find_spec("dpmtl_sim") is None:
        raise InputError("this command needs the package dpmtl_sim")
    return importlib.import_module("dpmtl_sim.cli.up")


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # as in `dpmtl plan paper | head`; Python would flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
