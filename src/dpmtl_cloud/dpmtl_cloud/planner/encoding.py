"""From a problem to its model: the tightened formula in negation normal form, split into parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.planner.circuit import FALSE, SLACK, TRUE, Builder, Circuit, Ids, Kind
from dpmtl_cloud.planner.faces import inside_a_disc
from dpmtl_cloud.planner.kinematics import Fleet
from dpmtl_cloud.planner.literals import Literals
from dpmtl_cloud.problem import Problem
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Part:
    """One thing that must hold: a piece of a conjunct, or the limits of an agent."""

    conjunct: int | None
    """Its place among the spec's conjuncts; None for an agent's limits."""
    agents: frozenset[str]
    timeless: bool
    """Whether it speaks of each instant apart, so that it can wait until it is violated."""
    impossible: bool
    roots: slice
    """Its share of the circuit's roots."""


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise Σ|u| within the input bounds so that the circuit's roots hold."""

    problem: Problem
    fleet: Fleet
    parts: tuple[Part, ...]
    circuit: Circuit
    low: Array
    """Bounds on the points of any plan."""
    high: Array

    def circuit_of(self, wanted: Callable[[Part], bool]) -> Circuit:
        """The circuit of some of the parts."""
        roots = [self.circuit.roots[part.roots] for part in self.parts if wanted(part)]
        return self.circuit.restricted(np.concatenate([self.circuit.roots[:0], *roots]))


def encode(problem: Problem, check_time: Callable[[], None] = lambda: None) -> Model:
    """The model of `problem`. `check_time` is called now and then, and may raise."""
    for name, body in problem.bodies.items():
        if problem.first_step and not body.previous:
            raise InputError(f"a re-plan needs the previous track of '{name}'")
        if (problem.between_steps or problem.end_at_rest) and len(body.state) != 4:
            raise InputError(
                f"between_steps and end_at_rest are for planar robots; '{name}' is none"
            )
    fleet = Fleet.of(problem, check_time)
    low, high = (
        np.concatenate([getattr(mover, end).ravel() for mover in fleet.movers.values()])
        for end in ("low", "high")
    )
    builder = Builder(low, high)
    made: list[tuple[int | None, frozenset[str], bool, Ids]] = [
        (None, frozenset([agent]), True, _limits(problem, fleet, builder, agent))
        for agent in problem.bodies
    ]
    low, high = _confined(problem, fleet, low, high)
    builder.narrow(low, high)
    unroller = _Unroller(problem, Literals(problem, fleet, builder), builder, check_time)
    for index, conjunct in enumerate(f.conjuncts(problem.spec)):
        between = problem.between_steps and f.is_invariant(conjunct)
        for node, holds, steps in _pieces(conjunct, True, range(1), problem.horizon):
            agents = frozenset(f.coordinates_read(node))
            nodes = unroller.required(node, holds, steps, between, mixed=len(agents) > 1)
            made.append((index, agents, _is_timeless(node), nodes))
    check_time()
    parts, roots, start = [], [], 0
    for conjunct_index, agents, timeless, nodes in made:
        roots.append(nodes[nodes >= 0])
        share = slice(start, start := start + len(roots[-1]))
        parts.append(Part(conjunct_index, agents, timeless, bool((nodes == FALSE).any()), share))
    return Model(problem, fleet, tuple(parts), builder.circuit(np.concatenate(roots)), low, high)


def _pieces(
    node: f.Formula, holds: bool, steps: range, horizon: int
) -> Iterator[tuple[f.Formula, bool, range]]:
    """Split "`node` is `holds` at all of `steps`" as far as !, & and G allow."""
    if isinstance(node, f.Not):
        yield from _pieces(node.operand, not holds, steps, horizon)
    elif isinstance(node, f.And if holds else f.Or):
        for operand in f.children(node):
            yield from _pieces(operand, holds, steps, horizon)
    elif isinstance(node, f.Always | f.Eventually) and isinstance(node, f.Always) == holds:
        yield from _pieces(node.operand, holds, covered_by(node, steps, horizon), horizon)
    else:
        yield node, holds, steps


def covered_by(node: f.Temporal, steps: range, horizon: int) -> range:
    """The union of the operator's windows at `steps`."""
    return range(steps.start + node.low, f.window(node, steps.stop - 1, horizon).stop)


def _is_timeless(node: f.Formula) -> bool:
    return not any(isinstance(one, f.Temporal) for one in f.walk(node))


def _speeds(problem: Problem, agent: str) -> Array | None:
    """The speed limit at each step after the first: that of the intervals on both sides."""
    limit = problem.bodies[agent].speed_limit
    if limit is None:
        return None
    during = limit[problem.first_step : problem.horizon]
    speeds: Array = np.minimum(during, np.append(during[1:], np.inf)[: len(during)])
    return speeds


def _limits(problem: Problem, fleet: Fleet, builder: Builder, agent: str) -> Ids:
    """Rows for the workspace, the speed limit and the stop at the end."""
    mover, stride = fleet.movers[agent], fleet.stride
    points = np.arange(len(mover.low))[:, None]
    places, steps = mover.place.start + mover.size * points, problem.first_step + points // stride
    rows: list[Ids] = [np.zeros(0, dtype=int)]
    # The first state is fixed, and so is the control point after it.
    if region := problem.workspace:
        columns = places[stride:, None] + np.arange(2)
        rows.append(builder.rows(columns, -region.normals, -region.offsets, steps[stride:]).ravel())
    if (speeds := _speeds(problem, agent)) is not None:
        free, (normals, offset) = slice(stride, None, stride), inside_a_disc()
        columns = places[free, None] + np.arange(2, 4)
        rows.append(builder.rows(columns, normals, offset * speeds[:, None], steps[free]).ravel())
    if problem.end_at_rest and len(places) > 1:
        # The solvers add the slack, so they are asked for exactly zero.
        columns, signs = places[-1] + np.arange(2, 4)[:, None, None], np.array([[1.0], [-1.0]])
        rows.append(builder.rows(columns, signs, np.array(-SLACK), steps[-1]).ravel())
    return np.concatenate(rows)


