"""What a robot has released in a mission, kept on disk so that a restart releases nothing anew.

A second draw for the same step would let a listener average the noise away. The file has one JSON
object a line, and holds nothing that is not public: neither its name nor its lines show a secret.
"""

import fcntl
import json
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote

from dpmtl_agent.budget import Budget, Total
from dpmtl_core import wire
from dpmtl_core.errors import InputError
from dpmtl_core.messages import NoisyOutput


class Overspent(InputError):
    """A report would take the robot past the cap on its privacy."""


class Ledger:
    """The ledger in memory alone, for a simulation in one process."""

    def __init__(self) -> None:
        self.standing: dict[int, NoisyOutput] = {}
        """The reports up to step 0, which may be sent again."""
        self.latest: int | None = None
        self.started = False

    def add(self, report: NoisyOutput) -> None:
        """Record a report. This comes before it is sent."""
        if self.latest is not None and report.step <= self.latest:
            raise ValueError(f"step {report.step} would be released a second time")
        self.latest = report.step
        if report.step <= 0:
            self.standing[report.step] = report

    def mark_started(self) -> None:
        """Record that the robot has accepted a start time."""
        self.started = True


class FileLedger(Ledger):
    """The ledger of one robot and mission under `folder`, locked against a second process.

    With a `budget` it raises `Overspent` if this mission would pass the cap: when it is opened,
    and again at its first report, since another mission may have reported in between.
    """

    def __init__(
        self, folder: Path, mission: str, agent: str, scenario: str, budget: Budget | None = None
    ) -> None:
        super().__init__()
        self.path = folder / f"{quote(mission, safe='')}.{agent}.jsonl"
        self._agent, self._budget, self._is_counted = agent, budget, False
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b")
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"an agent for '{agent}' already runs mission '{mission}'") from None
        except OSError as error:
            raise InputError(f"cannot keep the ledger: {error.strerror}", str(self.path)) from None
        self._replay({"version": 1, "scenario": scenario})
        try:
            self.total = self._afforded()
            """Of all the robot's missions in the folder; None with no budget."""
        except Overspent:
            self.close()
            raise

    def _afforded(self) -> Total | None:
        if self._budget is None:
            return None
        total = self._budget.total(self.path, self._agent)
        if not self._budget.allows(total):
            cause = f"max_total_epsilon is {self._budget.cap:g}, so this mission may not report"
            raise Overspent(f"{cause} ({total})", str(self.path.parent))
        return total

    @contextmanager
    def _folder(self) -> Iterator[int]:
        directory = os.open(self.path.parent, os.O_RDONLY)
        try:
            yield directory
        finally:
            os.close(directory)

    def _replay(self, header: dict[str, Any]) -> None:
        self._file.seek(0)
        # A last line with no end was cut off by a crash, so its report was never sent.
        whole, newline, _ = self._file.read().rpartition(b"\n")
        self._file.truncate(len(whole + newline))
        if not whole:
            self._append(header)
            with self._folder() as directory:
                os.fsync(directory)
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                entry = json.loads(line)
                if number == 1:
                    if entry != header:
                        raise ValueError("it belongs to another scenario")
                elif "started" in entry:
                    super().mark_started()
                else:
                    super().add(wire.from_ros(SimpleNamespace(**entry), NoisyOutput))
            except (ValueError, TypeError, AttributeError) as error:
                cause = f"this mission's ledger cannot be used ({error}); choose a new mission name"
                raise InputError(cause, str(self.path), number) from None

    def _append(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def add(self, report: NoisyOutput) -> None:
        """See `Ledger`."""
        with ExitStack() as held:
            if self._budget and self._budget.cap < math.inf and not self._is_counted:
                fcntl.flock(held.enter_context(self._folder()), fcntl.LOCK_EX)
                self.total, self._is_counted = self._afforded(), True
            super().add(report)
            self._append(wire.as_plain(report))

    def mark_started(self) -> None:
        """See `Ledger`."""
        super().mark_started()
        self._append({"started": True})

    def close(self) -> None:
        """Release the file."""
        self._file.close()
