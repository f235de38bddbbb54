"""A run as the figures of summary.json. docs/cli.md describes each key."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from dpmtl.runs.record import RunRecord
from dpmtl.runs.strict_json import plain
from dpmtl.runs.warnings import scenario_warnings
from dpmtl_cloud.margins import certified_probability
from dpmtl_core.arrays import Array
from dpmtl_core.monitor import Path, Verdict
from dpmtl_core.scenario import Agent, FixedMargin, MarkovBound, Scenario

FORMAT_VERSION = 1


def summarise(record: RunRecord) -> dict[str, Any]:
    """The summary of any run, also one that never started or was cut short."""
    scenario, status, trace = record.scenario, record.status, record.trace()
    judged = verdict_figures(record.verdict())
    solves = {one.solve_step: one for one in record.history if one.solve_step >= 0}
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "simulator": record.simulator,
        **judged,
        "satisfied": record.completed and judged["satisfied"],
        "completed": record.completed,
        "phase": status.phase.name.lower() if status else "waiting",
        "detail": status.detail if status else "",
        "interruption": record.interruption,
        **guarantee_figures(scenario),
        "guarantee_holds": record.completed and status is not None and status.guarantee_holds,
        "warnings": scenario_warnings(scenario, record.simulator != "linear", trace),
        "cost": sum(plan.cost for plan in record.driven.values()) if record.driven else None,
        "private": record.private,
        "agents": {
            name: _agent(record, agent, trace.get(name)) for name, agent in scenario.agents.items()
        },
        "solves": [
            {"step": step, "status": one.solve_status, "seconds": one.solve_seconds}
            for step, one in solves.items()
        ],
    }
    return dict(plain(summary))


def verdict_figures(verdict: Verdict | None) -> dict[str, Any]:
    """`satisfied`, `robustness` and `conjuncts`; None is a run that is too short to decide."""
    if verdict is None:
        return {"satisfied": False, "robustness": None, "conjuncts": []}
    return {
        "satisfied": verdict.satisfied,
        "robustness": verdict.robustness,
        "conjuncts": [asdict(conjunct) for conjunct in verdict.conjuncts],
    }


def guarantee_figures(scenario: Scenario) -> dict[str, Any]:
    """`bound`, `certified` for the whole mission, and the paper's `certified_per_plan`."""
    guarantee = scenario.guarantee
    bound, per_plan = "margin" if isinstance(guarantee, FixedMargin) else "gaussian", None
    if isinstance(guarantee, MarkovBound):
        bound, per_plan = "markov", guarantee.gamma * guarantee.eta
    certified = certified_probability(scenario)
    return {"bound": bound, "certified": certified, "certified_per_plan": per_plan}


def privacy_figures(agent: Agent) -> dict[str, Any]:
    """`sigma` and `privacy`; both are None for an agent that sends no reports."""
    if agent.privacy is None:
        return {"sigma": None, "privacy": None}
    return {"sigma": agent.privacy.sigma(), "privacy": asdict(agent.privacy)}


def _agent(record: RunRecord, agent: Agent, truth: Path | None) -> dict[str, Any]:
    name, status = agent.name, record.agents.get(agent.name)
    views = {
        "reports": {k: one.output for (who, k), one in record.reports.items() if who == name},
        "estimates": {k: one.state for (who, k), one in record.estimates.items() if who == name},
        "plan": dict(enumerate(record.driven[name].states)) if name in record.driven else {},
    }
    errors = {view: _errors(states, truth, record.scenario.step) for view, states in views.items()}
    errors["start"] = _errors({0: agent.start_state}, truth, record.scenario.step)
    return {
        **privacy_figures(agent),
        "state": status.state.name.lower() if status else None,
        "detail": status.detail if status else "",
        "reports": len(views["reports"]),
        "cost": record.driven[name].cost if name in record.driven else None,
        "rms_error": {view: _root_mean_square(errors[view]) for view in views},
        "start_error": {view: distances.get(0) for view, distances in errors.items()},
    }


def _errors(states: Mapping[int, Array], truth: Path | None, step: float) -> dict[int, float]:
    """The distance from the true position, at each step that the true path covers."""
    if truth is None or not len(truth.times):
        return {}
    steps = [k for k in states if truth.times[0] - 1e-6 <= k * step <= truth.times[-1] + 1e-6]
    true_states = truth.at(step * np.array(steps, dtype=float))
    return {
        k: float(np.linalg.norm(states[k][:2] - true_state[:2]))
        for k, true_state in zip(steps, true_states, strict=True)
    }


def _root_mean_square(errors: Mapping[int, float]) -> float | None:
    return float(np.sqrt(np.mean(np.square(list(errors.values()))))) if errors else None
