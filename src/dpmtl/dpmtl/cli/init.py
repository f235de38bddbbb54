"""`dpmtl init`: a scenario to start from."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from dpmtl.cli.outcome import Outcome
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import SCHEMA, SHIPPED, shipped_scenarios


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument(
        "file",
        metavar="FILE",
        type=Path,
        nargs="?",
        default=Path("mission.yaml"),
        help="where to write it (default: %(default)s); an existing file is never replaced",
    )
    parser.add_argument(
        "--from",
        dest="template",
        metavar="NAME",
        choices=shipped_scenarios(),
        default="starter",
        help="the shipped scenario to copy (default: %(default)s): %(choices)s",
    )


def run(arguments: Namespace) -> Outcome:
    """Copy a shipped scenario, under a line that points editors to the schema."""
    path: Path = arguments.file
    modeline = f"# yaml-language-server: $schema={SCHEMA.as_uri()}\n"
    content = modeline.encode() + (SHIPPED / f"{arguments.template}.yaml").read_bytes()
    try:
        if path.is_dir():
            path /= "mission.yaml"
        if path.exists():
            raise InputError("this file exists, and was left as it is; name another", str(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as stream:
            stream.write(content)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", str(path)) from None
    file = shlex.quote(str(path))
    text = f"Wrote {path}. Edit it, then:\n  dpmtl check {file}\n  dpmtl simulate {file}"
    return Outcome(True, text, {"file": str(path), "schema": str(SCHEMA)})
