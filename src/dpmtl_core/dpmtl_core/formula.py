"""The syntax tree of metric temporal logic. Bounds count steps; `a -> b` is stored as `!a | b`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from dpmtl_core.arrays import Array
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

    @property
    def agents(self) -> tuple[str, ...]:
        """Those whose states it reads."""
        return (self.agent,)


@dataclass(frozen=True)
class Collide(_Node):
    """Two centres are within `distance`, which for `collide` is the sum of the radii."""

    first: str
    second: str
    distance: float

    @property
    def agents(self) -> tuple[str, ...]:
        """Those whose states it reads."""
        return self.first, self.second


@dataclass(frozen=True)
class Slow(_Node):
    """The robot's speed is at most `limit`."""

    agent: str
    limit: float

    @property
    def agents(self) -> tuple[str, ...]:
        """Those whose states it reads."""
        return (self.agent,)


@dataclass(frozen=True)
class HalfSpace(_Node):
    """Σ coefficient·state[agent][index] ≥ bound, scaled so that the coefficients have length 1."""

    terms: tuple[tuple[str, int, float], ...]
    """(agent, index into its state, coefficient)"""
    bound: float

    @property
    def agents(self) -> tuple[str, ...]:
        """Those whose states it reads."""
        return tuple(dict.fromkeys(agent for agent, _, _ in self.terms))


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


Predicate = Inside | Collide | Slow | HalfSpace
Atom = Constant | Predicate
Temporal = Always | Eventually | Until
Formula = Atom | Not | And | Or | Temporal


@dataclass(frozen=True, eq=False)
class Nearness:
    """A point of the plane is within `reach` of a convex polygon, or of one corner alone.

    The point is Σ sign·state[agent][index : index + 2]: a position, an offset or a velocity.
    """

    signs: Mapping[str, float]
    index: int
    corners: Array
    reach: float

    def point(self, states: Mapping[str, Array]) -> Array:
        """The point, for states along their last axis."""
        pair = slice(self.index, self.index + 2)
        return np.asarray(sum(sign * states[who][..., pair] for who, sign in self.signs.items()))


_ORIGIN = np.zeros((1, 2))


def nearness(atom: Inside | Collide | Slow) -> Nearness:
    """The one form that every atom but a comparison takes."""
    if isinstance(atom, Inside):
        return Nearness({atom.agent: 1.0}, 0, atom.region.core, atom.reach + atom.region.rounding)
    if isinstance(atom, Collide):
        return Nearness({atom.first: 1.0, atom.second: -1.0}, 0, _ORIGIN, atom.distance)
    return Nearness({atom.agent: 1.0}, 2, _ORIGIN, atom.limit)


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


def coordinates_read(formula: Formula) -> dict[str, set[int]]:
    """For each agent that the formula mentions, the indices of the state that it reads."""
    read: dict[str, set[int]] = {}
    for node in walk(formula):
        if isinstance(node, Inside | Collide | Slow):
            for agent in node.agents:
                read.setdefault(agent, set()).update((2, 3) if isinstance(node, Slow) else (0, 1))
        elif isinstance(node, HalfSpace):
            for agent, index, _ in node.terms:
                read.setdefault(agent, set()).add(index)
    return read
