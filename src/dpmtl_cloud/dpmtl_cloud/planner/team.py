"""The search for a whole fleet, split by agent wherever the formula allows.

Agents that a temporal formula ties together form a group. Each group is searched alone, which
bounds the cost from below. What couples the groups, such as keeping apart, speaks of single
instants and is added only where it is violated.
"""

import math
import random
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from dpmtl_cloud.planner.branching import Branch
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.encoding import Model, Part
from dpmtl_cloud.planner.kinematics import Inputs, effort
from dpmtl_cloud.planner.relaxation import Relaxation
from dpmtl_cloud.planner.search import Search
from dpmtl_cloud.planner.tree import Tree, to_beat
from dpmtl_core.arrays import Array

_FEW = 4
"""Up to this many agents are searched together with ease."""

_SLICE = 60


class Team:
    """The best inputs known for a model's parts, and a bound on the best there are."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self._budget = model, budget
        self._groups = _groups(model)
        self._solos: list[Search] = []
        self._joint: Search | None = None
        self._refuted = any(part.impossible for part in model.parts)
        self._chance = random.Random(0)
        self._steps = self._course()

    @property
    def joint(self) -> Search:
        """The search over all agents at once, which holds the best plan."""
        if self._joint is None:
            self._joint = self._search(list(self.model.fleet.movers), {})
        return self._joint

    @property
    def best(self) -> Inputs | None:
        """The best plan so far."""
        return _inputs(self._joint) if self._joint and self._joint.best else None

    @property
    def cost(self) -> float:
        """Of the best plan; infinite while there is none."""
        return self._joint.cost if self._joint else math.inf

    @property
    def lower_bound(self) -> float:
        """Infinite if it is proved that there is no plan."""
        if self._refuted:
            return math.inf
        alone = sum(solo.lower_bound for solo in self._solos)
        return min(self.cost, max(alone, self._joint.lower_bound if self._joint else 0.0))

    @property
    def open_searches(self) -> list[Search]:
        """The smallest problems whose solution would raise the lower bound."""
        return [solo for solo in self._solos if not solo.finished] or [self.joint]

    def advance(self) -> bool:
        """Do a little work. False if there is none left to do."""
        return not self._refuted and next(self._steps, False) is None

    def follow(self, states: Mapping[str, Array]) -> None:
        """Try the choices of these paths, then what a little search makes of them."""
        if self._refuted:
            return
        points = self.model.fleet.along(states)
        if not self.joint.follow(points):
            self.joint.untangle(points, (), _SLICE)

    def settle(self, work: float) -> None:
        """Search each group alone for this much work before anything is put together."""
        if self._refuted:
            return
        for solo in self._alone():
            self._spend(solo, work)

    def gather(self) -> None:
        """Make a plan of the groups' own, if that is easy."""
        if self.joint in self._solos or not self._solos:
            return
        if not sum(solo.cost for solo in self._solos) < self.cost:
            return
        if not self._offer(self._apart()) and len(self.model.fleet.movers) <= _FEW:
            points = self.model.fleet.points(self._apart())
            self.joint.untangle(points, self._events(), _SLICE * len(self._groups))

    def _course(self) -> Iterator[None]:
        solos, doubts = self._alone(), self._doubts()
        while lacking := [solo for solo in solos if not solo.best]:
            if any(solo.finished for solo in lacking):
                return
            self._spend(lacking[0], 4 * _SLICE, first=True)
            if not lacking[0].best:
                next(doubts, None)
            yield
        placed: dict[str, Array] = {}
        gathered, patience, credit = math.inf, 4.0 * _SLICE, 0.0
        joint = self.joint
        while True:
            alone = sum(solo.cost for solo in solos)
            if alone < gathered:
                gathered = alone
                self.gather()
                yield
            searching = [solo for solo in solos if not solo.finished]
            if joint.finished or (not searching and joint.cost <= alone * (1 + 1e-9)):
                return
            if not joint.best:
                before = self._budget.work
                yield from self._in_turn(placed, patience)
                patience *= 1.3
                if not joint.best:
                    next(doubts, None)
                    share = 1 if len(solos) <= _FEW else 0.2
                    self._spend(joint, share * (self._budget.work - before), first=True)
                yield
            for solo in searching:
                self._spend(solo, _SLICE)
                yield
            if joint.best and to_beat(joint.cost) > alone:
                # While the groups still improve, coupling gets work in proportion to its price.
                share = min(1.0, 4 * (1 - alone / joint.cost) + 0.1) * len(searching)
                credit += _SLICE * share if searching else math.inf
                if credit > 0:
                    before = self._budget.work
                    yield from self._improve_together(_SLICE)
                    credit = min(credit, _SLICE * len(solos)) - (self._budget.work - before)
            elif not searching and joint.best:
                return

    def _alone(self) -> list[Search]:
        if not self._solos:
            if len(self._groups) == 1:
                self._solos = [self.joint]
            else:
                self._solos = [self._search(group, {}) for group in self._groups]
                for solo in self._solos if self.best else ():
                    solo.follow(self.model.fleet.points(self.best or {}))
        return self._solos

    def _apart(self) -> dict[str, Array]:
        return {name: own for solo in self._solos for name, own in _inputs(solo).items()}

    def _events(self, group: int | None = None) -> tuple[int, ...]:
        solos = self._solos if group is None else [self._solos[group]]
        return tuple(step for solo in solos if solo.best for step in solo.best.events)

    def _in_turn(self, placed: dict[str, Array], patience: float) -> Iterator[None]:
        """Plan each group round those in `placed`. One that finds no way evicts its obstacles."""
        fleet = self.model.fleet
        for _ in range(2 * len(self._groups)):
            index = next(i for i, group in enumerate(self._groups) if group[0] not in placed)
            search, own = self._search(self._groups[index], placed), _inputs(self._solos[index])
            points = fleet.points(placed | own)
            # Evicting costs more, the more are placed.
            work = patience * (1 + len(placed) / 8)
            if search.untangle(points, self._events(index), work) or search.attempt(
                None, patience / 2
            ):
                own = _inputs(search)
            else:
                for name in self._in_the_way(own, placed):
                    del placed[name]
            placed |= own
            if len(placed) == len(fleet.movers):
                self._offer(placed)
                yield
                self.joint.follow(fleet.points(placed))
                placed.clear()
                return
            yield

    def _in_the_way(self, own: Inputs, placed: Inputs) -> list[str]:
        """The agents of every placed group that a group's `own` plan conflicts with."""
        circuit, both = self.model.circuit, {**placed, **own}
        broken = circuit.values(self.model.fleet.points(both))[circuit.roots] < 0
        blamed = {
            name
            for part in self.model.parts
            if _reads(part, own) and part.agents <= both.keys() and broken[part.roots].any()
            for name in part.agents - own.keys()
        }
        return [name for group in self._groups if blamed.intersection(group) for name in group]

    def _improve_together(self, work: float) -> Iterator[None]:
        few = len(self.model.fleet.movers) <= _FEW
        if few:
            self._spend(self.joint, work)
            yield
        for _ in range(1 if few else len(self._groups)):
            self._reconsider(work / 2 if few else 2 * _SLICE)
            yield
        if not few:
            self.joint.follow(self.model.fleet.points(self.best or {}))
            self._spend(self.joint, work)
            yield

    def _reconsider(self, work: float) -> None:
        """Plan one group again, from its own best choices, round all the others."""
        best = dict(self.best or {})
        shares = [effort({name: best[name] for name in group}) for group in self._groups]
        excess = [
            max(share - solo.cost, 1e-9) for share, solo in zip(shares, self._solos, strict=True)
        ]
        (index,) = self._chance.choices(range(len(shares)), excess)
        search = self._search(self._groups[index], best)
        search.offer(Branch(search.relaxation.joined(best), shares[index]))
        points = self.model.fleet.points(best | _inputs(self._solos[index]))
        if search.untangle(points, self._events(index), work):
            self._offer(best | _inputs(search))

    def _doubts(self) -> Iterator[None]:
        """Look for one or two tasks that cannot be done even with nothing else to do."""
        tasks = [part for part in self.model.parts if not part.timeless]
        work = 2.0 * _SLICE
        few = [
            *([()] if len(self.model.fleet.movers) <= _FEW else []),
            *combinations(tasks, 1),
            *combinations(tasks[:40], 2),
        ]
        while few := [some for some in few if len(some) < len(tasks)]:
            undecided = []
            for some in few:
                agents = {name for part in some for name in part.agents} or self.model.fleet.movers
                parts = [part for part in self.model.parts if part.timeless or part in some]
                model = replace(self.model, parts=tuple(parts))
                tree = Tree(_relaxation(model, sorted(agents), {}, self._budget))
                tree.advance(work, first=True)
                self._refuted |= tree.lower_bound == math.inf
                if not tree.best:
                    undecided.append(some)
                yield
            few, work = undecided, 2 * work

    def _offer(self, inputs: Inputs) -> bool:
        """Keep a plan for all agents if it holds and is the best so far."""
        relaxation = self.joint.relaxation
        vector = relaxation.joined(inputs)
        holds = bool(np.all(relaxation.values(vector)[relaxation.circuit.roots] >= 0))
        return holds and self.joint.offer(Branch(vector, effort(inputs), events=self._events()))

    def _spend(self, search: Search, work: float, first: bool = False) -> None:
        stop = self._budget.work + work
        while self._budget.work < stop and not search.finished and not (first and search.best):
            search.advance()

    def _search(self, agents: list[str], fixed: Inputs) -> Search:
        return Search(_relaxation(self.model, agents, fixed, self._budget), self._chance)


def _relaxation(model: Model, agents: list[str], fixed: Inputs, budget: Budget) -> Relaxation:
    """For the parts that read one of `agents`, and otherwise only agents that are fixed."""
    known = {*agents, *fixed}
    circuit = model.circuit_of(lambda part: part.agents <= known and _reads(part, agents))
    return Relaxation(model.fleet, circuit, agents, fixed, budget)


def _reads(part: Part, agents: Collection[str]) -> bool:
    return not part.agents.isdisjoint(agents)


def _inputs(search: Search) -> dict[str, Array]:
    return search.relaxation.split(search.best.inputs) if search.best else {}


def _groups(model: Model) -> list[list[str]]:
    groups = [[name] for name in model.fleet.movers]
    for part in model.parts:
        if len(part.agents) > 1 and not part.timeless:
            tied = [name for group in groups if _reads(part, group) for name in group]
            groups = [tied, *(group for group in groups if not _reads(part, group))]
    return groups
