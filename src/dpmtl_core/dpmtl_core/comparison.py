"""Comparisons in a formula: `r1.vx - r2.vx <= 0.5`, `0 <= abs(r1.x) <= 1`, `dist(r1, r2) >= 2`."""

import math
from dataclasses import dataclass, field

from dpmtl_core import formula as f
from dpmtl_core.errors import unknown
from dpmtl_core.limits import MAX_ABS, MAX_MAGNITUDE
from dpmtl_core.predicates import read_pairs
from dpmtl_core.scanner import Token
from dpmtl_core.scope import Scope

_TOO_LARGE = f"this number is past the limit of {MAX_MAGNITUDE:g}"


@dataclass(frozen=True)
class _Absolute:
    text: str
    inner_text: str = field(compare=False)
    inner: "_Linear" = field(compare=False)


@dataclass(frozen=True)
class _Norm:
    """One agent's speed, or the distance between two."""

    agents: tuple[str, ...]
    text: str = field(compare=False)


_Linear = dict[tuple[str, int] | _Absolute | _Norm | None, float]
"""Coefficients by term. A state is (agent, index), and the constant is under None."""


def read_comparison(scope: Scope) -> f.Formula:
    """The comparison ahead, or a chain of them, scaled so that its robustness is a distance."""
    cursor, links = scope.cursor, []
    first = start = cursor.next
    left = _sum(scope)
    relation: Token | None = cursor.expect("a comparison (<= or >=)", "<=", ">=")
    while relation:
        middle, right = cursor.next, _sum(scope)
        link = _Link(scope, start, 1 if relation.kind == ">=" else -1)
        links.append(link.formula(_add(dict(left), right, -1.0), scope.text_since(start)))
        start, left, relation = middle, right, cursor.accept("<=", ">=")
    return links[0] if len(links) == 1 else f.And(tuple(links), text=scope.text_since(first))


@dataclass(frozen=True)
class _Link:
    """One comparison, as `sign` times the difference of its sides ≥ 0."""

    scope: Scope
    first: Token
    sign: int

    def formula(self, difference: _Linear, text: str, depth: int = 0) -> f.Formula:
        absolutes = [
            key for key, value in difference.items() if value and isinstance(key, _Absolute)
        ]
        if absolutes:
            outermost = max(absolutes, key=lambda one: len(one.text))
            return self._by_cases(difference, outermost, text, depth)
        self.scope.count(1, self.first)
        constant = difference.pop(None, 0.0)
        length = math.hypot(*difference.values())
        if length < 1 / MAX_MAGNITUDE:
            if not (depth or self.scope.has_variable_since(self.first)):
                self.scope.cursor.fail("this comparison depends on no agent's state", self.first)
            return f.Constant(self.sign * constant >= 0, text=text)
        scale = self.sign / length
        terms = {key: scale * value for key, value in difference.items() if value}
        states = sorted((*key, value) for key, value in terms.items() if isinstance(key, tuple))
        if len(states) == len(terms):
            return f.HalfSpace(tuple(states), 0.0 - scale * constant, text=text)
        (norm, weight), *others = terms.items()
        if others or not isinstance(norm, _Norm):
            cause = "a speed or a distance may only be compared with a number"
            self.scope.cursor.fail(cause, self.first)
        return self._of_norm(norm, 0.0 - constant / difference[norm], weight < 0, text)

    def _by_cases(self, difference: _Linear, term: _Absolute, text: str, depth: int) -> f.Formula:
        """|e| is the greater of e and −e."""
        if depth == MAX_ABS:
            self.scope.cursor.fail(f"a comparison may hold abs {MAX_ABS} times at most", self.first)
        weight = difference.pop(term)
        cases = tuple(
            self.formula(
                _add(dict(difference), term.inner, sign * weight),
                text.replace(term.text, spelling),
                depth + 1,
            )
            for sign, spelling in ((1, term.inner_text), (-1, f"(-{term.inner_text})"))
        )
        return (f.Or if self.sign * weight > 0 else f.And)(cases, text=text)

    def _of_norm(self, norm: _Norm, limit: float, at_most: bool, text: str) -> f.Formula:
        if abs(limit) > MAX_MAGNITUDE:
            self.scope.cursor.fail(_TOO_LARGE, self.first)
        if limit < 0 or (limit == 0 and not at_most):  # no norm is negative
            return f.Constant(not at_most, text=text)
        own = text if at_most else f"{norm.text} <= {limit!r}"
        within = (
            f.Slow(norm.agents[0], limit, text=own)
            if len(norm.agents) == 1
            else f.Collide(norm.agents[0], norm.agents[1], limit, text=own)
        )
        return within if at_most else f.Not(within, text=text)


def _add(total: _Linear, term: _Linear, scale: float) -> _Linear:
    for key, value in term.items():
        total[key] = total.get(key, 0.0) + scale * value
    return total


def _sum(scope: Scope) -> _Linear:
    total = _product(scope)
    while scope.cursor.next.kind in ("+", "-"):
        _add(total, _product(scope), 1.0)
    return total


def _product(scope: Scope) -> _Linear:
    """Signs, then factors of which at most one reads a state. `2 r1.x` is `2 * r1.x`."""
    cursor = scope.cursor
    first, scale = cursor.next, 1.0
    varying: _Linear | None = None
    divides = False
    while True:
        while sign := cursor.accept("+", "-"):
            scale *= -1 if sign.kind == "-" else 1
        start, factor = cursor.next, _factor(scope)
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
        implied = start.kind == "number" and cursor.next.kind in ("variable", "abs", "dist")
        if not (operator or implied):
            break
    product = _add({}, varying or {None: 1.0}, scale)
    if not all(abs(value) <= MAX_MAGNITUDE for value in product.values()):
        cursor.fail(_TOO_LARGE, first)
    return product


def _factor(scope: Scope) -> _Linear:
    cursor = scope.cursor
    if cursor.next.kind == "(":
        return _bracketed(scope)
    token = cursor.expect("a number or a state such as r1.x", "number", "variable", "abs", "dist")
    if token.kind == "number":
        return {None: float(token.text)}
    if token.kind == "variable":
        return {_state(scope, token): 1.0}
    if token.kind == "dist":
        pairs, is_group = read_pairs(scope, token)
        if is_group:
            example = "forall a in robots (forall b in robots (a != b -> dist(a, b) >= 1))"
            cursor.fail(f"dist takes two agents; for a group, write as in {example}", token)
        if not pairs:  # a variable stands for the other agent
            return {None: 0.0}
        return {_Norm(tuple(sorted(pairs[0])), scope.text_since(token)): 1.0}
    opening, inner = cursor.next, _bracketed(scope)
    if inner.keys() == {None}:
        return {None: abs(inner[None])}
    return {_Absolute(scope.text_since(token), scope.text_since(opening), inner): 1.0}


def _bracketed(scope: Scope) -> _Linear:
    scope.cursor.expect("'('", "(")
    with scope.cursor.nested():
        total = _sum(scope)
    scope.cursor.expect("')'", ")")
    return total


def _state(scope: Scope, token: Token) -> tuple[str, int] | _Norm:
    owner, state = token.text.split(".")
    agent = scope.agent(Token("name", owner, token.start, token.start + len(owner)))
    states = scope.vocabulary.states[agent]
    if state in states:
        return agent, states.index(state)
    known = (*states, "speed") if states[2:4] == ("vx", "vy") else states
    if state not in known:
        scope.cursor.fail(unknown("state", state, known), token)
    return _Norm((agent,), f"{agent}.speed")
