"""From clauses to their model: the limits and the tightened formula, split into parts."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.model.circuit import FALSE, SLACK, Builder, Circuit
from dpmtl_cloud.planner.model.faces import inside_a_disc
from dpmtl_cloud.planner.model.kinematics import Fleet
from dpmtl_cloud.planner.model.literals import Literals
from dpmtl_cloud.planner.model.unrolling import Unroller
from dpmtl_cloud.planner.specification import Clause
from dpmtl_cloud.problem import Problem
from dpmtl_core.arrays import Array, Ids
from dpmtl_core.normal_form import is_timeless


@dataclass(frozen=True)
class Scope:
    """The inputs that a model may change. All else stays on the paths that it is made from."""

    agents: Sequence[str]
    steps: range
    radius: float = math.inf
    """If finite, the model is of a neighbourhood: no position moves further along an axis."""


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
    scope: Scope
    fleet: Fleet
    parts: tuple[Part, ...]
    circuit: Circuit
    low: Array
    """Bounds on the points of any plan."""
    high: Array

    @property
    def is_impossible(self) -> bool:
        """Whether something fails whatever the inputs are."""
        return any(part.impossible for part in self.parts)

    def circuit_of(self, wanted: Callable[[Part], bool]) -> Circuit:
        """The circuit of some of the parts."""
        roots = [self.circuit.roots[part.roots] for part in self.parts if wanted(part)]
        return self.circuit.restricted(np.concatenate([self.circuit.roots[:0], *roots]))


def encode(
    paths: Paths,
    clauses: Iterable[Clause],
    scope: Scope | None = None,
    check_time: Callable[[], None] = lambda: None,
) -> Model:
    """The model of these clauses. `check_time` is called now and then, and may raise."""
    problem = paths.problem
    scope = scope or Scope(list(problem.bodies), range(problem.first_step, problem.horizon))
    fleet = Fleet.of(paths, scope.agents, scope.steps, check_time)
    low, high = (
        np.concatenate([getattr(mover, end).ravel() for mover in fleet.movers.values()])
        for end in ("low", "high")
    )
    if scope.radius < math.inf:
        low, high = _trusted(paths, fleet, scope.radius, low, high)
    builder = Builder(low, high)
    made: list[tuple[int | None, frozenset[str], bool, Ids]] = [
        (None, frozenset([agent]), True, _limits(problem, fleet, builder, agent))
        for agent in scope.agents
    ]
    low, high = _confined(problem, fleet, low, high)
    builder.narrow(low, high)
    literals = Literals(paths, fleet, builder)
    unrollers = [Unroller(literals, builder, mixed, check_time) for mixed in (False, True)]
    for clause in clauses:
        unroller = unrollers[len(clause.agents) > 1 and problem.first_step > 0]
        nodes = unroller.nodes(clause.form, clause.steps)
        made.append((clause.conjunct, clause.agents, is_timeless(clause.form), nodes))
    check_time()
    parts, roots, start = [], [], 0
    for conjunct_index, agents, timeless, nodes in made:
        roots.append(nodes[nodes >= 0])
        share = slice(start, start := start + len(roots[-1]))
        parts.append(Part(conjunct_index, agents, timeless, bool((nodes == FALSE).any()), share))
    circuit = builder.circuit(np.concatenate(roots))
    return Model(problem, scope, fleet, tuple(parts), circuit, low, high)


def _trusted(
    paths: Paths, fleet: Fleet, radius: float, low: Array, high: Array
) -> tuple[Array, Array]:
    """The bounds, cut down to near the paths. Before the horizon they end on the paths."""
    present, problem = fleet.on(paths), paths.problem
    leeway = np.full(len(present), np.inf)
    for mover in fleet.movers.values():
        own = leeway[mover.place].reshape(-1, mover.size)
        if paths.are_robots:
            own[:, :2], own[:, 2:] = radius, radius / problem.step / 2
        if fleet.last_step < problem.horizon:
            own[-1], own[-fleet.stride :, :2] = 0, 0
    least, most = np.maximum(low, present - leeway), np.minimum(high, present + leeway)
    return np.where(leeway > 0, least, present), np.where(leeway > 0, most, present)


def _speeds(problem: Problem, fleet: Fleet, agent: str) -> Array | None:
    """The speed limit at each step after the first: that of the intervals on both sides."""
    limit = problem.bodies[agent].speed_limit
    if limit is None:
        return None
    during = limit[fleet.first_step : problem.horizon]
    speeds: Array = np.minimum(during, np.append(during[1:], np.inf)[: len(during)])
    return speeds[: fleet.last_step - fleet.first_step]


def _limits(problem: Problem, fleet: Fleet, builder: Builder, agent: str) -> Ids:
    """Rows for the workspace, the speed limit and the stop at the end."""
    mover, stride = fleet.movers[agent], fleet.stride
    points = np.arange(len(mover.low))[:, None]
    places, steps = mover.place.start + mover.size * points, fleet.first_step + points // stride
    rows: list[Ids] = [np.zeros(0, dtype=int)]
    # The first state is fixed, and so is the control point after it.
    if region := problem.workspace:
        free = slice(stride, None, 1 if problem.between_steps else stride)
        columns = places[free, None] + np.arange(2)
        rows.append(builder.rows(columns, -region.normals, -region.offsets, steps[free]).ravel())
    if (speeds := _speeds(problem, fleet, agent)) is not None:
        free, (normals, offset) = slice(stride, None, stride), inside_a_disc()
        columns = places[free, None] + np.arange(2, 4)
        rows.append(builder.rows(columns, normals, offset * speeds[:, None], steps[free]).ravel())
    if problem.end_at_rest and fleet.first_step < fleet.last_step == problem.horizon:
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
            free = slice(fleet.stride, None, 1 if problem.between_steps else fleet.stride)
            corners = problem.workspace.corners
            lower[free, :2], upper[free, :2] = corners.min(axis=0), corners.max(axis=0)
        if (speeds := _speeds(problem, fleet, agent)) is not None:
            free = slice(fleet.stride, None, fleet.stride)
            lower[free, 2:], upper[free, 2:] = -speeds[:, None], speeds[:, None]
    return np.clip(least, low, high), np.clip(most, low, high)
