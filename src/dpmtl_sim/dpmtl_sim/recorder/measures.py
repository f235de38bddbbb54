"""How well simulated robots drove, from their true paths."""

import itertools

import numpy as np

from dpmtl.runs.model_error import model_error, while_following
from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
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
        if path := while_following(record, name, whole):
            agent = record.scenario.agents[name]
            deviation = path.states - record.nominal(name, path.times)
            error = model_error(record, name, path)
            figures[name] = {
                "deviation": _farthest(deviation[:, :2]),
                "error": _farthest(error[:, :2]),
                "allowed": agent.tracking_error,
                "velocity_error": _farthest(error[:, 2:]),
                "velocity_allowed": velocity_error(agent),
            }
    return figures


def clearance(record: RunRecord) -> float | None:
    """The least gap in metres between two robots' discs; None if there are no two paths."""
    paths = {agent: path for agent, path in record.trace().items() if len(path.times)}
    gaps = []
    for (first, one), (second, other) in itertools.combinations(paths.items(), 2):
        apart = np.linalg.norm((one.states - other.at(one.times))[:, :2], axis=1).min()
        radii = record.scenario.agents[first].radius + record.scenario.agents[second].radius
        gaps.append(float(apart) - radii)
    return min(gaps, default=None)


def _farthest(differences: Array) -> float:
    return float(np.linalg.norm(differences, axis=1).max())
