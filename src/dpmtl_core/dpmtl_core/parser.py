"""Formulas from text, by recursive descent.

Tightest first: `!`, `G`, `F`, `X` and quantifiers; `U`; `&`; `|`; `->`; `<->`.
"""

from collections.abc import Callable

from dpmtl_core import formula as f
from dpmtl_core.comparison import read_comparison
from dpmtl_core.conjuncts import Expansions
from dpmtl_core.dialects import FOREIGN
from dpmtl_core.errors import unknown
from dpmtl_core.intervals import read_interval
from dpmtl_core.limits import MAX_HORIZON, MAX_NESTING
from dpmtl_core.predicates import any_collision, read_collide, read_inside
from dpmtl_core.scanner import PREDICATES, TOO_DEEP, Cursor, FormulaError, Token
from dpmtl_core.scope import Scope, Vocabulary

__all__ = ["NO_LENGTH", "Vocabulary", "needs_length", "parse_formula"]

NO_LENGTH = "the mission has no length; give an interval, as in G[0,20]"
_WORDS = "collision G F always eventually not true false next forall exists dist abs"


def parse_formula(text: str, vocabulary: Vocabulary, *, alone: bool = True) -> f.Formula:
    """The formula that `text` spells, or a `FormulaError` with a caret under the mistake.

    Unless it stands `alone`, another formula gives the mission its length.
    """
    cursor, expansions = Cursor(text), Expansions()
    formula = _Parser(Scope(cursor, vocabulary), expansions).equivalence()
    cursor.expect("an operator (&, |, ->, <->, U) or the end of the formula", "end")
    _refuse_deep_tree(formula, text)
    steps = f.horizon(formula)
    if steps > MAX_HORIZON:
        raise FormulaError.at(text, 0, f"the horizon is {steps} steps; the limit is {MAX_HORIZON}")
    if alone and steps == 0 and needs_length(formula):
        raise FormulaError.at(text, 0, NO_LENGTH)
    return expansions.split(formula)


def needs_length(formula: f.Formula) -> bool:
    """Whether it has an operator with no interval, which ranges to the mission's end."""
    return any(isinstance(node, f.Temporal) and node.high is None for node in f.walk(formula))


def _refuse_deep_tree(formula: f.Formula, text: str) -> None:
    """One bracket can hold many levels of the tree, and all that reads the tree recurses."""
    level = [formula]
    for _ in range(MAX_NESTING + 1):
        level = [child for node in level for child in f.children(node)]
    if level:
        raise FormulaError.at(text, 0, TOO_DEEP)


def _implies(premise: f.Formula, conclusion: f.Formula, text: str) -> f.Formula:
    return f.Or((f.Not(premise, text=f"!({premise.text})"), conclusion), text=text)


class _Parser:
    def __init__(self, scope: Scope, expansions: Expansions) -> None:
        self._scope, self._cursor, self._expansions = scope, scope.cursor, expansions
        self._text_since = scope.text_since

    def equivalence(self) -> f.Formula:
        first, atoms_before = self._cursor.next, self._scope.atoms
        left = self._implication()
        if not (operator := self._cursor.accept("<->")):
            return left
        with self._cursor.nested():
            right = self.equivalence()
        self._scope.count(self._scope.atoms - atoms_before, operator)  # each side stands twice
        ways = ((left, right), (right, left))
        both = tuple(_implies(p, q, f"({p.text}) -> ({q.text})") for p, q in ways)
        return f.And(both, text=self._text_since(first))

    def _implication(self) -> f.Formula:
        first = self._cursor.next
        premise = self._chain("|", f.Or, lambda: self._chain("&", f.And, self._until))
        if not self._cursor.accept("->"):
            return premise
        with self._cursor.nested():
            return _implies(premise, self._implication(), self._text_since(first))

    def _chain(
        self, kind: str, node: type[f.And | f.Or], rule: Callable[[], f.Formula]
    ) -> f.Formula:
        first, operands = self._cursor.next, [rule()]
        while self._cursor.accept(kind):
            operands.append(rule())
        if len(operands) == 1:
            return operands[0]
        return node(tuple(operands), text=self._text_since(first))

    def _until(self) -> f.Formula:
        first, left = self._cursor.next, self._unary()
        if not self._cursor.accept("U"):
            return left
        low, high = read_interval(self._cursor, self._scope.vocabulary.step)
        with self._cursor.nested():
            return f.Until(left, self._until(), low, high, text=self._text_since(first))

    def _unary(self) -> f.Formula:
        cursor, first = self._cursor, self._cursor.next
        if cursor.after_next.kind == "!=" and first.text.isidentifier() and not first.arguments:
            return self._distinct()
        if cursor.accept("!"):
            with cursor.nested():
                return f.Not(self._unary(), text=self._text_since(first))
        if cursor.accept("G", "F", "X"):
            step = self._scope.vocabulary.step
            low, high = (1, 1) if first.kind == "X" else read_interval(cursor, step)
            node = f.Always if first.kind == "G" else f.Eventually
            with cursor.nested():
                return node(self._unary(), low, high, text=self._text_since(first))
        if cursor.accept("forall", "exists"):
            with cursor.nested():
                cases = tuple(self._unary() for _ in self._scope.rereadings(first))
            junction = f.And if first.kind == "forall" else f.Or
            return self._expansions.note(junction(cases, text=self._text_since(first)))
        if cursor.at_arithmetic:
            return read_comparison(self._scope)
        if not cursor.accept("("):
            return self._atom()
        with cursor.nested():
            formula = self.equivalence()
        cursor.expect("')'", ")")
        return formula

    def _distinct(self) -> f.Formula:
        """`a != b`, for two variables that must not stand for the same member."""
        cursor, first = self._cursor, self._cursor.next
        cursor.place += 2
        if not (second := cursor.next).text.isidentifier() or second.arguments:
            cursor.fail("'!=' stands between two names, as in a != b")
        cursor.place += 1
        self._scope.count(1, first)
        differ = self._scope.member(first) != self._scope.member(second)
        return f.Constant(differ, text=self._text_since(first))

    def _atom(self) -> f.Formula:
        token = self._cursor.expect("a formula", "true", "false", "predicate", "name")
        if token.kind == "predicate":
            read = read_collide if token.text == "collide" else read_inside
            return read(self._scope, self._expansions, token)
        if token.kind != "name":
            self._scope.count(1, token)
            return f.Constant(token.kind == "true", text=token.text)
        if token.text != "collision" or token.text in self._scope.vocabulary.regions:
            self._cursor.fail(self._misplaced(token), token)
        return any_collision(self._scope, token)

    def _misplaced(self, token: Token) -> str:
        """Why a name cannot stand alone."""
        names, word = self._scope.vocabulary, token.text
        agent, states = next(iter(names.states.items()))
        if word in names.regions:
            return f"a region needs an agent, as in in({agent}, {word})"
        if word in (*states, "speed") and self._cursor.next.kind != "[t]":
            return f"a state needs its agent, as in {agent}.{word}"
        foreign = FOREIGN.get(word) or FOREIGN.get(self._cursor.next.text)
        if self._cursor.next.kind == "=":
            foreign = "write the formula alone, without a name and '=' before it as in rtamt"
        return foreign or unknown("word", word, (*PREDICATES, *_WORDS.split()))
