"""A run as the figures of summary.json. docs/cli.md describes each key."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from dpmtl.runs.record import RunRecord
from dpmtl.runs.secrecy import open_cost, secrecy_figures
from dpmtl.runs.strict_json import plain
from dpmtl.runs.warnings import scenario_warnings
from dpmtl_cloud.margins import certified_probability
from dpmtl_core.arrays import Array
from dpmtl_core.messages import MissionStatus
from dpmtl_core.monitor import Path, Verdict
from dpmtl_core.scenario import Agent, FixedMargin, MarkovBound, Scenario

FORMAT_VERSION = 1


def summarise(record: RunRecord) -> dict[str, Any]:
    """The summary of any run, also one that never started or was cut short."""
    scenario, status, trace = record.scenario, record.status, record.trace()
    judged = verdict_figures(record.verdict())
    solves = {one.solve_step: one for one in record.history if one.solve_step >= 0}
    costs = [record.followed(name).cost for name in record.driven]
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
        "holds": _holds(record),
        "warnings": scenario_warnings(scenario, record.simulator != "linear", trace),
        "cost": sum(costs) if costs else None,
        "open_cost": open_cost(record),
        "private": record.private,
        "agents": {
            name: _agent(record, agent, trace.get(name)) for name, agent in scenario.agents.items()
        },
        "solves": [*map(_solve, solves.values())],
    }
    return dict(plain(summary))


def _holds(record: RunRecord) -> list[dict[str, Any]]:
    causes = {len(one.clock_changes): one.hold_cause for one in record.history}
    last = max((rows[-1][0] for rows in record.truth.values()), default=0.0)
    until, duration = last - (record.start_time or 0.0), record.scenario.duration
    return [*map(asdict, record.holds.listed(causes, until, duration))]


def _solve(status: MissionStatus) -> dict[str, Any]:
    milp = {
        "binaries": status.milp_binaries,
        "status": status.milp_status,
        "seconds": status.milp_seconds,
        "improved": status.milp_improved,
    }
    return {
        "step": status.solve_step,
        "status": status.solve_status,
        "seconds": status.solve_seconds,
        "milp": milp if status.milp_status else None,
    }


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
    """The names of its `alternatives`; and `sigma` and `privacy`, or None with no reports."""
    return {
        "sigma": agent.privacy and agent.privacy.sigma(),
        "privacy": agent.privacy and asdict(agent.privacy),
        "alternatives": [one.name for one in agent.alternatives],
    }


def _agent(record: RunRecord, agent: Agent, truth: Path | None) -> dict[str, Any]:
    name, status = agent.name, record.agents.get(agent.name)
    views = {
        "reports": {k: one.output for (who, k), one in record.reports.items() if who == name},
        "estimates": {k: one.state for (who, k), one in record.estimates.items() if who == name},
        "plan": dict(enumerate(record.driven[name].states)) if name in record.driven else {},
    }
    # The views are of the first alternative. Not knowing the true one, the cloud does best to move
    # them to the mean of all.
    paths = record.driven[name].alternatives if name in record.driven else []
    standing = np.repeat(agent.start_states[:, None], record.scenario.horizon + 1, axis=1)
    nominal = np.array([one.states for one in paths]) if paths else standing
    shift, step = nominal.mean(axis=0) - nominal[0], record.scenario.step
    steps = range(len(shift))
    errors = {
        view: _errors({k: x + shift[k] for k, x in held.items() if k in steps}, truth, step)
        for view, held in views.items()
    }
    errors["start"] = _errors({0: agent.start_states.mean(axis=0)}, truth, step)
    return {
        **privacy_figures(agent),
        "secret": record.secrets.get(name),
        "secrecy": secrecy_figures(record, name, truth),
        "state": status.state.name.lower() if status else None,
        "detail": status.detail if status else "",
        "reports": len(views["reports"]),
        "cost": record.followed(name).cost if name in record.driven else None,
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
