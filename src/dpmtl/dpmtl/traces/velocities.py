"""Velocities from positions."""

import numpy as np

from dpmtl_core.arrays import Array

WINDOW = 0.2
"""Seconds over which a velocity is taken. Over 10 ms, 1 mm of noise would make 0.1 m/s."""


def derived(times: Array, positions: Array) -> Array:
    """Each column's mean rate of change in a window about each of the increasing times."""
    rates = np.full(positions.shape, np.nan)
    for index, column in enumerate(positions.T):
        known = np.isfinite(column)
        at, values = times[known], column[known]
        if len(at) > 1 and at[-1] > at[0]:
            before, after = np.maximum(at - WINDOW / 2, at[0]), np.minimum(at + WINDOW / 2, at[-1])
            moved = np.interp(after, at, values) - np.interp(before, at, values)
            rates[known, index] = moved / (after - before)
    return rates


def disagreement(times: Array, states: Array, steps: Array) -> float:
    """How far the mean velocity in a step may lie from what the positions show, in m/s."""
    if len(times) < 2 or len(steps) < 2:
        return 0.0
    moves = np.diff(times)[:, None] * (states[1:, 2:] + states[:-1, 2:]) / 2
    drift = states[1:, :2] - np.cumsum(moves, axis=0)
    x, y = (np.diff(np.interp(steps, times[1:], column)) for column in drift.T)
    return float((np.hypot(x, y) / np.diff(steps)).max())
