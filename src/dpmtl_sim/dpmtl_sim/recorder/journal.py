"""A run's record on disk, a line at a time, so that nothing heard is lost when a process dies."""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from dpmtl.runs.folder import fill_run_folder
from dpmtl.runs.record import RunRecord
from dpmtl_core import messages
from dpmtl_core.alternatives import Secrets
from dpmtl_core.scenario import Scenario
from dpmtl_core.wire import as_plain, from_ros
from dpmtl_sim.recorder.measures import clearance, tracking


class Journal:
    """A file in the run folder, until `publish` turns it into the folder's own files.

    Several processes may append to it: the recorder what it hears, a supervisor why it stops.
    """

    def __init__(self, out: Path, mission: str) -> None:
        self.path = out / f"{mission}.journal"

    def add_message(self, message: messages.Message) -> None:
        """A public message."""
        self._append(type(message).__name__, as_plain(message))

    def add_truth(self, agent: str, time: float, state: list[float]) -> None:
        """A true state."""
        self._append("truth", [agent, time, state])

    def add_contact(self, contact: str) -> None:
        """Two things that met, in words."""
        self._append("contact", contact)

    def add_interruption(self, reason: str) -> None:
        """Why the run ends early. The first reason counts."""
        self._append("interruption", reason)

    def replay(
        self, scenario: Scenario, simulator: str, secrets: Secrets | None = None
    ) -> tuple[RunRecord, list[str]]:
        """The record so far, and the contacts."""
        record, contacts = RunRecord(scenario, simulator, secrets=secrets or {}), []
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                kind, entry = json.loads(line)
            except ValueError:  # cut short by its writer's death
                continue
            if kind == "truth":
                record.add_truth(entry[0], entry[1], np.array(entry[2]))
            elif kind == "contact":
                contacts.append(entry)
            elif kind == "interruption":
                record.interruption = record.interruption or entry
            else:
                record.observe(from_ros(SimpleNamespace(**entry), getattr(messages, kind)))
        return record, contacts

    def publish(
        self, scenario: Scenario, simulator: str, secrets: Secrets | None = None
    ) -> dict[str, Any]:
        """Write the run folder, remove the journal, and return the summary."""
        record, contacts = self.replay(scenario, simulator, secrets)
        extra = {
            "mission": self.path.stem,
            "tracking": tracking(record),
            "clearance": clearance(record),
            "contacts": contacts,
        }
        summary = fill_run_folder(record, self.path.parent, extra)
        self.path.unlink(missing_ok=True)
        return summary

    def _append(self, kind: str, entry: object) -> None:
        # The newline goes first, to close a line that a killed writer left open.
        with self.path.open("ab", buffering=0) as file:
            file.write(f"\n{json.dumps([kind, entry])}".encode())