def _confined(problem: Problem, fleet: Fleet, low: Array, high: Array) -> tuple[Array, Array]:
    """The reachable bounds, cut down to the workspace and the speed limit."""
    least, most = np.full_like(low, -np.inf), np.full_like(high, np.inf)
    for agent, mover in fleet.movers.items():
        lower, upper = (one[mover.place].reshape(-1, mover.size) for one in (least, most))
        if problem.workspace:
            free, corners = slice(fleet.stride, None), problem.workspace.corners
            lower[free, :2], upper[free, :2] = corners.min(axis=0), corners.max(axis=0)
        if (speeds := _speeds(problem, agent)) is not None:
            free = slice(fleet.stride, None, fleet.stride)
            lower[free, 2:], upper[free, 2:] = -speeds[:, None], speeds[:, None]
    return np.clip(least, low, high), np.clip(most, low, high)


class _Unroller:
    """Nodes for subformulas, each made once."""

    def __init__(
        self, problem: Problem, literals: Literals, builder: Builder, check_time: Callable[[], None]
    ) -> None:
        self._problem, self._literals, self._builder = problem, literals, builder
        self._check_time = check_time
        self._made: dict[object, Ids] = {}
        self._between = self._mixed = False

    def required(
        self, node: f.Formula, holds: bool, steps: range, between: bool, mixed: bool
    ) -> Ids:
        """The nodes that make `node` be `holds` at `steps`, and if `between` all the way."""
        self._between = between and len(steps) > 1
        self._mixed = mixed and self._problem.first_step > 0
        return self._nodes(node, holds, steps[:-1] if self._between else steps)

    def _nodes(self, node: f.Formula, holds: bool, slots: range) -> Ids:
        if isinstance(node, f.Not):
            return self._nodes(node.operand, not holds, slots)
        if isinstance(node, f.Constant):
            return np.full(len(slots), TRUE if node.value == holds else FALSE)
        is_atom = isinstance(node, f.Atom)
        key = (node, holds, self._between, self._mixed, None if is_atom else slots)
        if key not in self._made:
            self._check_time()
            if isinstance(node, f.Atom):
                assert not isinstance(node, f.Slow)
                self._made[key] = self._literals.nodes(node, holds, self._between, self._mixed)
            elif isinstance(node, f.And | f.Or):
                self._made[key] = self._junction(node, holds, slots)
            else:
                self._made[key] = self._temporal(node, holds, slots)
        return self._made[key][slots.start : slots.stop] if is_atom else self._made[key]

    def _junction(self, node: f.And | f.Or, holds: bool, slots: range) -> Ids:
        kind = Kind.ALL if isinstance(node, f.And) == holds else Kind.ANY
        children = np.column_stack([self._nodes(one, holds, slots) for one in node.operands])
        return self._builder.gates(kind, children, np.array(slots))

    def _temporal(self, node: f.Temporal, holds: bool, slots: range) -> Ids:
        kind = Kind.ALL if isinstance(node, f.Always) == holds else Kind.WHEN
        covered = covered_by(node, slots, self._problem.horizon)
        steps = np.array(slots)
        width = len(f.window(node, slots.start, self._problem.horizon))
        later = steps[:, None] + node.low + np.arange(width)
        last = node.right if isinstance(node, f.Until) else node.operand
        children = self._nodes(last, holds, covered).take(later - covered.start, mode="clip")
        if isinstance(node, f.Until) and node.low + width > 1:
            so_far = self._stretches(node, holds, slots, node.low + np.arange(width))
            both = np.concatenate([so_far, children[..., None]], axis=-1)
            children = self._builder.gates(Kind.ALL if holds else Kind.ANY, both, later)
        neutral = TRUE if kind == Kind.ALL else FALSE
        return self._builder.gates(kind, np.where(later < covered.stop, children, neutral), steps)

    def _stretches(self, node: f.Until, holds: bool, slots: range, lengths: Ids) -> Ids:
        """[i, j] is two nodes: the left side holds for lengths[j] steps from slots[i], or fails.

        Any stretch is two overlapping blocks whose length is a power of two, so few are needed.
        """
        kind, neutral = (Kind.ALL, TRUE) if holds else (Kind.WHEN, FALSE)
        stop = covered_by(node, slots, self._problem.horizon).stop - 1
        blocks, size = self._nodes(node.left, holds, range(slots.start, stop)), 1
        firsts = np.arange(len(slots))[:, None, None]
        stretches = np.full((len(slots), len(lengths), 2), neutral)
        while True:
            fitting = (size <= lengths) & (lengths < 2 * size)
            offsets = (lengths[fitting, None] - size) * np.arange(2)
            stretches[:, fitting] = blocks.take(firsts + offsets, mode="clip")
            if 2 * size > lengths[-1]:
                return stretches
            halves, size = np.column_stack([blocks[:-size], blocks[size:]]), 2 * size
            blocks = self._builder.gates(kind, halves, np.arange(slots.start + size - 1, stop))
