"""The robustness degree: how far a sampled run is from changing a formula's truth."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array


def robustness(formula: f.Formula, states: Mapping[str, Array]) -> float:
    """[[φ]](ξ, 0), where `states[agent]` has a row for each step of the mission."""
    return float(robustness_signal(formula, states)[0])


def robustness_signal(formula: f.Formula, states: Mapping[str, Array]) -> Array:
    """[[φ]](ξ, k) for every step k at which the rows of `states` decide it."""
    rows = min(map(len, states.values()))
    if rows <= f.horizon(formula):
        raise ValueError(f"the formula needs {f.horizon(formula) + 1} steps; there are {rows}")
    return _signal(formula, {agent: path[:rows] for agent, path in states.items()}, rows)


def _signal(formula: f.Formula, states: Mapping[str, Array], rows: int) -> Array:
    if isinstance(formula, f.Atom):
        return _atom(formula, states, rows)
    signals = [_signal(child, states, rows) for child in f.children(formula)]
    length = min(map(len, signals))
    operands = np.array([signal[:length] for signal in signals])
    if isinstance(formula, f.Not):
        return -signals[0]
    if isinstance(formula, f.Until):
        return _until(operands[0], operands[1], formula.low, formula.high)
    extreme = np.minimum if isinstance(formula, f.And | f.Always) else np.maximum
    if isinstance(formula, f.And | f.Or):
        return np.asarray(extreme.reduce(operands))
    later = signals[0][formula.low :]
    if formula.high is None:
        return np.asarray(extreme.accumulate(later[::-1])[::-1])
    windows = sliding_window_view(later, formula.high - formula.low + 1)
    return np.asarray(extreme.reduce(windows, axis=1))


def _atom(atom: f.Atom, states: Mapping[str, Array], rows: int) -> Array:
    if isinstance(atom, f.Constant):
        return np.full(rows, np.inf if atom.value else -np.inf)
    if isinstance(atom, f.Inside):
        return atom.region.signed_distance(states[atom.agent][:, :2]) + atom.reach
    if isinstance(atom, f.Collide):
        apart = states[atom.first][:, :2] - states[atom.second][:, :2]
        return np.asarray(atom.distance - np.hypot(apart[:, 0], apart[:, 1]))
    total = sum(weight * states[agent][:, index] for agent, index, weight in atom.terms)
    return np.asarray(total - atom.bound)


def _until(left: Array, right: Array, low: int, high: int | None) -> Array:
    if high is None:
        # Past the mission's end the right side never comes.
        high = len(left) - 1
        left, right = (np.concatenate([side, np.full(high, -np.inf)]) for side in (left, right))
    length = len(left) - high
    best, so_far = np.full(length, -np.inf), np.full(length, np.inf)
    for offset in range(high + 1):
        if offset >= low:
            best = np.maximum(best, np.minimum(so_far, right[offset : offset + length]))
        so_far = np.minimum(so_far, left[offset : offset + length])
    return best
