"""What a formula needs of every plan: literals that must hold at some time in a window.

This leaves things out, and never adds any. So a need that cannot be met is a proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n


@dataclass(frozen=True, eq=False)
class Moment:
    """One of `steps`, which the plan chooses. It is `low` to `high` steps after its `parent`."""

    steps: range = range(1)
    parent: "Moment | None" = None
    low: int = 0
    high: int = 0
    operator: f.Temporal | None = None
    repeats: bool = False
    """Whether the operator must be met again and again, as in a patrol."""

    def since(self, earlier: "Moment") -> "list[Moment] | None":
        """The moments that lead from `earlier` to this one; None if it does not follow from it."""
        if self is earlier:
            return []
        before = self.parent.since(earlier) if self.parent else None
        return None if before is None else [*before, self]


START = Moment()


@dataclass(frozen=True, eq=False)
class Need:
    """The atom holds, or fails, at a moment and for `stay` more steps."""

    atom: f.Predicate
    holds: bool
    moment: Moment = START
    stay: int = 0
    text: str = ""
    keeps_margin: bool = True
    """False for an option in an invariant: a tube may lie partly in each of two options."""
    doors: tuple[f.Inside, ...] = ()
    """What must be avoided from the start until then."""

    @property
    def deadline(self) -> int:
        """The last step at which it can begin."""
        return self.moment.steps[-1]

    def at_any_step(self) -> "Need":
        """What it needs at one step of its stay, whichever that is."""
        steps = range(self.moment.steps.start, self.moment.steps.stop + self.stay)
        return replace(self, moment=Moment(steps), stay=0) if self.stay else self


@dataclass(frozen=True, eq=False)
class Choice:
    """All of one option are needed at a moment, and of some option for `stay` more steps."""

    options: tuple[tuple["Need | Choice", ...], ...]
    moment: Moment
    stay: int
    text: str


Demand = Need | Choice


@dataclass(frozen=True)
class _Context:
    moment: Moment = START
    stay: int = 0
    invariant: bool = False
    keeps_margin: bool = True
    doors: tuple[f.Inside, ...] = ()


def demands(formula: f.Formula, horizon: int, between_steps: bool) -> list[Demand]:
    """What must all be met for the formula to hold."""
    return _Reader(horizon, between_steps).read(formula, True, _Context()) or []


@dataclass(frozen=True)
class _Reader:
    horizon: int
    between_steps: bool

    def read(
        self, node: f.Formula, holds: bool, context: _Context, written: str = ""
    ) -> list[Demand] | None:
        """None if it is plainly false."""
        if isinstance(node, f.Constant):
            return [] if node.value == holds else None
        if isinstance(node, f.Predicate):
            moment, stay, margin = context.moment, context.stay, context.keeps_margin
            return [Need(node, holds, moment, stay, written or node.text, margin, context.doors)]
        if isinstance(node, f.Not):
            return self.read(node.operand, not holds, context, _written(node))
        if isinstance(node, f.And | f.Or):
            if isinstance(node, f.And) != holds and len(node.operands) > 1:
                return self._choice([(one, holds) for one in node.operands], context, node)
            parts = [self.read(one, holds, context, _written(node)) for one in node.operands]
            return None if None in parts else [one for part in parts for one in part or ()]
        if isinstance(node, f.Until):
            return self._until(node, context) if holds else []
        every = isinstance(node, f.Always) == holds or node.low == node.high
        inner = self._always(node, context) if every else self._sometime(node, context)
        return (self.read(node.operand, holds, inner) or []) if inner else []

    def _choice(
        self, options: list[tuple[f.Formula, bool]], context: _Context, whole: f.Formula
    ) -> list[Demand] | None:
        shared = self.between_steps and context.invariant
        inner = replace(context, stay=0, keeps_margin=context.keeps_margin and not shared)
        read = [self.read(node, holds, inner, _written(whole)) for node, holds in options]
        possible = tuple(tuple(one) for one in read if one is not None)
        if not possible:
            return None
        return [Choice(possible, context.moment, context.stay, whole.text)] if all(possible) else []

    def _always(self, node: f.Temporal, context: _Context) -> _Context | None:
        context = replace(context, invariant=context.invariant or node.low != node.high)
        if node.high is None:
            stay = self.horizon - f.horizon(node) - context.moment.steps[-1]
            return replace(context, stay=stay) if stay >= 0 else None
        context = replace(context, stay=context.stay + node.high - node.low)
        if not node.low:
            return context
        moment = _later(context.moment, node, node.low, node.low)
        return replace(context, moment=moment, doors=())

    def _sometime(self, node: f.Temporal, context: _Context) -> _Context | None:
        if node.high is None:
            first, last = context.moment.steps[0], self.horizon - f.horizon(node)
            if last < first:
                return None
            moment = Moment(range(first, last + 1), context.moment, 0, last - first, node)
        else:
            moment = _later(context.moment, node, node.low, node.high)
        moment = replace(moment, repeats=context.stay > 0)
        if moment.low == moment.high:  # there is no choice of a step, so an invariant goes on
            return replace(context, moment=moment, stay=0, doors=())
        return _Context(moment)

    def _until(self, node: f.Until, context: _Context) -> list[Demand]:
        if not (inner := self._sometime(node, context)):
            return []
        if context.moment is not START:
            return self.read(node.right, True, inner) or []
        later = self.read(node.right, True, replace(inner, doors=tuple(self._doors(node)))) or []
        if any(isinstance(one, f.Temporal) for side in f.children(node) for one in f.walk(side)):
            return later
        now = [(node.left, True)] if node.low else [(node.left, True), (node.right, True)]
        # The left side is an invariant, so a choice within it may be shared between its options.
        has_options = any(isinstance(one, f.And | f.Or) for one in f.walk(node.left))
        context = replace(context, invariant=context.invariant or has_options)
        return [*(self._choice(now, context, node) or []), *later]

    def _doors(self, node: f.Until) -> Iterator[f.Inside]:
        """In its last interval the left side may give way to what the right asks of the present.

        That could open a door by way of a key that overlaps it, or of an option that fails later.
        """
        atoms = list(f.walk(node.right))
        has_options = any(isinstance(one, f.Or | f.Not) for one in atoms)
        if any(isinstance(one, f.HalfSpace) for one in atoms) or (
            has_options and any(isinstance(one, f.Temporal) for one in atoms)
        ):
            return
        keys = [outline(one.region.corners) for one in atoms if isinstance(one, f.Inside)]
        for one in n.members(n.normal_form(node.left, self.horizon)):
            if isinstance(one, n.Literal) and not one.holds and isinstance(one.atom, f.Inside):
                door = outline(one.atom.region.corners)
                if one.atom.reach or not any((door & key).area for key in keys):
                    yield one.atom


def _written(node: f.Formula) -> str:
    """Its text, if the parser made up that of its atoms, as for abs() or a speed from below."""
    atoms = (one for one in f.children(node) if isinstance(one, f.Predicate))
    return node.text if any(one.text not in node.text for one in atoms) else ""


def _later(moment: Moment, operator: f.Temporal, low: int, high: int) -> Moment:
    steps = range(moment.steps.start + low, moment.steps.stop + high)
    return Moment(steps, moment, low, high, operator)
