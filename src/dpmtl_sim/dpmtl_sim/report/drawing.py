"""What report.js draws. Each series is a list of rows that begin with the mission time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpmtl_core.monitor import Path
from dpmtl_sim.picture import agent_colours, map_corners, obstacles
from dpmtl_sim.record import RunRecord

_ROWS_IN_ALL = 60_000
"""Paths are thinned to about this many rows, so that a large fleet's page stays light."""


def drawing_data(record: RunRecord) -> dict[str, Any]:
    """The map and the charts of a run."""
    scenario, trace, kept_out = record.scenario, record.trace(), obstacles(record.scenario)
    return {
        "duration": scenario.duration,
        "step": scenario.step,
        "view": map_corners(scenario, trace),
        "workspace": scenario.workspace.corners,
        "regions": [
            {"name": name, "corners": region.corners, "obstacle": name in kept_out}
            for name, region in scenario.regions.items()
        ],
        "agents": [
            {"name": name, "colour": colour, **_agent(record, name, trace.get(name))}
            for name, colour in agent_colours(scenario).items()
        ],
    }


def _agent(record: RunRecord, name: str, truth: Path | None) -> dict[str, Any]:
    scenario, plan = record.scenario, record.driven.get(name)
    agent, step = scenario.agents[name], scenario.step
    most = _ROWS_IN_ALL // len(scenario.agents)
    reports = {k: one.output for (who, k), one in record.reports.items() if who == name}
    estimates = {k: one.state for (who, k), one in record.estimates.items() if who == name}
    series: dict[str, ArrayLike] = {
        "reports": [[k * step, *reports[k][:2]] for k in sorted(reports)],
        "estimates": [[k * step, *estimates[k][:2]] for k in sorted(estimates)],
        **dict.fromkeys(("truth", "plan", "inputs"), ()),
    }
    if truth and len(truth.times):
        rows = np.linspace(0, len(truth.times) - 1, min(most, len(truth.times))).round().astype(int)
        series["truth"] = np.column_stack([truth.times, truth.states[:, :2]])[rows]
    if plan and scenario.horizon:
        pieces = min(10, max(1, most // scenario.horizon))
        ticks = np.arange(scenario.horizon * pieces + 1)
        tube = plan.position_margin_between[np.minimum(ticks // pieces, scenario.horizon - 1)]
        times = ticks * step / pieces
        series["plan"] = np.column_stack([times, record.nominal(name, times)[:, :2], tube])
        series["inputs"] = np.column_stack([step * np.arange(scenario.horizon), plan.inputs])
    rounded = {key: np.round(np.asarray(table, float), 5) for key, table in series.items()}
    return {"start": agent.start, "radius": agent.radius, "max_accel": agent.max_accel, **rounded}
