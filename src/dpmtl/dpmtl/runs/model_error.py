"""How far a robot's true motion was from that of its linear model."""

import math

import numpy as np
from scipy.linalg import expm

from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
from dpmtl_core.messages import AgentState
from dpmtl_core.monitor import Path


def while_following(record: RunRecord, agent: str, whole: Path) -> Path | None:
    """The part of its true path on which it followed a plan; None if there is none."""
    followed = whole.times <= _followed_until(record, agent)
    if agent not in record.driven or not followed.any():
        return None
    return Path(whole.times[followed], whole.states[followed])


def model_error(record: RunRecord, agent: str, path: Path) -> Array:
    """At the path's times: its states, less those of the linear model from the same first state."""
    deviation = path.states - record.nominal(agent, path.times)
    return np.asarray(deviation - _modelled_deviation(record, agent, path))


def _followed_until(record: RunRecord, agent: str) -> float:
    """The mission time of its halt, or of its last heartbeat if it fell silent. Then it brakes."""
    status = record.agents.get(agent)
    if status is None or status.state == AgentState.FINISHED or record.completed:
        return math.inf
    return record.holds.clock.read(status.time - (record.start_time or 0.0)).time


def _modelled_deviation(record: RunRecord, agent: str, path: Path) -> Array:
    """x − x* under A + BK alone. It jumps where a new plan starts from a new estimate."""
    scenario, plan = record.scenario, record.followed(agent)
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
