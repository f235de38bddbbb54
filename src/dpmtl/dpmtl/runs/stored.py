"""Reading back a run folder that has just been written, in order to draw it."""

import csv
import json
import pathlib
from types import SimpleNamespace
from typing import Any

import numpy as np

from dpmtl.runs.record import RunRecord
from dpmtl_core import wire
from dpmtl_core.messages import ActivePlan, NoisyOutput
from dpmtl_core.monitor import Path, Trace
from dpmtl_core.scenario import ROBOT_STATES
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import public_topic


def read_run(folder: pathlib.Path) -> tuple[RunRecord, Trace, dict[str, Any]]:
    """A record of the reports and of the plans that were driven; the true paths; the summary."""
    summary = json.loads((folder / "summary.json").read_bytes())
    scenario = load_scenario(folder / "scenario.yaml", check_starts=False)
    secrets = {name: one["secret"] for name, one in summary["agents"].items() if one.get("secret")}
    record = RunRecord(scenario, summary["simulator"], secrets=secrets)
    kinds: dict[str, type[ActivePlan | NoisyOutput]] = {}
    for name in scenario.agents:
        kinds[public_topic(ActivePlan, name)] = ActivePlan
        kinds[public_topic(NoisyOutput, name)] = NoisyOutput
    with (folder / "public.jsonl").open(encoding="utf-8") as lines:
        for fields in map(json.loads, lines):
            if kind := kinds.get(fields["topic"]):
                record.observe(wire.from_ros(SimpleNamespace(**fields), kind))
    return record, _trace(folder / "trace.csv"), summary


def _trace(file: pathlib.Path) -> Trace:
    """As it was written. Unlike `dpmtl.traces`, this takes a run of any length, even none."""
    rows: dict[str, list[list[float]]] = {}
    with file.open(encoding="utf-8", newline="") as lines:
        for row in csv.DictReader(lines):
            rows.setdefault(row["agent"], []).append([float(row[k]) for k in ("t", *ROBOT_STATES)])
    tables = {name: np.array(table) for name, table in rows.items()}
    return {name: Path(table[:, 0], table[:, 1:]) for name, table in tables.items()}
