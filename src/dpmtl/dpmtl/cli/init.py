"""`dpmtl init`: a scenario to start from."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from dpmtl.cli.outcome import Outcome
from dpmtl.output_files import writing
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_copy import scenario_files
from dpmtl_core.scenario_file import SCHEMA, SHIPPED, load_scenario, shipped_scenarios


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
    """Copy a shipped scenario, with its map. A first line points editors to the schema."""
    path: Path = arguments.file
    modeline = f"# yaml-language-server: $schema={SCHEMA.as_uri()}\n"
    scenario = load_scenario(SHIPPED / f"{arguments.template}.yaml")
    with writing(path):
        if path.is_dir():
            path /= "mission.yaml"
        files = scenario_files(scenario, path.name)
        files[path.name] = modeline.encode() + files[path.name]
        _create({path.with_name(name): content for name, content in files.items()})
    file = shlex.quote(str(path))
    text = f"Wrote {path}. Edit it, then:\n  dpmtl check {file}\n  dpmtl simulate {file}"
    return Outcome(True, text, {"file": str(path), "schema": str(SCHEMA)})


def _create(files: Mapping[Path, bytes]) -> None:
    """All of the files or none, so that a second try is not refused for what the first left."""
    for path in files:
        if path.exists():
            raise InputError("this file exists, and was left as it is; name another", str(path))
    with ExitStack() as undo:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                undo.callback(path.unlink, missing_ok=True)
                stream.write(content)
        undo.pop_all()
