"""A problem's formula and map, sorted into obstacles, distances to keep, and tasks.

Only the tasks need logic. The rest is kept in tables, from which a stage takes what is near.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpmtl_cloud.planner.geometry.shapes import Shapes
from dpmtl_cloud.problem import Problem
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array, Ids
from dpmtl_core.continuous import judged_form
from dpmtl_core.geometry import Region

MAP = -1
"""Stands for a conjunct's number where the map or a solid edge asks for something."""


@dataclass(frozen=True, eq=False)
class Clause:
    """A form that must hold at each of `steps`."""

    conjunct: int
    form: n.Form
    steps: range

    @cached_property
    def agents(self) -> frozenset[str]:
        """Those that it reads."""
        return n.agents_of(self.form)


@dataclass(frozen=True, eq=False)
class KeepOuts:
    """What one robot keeps clear of during the same slots: shapes, or other robots."""

    steps: range
    between: bool
    distances: Array
    """From each shape or robot, by number; −∞ where there is none to keep."""
    conjuncts: Ids


_Tables = dict[str, dict[tuple[range, bool], dict[int, tuple[float, int]]]]


class Specification:
    """With `sorting` off, as for agents that are no planar robots, everything is a task."""

    def __init__(
        self, problem: Problem, sorting: bool, check_time: Callable[[], None] = lambda: None
    ) -> None:
        self.problem, self.names = problem, list(problem.bodies)
        self.tasks: list[Clause] = []
        self._regions: dict[Region, int] = {}
        self._numbers = {name: index for index, name in enumerate(self.names)}
        obstacles: _Tables = {name: {} for name in self.names}
        robots: _Tables = {name: {} for name in self.names}
        for index, conjunct in enumerate(f.conjuncts(problem.spec)):
            check_time()
            for form, steps in n.pieces(
                judged_form(conjunct, problem.horizon, problem.between_steps)
            ):
                if not (sorting and self._file(Clause(index, form, steps), obstacles, robots)):
                    self.tasks.append(Clause(index, form, steps))
        always = range(problem.horizon) or range(1), problem.horizon > 0
        blocks = range(len(self._regions), len(self._regions) + len(problem.blocks))
        for name, body in problem.bodies.items():
            for wall in problem.walls:
                inside = n.Literal(f.Inside(name, wall, -body.radius), True)
                self.tasks.append(
                    Clause(MAP, n.Throughout(inside) if always[1] else inside, always[0])
                )
            if blocks:
                table = obstacles[name].setdefault(always, {})
                table.update(dict.fromkeys(blocks, (body.radius, MAP)))
        self.shapes = Shapes([*(region.core for region in self._regions), *problem.blocks])
        self.obstacles = _arrays(obstacles, len(self.shapes.corners))
        self.separations = _arrays(robots, len(self.names))

    def region(self, shape: int) -> Region:
        """The region, or the block of the map, with this number."""
        if shape < len(self._regions):
            return self._listed[shape]
        return Region("the map", tuple((x, y) for x, y in self.shapes.corners[shape].tolist()))

    def avoidance(self, name: str, table: KeepOuts, shape: int) -> Clause:
        """An entry of `obstacles` as a clause."""
        region = self.region(shape)
        atom = f.Inside(name, region, float(table.distances[shape]) - region.rounding)
        return _clause(atom, table, shape)

    def distance(self, name: str, table: KeepOuts, other: int) -> Clause:
        """An entry of `separations` as a clause."""
        first, second = sorted((name, self.names[other]))
        return _clause(f.Collide(first, second, float(table.distances[other])), table, other)

    def clauses(self) -> Iterator[Clause]:
        """Everything, with a clause for each robot and obstacle, and for each pair of robots."""
        yield from self.tasks
        for number, name in enumerate(self.names):
            for table in self.obstacles[name]:
                yield from (self.avoidance(name, table, shape) for shape in _entries(table))
            for table in self.separations[name]:
                later = (other for other in _entries(table) if other > number)
                yield from (self.distance(name, table, other) for other in later)

    def size(self) -> int:
        """About how many rows the whole model has."""
        first, steps = self.problem.first_step, self.problem.horizon - self.problem.first_step
        rows = sum(4 * steps * len(set(n.literals(task.form))) for task in self.tasks)
        for name in self.names:
            for table in (*self.obstacles[name], *self.separations[name]):
                ahead = range(max(table.steps.start, first), table.steps.stop)
                rows += len(_entries(table)) * len(ahead) * (12 if table.between else 4)
        return rows

    @cached_property
    def groups(self) -> list[list[str]]:
        """The agents, with those together that a task reads at once."""
        groups = {name: [name] for name in self.names}
        for task in self.tasks:
            if len({id(groups[name]) for name in task.agents}) > 1:
                tied = {other for name in task.agents for other in groups[name]}
                groups.update(dict.fromkeys(tied, sorted(tied, key=self._numbers.__getitem__)))
        return [group for name, group in groups.items() if group[0] == name]

    def tasks_of(self, agents: Iterable[str], changed: range | None = None) -> list[Clause]:
        """The tasks that read one of these agents, as far as inputs at `changed` steps matter."""
        tasks = [task for task in self.tasks if not task.agents.isdisjoint(agents)]
        if changed is None or len(changed) == self.problem.horizon:
            return tasks
        cut = []
        for task in tasks:
            first = max(task.steps.start, changed.start - n.look_ahead(task.form))
            if steps := range(first, min(task.steps.stop, changed.stop + 1)):
                cut.append(Clause(task.conjunct, task.form, steps))
        return cut

    @cached_property
    def _listed(self) -> list[Region]:
        return list(self._regions)

    def _file(self, clause: Clause, obstacles: _Tables, robots: _Tables) -> bool:
        form = clause.form
        literal = form.operand if isinstance(form, n.Throughout) else form
        if not isinstance(literal, n.Literal) or literal.holds:
            return False
        atom = literal.atom
        if isinstance(atom, f.Inside):
            shape = self._regions.setdefault(atom.region, len(self._regions))
            entries = [(obstacles[atom.agent], shape, atom.reach + atom.region.rounding)]
        elif isinstance(atom, f.Collide):
            pairs = (atom.agents, atom.agents[::-1])
            entries = [(robots[one], self._numbers[other], atom.distance) for one, other in pairs]
        else:
            return False
        for tables, number, distance in entries:
            table = tables.setdefault((clause.steps, literal is not form), {})
            table[number] = max((distance, clause.conjunct), table.get(number, (-np.inf, 0)))
        return True


def _arrays(tables: _Tables, count: int) -> dict[str, list[KeepOuts]]:
    made: dict[str, list[KeepOuts]] = {name: [] for name in tables}
    for name, own in tables.items():
        for (steps, between), entries in own.items():
            table = KeepOuts(steps, between, np.full(count, -np.inf), np.zeros(count, np.intp))
            numbers = list(entries)
            table.distances[numbers], table.conjuncts[numbers] = zip(*entries.values(), strict=True)
            made[name].append(table)
    return made


def _entries(table: KeepOuts) -> list[int]:
    return list(np.flatnonzero(np.isfinite(table.distances)).tolist())


def _clause(atom: f.Predicate, table: KeepOuts, number: int) -> Clause:
    literal = n.Literal(atom, False)
    form = n.Throughout(literal) if table.between else literal
    return Clause(int(table.conjuncts[number]), form, table.steps)
