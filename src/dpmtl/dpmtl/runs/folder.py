"""The folder that a run leaves behind (format version 1). docs/cli.md describes its files."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dpmtl.drawing.picture import paths_png
from dpmtl.drawing.report import report_html
from dpmtl.output_files import replace_file
from dpmtl.runs import strict_json
from dpmtl.runs.claim import Tell, claim_folder, unwritable
from dpmtl.runs.public_record import public_text
from dpmtl.runs.record import RunRecord
from dpmtl.runs.summary import summarise
from dpmtl.runs.wording import outcome, summary_text
from dpmtl.traces.writing import trace_text
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_copy import scenario_files

__all__ = [
    "check_run_folder",
    "claim_run_folder",
    "fill_run_folder",
    "fresh_run_folder",
    "remove_old_logs",
    "summary_text",
    "write_run_folder",
]

_SCENARIO = "scenario.yaml"
_FILES = ("summary.json", "trace.csv", "public.jsonl", _SCENARIO, "paths.png", "report.html")
# The folder may be a user's own, so a log or a journal is known by its whole name.
_LOG = re.compile(
    r"((agent|hub|state_publisher)_\w+|cloud|recorder|simulator|private_view|rviz|bridge"
    r"|gazebo(_guard|_window)?)\.log"
)
_JOURNAL = re.compile(r"run_\d{8}_\d{6}_[0-9a-f]{6}\.journal")


@contextmanager
def claim_run_folder(out: Path, scenario: Scenario, tell: Tell | None = None) -> Iterator[Path]:
    """The folder for a new run, held against others. It fails now rather than after the run."""
    with claim_folder(out, tell) as folder:
        check_run_folder(folder, scenario)
        if tell and (_earlier_files(folder) or _named(folder, _JOURNAL)):
            tell(f"This run replaces the earlier one in {folder}.")
        yield folder


@contextmanager
def fresh_run_folder(out: Path, scenario: Scenario, tell: Tell | None = None) -> Iterator[Path]:
    """The same, with no old logs. The earlier run's result stays until there is a new one."""
    with claim_run_folder(out, scenario, tell) as folder:
        remove_old_logs(folder)
        yield folder


def check_run_folder(out: Path, scenario: Scenario) -> None:
    """Raise `InputError` unless a run of the scenario can write its files in `out`.

    An earlier run's files may be replaced. Files of the same names from elsewhere may not.
    """
    try:
        tempfile.TemporaryFile(dir=out).close()
        replaceable = _earlier_files(out)
        for path in (out / name for name in (*_FILES, *scenario_files(scenario, _SCENARIO))):
            if path.is_dir() or (path.exists() and path.name not in replaceable):
                cause = f"a run would replace {path.name}, which is not from an earlier run"
                raise InputError(f"{cause}; choose another folder", str(out))
    except OSError as error:
        raise unwritable(out, error) from None


def write_run_folder(
    record: RunRecord, out: Path, extra: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Claim `out`, and put a run that is over in place of any earlier one. Returns the summary."""
    with fresh_run_folder(out, record.scenario):
        return fill_run_folder(record, out, extra)


def remove_old_logs(out: Path) -> None:
    """Remove the logs of an earlier run on ROS, and its journal if it was killed outright."""
    try:
        journals = _named(out, _JOURNAL)
        logs = _named(out / "logs", _LOG) if journals or _earlier_files(out) else []
        for path in (*logs, *journals):
            path.unlink()
    except OSError as error:
        raise unwritable(out, error) from None
    if logs:
        with suppress(OSError):  # the user has files there
            (out / "logs").rmdir()


def fill_run_folder(
    record: RunRecord, out: Path, extra: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Write the run's files in a folder that it holds. Returns the summary, with `extra` added."""
    try:
        out.mkdir(parents=True, exist_ok=True)  # it may have been removed during the run
        check_run_folder(out, record.scenario)
        earlier, copies = _earlier_files(out), scenario_files(record.scenario, _SCENARIO)
        summary = summarise(record) | dict(strict_json.plain(extra or {}))
        if map_files := sorted(copies.keys() - {_SCENARIO}):
            summary["map_files"] = map_files
        # The summary marks the folder as a run's, so it goes first; then what cannot be made again.
        replace_file(out / "summary.json", f"{strict_json.dumps(summary, indent=2)}\n".encode())
        for name in earlier - {"summary.json", *copies}:
            (out / name).unlink(missing_ok=True)
        replace_file(out / "trace.csv", trace_text(record.trace()).encode())
        replace_file(out / "public.jsonl", public_text(record).encode())
        for name, content in copies.items():
            replace_file(out / name, content)
        title = f"{summary['scenario']} ({record.simulator}): {outcome(summary)[0].lower()}"
        replace_file(out / "paths.png", paths_png(record, title))
        replace_file(out / "report.html", report_html(record, summary).encode())
    except OSError as error:
        raise unwritable(out, error) from None
    return summary


def _earlier_files(folder: Path) -> set[str]:
    """The names of the files of the run that `folder` holds; none if it holds no run."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return set()
    if not (isinstance(summary, dict) and summary.keys() >= {"format_version", "certified"}):
        return set()
    listed = summary.get("map_files")
    maps = folder.glob("scenario.map.*") if isinstance(listed, list) else ()
    return {*_FILES, *(path.name for path in maps if listed and path.name in listed)}


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return [path for path in folder.glob("*") if pattern.fullmatch(path.name) and path.is_file()]
