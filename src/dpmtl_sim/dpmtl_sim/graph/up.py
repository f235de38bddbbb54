"""A whole simulated mission under the supervisor, from a scenario to its run folder."""

import json
import signal
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dpmtl_sim.graph import Run, processes, reaper
from dpmtl_sim.graph.supervisor import Supervisor
from dpmtl_sim.recorder.journal import Journal


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for `Run.scratch`, which only this user can read."""
    with tempfile.TemporaryDirectory(prefix="dpmtl-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def supervise(run: Run, *, subnet: bool = False) -> Supervisor:
    """The supervisor of the run's graph, which starts when it is entered."""
    return Supervisor(processes(run), run.out / "logs", run.scratch, subnet=subnet)


def finish(run: Run, supervisor: Supervisor, signals: Sequence[str] = ()) -> dict[str, Any]:
    """Wait for the run's end, stop every process, and return the summary.

    It ends early if a process dies or `signals` gets an entry. What was recorded is kept.
    """
    ended: Mapping[str, int] = {}
    while not (ended or signals):
        ended = supervisor.wait(0.1)
    if ended.get("recorder") != 0:
        deaths = [death(name, code, supervisor.log(name)) for name, code in ended.items()]
        Journal(run.out, run.mission).add_interruption("; ".join(deaths) or signals[0])
    if "recorder" in supervisor.running:  # first, or it would record the shutdown as a fault
        supervisor.stop("recorder", grace=reaper.GRACE)
    supervisor.stop(*supervisor.running)
    return collect(run)


def collect(run: Run) -> dict[str, Any]:
    """The summary of a run that has ended. Writes the folder if the recorder did not."""
    journal, summary = Journal(run.out, run.mission), _summary_of(run)
    if summary is None:
        return journal.publish(run.scenario, run.simulator, run.true_secrets)
    journal.path.unlink(missing_ok=True)
    return summary


def _summary_of(run: Run) -> dict[str, Any] | None:
    """This run's summary, if the recorder wrote the whole folder. The report is its last file."""
    try:
        written = [run.out / name for name in ("summary.json", "report.html")]
        summary = json.loads(written[0].read_bytes())
        whole = written[1].stat().st_mtime_ns >= written[0].stat().st_mtime_ns
    except (OSError, ValueError):
        return None
    return dict(summary) if whole and summary.get("mission") == run.mission else None


def death(name: str, code: int, log: Path) -> str:
    """How a process ended, in plain words."""
    if code < 0:
        return f"the process {name} died ({signal.strsignal(-code)})"
    last_words = log.read_text(errors="replace").strip().splitlines()[-1:]
    return ": ".join([f"the process {name} ended with exit code {code} (see {log})", *last_words])
