"""The robustness degree: how far a sampled run is from changing a formula's truth."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import signed_distance

Leaves = Callable[[n.Literal | n.Throughout, range], Array]
"""The values of a literal, or of what holds throughout an interval, at some steps."""


def robustness(formula: f.Formula, states: Mapping[str, Array]) -> float:
    """[[φ]](ξ, 0), where `states[agent]` has a row for each step of the mission."""
    return float(robustness_signal(formula, states)[0])


def robustness_signal(formula: f.Formula, states: Mapping[str, Array]) -> Array:
    """[[φ]](ξ, k) for every step k at which the rows of `states` decide it."""
    rows = min(map(len, states.values()))
    if rows <= f.horizon(formula):
        raise ValueError(f"the formula needs {f.horizon(formula) + 1} steps; there are {rows}")
    steps = range(rows - f.horizon(formula))
    return sampled_signal(n.normal_form(formula, rows - 1), steps, states)


def sampled_signal(form: n.Form, rows: range, states: Mapping[str, Array]) -> Array:
    """The robustness at some `rows` of the states, for a form that says nothing of intervals."""

    def leaves(leaf: n.Literal | n.Throughout, at: range) -> Array:
        assert isinstance(leaf, n.Literal)
        read = {agent: states[agent][at.start : at.stop] for agent in leaf.atom.agents}
        return depth(leaf.atom, read) * (1 if leaf.holds else -1)

    return signal(form, rows, leaves)


def depth(atom: f.Predicate, states: Mapping[str, Array]) -> Array:
    """By how much the atom holds in each row of the states. It is concave in them."""
    if isinstance(atom, f.HalfSpace):
        total = sum(weight * states[agent][..., index] for agent, index, weight in atom.terms)
        return np.asarray(total - atom.bound)
    near = f.nearness(atom)
    return signed_distance(near.corners, near.point(states)) + near.reach


def signal(form: n.Form, steps: range, leaves: Leaves) -> Array:
    """The form's value at each of `steps`: minima and maxima of the values of its leaves."""
    if not steps:
        return np.zeros(0)
    if isinstance(form, n.Literal | n.Throughout):
        return leaves(form, steps)
    extreme, neutral = (np.minimum, np.inf) if form.every else (np.maximum, -np.inf)
    if isinstance(form, n.Junction):
        values = np.full(len(steps), neutral)
        for operand in form.operands:
            extreme(values, signal(operand, steps, leaves), out=values)
        return values
    return np.asarray(extreme.reduce(options(form, steps, leaves), axis=1, initial=neutral))


def options(form: n.Window | n.Until, steps: range, leaves: Leaves) -> Array:
    """[i, j] is what step `steps[i] + form.low + j` contributes to the value at `steps[i]`."""
    later, neutral = n.covered(form, steps), np.inf if form.every else -np.inf
    width = min(form.high, form.last - steps.start) - form.low + 1
    if width <= 0:
        return np.zeros((len(steps), 0))
    operand = form.right if isinstance(form, n.Until) else form.operand
    values = _windows(signal(operand, later, leaves), len(steps), width, neutral)
    if isinstance(form, n.Window):
        return values
    dual = np.maximum if form.every else np.minimum
    left = signal(form.left, range(steps.start, later.stop - 1), leaves)
    before = _windows(left, len(steps), form.low + width - 1, neutral)
    before = np.column_stack([np.full(len(steps), -neutral), before])
    return np.asarray(dual(dual.accumulate(before, axis=1)[:, form.low :], values))


def _windows(values: Array, count: int, width: int, padding: float) -> Array:
    padded = np.concatenate([values, np.full(count + width - 1 - len(values), padding)])
    return sliding_window_view(padded, width) if width else np.zeros((count, 0))
