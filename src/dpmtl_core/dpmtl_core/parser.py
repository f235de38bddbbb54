"""Formulas from text, by recursive descent. Tightest first: `!`, `G`, `F`; `U`; `&`; `|`; `->`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NoReturn

from dpmtl_core import formula as f
from dpmtl_core.errors import unknown
from dpmtl_core.geometry import Region
from dpmtl_core.limits import MAX_ATOMS, MAX_HORIZON, MAX_MAGNITUDE, MAX_NESTING
from dpmtl_core.scanner import PREDICATES, FormulaError, Token, scan

_Sum = dict[tuple[str, int] | None, float]
"""A linear expression: coefficients by (agent, state index), the constant under None."""


@dataclass(frozen=True)
class Vocabulary:
    """The names that a formula may use."""

    states: Mapping[str, tuple[str, ...]]
    """Each agent's state names. Regions and collisions read the first two as its position."""
    regions: Mapping[str, Region] = field(default_factory=dict)
    radii: Mapping[str, float] = field(default_factory=dict)


def parse_formula(text: str, vocabulary: Vocabulary) -> f.Formula:
    """The formula that `text` spells, or a `FormulaError` with a caret under the mistake."""
    parser = _Parser(text, vocabulary)
    formula = parser.implication()
    parser.expect("end", "an operator (&, |, ->, U) or the end of the formula")
    steps = f.horizon(formula)
    if steps > MAX_HORIZON:
        raise FormulaError.at(text, 0, f"the horizon is {steps} steps; the limit is {MAX_HORIZON}")
    if steps == 0 and any(isinstance(n, f.Temporal) and n.high is None for n in f.walk(formula)):
        raise FormulaError.at(text, 0, "the mission has no length; give an interval, as in G[0,20]")
    return formula


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._text = text
        self._names = vocabulary
        self._tokens = list(scan(text))
        self._index = 0
        self._depth = 0
        self._atoms = 0

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _fail(self, cause: str, token: Token | None = None) -> NoReturn:
        raise FormulaError.at(self._text, (token or self._next).start, cause)

    def _accept(self, *kinds: str) -> Token | None:
        if self._next.kind not in kinds:
            return None
        self._index += 1
        return self._tokens[self._index - 1]

    def expect(self, kind: str, wanted: str) -> Token:
        return self._accept(kind) or self._unexpected(wanted)

    def _unexpected(self, wanted: str) -> NoReturn:
        found = f"'{self._next.text}'" if self._next.text else "the end of the formula"
        self._fail(f"expected {wanted}, found {found}")

    def _spelled(self, formula: f.Formula, first: Token) -> f.Formula:
        source = self._text[first.start : self._tokens[self._index - 1].end]
        return replace(formula, text=" ".join(source.split()))

    def _nested(self, rule: Callable[[], f.Formula]) -> f.Formula:
        if self._depth == MAX_NESTING:
            self._fail(f"the formula is nested more than {MAX_NESTING} deep")
        self._depth += 1
        formula = rule()
        self._depth -= 1
        return formula

    def implication(self) -> f.Formula:
        first = self._next
        premise = self._chain("|", f.Or, lambda: self._chain("&", f.And, self._until))
        if not self._accept("->"):
            return premise
        return self._spelled(f.Or((f.Not(premise), self._nested(self.implication))), first)

    def _chain(
        self, kind: str, node: type[f.And | f.Or], rule: Callable[[], f.Formula]
    ) -> f.Formula:
        first, operands = self._next, [rule()]
        while self._accept(kind):
            operands.append(rule())
        return operands[0] if len(operands) == 1 else self._spelled(node(tuple(operands)), first)

    def _until(self) -> f.Formula:
        first, left = self._next, self._unary()
        if not self._accept("U"):
            return left
        low, high = self._interval()
        return self._spelled(f.Until(left, self._nested(self._until), low, high), first)

    def _unary(self) -> f.Formula:
        first = self._next
        if self._accept("!"):
            return self._spelled(f.Not(self._nested(self._unary)), first)
        if self._accept("G", "F"):
            low, high = self._interval()
            node = f.Always if first.kind == "G" else f.Eventually
            return self._spelled(node(self._nested(self._unary), low, high), first)
        if first.kind == "(" and not self._opens_a_sum():
            self._accept("(")
            formula = self._nested(self.implication)
            self.expect(")", "')'")
            return formula
        atom = self._atom()
        self._atoms += max(1, len(f.children(atom)))
        if self._atoms > MAX_ATOMS:
            self._fail(f"the formula has more than {MAX_ATOMS:,} atoms", first)
        return self._spelled(atom, first)

    def _opens_a_sum(self) -> bool:
        """Whether the bracket ahead holds arithmetic alone, as in `(r1.x - r2.x) >= 1`."""
        index = self._index + 1
        while self._tokens[index].kind in ("number", "variable", "+", "-", "*"):
            index += 1
        return self._tokens[index].kind == ")" and index > self._index + 1

    def _interval(self) -> tuple[int, int | None]:
        opening = self._accept("[")
        if not opening:
            return 0, None
        low = self._steps()
        if not self._accept(",", ":"):
            self._unexpected("',' between the interval's bounds")
        high = self._steps()
        self.expect("]", "']'")
        if low > high:
            self._fail(f"the interval [{low},{high}] is reversed", opening)
        return low, high

    def _steps(self) -> int:
        token = self.expect("number", "a number of steps, 0 or more")
        value = float(token.text)
        if value > MAX_HORIZON:
            self._fail(f"this bound is past the horizon's limit of {MAX_HORIZON} steps", token)
        if not value.is_integer():
            self._fail("bounds count steps, so they must be whole numbers", token)
        return int(value)

    def _atom(self) -> f.Formula:
        if token := self._accept("true", "false"):
            return f.Constant(token.kind == "true")
        if token := self._accept("predicate"):
            return self._predicate(token)
        if token := self._accept("name"):
            if token.text in PREDICATES:
                self._fail(f"'{token.text}' takes two names in brackets, closed by ')'", token)
            if token.text != "collision":
                words = (*PREDICATES, "collision", "always", "eventually", "not", "true", "false")
                self._fail(unknown("word", token.text, words), token)
            pairs = tuple(self._collide(*pair) for pair in combinations(self._names.states, 2))
            return f.Or(pairs) if pairs else f.Constant(False)
        if self._next.kind not in ("number", "variable", "+", "-", "("):
            self._unexpected("a formula")
        return self._comparison()

    def _predicate(self, token: Token) -> f.Formula:
        if len(token.arguments) != 2:
            self._fail(f"'{token.text}' takes two names, separated by a comma", token)
        first, second = token.arguments
        agent = self._located(first)
        if token.text == "collide":
            if self._located(second) == agent:
                self._fail("an agent cannot collide with itself", second)
            return self._collide(agent, second.text)
        if second.text not in self._names.regions:
            self._fail(unknown("region", second.text, self._names.regions), second)
        reach = self._names.radii.get(agent, 0.0) if token.text == "touches" else 0.0
        return f.Inside(agent, self._names.regions[second.text], reach)

    def _located(self, token: Token) -> str:
        if len(self._states(token.text, token)) < 2:
            self._fail(f"'{token.text}' has one state, so it has no position in the plane", token)
        return token.text

    def _states(self, agent: str, token: Token) -> tuple[str, ...]:
        if agent not in self._names.states:
            self._fail(unknown("agent", agent, self._names.states), token)
        return self._names.states[agent]

    def _collide(self, first: str, second: str) -> f.Collide:
        distance = self._names.radii.get(first, 0.0) + self._names.radii.get(second, 0.0)
        low, high = sorted((first, second))
        return f.Collide(low, high, distance, text=f"collide({first}, {second})")

    def _comparison(self) -> f.HalfSpace:
        first = self._next
        difference: _Sum = {}
        self._sum(difference, 1.0)
        relation = self._accept("<=", ">=") or self._unexpected("a comparison (<= or >=)")
        self._sum(difference, -1.0)
        constant = difference.pop(None, 0.0)
        length = math.hypot(*difference.values())
        if length < 1 / MAX_MAGNITUDE:
            self._fail("this comparison depends on no agent's state", first)
        scale = (1 if relation.kind == ">=" else -1) / length
        terms = sorted((*key, scale * value) for key, value in difference.items() if key and value)
        return f.HalfSpace(tuple(terms), -scale * constant)

    def _sum(self, total: _Sum, scale: float, bracketed: bool = False) -> None:
        """Add `scale` times the linear expression ahead to `total`."""
        while True:
            factor = scale
            while sign := self._accept("+", "-"):
                factor *= -1 if sign.kind == "-" else 1
            if self._next.kind == "number":
                factor *= self._number()
                is_constant = not self._accept("*") and self._next.kind != "variable"
            else:
                is_constant = False
            if is_constant:
                total[None] = total.get(None, 0.0) + factor
            elif not bracketed and self._accept("("):
                self._sum(total, factor, bracketed=True)
                self.expect(")", "')'")
            else:
                key = self._variable()
                factor *= self._number() if self._accept("*") else 1
                total[key] = total.get(key, 0.0) + factor
            if self._next.kind not in ("+", "-"):
                return

    def _number(self) -> float:
        token = self.expect("number", "a number (comparisons are linear)")
        if float(token.text) > MAX_MAGNITUDE:
            self._fail(f"this number is past the limit of {MAX_MAGNITUDE:g}", token)
        return float(token.text)

    def _variable(self) -> tuple[str, int]:
        token = self.expect("variable", "a number or a state such as r1.x")
        agent, state = token.text.split(".")
        states = self._states(agent, token)
        if state not in states:
            self._fail(unknown("state", state, states), token)
        return agent, states.index(state)
