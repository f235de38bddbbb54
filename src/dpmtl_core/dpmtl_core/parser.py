"""Formulas from text, by recursive descent. Tightest first: `!`, `G`, `F`; `U`; `&`; `|`; `->`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

from dpmtl_core import formula as f
from dpmtl_core.comparison import States, read_comparison
from dpmtl_core.errors import unknown
from dpmtl_core.geometry import Region
from dpmtl_core.limits import MAX_ATOMS, MAX_HORIZON, MAX_NESTING
from dpmtl_core.scanner import PREDICATES, TOO_DEEP, Cursor, FormulaError, Token


@dataclass(frozen=True)
class Vocabulary:
    """The names that a formula may use."""

    states: States
    """Each agent's state names. Regions and collisions read the first two as its position."""
    regions: Mapping[str, Region] = field(default_factory=dict)
    radii: Mapping[str, float] = field(default_factory=dict)


def parse_formula(text: str, vocabulary: Vocabulary) -> f.Formula:
    """The formula that `text` spells, or a `FormulaError` with a caret under the mistake."""
    cursor = Cursor(text)
    formula = _Parser(cursor, vocabulary).implication()
    cursor.expect("an operator (&, |, ->, U) or the end of the formula", "end")
    _refuse_deep_tree(formula, text)
    steps = f.horizon(formula)
    if steps > MAX_HORIZON:
        raise FormulaError.at(text, 0, f"the horizon is {steps} steps; the limit is {MAX_HORIZON}")
    if steps == 0 and any(isinstance(n, f.Temporal) and n.high is None for n in f.walk(formula)):
        raise FormulaError.at(text, 0, "the mission has no length; give an interval, as in G[0,20]")
    return formula


def _refuse_deep_tree(formula: f.Formula, text: str) -> None:
    """One bracket can hold five levels of the tree, and all that reads the tree recurses."""
    level = [formula]
    for _ in range(MAX_NESTING + 1):
        level = [child for node in level for child in f.children(node)]
    if level:
        raise FormulaError.at(text, 0, TOO_DEEP)


class _Parser:
    def __init__(self, cursor: Cursor, vocabulary: Vocabulary) -> None:
        self._cursor = cursor
        self._names = vocabulary
        self._atoms = 0

    def _spelled(self, formula: f.Formula, first: Token) -> f.Formula:
        return replace(formula, text=self._cursor.text_since(first))

    def implication(self) -> f.Formula:
        first = self._cursor.next
        premise = self._chain("|", f.Or, lambda: self._chain("&", f.And, self._until))
        if not self._cursor.accept("->"):
            return premise
        denial = f.Not(premise, text=f"!({premise.text})")
        with self._cursor.nested():
            return self._spelled(f.Or((denial, self.implication())), first)

    def _chain(
        self, kind: str, node: type[f.And | f.Or], rule: Callable[[], f.Formula]
    ) -> f.Formula:
        first, operands = self._cursor.next, [rule()]
        while self._cursor.accept(kind):
            operands.append(rule())
        return operands[0] if len(operands) == 1 else self._spelled(node(tuple(operands)), first)

    def _until(self) -> f.Formula:
        first, left = self._cursor.next, self._unary()
        if not self._cursor.accept("U"):
            return left
        low, high = self._interval()
        with self._cursor.nested():
            return self._spelled(f.Until(left, self._until(), low, high), first)

    def _unary(self) -> f.Formula:
        cursor, first = self._cursor, self._cursor.next
        if cursor.accept("!"):
            with cursor.nested():
                return self._spelled(f.Not(self._unary()), first)
        if cursor.accept("G", "F"):
            low, high = self._interval()
            node = f.Always if first.kind == "G" else f.Eventually
            with cursor.nested():
                return self._spelled(node(self._unary(), low, high), first)
        if not cursor.at_arithmetic and cursor.accept("("):
            with cursor.nested():
                formula = self.implication()
            cursor.expect("')'", ")")
            return formula
        atom = self._atom()
        self._atoms += max(1, len(f.children(atom)))
        if self._atoms > MAX_ATOMS:
            cause = f"the formula has more than {MAX_ATOMS:,} atoms, counting each pair of agents"
            cursor.fail(f"{cause} in 'collision'", first)
        return self._spelled(atom, first)

    def _interval(self) -> tuple[int, int | None]:
        opening = self._cursor.accept("[")
        if not opening:
            return 0, None
        low = self._steps()
        self._cursor.expect("',' between the interval's bounds", ",", ":")
        high = self._steps()
        self._cursor.expect("']'", "]")
        if low > high:
            self._cursor.fail(f"the interval [{low},{high}] is reversed", opening)
        return low, high

    def _steps(self) -> int:
        token = self._cursor.expect("a number of steps, 0 or more", "number")
        value = float(token.text)
        if value > MAX_HORIZON:
            cause = f"this bound is past the horizon's limit of {MAX_HORIZON} steps"
            self._cursor.fail(cause, token)
        if not value.is_integer():
            self._cursor.fail("bounds count steps, so they must be whole numbers", token)
        return int(value)

    def _atom(self) -> f.Formula:
        if self._cursor.at_arithmetic:
            return read_comparison(self._cursor, self._names.states)
        token = self._cursor.expect("a formula", "true", "false", "predicate", "name")
        if token.kind == "predicate":
            return self._predicate(token)
        if token.kind != "name":
            return f.Constant(token.kind == "true")
        if token.text in self._names.regions:
            example = f"in({next(iter(self._names.states))}, {token.text})"
            self._cursor.fail(f"a region needs an agent, as in {example}", token)
        if token.text != "collision":
            words = (*PREDICATES, "collision", "G", "F", "always", "eventually", "not", "true")
            self._cursor.fail(unknown("word", token.text, (*words, "false")), token)
        agents = [self._located(agent, token) for agent in self._names.states]
        pairs = tuple(self._collide(*pair) for pair in combinations(agents, 2))
        return f.Or(pairs) if pairs else f.Constant(False)

    def _predicate(self, token: Token) -> f.Formula:
        first, second = token.arguments
        agent = self._located(first.text, first)
        if token.text == "collide":
            if self._located(second.text, second) == agent:
                self._cursor.fail("an agent cannot collide with itself", second)
            return self._collide(agent, second.text)
        if second.text not in self._names.regions:
            self._cursor.fail(unknown("region", second.text, self._names.regions), second)
        reach = self._names.radii.get(agent, 0.0) if token.text == "touches" else 0.0
        return f.Inside(agent, self._names.regions[second.text], reach)

    def _located(self, agent: str, token: Token) -> str:
        if agent not in self._names.states:
            self._cursor.fail(unknown("agent", agent, self._names.states), token)
        if len(self._names.states[agent]) < 2:
            self._cursor.fail(f"'{agent}' has one state, so it has no position in the plane", token)
        return agent

    def _collide(self, first: str, second: str) -> f.Collide:
        distance = self._names.radii.get(first, 0.0) + self._names.radii.get(second, 0.0)
        low, high = sorted((first, second))
        return f.Collide(low, high, distance, text=f"collide({first}, {second})")
