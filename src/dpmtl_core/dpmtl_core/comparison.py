"""Linear comparisons in a formula, such as `r1.vx - r2.vx <= 0.5`."""

import math
from collections.abc import Mapping

from dpmtl_core.errors import unknown
from dpmtl_core.formula import HalfSpace
from dpmtl_core.limits import MAX_MAGNITUDE
from dpmtl_core.scanner import Cursor

States = Mapping[str, tuple[str, ...]]
"""The names of each agent's states."""

_Linear = dict[tuple[str, int] | None, float]
"""Coefficients by (agent, state index), and the constant under None."""


def read_comparison(cursor: Cursor, states: States) -> HalfSpace:
    """The comparison ahead, scaled so that its robustness is a distance."""
    first, difference = cursor.next, _sum(cursor, states)
    relation = cursor.expect("a comparison (<= or >=)", "<=", ">=")
    _add(difference, _sum(cursor, states), -1.0)
    constant = difference.pop(None, 0.0)
    length = math.hypot(*difference.values())
    if length < 1 / MAX_MAGNITUDE:
        cursor.fail("this comparison depends on no agent's state", first)
    scale = (1 if relation.kind == ">=" else -1) / length
    terms = sorted((*key, scale * value) for key, value in difference.items() if key and value)
    return HalfSpace(tuple(terms), 0.0 - scale * constant)


def _add(total: _Linear, term: _Linear, scale: float) -> _Linear:
    for key, value in term.items():
        total[key] = total.get(key, 0.0) + scale * value
    return total


def _sum(cursor: Cursor, states: States) -> _Linear:
    total = _product(cursor, states)
    while cursor.next.kind in ("+", "-"):
        _add(total, _product(cursor, states), 1.0)
    return total


def _product(cursor: Cursor, states: States) -> _Linear:
    """Signs, then factors of which at most one reads a state. `2 r1.x` is `2 * r1.x`."""
    first, scale = cursor.next, 1.0
    varying: _Linear | None = None
    divides = False
    while True:
        while sign := cursor.accept("+", "-"):
            scale *= -1 if sign.kind == "-" else 1
        start, factor = cursor.next, _factor(cursor, states)
        if factor.keys() != {None}:
            if varying or divides:
                cursor.fail("comparisons are linear: a state may only be scaled by a number", start)
            varying = factor
        elif divides and factor[None] == 0:
            cursor.fail("this divides by zero", start)
        else:
            scale = scale / factor[None] if divides else scale * factor[None]
        operator = cursor.accept("*", "/")
        divides = operator is not None and operator.kind == "/"
        if not (operator or (start.kind == "number" and cursor.next.kind == "variable")):
            break
    product = _add({}, varying or {None: 1.0}, scale)
    if not all(abs(value) <= MAX_MAGNITUDE for value in product.values()):
        cursor.fail(f"this number is past the limit of {MAX_MAGNITUDE:g}", first)
    return product


def _factor(cursor: Cursor, states: States) -> _Linear:
    if cursor.accept("("):
        with cursor.nested():
            total = _sum(cursor, states)
        cursor.expect("')'", ")")
        return total
    token = cursor.expect("a number or a state such as r1.x", "number", "variable")
    if token.kind == "number":
        return {None: float(token.text)}
    agent, state = token.text.split(".")
    if agent not in states:
        cursor.fail(unknown("agent", agent, states), token)
    if state not in states[agent]:
        cursor.fail(unknown("state", state, states[agent]), token)
    return {(agent, states[agent].index(state)): 1.0}
