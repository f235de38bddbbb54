"""The syntax tree of metric temporal logic. Bounds count steps; `a -> b` is stored as `!a | b`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from dpmtl_core.geometry import Region


@dataclass(frozen=True)
class _Node:
    text: str = field(default="", compare=False, repr=False, kw_only=True)
    """The node as the user wrote it."""


@dataclass(frozen=True)
class Constant(_Node):
    """`true` or `false`."""

    value: bool


@dataclass(frozen=True)
class Inside(_Node):
    """The agent's centre is within `reach` of the region: 0 for `in`, its radius for `touches`."""

    agent: str
    region: Region
    reach: float = 0.0


@dataclass(frozen=True)
class Collide(_Node):
    """Two centres are within `distance`, the sum of the radii."""

    first: str
    second: str
    distance: float


@dataclass(frozen=True)
class HalfSpace(_Node):
    """Σ coefficient·state[agent][index] ≥ bound, scaled so that the coefficients have length 1."""

    terms: tuple[tuple[str, int, float], ...]
    """(agent, index into its state, coefficient)"""
    bound: float


@dataclass(frozen=True)
class Not(_Node):
    """Negation."""

    operand: "Formula"


@dataclass(frozen=True)
class And(_Node):
    """Conjunction."""

    operands: tuple["Formula", ...]


@dataclass(frozen=True)
class Or(_Node):
    """Disjunction."""

    operands: tuple["Formula", ...]


@dataclass(frozen=True)
class Always(_Node):
    """G[low, high]. For `high=None`, see `window`."""

    operand: "Formula"
    low: int = 0
    high: int | None = None


@dataclass(frozen=True)
class Eventually(_Node):
    """F[low, high]. For `high=None`, see `window`."""

    operand: "Formula"
    low: int = 0
    high: int | None = None


@dataclass(frozen=True)
class Until(_Node):
    """`right` holds at a step of the window, and `left` from now up to, not at, that step."""

    left: "Formula"
    right: "Formula"
    low: int = 0
    high: int | None = None


Atom = Constant | Inside | Collide | HalfSpace
Temporal = Always | Eventually | Until
Formula = Atom | Not | And | Or | Temporal


def children(formula: Formula) -> tuple[Formula, ...]:
    """The direct subformulas."""
    if isinstance(formula, And | Or):
        return formula.operands
    if isinstance(formula, Not | Always | Eventually):
        return (formula.operand,)
    return (formula.left, formula.right) if isinstance(formula, Until) else ()


def walk(formula: Formula) -> Iterator[Formula]:
    """The formula and all of its subformulas."""
    yield formula
    for child in children(formula):
        yield from walk(child)


def horizon(formula: Formula) -> int:
    """How many steps the formula looks ahead. An operator with no interval adds none."""
    own = (formula.high or 0) if isinstance(formula, Temporal) else 0
    return own + max(map(horizon, children(formula)), default=0)


def window(formula: Temporal, step: int, last_step: int) -> range:
    """The steps that an operator ranges over at `step`, in a mission that ends at `last_step`.

    With no interval, that is every later step at which its operands can still be decided.
    """
    high = last_step - horizon(formula) if formula.high is None else step + formula.high
    return range(step + formula.low, high + 1)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """The top-level conjuncts, through any brackets."""
    if isinstance(formula, And):
        return tuple(part for operand in formula.operands for part in conjuncts(operand))
    return (formula,)


def is_invariant(conjunct: Formula) -> bool:
    """Whether a top-level conjunct is of the form that `between_steps` holds in continuous time."""
    return isinstance(conjunct, Always) and not any(
        isinstance(node, Temporal) for node in walk(conjunct.operand)
    )


def coordinates_read(formula: Formula) -> dict[str, set[int]]:
    """For each agent that the formula mentions, the indices of the state that it reads."""
    read: dict[str, set[int]] = {}
    for node in walk(formula):
        if isinstance(node, Inside):
            read.setdefault(node.agent, set()).update((0, 1))
        elif isinstance(node, Collide):
            for agent in (node.first, node.second):
                read.setdefault(agent, set()).update((0, 1))
        elif isinstance(node, HalfSpace):
            for agent, index, _ in node.terms:
                read.setdefault(agent, set()).add(index)
    return read


def forbidden(formula: Formula) -> Iterator[tuple[Always, Inside | Collide]]:
    """Each atom that a top-level `G` rules out whatever else holds (obstacles, collisions)."""
    for conjunct in conjuncts(formula):
        if isinstance(conjunct, Always):
            yield from ((conjunct, atom) for atom in _must_be_false(conjunct.operand, True))


def _must_be_false(formula: Formula, value: bool) -> Iterator[Inside | Collide]:
    if isinstance(formula, Not):
        yield from _must_be_false(formula.operand, not value)
    elif isinstance(formula, And if value else Or):
        for operand in children(formula):
            yield from _must_be_false(operand, value)
    elif isinstance(formula, Inside | Collide) and not value:
        yield formula
