"""What a run's secrets were worth, and what they cost. docs/privacy.md explains each figure."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from dpmtl.runs.model_error import model_error, while_following
from dpmtl.runs.record import RunRecord
from dpmtl_cloud.margins import first_covariances
from dpmtl_cloud.missions import mission_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Settings
from dpmtl_core.arrays import Array
from dpmtl_core.monitor import Path

_OPEN_PLAN_SECONDS = 3.0


def best_guess(difference: Array, sigma: float) -> float:
    """How often the best test is right between two runs, from how their noise-free reports differ.

    Both are equally likely beforehand. The figure is Φ(‖difference‖ / 2σ).
    """
    return float(ndtr(np.linalg.norm(difference) / (2 * sigma)))


def wheel_marks(record: RunRecord, agent: str, truth: Path | None) -> Array | None:
    """For each step that was reported, what the base added to the report beyond its model.

    This is the only part of a report that can differ between alternatives.
    """
    path = truth and while_following(record, agent, truth)
    if not path:
        return None
    times = record.scenario.step * np.arange(record.scenario.horizon + 1)
    times = times[(times >= path.times[0] - 1e-6) & (times <= path.times[-1] + 1e-6)]
    return model_error(record, agent, Path(times, path.at(times))) if len(times) else None


def secrecy_figures(record: RunRecord, agent: str, truth: Path | None) -> dict[str, Any] | None:
    """The `secrecy` of a robot in summary.json; None unless it ran a plan with several paths."""
    names = [one.name for one in record.scenario.agents[agent].alternatives]
    if len(names) < 2 or agent not in record.driven:
        return None
    true = record.followed(agent).states
    offsets = {
        name: one.states - true
        for name, one in zip(names, record.driven[agent].alternatives, strict=True)
        if name != record.secrets[agent]
    }
    reports = [one for (who, _), one in record.reports.items() if who == agent]
    guess: float | None = 0.5
    unhidden = None
    if reports:
        sigma = min(one.sigma for one in reports)
        steps = [max(one.step, 0) for one in reports]
        unhidden = min(best_guess(offset[steps], sigma) for offset in offsets.values())
        if record.simulator != "linear":
            # Another alternative's marks are not known. The worst of the same size are opposite.
            marks = wheel_marks(record, agent, truth)
            guess = None if marks is None else best_guess(2 * marks, sigma)
    return {
        "apart": {name: np.hypot(*offset[:, :2].T).max() for name, offset in offsets.items()},
        "best_guess": guess,
        "best_guess_without_twin": unhidden,
    }


def open_cost(record: RunRecord) -> float | None:
    """The effort of a plan for the true alternatives alone, from the same estimated starts.

    None if nothing was secret, or the mission did not finish. The search begins with the paths
    that were driven, and those are such a plan themselves.
    """
    scenario = record.true_scenario
    if not (record.secrets and record.completed and record.driven.keys() == scenario.agents.keys()):
        return None
    driven = {name: record.followed(name) for name in scenario.agents}
    hint = {name: one.states for name, one in driven.items()}
    starts = {name: states[0] for name, states in hint.items()}
    problem = mission_problem(scenario, starts, first_covariances(scenario))
    found = plan(problem, Settings(_OPEN_PLAN_SECONDS, repeatable=True, hint=hint)).cost
    return None if found is None else min(found, sum(one.cost for one in driven.values()))
