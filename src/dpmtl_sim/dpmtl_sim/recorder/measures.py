"""How well simulated robots drove, from their true paths."""

import itertools
import math

import numpy as np
from scipy.linalg import expm

from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
from dpmtl_core.messages import AgentState
from dpmtl_core.monitor import Path
from dpmtl_core.tracking_error import velocity_error


def tracking(record: RunRecord) -> dict[str, dict[str, float]]:
    """For each robot that ran a plan, for as long as it followed that plan.

    `deviation`: its greatest distance from the plan. `error`: its greatest distance from where the
    linear model, started in its true state, would be. That is what `tracking_error` (`allowed`)
    stands for; the rest of the deviation is the estimate's error, which the margin covers.
    `velocity_error` and `velocity_allowed` are the same in m/s.
    """
    figures = {}
    for name, whole in record.trace().items():
        followed = whole.times <= _followed_until(record, name)
        if name in record.driven and followed.any():
            agent = record.scenario.agents[name]
            path = Path(whole.times[followed], whole.states[followed])
            deviation = path.states - record.nominal(name, path.times)
            error = deviation - _modelled_deviation(record, name, path)
            figures[name] = {
                "deviation": _farthest(deviation[:, :2]),
                "error": _farthest(error[:, :2]),
                "allowed": agent.tracking_error,
                "velocity_error": _farthest(error[:, 2:]),
                "velocity_allowed": velocity_error(agent),
            }
    return figures


def _followed_until(record: RunRecord, agent: str) -> float:
    """The mission time of its halt, or of its last heartbeat if it fell silent. Then it brakes."""
    status = record.agents.get(agent)
    if status is None or status.state == AgentState.FINISHED or record.completed:
        return math.inf
    return status.time - (record.start_time or 0.0)


def clearance(record: RunRecord) -> float | None:
    """The least gap in metres between two robots' discs; None if there are no two paths."""
    paths = {agent: path for agent, path in record.trace().items() if len(path.times)}
    gaps = []
    for (first, one), (second, other) in itertools.combinations(paths.items(), 2):
        apart = np.linalg.norm((one.states - other.at(one.times))[:, :2], axis=1).min()
        radii = record.scenario.agents[first].radius + record.scenario.agents[second].radius
        gaps.append(float(apart) - radii)
    return min(gaps, default=None)


def _modelled_deviation(record: RunRecord, agent: str, path: Path) -> Array:
    """x − x* under A + BK alone. It jumps where a new plan starts from a new estimate."""
    scenario, plan = record.scenario, record.driven[agent]
    closed_loop = scenario.agents[agent].system.closed_loop
    steps = np.minimum(
        (path.times / scenario.step + 1e-9).astype(int), max(len(plan.inputs), 1) - 1
    )
    deviation = path.states[0] - record.nominal(agent, path.times[:1])[0]
    modelled, since = np.zeros_like(path.states), path.times[0]
    for step in range(steps[0], steps[-1] + 1):
        rows, end = steps == step, (step + 1) * scenario.step
        flows = expm(np.multiply.outer(np.append(path.times[rows], end) - since, closed_loop))
        modelled[rows], deviation, since = flows[:-1] @ deviation, flows[-1] @ deviation, end
        if step < steps[-1]:
            nominal = plan.states[step]
            arrived = scenario.sampled[agent].advance(nominal, nominal, plan.inputs[step])
            deviation = deviation + arrived - plan.states[step + 1]
    return modelled


def _farthest(differences: Array) -> float:
    return float(np.linalg.norm(differences, axis=1).max())
