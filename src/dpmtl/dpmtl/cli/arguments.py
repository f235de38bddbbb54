"""Arguments that several subcommands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from dpmtl.cli.media import add_video
from dpmtl.runs.claim import DEFAULT_FOLDER
from dpmtl_core.limits import MAX_MAGNITUDE
from dpmtl_core.scenario_file import shipped_scenarios


def add_scenario(parser: ArgumentParser) -> None:
    """SCENARIO, as `arguments.scenario`: text for `load_scenario`."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help=f"a scenario file, or one of: {', '.join(shipped_scenarios())}",
    )


def add_run_arguments(parser: ArgumentParser) -> None:
    """What every command takes that runs one mission and writes its folder."""
    add_scenario(parser)
    add_run_folder(parser)
    add_video(parser)
    add_secrets(parser)
    text = "fix the true starts, the noise and any secret not given; such a run is not private"
    parser.add_argument("--seed", metavar="N", type=seed, help=text)
    add_time_limit(parser, None, "the first plan")


def add_secrets(parser: ArgumentParser, otherwise: str = "by default one is drawn") -> None:
    """`--secret NAME=ALTERNATIVE`, as `arguments.secret`: texts for `read_secrets`."""
    text = f"a robot's true alternative, as in r1=cold; repeat it for each robot ({otherwise})"
    parser.add_argument(
        "--secret", metavar="NAME=ALTERNATIVE", action="append", default=[], help=text
    )


def add_run_folder(parser: ArgumentParser) -> None:
    """`--out DIR`, as `arguments.out`: a path for `write_run_folder`."""
    add_out(parser, str(DEFAULT_FOLDER), "the run folder to write")


def add_out(parser: ArgumentParser, default: str, meaning: str) -> None:
    """`--out DIR`, as `arguments.out`."""
    text = f"{meaning} (default: %(default)s)"
    parser.add_argument("--out", metavar="DIR", type=Path, default=Path(default), help=text)


def add_time_limit(parser: ArgumentParser, default: float | None, scope: str) -> None:
    """`--time-limit S`, as `arguments.time_limit`. None leaves the choice to the callee."""
    usual = "" if default is None else f" (default: {default:g})"
    text = f"seconds for {scope}{usual}"
    parser.add_argument(
        "--time-limit", metavar="S", type=positive_number, default=default, help=text
    )


def positive_number(text: str) -> float:
    """A finite number above 0."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= MAX_MAGNITUDE:
        raise ArgumentTypeError(f"must be a number above 0, up to {MAX_MAGNITUDE:g}, not '{text}'")
    return value


def positive_integer(text: str) -> int:
    """A whole number, 1 or more."""
    return _integer(text, 1)


def seed(text: str) -> int:
    """A whole number, 0 or more."""
    return _integer(text, 0)


def _integer(text: str, least: int) -> int:
    try:
        if int(text) >= least:
            return int(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"must be a whole number, {least} or more, not '{text}'")
