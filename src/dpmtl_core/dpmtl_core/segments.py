"""Finding the moments between a trace's rows at which an atom changes its truth.

The states between two rows are linear in time, so an atom's depth is concave there. It has one
peak, and at most one zero on each side of that.
"""

from collections.abc import Callable, Mapping

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.robustness import depth

_ROUNDS, _PROBES = 11, np.linspace(0, 1, 17)
"""Each round narrows an interval at least eightfold."""


def turning_times(atom: f.Predicate, times: Array, states: Mapping[str, Array]) -> Array:
    """The atom's peaks and zeros, on each segment where it may change sign or be deepest."""
    values = depth(atom, states)
    before, after = values[:-1], values[1:]
    highest = np.maximum(before, after)
    if not isinstance(atom, f.HalfSpace):
        lengths = np.linalg.norm(np.diff(f.nearness(atom).point(states), axis=0), axis=1)
        highest = (before + after + lengths) / 2
    may_turn = (highest >= 0) & (np.minimum(before, after) < 0)
    rows = np.flatnonzero(may_turn | (highest > values.max() + 1e-9))
    if not len(rows):
        return np.zeros(0)
    ends = {
        agent: (states[agent][rows, None], states[agent][rows + 1, None]) for agent in atom.agents
    }

    def along(shares: Array) -> Array:
        at = shares[..., None]
        return depth(atom, {who: one + at * (other - one) for who, (one, other) in ends.items()})

    zero, one = np.zeros(len(rows)), np.ones(len(rows))
    peaks = _peak(along, zero, one)
    shares = [peaks]
    if may_turn.any():
        shares += [_peak(lambda at: -np.abs(along(at)), end, peaks) for end in (zero, one)]
    return np.ravel(times[rows] + np.array(shares) * (times[rows + 1] - times[rows]))


def _peak(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each of many unimodal functions is greatest."""
    rows, last = np.arange(len(low)), len(_PROBES) - 1
    for _ in range(_ROUNDS):
        probes = low[:, None] + (high - low)[:, None] * _PROBES
        best = function(probes).argmax(axis=1)
        low, high = probes[rows, np.maximum(best - 1, 0)], probes[rows, np.minimum(best + 1, last)]
    return np.asarray(probes[rows, best])
