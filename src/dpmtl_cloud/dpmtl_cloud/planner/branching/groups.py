"""Branch and bound for several agents, split by agent wherever the formula allows.

Agents that a temporal formula ties together form a group. Each group is searched alone, which
bounds the cost from below. What couples the groups, such as keeping apart, speaks of single
instants and is added only where it is violated.
"""

import math
import random
from collections.abc import Iterator

from dpmtl_cloud.planner.branching.beam_search import to_beat
from dpmtl_cloud.planner.branching.branches import Branch
from dpmtl_cloud.planner.branching.decomposition import groups_of, refutations, relaxation_of
from dpmtl_cloud.planner.branching.search import Search
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Inputs, effort
from dpmtl_cloud.planner.model.encoding import Model
from dpmtl_core.arrays import Array

_SLICE = 60
"""The work of one turn."""


class GroupSearch:
    """The incumbent for a model's parts, and a bound on the best inputs there are."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self._fleet, self._budget = model, model.fleet, budget
        self._groups = groups_of(model)
        self._chance = random.Random(0)
        self._joint = self._search(list(model.fleet.movers), {})
        self._solos = [self._joint] if len(self._groups) == 1 else []
        self._refuted = model.is_impossible
        self._refutations = refutations(model, budget)
        self._turns = self._schedule()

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

    def advance(self) -> bool:
        """Do a little work. False if there is none left to do."""
        return not self._refuted and next(self._turns, False) is None

    def follow(self, points: Array, work: float = _SLICE) -> None:
        """Try the choices that these points make, and if they fail, other sides."""
        if not self._refuted and not self._joint.follow(points) and work:
            self._joint.untangle(points, (), work)

    def prepare(self, work: float) -> None:
        """Search each group alone for this much work first, or for half of the time."""
        for solo in () if self._refuted else self._alone():
            stop = self._budget.work + work
            while self._budget.work < stop and not solo.finished:
                if self._budget.left < self._budget.elapsed:
                    return
                solo.spend(_SLICE)

    def shortened(self) -> Inputs:
        """A plan with the best one's choices, in which ties in effort go to the shorter way."""
        search = self._search(list(self._fleet.movers), {})
        search.relaxation.prefer_shorter_than(points := self._fleet.points(self.best))
        return search.inputs if search.follow(points) else self.best

    def _schedule(self) -> Iterator[None]:
        for solo in self._alone():
            while not solo.best:
                if solo.finished:
                    return
                solo.spend(4 * _SLICE, first=True)
                self._try_to_refute(0 if solo.best else _SLICE)
                yield
        joint, joined_at, owed = self._joint, math.inf, 0.0
        while True:
            if (alone := sum(solo.cost for solo in self._solos)) < joined_at:
                joined_at = alone
                self._join()
                yield
            searching = [solo for solo in self._solos if not solo.finished]
            costly = to_beat(joint.cost) > alone
            if joint.finished or not (searching or costly):
                return
            if not joint.best:
                joint.spend(4 * _SLICE, first=True)
                self._try_to_refute(0 if joint.best else _SLICE)
                yield
            for solo in searching:
                solo.spend(_SLICE)
                yield
            if joint.best and costly:
                # While the groups still improve, coupling gets work in proportion to its price.
                share = min(1.0, 4 * (1 - alone / joint.cost) + 0.1)
                owed = owed + share * _SLICE * len(searching) if searching else 1.0
                if owed > 0:
                    before = self._budget.work
                    self._replan_one_group()
                    yield
                    joint.spend(_SLICE)
                    yield
                    owed -= self._budget.work - before

    def _alone(self) -> list[Search]:
        if not self._solos:
            self._solos = [self._search(group, {}) for group in self._groups]
            for solo in self._solos if self.best else ():
                solo.follow(self._fleet.points(self.best))
        return self._solos

    def _events(self) -> tuple[int, ...]:
        return tuple(step for solo in self._solos for step in solo.events)

    def _join(self) -> None:
        """Make a plan of the groups' own, if that is easy."""
        if len(self._solos) > 1 and sum(solo.cost for solo in self._solos) < self.cost:
            apart = {name: own for solo in self._solos for name, own in solo.inputs.items()}
            if not self._offer(apart):
                points, work = self._fleet.points(apart), _SLICE * len(self._solos)
                self._joint.untangle(points, self._events(), work)

    def _replan_one_group(self) -> None:
        """Plan a group again round all the others: most often one that pays dearly for them."""
        best = dict(self.best)
        shares = [effort({name: best[name] for name in group}) for group in self._groups]
        excess = [max(shares[i] - solo.cost, 1e-9) for i, solo in enumerate(self._solos)]
        (index,) = self._chance.choices(range(len(shares)), excess)
        search, solo = self._search(self._groups[index], best), self._solos[index]
        search.offer(Branch(search.relaxation.joined(best), shares[index]))
        if search.untangle(self._fleet.points({**best, **solo.inputs}), solo.events, _SLICE / 2):
            self._offer(best | search.inputs)

    def _try_to_refute(self, work: float) -> None:
        stop = self._budget.work + work
        while self._budget.work < stop and not self._refuted:
            if (refuted := next(self._refutations, None)) is None:
                return
            self._refuted = refuted

    def _offer(self, inputs: Inputs) -> bool:
        """Keep a plan for all agents if it holds and is the best so far."""
        relaxation = self._joint.relaxation
        vector = relaxation.joined(inputs)
        holds = bool((relaxation.values(vector)[relaxation.circuit.roots] >= 0).all())
        return holds and self._joint.offer(Branch(vector, effort(inputs), events=self._events()))

    def _search(self, agents: list[str], fixed: Inputs) -> Search:
        return Search(relaxation_of(self.model, agents, fixed, self._budget), self._chance)
