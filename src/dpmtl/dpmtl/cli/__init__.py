"""The `dpmtl` command.

Each subcommand is a module here with `add_arguments(parser)` and `run(arguments) -> Outcome`.
Only the chosen one is imported, so none needs what only another uses (ROS, MuJoCo, a solver).
The simulators' package supplies `up`. Progress goes to standard error.
"""

import argparse
import contextlib
import errno
import importlib
import io
import os
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn, TextIO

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
    "calibrate": "measure a base's tracking errors and process noise from a short drive",
    "policy": "print the SROS 2 access policy for a scenario's nodes",
    "case-study": "reproduce the paper's case study",
}
_OUT_OF_MEMORY = (
    "out of memory; free some, or try fewer robots, a shorter horizon, a smaller map or fewer jobs"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0: done, and the mission holds. 1: no plan, or violated. 2: bad input, or no room."""
    # Set before numpy is imported: on matrices this small, its threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ε on a terminal without it
    try:
        return _run(words)
    except KeyboardInterrupt:
        mistake, status = InputError("interrupted"), 130
    except Exception as error:
        if (known := _as_mistake(error)) is None:
            raise
        mistake, status = known, 2
    # Out here the error's frames are gone, and with them whatever filled the memory.
    _write(f"dpmtl: {mistake}\n", sys.stderr)
    if "--json" in words:
        figures = {"error": str(mistake), "file": mistake.file, "line": mistake.line}
        _write(f"{strict_json.dumps(figures)}\n", sys.stdout)
    return status


def _run(words: list[str]) -> int:
    parser, shown = _parser(words[0] if words else ""), io.StringIO()
    try:
        with contextlib.redirect_stdout(shown):  # argparse would hide a failure to write
            arguments = parser.parse_args(words or ["--help"])
    except SystemExit:
        _print(shown.getvalue().rstrip())
        raise
    with contextlib.redirect_stdout(sys.stderr):
        arguments.prepare(arguments)
        outcome = arguments.run(arguments)
    _print(strict_json.dumps(outcome.data) if arguments.json else outcome.text)
    return 0 if outcome.success else 1


def _as_mistake(error: Exception) -> InputError | None:
    """Bad input, or a machine that has no room. None for our own fault, which needs a trace."""
    if isinstance(error, InputError):
        return error
    number = error.errno if isinstance(error, OSError) else None
    cannot_load = isinstance(error, ImportError) and "failed to map segment" in str(error)
    if isinstance(error, MemoryError) or number == errno.ENOMEM or cannot_load:
        return InputError(_OUT_OF_MEMORY)
    if isinstance(error, BrokenExecutor):
        return InputError("a worker process died, perhaps out of memory; try fewer --jobs")
    if isinstance(error, OSError) and number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return InputError(f"cannot write: {error.strerror}", error.filename)
    return None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, excerpt=self.format_usage().rstrip())


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dpmtl", description="Robot fleets on temporal-logic missions, with private states."
    )
    if chosen not in COMMANDS:
        parser.add_argument("--version", action="version", version=f"dpmtl {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = _module(name)
            command.set_defaults(prepare=lambda _: None)  # an option's own check, before the work
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser


def _version() -> str:
    from importlib import metadata  # slow to import

    try:
        return metadata.version("dpmtl")
    except metadata.PackageNotFoundError:
        return "(not installed, so of no known version)"


def _module(command: str) -> ModuleType:
    if command != "up":
        return importlib.import_module(f"{__name__}.{command.replace('-', '_')}")
    if find_spec("dpmtl_sim") is None:
        raise InputError("this command needs the package dpmtl_sim")
    return importlib.import_module("dpmtl_sim.cli.up")


def _print(text: str) -> None:
    failure = _write(f"{text}\n", sys.stdout)
    if failure and not isinstance(failure, BrokenPipeError):  # as in `dpmtl plan paper | head`
        raise InputError(f"cannot write to standard output: {failure.strerror}")


def _write(text: str, stream: TextIO) -> OSError | None:
    """Write it now. Gives the error if that fails."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        # Python would try again at exit, and print that failure too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None
