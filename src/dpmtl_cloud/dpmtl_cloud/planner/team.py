"""The search for a whole fleet, split by agent wherever the formula allows.

Agents that a temporal formula ties together form a group. Each group is searched alone, which
bounds the cost from below. What couples the groups, such as keeping apart, speaks of single
instants and is added only where it is violated.
"""

import math
import random
from collections.abc import Iterator, Mapping

from dpmtl_cloud.planner.branching import Branch
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.decomposition import FEW, groups_of, in_the_way, refutations, relaxation_of
from dpmtl_cloud.planner.encoding import Model
from dpmtl_cloud.planner.kinematics import Inputs, effort
from dpmtl_cloud.planner.search import Search
from dpmtl_cloud.planner.tree import to_beat
from dpmtl_core.arrays import Array

_SLICE = 60
"""The work of one turn."""


class Team:
    """The best inputs known for a model's parts, and a bound on the best there are."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._model, self._fleet, self._budget = model, model.fleet, budget
        self._groups = groups_of(model)
        self._few = len(model.fleet.movers) <= FEW
        self._chance = random.Random(0)
        self._joint = self._search(list(model.fleet.movers), {})
        self._solos = [self._joint] if len(self._groups) == 1 else []
        self._refuted = any(part.impossible for part in model.parts)
        self._doubts = refutations(model, budget)
        self._turns = self._course()

    @property
    def best(self) -> Inputs:
        """The best plan so far, or nothing."""
        return self._joint.inputs

    @property
    def cost(self) -> float:
        """Of the best plan; infinite while there is none."""
        return self._joint.cost

    @property
    def lower_bound(self) -> float:
        """Infinite if it is proved that there is no plan."""
        alone = math.inf if self._refuted else sum(solo.lower_bound for solo in self._solos)
        return min(self.cost, max(alone, self._joint.lower_bound))

    @property
    def open_searches(self) -> list[Search]:
        """The smallest problems that stand in the way of a plan, or else of a better bound."""
        lacking = [solo for solo in self._solos if not solo.best]
        unproved = [solo for solo in self._solos if self.best and not solo.finished]
        return lacking or unproved or [self._joint]

    def advance(self) -> bool:
        """Do a little work. False if there is none left to do."""
        return not self._refuted and next(self._turns, False) is None

    def follow(self, states: Mapping[str, Array]) -> None:
        """Try the choices of these paths, and if they fail, other sides."""
        points = self._fleet.along(states)
        if not self._refuted and not self._joint.follow(points):
            self._joint.untangle(points, (), _SLICE)

    def prepare(self, work: float) -> None:
        """Search each group alone for this much work first, or for half of the time."""
        for solo in () if self._refuted else self._alone():
            stop = self._budget.work + work
            while self._budget.work < stop and not solo.finished:
                if self._budget.left < self._budget.elapsed:
                    return
                solo.spend(_SLICE)

    def gather(self) -> None:
        """Make a plan of the groups' own, if that is easy."""
        if len(self._solos) > 1 and sum(solo.cost for solo in self._solos) < self.cost:
            apart = {name: own for solo in self._solos for name, own in solo.inputs.items()}
            if not self._offer(apart) and self._few:
                points, work = self._fleet.points(apart), _SLICE * len(self._solos)
                self._joint.untangle(points, self._events(), work)

    def _course(self) -> Iterator[None]:
        for solo in self._alone():
            while not solo.best:
                if solo.finished:
                    return
                solo.spend(4 * _SLICE, first=True)
                self._doubt(0 if solo.best else _SLICE)
                yield
        joint, gathered, patience, credit = self._joint, math.inf, 4.0 * _SLICE, 0.0
        placed: dict[str, Array] = {}
        while True:
            if (alone := sum(solo.cost for solo in self._solos)) < gathered:
                gathered = alone
                self.gather()
                yield
            searching = [solo for solo in self._solos if not solo.finished]
            costly = to_beat(joint.cost) > alone
            if joint.finished or not (searching or costly):
                return
            if not joint.best:
                yield from self._first_together(placed, patience)
                patience *= 1.3
            for solo in searching:
                solo.spend(_SLICE)
                yield
            if joint.best and costly:
                # While the groups still improve, coupling gets work in proportion to its price.
                share = min(1.0, 4 * (1 - alone / joint.cost) + 0.1)
                credit = credit + share * _SLICE * len(searching) if searching else 1.0
                if credit > 0:
                    before = self._budget.work
                    yield from self._improve_together()
                    credit -= self._budget.work - before

    def _alone(self) -> list[Search]:
        if not self._solos:
            self._solos = [self._search(group, {}) for group in self._groups]
            for solo in self._solos if self.best else ():
                solo.follow(self._fleet.points(self.best))
        return self._solos

    def _events(self) -> tuple[int, ...]:
        return tuple(step for solo in self._solos for step in solo.events)

    def _first_together(self, placed: dict[str, Array], patience: float) -> Iterator[None]:
        """Try planning in turn; failing that, the complete search, and to refute the mission."""
        before = self._budget.work
        for _ in range(2 * len(self._groups)):
            self._place_next(placed, patience)
            if len(placed) == len(self._fleet.movers):
                self._offer(placed)
                yield
                self._joint.follow(self._fleet.points(placed))
                placed.clear()
                break
            yield
        if not self.best:
            spent = self._budget.work - before
            self._joint.spend(spent if self._few else spent / 5, first=True)
            self._doubt(0 if self.best else spent / 3)
        yield

    def _place_next(self, placed: dict[str, Array], patience: float) -> None:
        """Plan one more group round those `placed`. If it finds no way, it evicts its obstacles."""
        solo = next(one for one in self._solos if one.relaxation.agents[0] not in placed)
        search = self._search(list(solo.relaxation.agents), placed)
        # Evicting costs more, the more are placed.
        work = patience * (1 + len(placed) / 8)
        search.untangle(self._fleet.points(placed | solo.inputs), solo.events, work)
        if not search.best and not search.attempt(None, patience / 2):
            blamed = in_the_way(self._model, solo.inputs, placed)
            for name in [name for group in self._groups if blamed & set(group) for name in group]:
                del placed[name]
        placed |= search.inputs or solo.inputs

    def _improve_together(self) -> Iterator[None]:
        for _ in range(1 if self._few else len(self._groups)):
            self._reconsider(_SLICE / 2 if self._few else 2 * _SLICE)
            yield
        if not self._few:
            self._joint.follow(self._fleet.points(self.best))
        self._joint.spend(_SLICE)
        yield

    def _reconsider(self, work: float) -> None:
        """Plan a group again round all the others: most often one that pays dearly for them."""
        best = dict(self.best)
        shares = [effort({name: best[name] for name in group}) for group in self._groups]
        excess = [max(shares[i] - solo.cost, 1e-9) for i, solo in enumerate(self._solos)]
        (index,) = self._chance.choices(range(len(shares)), excess)
        search, solo = self._search(self._groups[index], best), self._solos[index]
        search.offer(Branch(search.relaxation.joined(best), shares[index]))
        if search.untangle(self._fleet.points(best | solo.inputs), solo.events, work):
            self._offer(best | search.inputs)

    def _doubt(self, work: float) -> None:
        stop = self._budget.work + work
        while self._budget.work < stop and not self._refuted:
            if (refuted := next(self._doubts, None)) is None:
                return
            self._refuted = refuted

    def _offer(self, inputs: Inputs) -> bool:
        """Keep a plan for all agents if it holds and is the best so far."""
        relaxation = self._joint.relaxation
        vector = relaxation.joined(inputs)
        holds = bool((relaxation.values(vector)[relaxation.circuit.roots] >= 0).all())
        return holds and self._joint.offer(Branch(vector, effort(inputs), events=self._events()))

    def _search(self, agents: list[str], fixed: Inputs) -> Search:
        return Search(relaxation_of(self._model, agents, fixed, self._budget), self._chance)
