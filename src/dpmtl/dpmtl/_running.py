"""Planning, simulating and judging a scenario."""

import logging
import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpmtl import loop, traces
from dpmtl.loop.plants import PlantName
from dpmtl.runs.folder import summary_text, write_run_folder
from dpmtl.runs.record import RunRecord
from dpmtl.runs.summary import summarise
from dpmtl_cloud.diagnosis import plan_mission
from dpmtl_cloud.problem import PlanResult, Settings
from dpmtl_core.alternatives import chosen
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Verdict
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario

Location = str | PathLike[str]


class Run:
    """The result of `simulate`. `str()` gives what `dpmtl simulate` prints."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record

    def __str__(self) -> str:
        return summary_text(self.summary)

    @cached_property
    def summary(self) -> Mapping[str, Any]:
        """The content of summary.json."""
        return summarise(self._record)

    @property
    def satisfied(self) -> bool:
        """Whether the mission ran to its end and holds on the true paths."""
        return self._record.completed and self.verdict is not None and self.verdict.satisfied

    @property
    def secrets(self) -> Mapping[str, str]:
        """The true alternative of each robot that has any."""
        return dict(self._record.secrets)

    @cached_property
    def verdict(self) -> Verdict | None:
        """The judgement on the true paths; None if they are too short to decide."""
        return self._record.verdict()

    @cached_property
    def trace(self) -> Mapping[str, Array]:
        """Each agent's true motion, as rows of t, x, y, vx, vy."""
        paths = self._record.trace()
        return {name: np.column_stack([one.times, one.states]) for name, one in paths.items()}

    def save(self, folder: Location) -> None:
        """Write the run folder: trace, public record, summary, scenario, picture and report."""
        write_run_folder(self._record, Path(folder))


def plan(
    scenario: Scenario | Location,
    *,
    time_limit: float = Settings.time_limit,
    solver: str = Settings.solver,
) -> PlanResult:
    """The best first plan that is found in `time_limit` seconds. No plan is a result, too.

    A robot with alternatives has a motion for each, under a name such as `r1/cold`.
    """
    settings = Settings(time_limit=_seconds(time_limit), solver=solver)
    return plan_mission(_loaded(scenario), settings)


def simulate(
    scenario: Scenario | Location,
    *,
    seed: int | None = None,
    time_limit: float = 5.0,
    plant: PlantName = "linear",
    secrets: Mapping[str, str] | None = None,
) -> Run:
    """Run the closed loop in this process. A seed makes the run repeatable, and not private.

    `secrets` maps a robot to its true alternative. Those that it leaves out are drawn.
    """
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    return Run(loop.simulate(_loaded(scenario), seed, _seconds(time_limit), plant, _given(secrets)))


def monitor(
    scenario: Scenario | Location,
    trace: Mapping[str, ArrayLike] | Location | Sequence[Location],
    *,
    start_time: float | None = None,
    agent: str | Sequence[str] | None = None,
    topics: Mapping[str, str] | None = None,
    secrets: Mapping[str, str] | None = None,
) -> Verdict:
    """Judge files and bags, or each agent's rows of t, x, y, vx, vy.

    The options are those of `dpmtl monitor`. Whatever had to be assumed is a `UserWarning`, and
    the logger `dpmtl` is told at level INFO which poses were used.
    """
    mission = chosen(_loaded(scenario, check_starts=False), _given(secrets))
    agents = [agent] if isinstance(agent, str) else agent or ()
    if isinstance(trace, Mapping):
        rows = traces.from_rows({name: _table(name, rows) for name, rows in trace.items()})
        recorded = traces.assemble([rows], mission, start_time, agents, topics)
    else:
        recorded = traces.load(_paths(trace), mission, start_time, agents, topics)
    verdict = recorded.verdict(mission)
    for sentence in recorded.provenance:
        logging.getLogger("dpmtl").info(sentence)
    for warning in recorded.warnings:
        warnings.warn(warning, stacklevel=2)
    return verdict


def _paths(trace: Location | Sequence[Location]) -> list[Path]:
    try:
        return [Path(one) for one in ([trace] if isinstance(trace, str | PathLike) else trace)]
    except TypeError:
        raise InputError("a trace is a path, a list of paths, or rows for each agent") from None


def _loaded(scenario: Scenario | Location, check_starts: bool = True) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    return load_scenario(scenario, check_starts=check_starts)


def _given(secrets: object) -> Mapping[str, str]:
    if not isinstance(secrets, Mapping | None):
        raise InputError("secrets maps each robot to its true alternative, as in {'r1': 'cold'}")
    return secrets or {}


def _seconds(time_limit: float) -> float:
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit must be a finite number above 0, not {time_limit!r}")
    return time_limit


def _table(agent: str, rows: ArrayLike) -> Array:
    try:
        table = np.asarray(rows, dtype=float)
        if table.ndim == 2 and table.shape[1] == 5 and np.isfinite(table).all():
            return table
    except (TypeError, ValueError):
        pass
    raise InputError(f"the trace of '{agent}' must be rows of five finite numbers: t, x, y, vx, vy")
