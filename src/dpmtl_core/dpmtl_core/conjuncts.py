"""Giving each member of a group a top-level conjunct of its own.

Verdicts and explanations go by conjuncts, so `G !touches(robots, shelves)` becomes
`G !touches(r1, shelf_a) & ...`, which means the same and says who touched what.
"""

from dataclasses import replace

from dpmtl_core import formula as f

MOST_CONJUNCTS = 500
"""Splitting stops short of this, so a large fleet gets a conjunct for each robot, and no more."""


class Expansions:
    """The conjunctions and disjunctions that groups and quantifiers have made."""

    def __init__(self) -> None:
        self._nodes: dict[int, f.Formula] = {}

    def note(self, node: f.And | f.Or) -> f.Formula:
        """Remember the node, and return it."""
        self._nodes[id(node)] = node
        return node

    def split(self, formula: f.Formula) -> f.Formula:
        """The same formula, split by one level of groups after another."""
        while self._nodes:
            whole = f.conjuncts(formula)
            parts = [self._parts(conjunct, True) for conjunct in whole]
            flat = [one for old, new in zip(whole, parts, strict=True) for one in new or [old]]
            if not any(parts) or len(flat) > MOST_CONJUNCTS:
                break
            formula = f.And(tuple(flat), text=formula.text)
        return formula

    def _parts(self, node: f.Formula, every: bool) -> list[f.Formula]:
        """Formulas whose conjunction, or else disjunction, is the node. None if it has no group."""
        if isinstance(node, f.And | f.Or):
            splits = id(node) in self._nodes and isinstance(node, f.And) == every
            return list(node.operands) if splits else []
        if isinstance(node, f.Not):
            return [self._around(node, part) for part in self._parts(node.operand, not every)]
        if isinstance(node, f.Always | f.Eventually) and (
            isinstance(node, f.Always) == every or node.low == node.high
        ):
            return [self._around(node, part) for part in self._parts(node.operand, every)]
        return []

    def _around(self, node: f.Not | f.Always | f.Eventually, part: f.Formula) -> f.Formula:
        return around(node, part, reads_as_one=id(part) in self._nodes)


def around(
    node: f.Not | f.Always | f.Eventually, part: f.Formula, *, reads_as_one: bool = False
) -> f.Formula:
    """The same operator on another operand, with its text. A junction may need brackets."""
    before, _, after = node.text.rpartition(node.operand.text or " ")
    loose = isinstance(part, f.And | f.Or | f.Until) and not reads_as_one
    text = f"({part.text})" if loose and not after else part.text
    return replace(node, operand=part, text=before + text + after)
