"""Writing "this formula holds whichever alternatives are true" as a formula over all of them.

The result is equivalent to that statement, robustness included. "For all" passes through & and G,
and through a | whose sides read different robots. What is left is copied for each combination of
the robots that it reads, so `G !collision` grows with pairs of alternatives and not their product.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from dpmtl_core import formula as f
from dpmtl_core.conjuncts import around
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_ATOMS, MAX_COMBINATIONS

Bodies = Mapping[str, Sequence[str]]
"""For each robot that has alternatives, the name that each of them has in the result."""


def for_all(formula: f.Formula, bodies: Bodies) -> list[f.Formula]:
    """Its conjuncts. Raises `InputError` for one that ties too many alternatives together."""
    copier = _Copier(bodies)
    return [copy for conjunct in f.conjuncts(formula) for copy in copier.copies(conjunct)]


def for_one(formula: f.Formula, names: Mapping[str, str]) -> f.Formula:
    """The formula about one alternative of each of these robots. Its text says which."""
    return replace(_renamed(formula, names), text=f"{formula.text} [{', '.join(names.values())}]")


class _Copier:
    def __init__(self, bodies: Bodies) -> None:
        self._bodies, self._atoms = bodies, 0

    def copies(self, formula: f.Formula) -> list[f.Formula]:
        if not self._robots(formula):
            return [formula]
        return [copy for piece in _parts(formula, True) for copy in self._of_piece(piece)]

    def _of_piece(self, piece: f.Formula) -> list[f.Formula]:
        robots = self._robots(piece)
        if len(robots) > 2 and (shorter := self._inwards(piece)):
            return [shorter]
        count = math.prod(len(self._bodies[robot]) for robot in robots)
        if len(robots) > 2 and count > MAX_COMBINATIONS:
            raise InputError(
                f"'{piece.text}' cannot be certified for every combination of secrets: it ties "
                f"together the alternatives of {', '.join(robots)}, which make {count:,} "
                f"combinations, and the limit is {MAX_COMBINATIONS}. Let it read two of them at a "
                "time, or fix the moment at which they all must act, as in G[20,20] (...)"
            )
        self._atoms += count * sum(isinstance(node, f.Atom) for node in f.walk(piece))
        if self._atoms > MAX_ATOMS:
            raise InputError(
                f"the formula has more than {MAX_ATOMS:,} atoms once it is written out for each "
                "pair of alternatives"
            )
        choices = product(*(self._bodies[robot] for robot in robots))
        names = (dict(zip(robots, choice, strict=True)) for choice in choices)
        return [for_one(piece, one) if one else piece for one in names]

    def _inwards(self, piece: f.Formula) -> f.Formula | None:
        """The piece for all combinations, with "for all" moved in by one level, if it can be."""
        groups: list[tuple[set[str], list[f.Formula]]] = []
        for option in _parts(piece, False):
            robots, options = set(self._robots(option)), [option]
            for tied in [group for group in groups if group[0] & robots]:
                groups.remove(tied)
                robots, options = robots | tied[0], tied[1] + options
            groups.append((robots, options))
        if len(groups) > 1:
            sides = (self._all(_either(options)) for _, options in groups)
            return f.Or(tuple(sides), text=piece.text)
        core, holds = piece, True
        while isinstance(core, f.Not):
            core, holds = core.operand, not holds
        if isinstance(core, f.Always | f.Eventually) and _is_always(core, holds):
            inner = core.operand if holds else f.Not(core.operand, text=f"!({core.operand.text})")
            return f.Always(self._all(inner), core.low, core.high, text=piece.text)
        return None

    def _all(self, formula: f.Formula) -> f.Formula:
        return f.And(tuple(self.copies(formula)), text=formula.text)

    def _robots(self, formula: f.Formula) -> list[str]:
        return [name for name in f.coordinates_read(formula) if name in self._bodies]


def _either(options: Sequence[f.Formula]) -> f.Formula:
    text = " | ".join(one.text for one in options)
    return options[0] if len(options) == 1 else f.Or(tuple(options), text=text)


def _is_always(node: f.Always | f.Eventually, holds: bool) -> bool:
    """Whether it, or else its negation, asks for its operand at every step of its window."""
    return isinstance(node, f.Always) == holds or node.low == node.high


def _parts(node: f.Formula, every: bool, holds: bool = True) -> Iterator[f.Formula]:
    """Formulas whose conjunction, or else disjunction, is the node.

    `holds` is false under a negation. X is not split over |: inside a G it holds between steps.
    """
    if isinstance(node, f.And | f.Or) and (
        (isinstance(node, f.And) == holds) == every or len(node.operands) == 1
    ):
        for operand in node.operands:
            yield from _parts(operand, every, holds)
    elif isinstance(node, f.Not):
        yield from (around(node, part) for part in _parts(node.operand, every, not holds))
    elif isinstance(node, f.Always | f.Eventually) and _is_always(node, holds) == every:
        # The window of an operator with no interval ends where its whole operand can be decided.
        steps = f.horizon(node.operand) if node.high is None else 0
        for part in _parts(node.operand, every, holds):
            yield replace(node, operand=_looking_ahead(part, steps), text=around(node, part).text)
    else:
        yield node


def _looking_ahead(formula: f.Formula, steps: int) -> f.Formula:
    """The same formula, with a horizon of at least `steps`."""
    if f.horizon(formula) >= steps:
        return formula
    return f.And((formula, f.Always(f.Constant(True), steps, steps)), text=formula.text)


def _renamed(node: f.Formula, names: Mapping[str, str]) -> f.Formula:
    if isinstance(node, f.Inside | f.Slow):
        return replace(node, agent=names.get(node.agent, node.agent))
    if isinstance(node, f.Collide):
        first, second = sorted(names.get(agent, agent) for agent in node.agents)
        return replace(node, first=first, second=second)
    if isinstance(node, f.HalfSpace):
        terms = tuple((names.get(who, who), index, weight) for who, index, weight in node.terms)
        return replace(node, terms=terms)
    if isinstance(node, f.And | f.Or):
        return replace(node, operands=tuple(_renamed(one, names) for one in node.operands))
    if isinstance(node, f.Until):
        return replace(node, left=_renamed(node.left, names), right=_renamed(node.right, names))
    if isinstance(node, f.Constant):
        return node
    return replace(node, operand=_renamed(node.operand, names))
