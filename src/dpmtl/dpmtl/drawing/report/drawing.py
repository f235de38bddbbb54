"""What report.js draws. Each series is a list of rows that begin with the mission time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpmtl.drawing import scene
from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.monitor import Path

_ROWS_IN_ALL = 60_000
"""Paths are thinned to about this many rows, so that a large fleet's page stays light."""


def drawing_data(record: RunRecord) -> dict[str, Any]:
    """The map and the charts of a run."""
    scenario, trace = record.scenario, record.trace()
    return {
        "duration": scenario.duration,
        "step": scenario.step,
        "view": scene.view_corners(scenario, trace),
        "workspace": scenario.workspace.corners,
        "structures": [
            {"name": one.name, "boxes": boxes.round(4), "fill": scene.hex_code(colour)}
            for one in scene.structures(scenario)
            for boxes, colour in one.layers
        ],
        "regions": [
            {
                "name": feature.region.name,
                "corners": feature.region.corners,
                "role": feature.role,
                "fill": scene.hex_code(feature.fill),
                "stroke": scene.hex_code(feature.colour),
            }
            for feature in scene.features(scenario)
        ],
        "labelled": len(scenario.regions) <= scene.MOST_LABELS,
        "named": len(scenario.agents) <= scene.MOST_NAMED,
        "has_secrets": scenario.has_alternatives,
        "label_room": scene.label_room(scenario),
        "tube_opacity": scene.TUBE_OPACITY,
        "agents": [
            {
                "name": name,
                "colour": scene.hex_code(colour),
                **_agent(record, name, trace.get(name)),
            }
            for name, colour in scene.agent_colours(scenario).items()
        ],
    }


def _agent(record: RunRecord, name: str, truth: Path | None) -> dict[str, Any]:
    scenario, plan = record.scenario, record.followed(name) if name in record.driven else None
    agent, step = record.true_scenario.agents[name], scenario.step
    most = _ROWS_IN_ALL // sum(len(one.bodies) for one in scenario.agents.values())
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
        series["plan"] = _tube(plan, step, most)
        series["inputs"] = np.column_stack([step * np.arange(scenario.horizon), plan.inputs])
    rounded = {key: np.round(np.asarray(table, float), 5) for key, table in series.items()}
    return {
        "start": agent.start,
        "radius": agent.radius,
        "max_accel": agent.max_accel,
        "label": scene.robot_label(name, record.secrets),
        "alternatives": scene.guess_names(scenario, name),
        "guesses": _guesses(record, name, most) if scenario.has_alternatives else [],
        **rounded,
    }


def _guesses(record: RunRecord, name: str, most: int) -> list[dict[str, Any]]:
    """Each path on which the cloud thinks that the robot may be."""
    scenario = record.scenario
    starts = scenario.agents[name].start_states[:, :2]
    tubes: list[Array] = [np.zeros((0, 4))] * len(starts)
    if name in record.driven and scenario.horizon:
        tubes = [_tube(one, scenario.step, most) for one in record.driven[name].alternatives]
    return [{"start": at, "plan": tube.round(5)} for at, tube in zip(starts, tubes, strict=True)]


def _tube(plan: InputPlan, step: float, most: int) -> Array:
    tube = scene.tube(plan, step, min(10, max(1, most // len(plan.inputs))))
    return np.vstack([*tube[:, :-1], tube[-1, -1:]])
