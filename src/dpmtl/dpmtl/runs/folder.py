"""The folder that a run leaves behind (format version 1). docs/cli.md describes its files."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dpmtl.drawing.picture import paths_png
from dpmtl.drawing.report import report_html
from dpmtl.runs import strict_json
from dpmtl.runs.record import RunRecord
from dpmtl.runs.summary import summarise
from dpmtl.runs.wording import outcome, summary_text
from dpmtl_core.errors import InputError
from dpmtl_core.trace_file import trace_text

__all__ = ["prepare_run_folder", "summary_text", "write_run_folder"]

_FILES = ("summary.json", "trace.csv", "scenario.yaml", "paths.png", "report.html")


def prepare_run_folder(out: Path) -> None:
    """Make `out`, or raise `InputError` now rather than after the run.

    An earlier run's files may be replaced. Files of the same names from elsewhere may not.
    """
    try:
        if out.exists() and not out.is_dir():
            raise InputError("this is a file, and a run needs a folder", str(out))
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
        replaceable = _holds_a_run(out)
        for path in (out / name for name in _FILES):
            if path.is_dir() or (path.exists() and not replaceable):
                cause = f"a run would replace {path.name}, which is not from an earlier run"
                raise InputError(f"{cause}; choose another folder", str(out))
    except OSError as error:
        raise _unwritable(out, error) from None


def write_run_folder(
    record: RunRecord, out: Path, extra: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Write the run's files, and return its summary with the `extra` keys added."""
    prepare_run_folder(out)
    summary = summarise(record) | dict(strict_json.plain(extra or {}))
    # The summary marks the folder as a run's, so it goes first; then what cannot be made again.
    _replace(out / "summary.json", f"{strict_json.dumps(summary, indent=2)}\n".encode())
    _replace(out / "trace.csv", trace_text(record.trace()).encode())
    _replace(out / "scenario.yaml", record.scenario.source)
    title = f"{summary['scenario']} ({record.simulator}): {outcome(summary)[0].lower()}"
    _replace(out / "paths.png", paths_png(record, title))
    _replace(out / "report.html", report_html(record, summary).encode())
    return summary


def _holds_a_run(folder: Path) -> bool:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and summary.keys() >= {"format_version", "certified"}


def _replace(path: Path, content: bytes) -> None:
    """All of `content`, or the file as it was."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise _unwritable(path.parent, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write the run folder: {error.strerror}", str(folder))
